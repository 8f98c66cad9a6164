"""Opening any of our files, and other programs' results."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import PathLike, is_stored, open_stored, stored_stamp

MODEL_FILE = "model.h5"


def stored_path(path: PathLike) -> Path:
    """The file itself, or the model in a study's folder."""
    inside = Path(path) / MODEL_FILE
    return inside if inside.is_file() else Path(path)


def read_stamp(path: PathLike) -> dict[str, Any]:
    """A file's kind, format, and the versions that made it."""
    with open_stored(stored_path(path)) as file:
        return stored_stamp(file)


def load(path: PathLike, **reading: Any) -> Any:
    """The `Run`, `Model` or `SpaceTimePOD` in a file, whatever its name. A study's folder gives its model.

    Any format that `stpod fit` reads gives a `Run`, whose `info["read"]` says what became what. A table of
    results gives a step for each row.

    Args:
        path: The file or folder. A `*` in the name stands for the numbers of a series of files.
        **reading: What overrules the guesses about another program's file, as the flags of the same names
            do: `fields`, `rename`, `times`, `steps_first`, `axes`, `order`, `pieces` and `blocks`.
    """
    path = stored_path(path)
    match kind := read_stamp(path)["kind"] if is_stored(path) else "run":
        case "run":
            from stpod_fenicsx.results.foreign import ReadOptions, read_result, with_options
            from stpod_fenicsx.results.listing import is_table, read_rows

            if is_table(path):
                options = ReadOptions(**reading)
                return with_options(read_rows(path, options.fields), options, path)
            return read_result(path, **reading)
        case "model" | "rom" if reading:
            raise InputError(f"{path}: is a model, and {', '.join(reading)} applies to results only")
        case "model":
            from stpod_fenicsx.study.model import read_model

            return read_model(path)
        case "rom":
            from stpod_fenicsx.rom import SpaceTimePOD

            return SpaceTimePOD.load(path)
    raise InputError(f"{path}: is a {kind} file, where a run or a model is needed")
