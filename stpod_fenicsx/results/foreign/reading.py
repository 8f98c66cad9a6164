"""The run in any file that we read."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import PathLike, is_stored
from stpod_fenicsx.results.foreign.formats import check_exists, read_foreign
from stpod_fenicsx.results.foreign.options import Reading, ReadOptions
from stpod_fenicsx.results.foreign.reader_process import read_apart
from stpod_fenicsx.results.foreign.times import with_given_times
from stpod_fenicsx.results.run import Run
from stpod_fenicsx.results.working import read_with_meshes

_PARSED_IN_PYTHON = (".npy", ".npz")


def read_result(path: PathLike, fields: Any = None, **given: Any) -> Run:
    """The arguments are those of `ReadOptions`. A moving mesh keeps its "position" beside the `fields`."""
    path, options = Path(path), ReadOptions(fields, **given)
    if is_stored(path):
        return _read_own(path, options)
    check_exists(path)
    options = replace(options, fields=[name for name in options.fields or () if name != "position"])
    return (read_foreign if path.suffix.lower() in _PARSED_IN_PYTHON else read_apart)(path, options)


def _read_own(path: Path, options: ReadOptions) -> Run:
    needed = None if options.rename else options.needed
    return with_options(read_with_meshes(path, needed and [*needed, "position", "stroke"]), options, path)


def with_options(run: Run, options: ReadOptions, label: PathLike) -> Run:
    """A run leaves nothing to guess, but its fields may be renamed and its times replaced."""
    try:
        names = options.new_names(run.fields)
        renamed = replace(
            run,
            fields={names[name]: values for name, values in run.fields.items()},
            units={names.get(name, name): unit for name, unit in run.units.items()},
            on_cells=tuple(names.get(name, name) for name in run.on_cells),
            working=tuple(
                replace(mesh, fields={names.get(name, name): values for name, values in mesh.fields.items()})
                for mesh in run.working
            ),
        )
        return with_given_times(renamed, Reading(options))
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
