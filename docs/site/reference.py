"""The parts of the reference that are made from the code. Each is added to its page in docs/reference/."""

import inspect
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import typer

import stpod_fenicsx as st
from stpod_fenicsx import rom
from stpod_fenicsx.case.schema import Schema, case_schema
from stpod_fenicsx.cli.app import GROUPS, build_app
from stpod_fenicsx.materials import LAWS

# The heading of each section of the schema. A section that only repeats another's keys is sent to that one.
SECTIONS = {
    "Billet": "[billet]",
    "Mesh": "[mesh]",
    "Material": "[material]",
    **{law.__name__: f'law = "{name}"' for name, law in LAWS.items()},
    "FlowOptions": "material.file",
    "Friction": "[friction]",
    "Dies": "[dies]",
    "DieShape": "[dies.NAME]",
    "DieMaterialOverride": "dies.material",
    "Ring": "dies.rings",
    "Spring": "dies.NAME.spring",
    "Press": "[press]",
    "TableOptions": "press.table",
    "Operation": "[[operation]]",
    "Trim": "operation.trim",
    "Ambient": "[ambient]",
    "Traction": "[[traction]]",
    "Solver": "[solver]",
    "Parameter": "[parameters.KEY]",
    "Surrogate": "[surrogate]",
}
SAME_KEYS = {
    "AmbientOverride": "Ambient",
    "FrictionOverride": "Friction",
    "OperationDies": "Dies",
    "Parameters": "Parameter",
}
BOUNDS = {"exclusiveMinimum": ">", "minimum": "≥", "exclusiveMaximum": "<", "maximum": "≤"}
KINDS = {
    "boolean": "true or false",
    "integer": "whole number",
    "object": "table",
    "string": "text",
    "array": "list",
}


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def python() -> Iterator[str]:
    own = {name: getattr(st, name) for name in st.__all__}
    errors = [name for name, thing in own.items() if inspect.isclass(thing) and issubclass(thing, Exception)]
    functions = [name for name, thing in own.items() if not inspect.isclass(thing)]
    for heading, module, names in (
        ("Functions", st, functions),
        ("Classes", st, [name for name in own if name not in errors + functions]),
        ("Errors and notices", st, errors),
        ("The paper's algorithms", rom, [name for name in rom.__all__ if name not in own]),
    ):
        yield f"## {heading}"
        for name in names:
            thing = getattr(module, name)
            directive = (
                f".. auto{'class' if inspect.isclass(thing) else 'function'}:: {module.__name__}.{name}"
            )
            if thing in (st.Case, st.Model):  # made by `load` or `fit`, so their constructors are internal
                directive += "()"
            if inspect.isclass(thing):
                directive += "\n   :members:\n   :exclude-members: model_config, model_post_init"
            yield f"```{{eval-rst}}\n{directive}\n```"


def commands() -> Iterator[str]:
    found = typer.main.get_command(build_app()).commands
    for heading, names in GROUPS.items():
        yield f"## {heading}"
        for name in names:
            yield from _command(f"stpod {name}", found[name])


def _command(call: str, command: Any) -> Iterator[str]:
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from _command(f"{call} {name}", subcommand)
    context = typer.Context(command)
    if records := [record for each in command.params if (record := each.get_help_record(context))]:
        yield f"### {call}\n\n{_flags_as_code(inspect.cleandoc(command.help))}"
        yield table(("argument", "meaning"), ((f"`{name}`", _flags_as_code(text)) for name, text in records))


def _flags_as_code(text: str) -> str:
    return re.sub(r"`[^`]*`|(--[a-z][a-z-]*)", lambda found: f"`{found[1]}`" if found[1] else found[0], text)


def case_keys() -> Iterator[str]:
    schema = case_schema()
    yield "The schema of this version is [case.schema.json](case.schema.json)."
    yield "## The top level"
    yield _keys(schema)
    for name, heading in SECTIONS.items():
        section = schema["$defs"][name]
        is_part = not heading.startswith("[")
        yield f"({name.lower()}-keys)=\n{'###' if is_part else '##'} `{heading}`"
        yield section.get("description", "")
        if name == "Material":
            yield "Density, specific heat and conductivity are required, unless `name` or `file` gives them."
        yield _keys(section)


def _keys(section: Schema) -> str:
    required = section.get("required", ())
    rows = (
        (f"`{key}`", _values(rules), _default(rules, key in required), rules["description"])
        for key, rules in section["properties"].items()
        if rules is not True  # a law shares these with all materials
    )
    return table(("key", "takes", "default", "meaning"), rows)


def _default(rules: Schema, is_required: bool) -> str:
    return "required" if is_required else f"`{json.dumps(rules['default'])}`" if "default" in rules else ""


def _values(rules: Schema) -> str:
    if "anyOf" in rules:
        return ", or ".join(dict.fromkeys(map(_values, rules["anyOf"])))
    if "enum" in rules:
        return ", ".join(f"`{json.dumps(value)}`" for value in rules["enum"])
    if name := rules.get("$ref", "").rpartition("/")[2]:
        return "file name" if name == "Attachment" else f"[table](#{SAME_KEYS.get(name, name).lower()}-keys)"
    if items := rules.get("items"):
        fixed = f" of {rules['minItems']}" if rules.get("minItems", -1) == rules.get("maxItems") else ""
        kinds = dict.fromkeys(map(_values, items if isinstance(items, list) else [items]))
        return f"list{fixed} ({'; '.join(kinds)})"
    bounds = [
        f"{sign}\N{NO-BREAK SPACE}{rules[rule]:,.12g}" for rule, sign in BOUNDS.items() if rule in rules
    ]
    return f"{KINDS.get(rules['type'], rules['type'])} {', '.join(bounds)}".strip()


GENERATED = {"python.md": python, "commands.md": commands, "case-keys.md": case_keys}
