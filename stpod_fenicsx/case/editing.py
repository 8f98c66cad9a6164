"""Changing a case's plain data by dotted keys."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from stpod_fenicsx.case.billet import KEYS_BY_SHAPE
from stpod_fenicsx.case.press import KEYS_BY_MOTION, STOPS
from stpod_fenicsx.errors import InputError, did_you_mean
from stpod_fenicsx.materials.library import LAWS, MATERIAL_SUFFIXES, THERMAL_KEYS

_EITHER_OR = (
    (r"press", STOPS),
    (r"press", ("mass", "speed")),
    (r"dies\.[^.]+", ("profile", "outline", "file")),
    (r"dies\.[^.]+", ("revolve", "extrude")),
)
_KEYS_BY_CHOICE = {"billet.shape": KEYS_BY_SHAPE, "press.motion": KEYS_BY_MOTION}


def make_room(data: dict[str, Any], values: Mapping[str, Any]) -> None:
    """Unset what the new values rule out, and stop varying it."""
    for key in list(_ruled_out(data, values)):
        *sections, name = key.split(".")
        holder: Any = data
        for section in sections:
            holder = _by_key(holder).get(section)
        _by_key(holder).pop(name, None)
        if not key.startswith("material."):  # another material may have the same coefficient
            data.get("parameters", {}).pop(key, None)


def _by_key(holder: Any) -> dict[str, Any]:
    """A list's entries go by their places, and by their names if they have any."""
    if not isinstance(holder, list):
        return holder if isinstance(holder, dict) else {}
    named = {entry["name"]: entry for entry in holder if isinstance(entry, dict) and entry.get("name")}
    return named | {str(index): entry for index, entry in enumerate(holder)}


def _ruled_out(data: dict[str, Any], values: Mapping[str, Any]) -> Iterator[str]:
    for key, value in values.items():
        holder, _, name = key.rpartition(".")
        in_operation = re.sub(r"^operation\.[^.]+\.", "", holder)
        for section, names in _EITHER_OR:
            if value is not None and name in names and re.fullmatch(section, in_operation):
                yield from (f"{holder}.{other}" for other in names if other != name)
        choices = _KEYS_BY_CHOICE.get(f"{in_operation}.{name}", {})
        if kept := choices.get(str(value)):
            yield from (
                f"{holder}.{each}" for names in choices.values() for each in names if each not in kept
            )
    material, file = data["material"], str(values.get("material.file", "")).lower()
    if "material.name" in values or file.endswith(MATERIAL_SUFFIXES):
        yield from (f"material.{name}" for name in material)
    elif file or str(values.get("material.law")) in set(LAWS) - {material["law"]}:
        yield from (f"material.{name}" for name in material if name not in (*THERMAL_KEYS, "taylor_quinney"))


def assign(data: dict[str, Any], key: str, value: Any) -> None:
    """None unsets. The index after a list's last adds an entry."""
    *parents, last = key.split(".", 1) if key.startswith("parameters.") else key.split(".")
    holder: Any = data
    try:
        for part in parents:
            holder = holder[_index(holder, part)] if isinstance(holder, list) else holder.setdefault(part, {})
        place = _index(holder, last) if isinstance(holder, list) else last
        holder[place] = value
        if value is None:
            del holder[place]
    except InputError as error:
        raise InputError(f"unknown key '{key}'; {error}") from None
    except (ValueError, IndexError, AttributeError, TypeError):
        raise InputError(f"unknown key '{key}'; a key is section.name, and lists count from 0") from None


def _index(entries: list[Any], part: str) -> int:
    names = [entry.get("name") if isinstance(entry, dict) else None for entry in entries]
    if part in names:
        return names.index(part)
    if not part.isdecimal():
        raise InputError(did_you_mean(part, filter(None, names))) if any(names) else ValueError(part)
    if int(part) == len(entries):
        entries.append({})
    return int(part)
