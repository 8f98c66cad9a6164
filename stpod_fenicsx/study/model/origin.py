"""Where a model's runs are and how they were fitted, so that it can be fitted again with further runs."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.foreign import check_exists
from stpod_fenicsx.study.model.scan_runs import RunScan

_CURE = "fit all the runs together with `stpod fit` or Model.fit"


@dataclass(frozen=True)
class Origin:
    """The runs of a model.

    Attributes:
        files: The file of each run, or None for one that was in memory.
        norms: The norm of each field in each run, by which a file that was overwritten is known.
        options: The arguments of `Model.fit` that say how to read and fit them.
    """

    files: list[Path | None]
    norms: list[dict[str, float]]
    options: dict[str, Any]

    @classmethod
    def of(
        cls, runs: Sequence[Run | PathLike], kept: Sequence[int], scan: RunScan, options: dict[str, Any]
    ) -> Origin:
        """From the `runs` given, the places of those `kept`, their `scan`, and the `options` of the fit."""
        is_listed = isinstance(runs, list | tuple)  # any other sequence may compute a run when asked for it
        sources = [runs[k] if is_listed else None for k in kept]
        files = [Path(each).absolute() if isinstance(each, str | os.PathLike) else None for each in sources]
        return cls(files, [notes.own_norms for notes in scan.notes], options)

    def stored(self, model_file: PathLike) -> dict[str, Any]:
        """As plain data, with paths relative to the `model_file`, so that a folder can be moved whole."""
        folder = Path(model_file).resolve().parent
        files = [file and Path(os.path.relpath(file.resolve(), folder)).as_posix() for file in self.files]
        return {"files": files, "norms": self.norms, "options": self.options}

    @classmethod
    def restored(cls, about: dict[str, Any], model_file: PathLike) -> Origin:
        """From `about`, which `stored` gave, for a model that now lies at `model_file`."""
        folder = Path(model_file).resolve().parent
        files = [file and Path(os.path.normpath(folder / file)) for file in about["files"]]
        return cls(files, about["norms"], about["options"])


def earlier_runs(origin: Origin | None) -> list[Path]:
    """The files of a model's runs, from its `origin`, if all are still there."""
    if origin is None or None in origin.files:
        raise InputError(f"the model does not know the files of its runs; {_CURE}")
    files = list(filter(None, origin.files))
    for file in files:
        try:
            check_exists(file)
        except InputError as error:
            raise InputError(
                f"the model's own runs are needed again: {error}; put it back, or {_CURE}"
            ) from None
    return files
