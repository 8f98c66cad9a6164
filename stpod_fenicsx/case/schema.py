"""The JSON Schema of a case file, for editors and for the reference of keys.

pydantic's own schema describes a case once it is read. A file differs: it names other files where the case
holds their content, it has no null, and it may name an alloy in place of a law.
"""

from __future__ import annotations

import json
import re
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from stpod_fenicsx.case.case import Case
from stpod_fenicsx.materials import LAWS, FlowLaw, alloys
from stpod_fenicsx.materials.options import FlowOptions
from stpod_fenicsx.materials.thermal import ThermalMaterial
from stpod_fenicsx.section import meanings
from stpod_fenicsx.tables import TableOptions

type Schema = dict[str, Any]

_TEXT = {"type": "string"}
_PAIRS = {
    "type": "array",
    "items": {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2},
}


def case_schema() -> Schema:
    """Checks names, types and ranges. Rules that join several keys are left to `Case.load`."""
    models: list[type[BaseModel]] = [Case, TableOptions, FlowOptions]
    _, found = models_json_schema([(model, "validation") for model in models], schema_generator=_ForToml)
    sections = found["$defs"]
    case = sections.pop("Case")
    keys = case["properties"]

    sections["Attachment"] = _TEXT
    for options in (sections["TableOptions"], sections["FlowOptions"]):
        options["properties"] = {"path": _TEXT | {"description": "The table's file."}} | options["properties"]
        options["required"] = ["path"]
    _allow(sections["Press"]["properties"], "table", _PAIRS, _TEXT, _section("TableOptions"))

    sections["Material"] = _material(sections)
    _allow(keys, "material", _section("Material"))
    for key in ("operation", "traction"):
        _allow(keys, key, {"type": "array", "items": keys[key]["items"]}, keys[key]["items"])

    parameter = sections["Parameter"]
    parameter["anyOf"] = [{"required": parameter.pop("required")}, {"required": ["values"]}]
    forms = [_section("Parameter"), {"type": "array"}, _section("Parameters")]  # an unquoted key nests
    sections["Parameters"] = {"type": "object", "additionalProperties": {"anyOf": forms}}
    _allow(keys, "parameters", _section("Parameters"))
    return {"$schema": "http://json-schema.org/draft-07/schema#", **case, "$defs": sections}


def schema_text() -> str:
    return json.dumps(case_schema(), indent=2, ensure_ascii=False) + "\n"


def _section(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


def _allow(keys: Schema, key: str, *forms: Schema) -> None:
    """Let a key take these forms in place of its own."""
    keys[key] = {"description": keys[key].get("description", "")} | (
        {"anyOf": [*forms]} if forms[1:] else forms[0]
    )


def _material(sections: Schema) -> Schema:
    """Beside an alloy or a file any constant may stand. Otherwise the law says which keys are needed."""
    laws = {name: sections[law.__name__] for name, law in LAWS.items()}
    shared = {key: laws["power"]["properties"][key] for key in FlowLaw.model_fields}
    for key in ThermalMaterial.model_fields:
        _allow(
            shared, key, {name: rule for name, rule in shared[key].items() if name != "description"}, _PAIRS
        )
    shared = {
        "name": _TEXT | {"description": "An alloy of the library.", "examples": list(alloys())},
        "file": {
            "description": "A fitted material, a DEFORM keyword file, or a table of measured curves.",
            "anyOf": [_TEXT, _section("FlowOptions")],
        },
        "law": {"description": "The formula of the flow stress.", "enum": list(LAWS)},
    } | shared
    has_a_source = [{"required": ["name"]}, {"required": ["file"]}]
    for law in laws.values():
        law["properties"] |= dict.fromkeys(shared, True)
        law["anyOf"] = [{"required": law.pop("required")}, *has_a_source]
    return {
        "type": "object",
        "properties": shared,
        "additionalProperties": True,  # the laws' own keys, at which Tombi would otherwise warn
        "propertyNames": {"enum": sorted({key for law in laws.values() for key in law["properties"]})},
        "anyOf": [{"required": ["law"]}, *has_a_source],
        "allOf": [
            {
                "if": {"properties": {"law": {"const": name}}, "required": ["law"]},
                "then": _section(law.__name__),
            }
            for name, law in LAWS.items()
        ],
    }


class _ForToml(GenerateJsonSchema):
    """Has no null, keeps the order of the keys, and explains each of them."""

    def sort(self, value: Any, parent_key: str | None = None) -> Any:
        return value

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def tuple_schema(self, schema: Any) -> Schema:
        array = super().tuple_schema(schema)
        if "prefixItems" in array:  # draft 7, which most editors read, has another word for it
            array["items"] = array.pop("prefixItems")
        return array

    def model_schema(self, schema: Any) -> Schema:
        section, model = super().model_schema(schema), schema["cls"]
        section["description"] = (model.__doc__ or "").partition("\n")[0]
        explained = meanings(model)
        for key, rules in section["properties"].items():
            rules["description"] = _sentence(
                explained.get(key, ""), model.model_fields[key].description or ""
            )
            if rules.get("default") in (None, [], {}):
                rules.pop("default", None)
        return section


def _sentence(meaning: str, unit: str) -> str:
    """A key's meaning, with its unit or other hint at the end of the first sentence."""
    if not meaning or unit.casefold() in meaning.casefold():
        return meaning or unit
    return re.sub(r"\.(?= |$)", lambda _: f" [{unit}].", meaning, count=1)
