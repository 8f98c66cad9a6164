"""Nested dataclasses of arrays to and from HDF5.

Their field names are the file format, so a field that is renamed must keep its name in `STORED_NAMES`.
The classes to build come from the annotations, never from the file.
"""

import dataclasses
import typing
from typing import Any

import numpy as np

STORED_NAMES = {"error_estimate": "trust", "time_warp": "clock"}
OPTIONAL = {"oscillation", "small_rows", "out_of_phase", "growth"}  # older files know nothing of these


def write_tree(group: Any, node: Any) -> None:
    """A dataclass becomes a group, an array or a number a dataset with a checksum, and None nothing."""
    absent = []
    for field in dataclasses.fields(node):
        name, value = STORED_NAMES.get(field.name, field.name), getattr(node, field.name)
        if value is None:
            absent.append(name)
        elif dataclasses.is_dataclass(value):
            write_tree(group.create_group(name), value)
        else:
            array = np.atleast_1d(value)
            group.create_dataset(name, data=array, chunks=_chunks(array), fletcher32=array.size > 0)
    group.attrs["absent"] = ",".join(absent)
    if present := OPTIONAL.intersection(group):
        group.attrs["present"] = ",".join(sorted(present))


def read_tree[T](group: Any, cls: type[T]) -> T:
    absent, values = group.attrs["absent"].split(","), {}
    absent += OPTIONAL - set(group.attrs.get("present", "").split(","))
    for field, kind in typing.get_type_hints(cls).items():
        name = STORED_NAMES.get(field, field)
        values[field] = None if name in absent else _read(group[name], kind)
    return cls(**values)


def _read(stored: Any, kind: Any) -> Any:
    kinds = {kind, *typing.get_args(kind)}
    if nested := next(filter(dataclasses.is_dataclass, kinds), None):
        return read_tree(stored, typing.cast(type, nested))
    return stored[()].item() if kinds & {float, bool} else stored[()]


def _chunks(array: Any) -> tuple[int, ...] | None:
    """Equal blocks of about a megabyte along the first axis, so that little padding is stored."""
    return (-(-len(array) // (1 + array.nbytes // 2**20)), *array.shape[1:]) if array.size else None
