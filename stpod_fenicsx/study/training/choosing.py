"""From what a user gives `train` to the simulation that it stands for."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from stpod_fenicsx.case import Case
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.parallel import on_root
from stpod_fenicsx.study.training.function import PythonFunction
from stpod_fenicsx.study.training.program import Program
from stpod_fenicsx.study.training.simulation import Forging, Simulation
from stpod_fenicsx.study.training.study_file import checked_parameters, is_study_file, read_study_file

HOW_TO_VARY = "give a range in [parameters] or `parameters`, such as { min = 0.1, max = 0.9 }"


def simulation_of(
    given: Case | PathLike | Callable[..., Any],
    parameters: Mapping[str, Any] | None,
    timeout: float | None,
    isolate: bool,
    version: str | None,
    comm: Any,
) -> Simulation:
    """The simulation that is `given` to `train`, whose other arguments these are."""
    if callable(given):
        if not parameters:
            raise InputError('a function needs its parameters, as in parameters={"k": {"min": 1, "max": 10}}')
        return PythonFunction(given, checked_parameters(parameters), timeout, isolate, version)
    if not isinstance(given, Case | str | os.PathLike):
        raise InputError(f"train takes a case, a file's path or a function, not a {type(given).__name__}")
    if not isinstance(given, Case) and on_root(comm, partial(is_study_file, given)):
        return on_root(comm, partial(_program, Path(given), parameters, timeout, version))
    if timeout is not None or isolate or version is not None:
        raise InputError("timeout, isolate and version apply to a function or a command, and not to a case")
    case = given if isinstance(given, Case) else on_root(comm, partial(Case.load, given))
    if parameters is not None:
        ranges = {name: each.model_dump() for name, each in checked_parameters(parameters).items()}
        case = case.with_values({"parameters": ranges})
        case._check_parameters()
    return Forging(case)


def _program(
    file: Path, parameters: Mapping[str, Any] | None, timeout: float | None, version: str | None
) -> Program:
    study = read_study_file(file, parameters)
    overruled = {
        key: value for key, value in (("timeout", timeout), ("version", version)) if value is not None
    }
    study = study.model_copy(update={"simulation": study.simulation.model_copy(update=overruled)})
    try:
        return Program(study, file.parent)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
