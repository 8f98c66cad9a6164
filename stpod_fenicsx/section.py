"""What all sections of a case file have in common: no unknown keys, and errors that name the cure."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    create_model,
    field_validator,
    model_validator,
)
from pydantic.fields import FieldInfo
from pydantic_core import PydanticCustomError

from stpod_fenicsx.errors import did_you_mean

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_NUMBER_ERRORS = ("greater_than", "less_than", "finite_number", "float_", "int_")


class Section(BaseModel):
    """A key's meaning stands under "Attributes:" in the docstring, and its unit in its description."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data if isinstance(data, dict) else ():
            if key not in known:
                raise unknown_key(key, known)
        return data

    @field_validator("*", mode="wrap")
    @classmethod
    def _state_range(cls, value: Any, check: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        field = cls.model_fields[str(info.field_name)]
        if isinstance(value, bool) and field.annotation not in (bool, bool | None):
            raise ValueError("true or false makes no sense here")
        try:
            return check(value)
        except ValidationError as error:
            first = error.errors()[0]
            if first["loc"] or not first["type"].startswith(_NUMBER_ERRORS):
                raise
            raise ValueError(_allowed_range(field, value)) from None


def unknown_key(key: Any, known: Iterable[str], hint: str = "") -> PydanticCustomError:
    cure = did_you_mean(str(key), known)
    cure += f"{'' if cure.endswith('?') else '.'} {hint}" if hint else ""
    return PydanticCustomError("unknown_key", "{cure}", {"key": key, "cure": cure})


def _allowed_range(field: FieldInfo, value: Any) -> str:
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?\d*,\d+\s*", value):
        return f"has a decimal comma; write {value.replace(',', '.')}"
    bounds = {name: getattr(rule, name) for rule in field.metadata for name in _BOUNDS if hasattr(rule, name)}
    if set(bounds) == {"ge", "le"}:
        limits = f"from {bounds['ge']:g} to {bounds['le']:g}"
    else:
        limits = " and ".join(
            f"{label} {bounds[name]:g}" for name, label in _BOUNDS.items() if name in bounds
        )
    kind = "whole" if field.annotation in (int, int | None) else "finite"
    meaning = f" ({field.description})" if field.description else ""
    return f"is outside its allowed range: it must be a {kind} number {limits}".rstrip() + meaning


def explain(error: ValidationError, data: dict[str, Any]) -> str:
    """What is wrong with a case, a line for each fault, in the keys that the user typed."""
    lines = []
    for fault in error.errors():
        key, context = _typed_key(fault["loc"], data), fault.get("ctx", {})
        message = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "unknown_key":
            lines.append(f"unknown key '{'.'.join([*key, context['key']])}'; {message}")
        elif fault["type"] == "missing":
            lines.append(f"{'.'.join([*key, str(fault['loc'][-1])])} is missing")
        elif fault["type"] == "literal_error":
            cure = did_you_mean(str(fault["input"]), re.findall(r"'([^']*)'", context["expected"]))
            lines.append(f"{'.'.join(key)} = {fault['input']!r} is unknown; {cure}")
        elif fault["type"] == "union_tag_invalid":
            lines.append(f"[{'.'.join(key)}] needs the law '{context['tag']}', which this installation lacks")
        elif fault["type"] == "model_type":
            lines.append(f"{'.'.join(key)} must be a section of keys, not {fault['input']!r}")
        elif fault["type"] == "tuple_type":
            lines.append(f"{'.'.join(key)} = {fault['input']!r} must be a list, in square brackets")
        elif isinstance(fault["input"], dict):
            lines.append(f"[{'.'.join(key)}] {message}" if key else message)
        else:
            lines.append(f"{'.'.join(key)} = {fault['input']!r} {message.replace('Input should', 'should')}")
    return "\n".join(dict.fromkeys(lines))


def _typed_key(location: tuple[int | str, ...], data: Any) -> list[str]:
    """An error's location, less the tags that pydantic adds for unions. Named entries go by their names."""
    key = []
    for part in location:
        in_list = isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, dict) and part in data):
            data = data[part]
            name = data.get("name") if in_list and isinstance(data, dict) else None
            key.append(name if name and isinstance(name, str) else str(part))
    return key


def meanings(section: type[BaseModel]) -> dict[str, str]:
    """What the docstrings of a section and of its bases say about each key, under "Attributes:"."""
    found = {}
    for base in reversed(section.__mro__):
        listed = inspect.cleandoc(base.__doc__ or "").partition("Attributes:\n")[2]
        for key, text in re.findall(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", listed, re.MULTILINE):
            found[key] = " ".join(text.split())
    return {key: text for key, text in found.items() if key in section.model_fields}


def overrides(section: type[Section]) -> Any:
    """A base class with a section's keys and their ranges, none of which is needed or has a default."""
    fields: dict[str, Any] = {
        key: (Annotated[field.annotation | None, *field.metadata, Field(description=field.description)], None)  # type: ignore[operator]
        for key, field in section.model_fields.items()
    }
    listed = "".join(f"\n    {key}: {text}" for key, text in meanings(section).items())
    docstring = f"Any of the keys of {section.__name__}.\n\nAttributes:{listed}"
    return create_model(f"Some{section.__name__}", __base__=Section, __doc__=docstring, **fields)


def stated(*sections: BaseModel | None) -> dict[str, Any]:
    """The keys that have values. Those of later sections overrule those of earlier ones."""
    given = (item for each in sections if each is not None for item in vars(each).items())
    return {
        key: value
        for key, value in given
        if value is not None and not (isinstance(value, tuple) and not value)
    }
