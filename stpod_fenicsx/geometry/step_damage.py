"""Damage to a STEP file that the CAD kernel would pass over, by dropping a face or the file's unit."""

from __future__ import annotations

import re

from stpod_fenicsx.errors import InputError

_TEXT_OR_COMMENT = re.compile(rb"(?s)'[^']*'|/\*.*?\*/")
_ENTITY = re.compile(rb"#(\d+)\s*=([^;]*)")
_REFERENCE = re.compile(rb"#(\d+)")
_SHAPE = re.compile(rb"SHAPE_REPRESENTATION\s*\(")


def check_step(data: bytes, name: str) -> None:
    """Every entity that a shape needs must be there. Colours, authors and the like may be missing."""
    if b"END-ISO-10303-21" not in data:
        raise InputError(f"{name} is cut short: it does not end with 'END-ISO-10303-21;'")
    code = _TEXT_OR_COMMENT.sub(b"", data.replace(b"\r", b"").replace(b"\n", b""))
    entities = {int(number): body for number, body in _ENTITY.findall(code)}
    needed = [number for number, body in entities.items() if _SHAPE.search(body)]
    seen = {0, *needed}  # some programs write #0 for nothing
    for number in needed:
        for other in set(map(int, _REFERENCE.findall(entities[number]))) - seen:
            # A stray apostrophe in a name hides entities from the list, but not from the kernel.
            if other not in entities and not re.search(rb"#%d\s*=" % other, data):
                raise InputError(
                    f"{name} is damaged: #{number} needs #{other}, which is missing; export it again"
                )
            seen.add(other)
            needed += [other] * (other in entities)
