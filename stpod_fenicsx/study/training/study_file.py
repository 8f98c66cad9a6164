"""A study file: the command that runs someone else's program, and the parameters to give it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, ValidationError, field_validator

from stpod_fenicsx.case.reading import flattened
from stpod_fenicsx.case.settings import Parameter, Surrogate
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.section import Section, explain
from stpod_fenicsx.toml_files import read_toml


class Reading(Section):
    """How to read a result, as the flags of `stpod fit` with the same names say."""

    fields: tuple[str, ...] | None = None
    rename: dict[str, str] | None = None
    times: str | tuple[float, ...] | None = None
    steps_first: bool | None = None
    axes: str | None = None
    order: Literal["counter", "decimal"] | None = None
    pieces: bool | None = None
    blocks: tuple[str, ...] | None = None


class Command(Section):
    command: tuple[str, ...] = Field(description="the program and its arguments, with {NAME} and {folder}")
    result: str = Field(min_length=1, description="the file that it writes, relative to {folder}")
    inputs: tuple[str, ...] = Field((), description="further files or folders on which the results depend")
    timeout: float | None = Field(None, gt=0, description="seconds, after which a run is stopped")
    version: str | None = Field(None, description="a label that is compared in place of command and files")
    read: Reading = Field(default_factory=Reading)

    @field_validator("command", mode="before")
    @classmethod
    def _words(cls, command: Any) -> Any:
        if not isinstance(command, list | tuple) or not command:
            raise ValueError('must be a list of words, as no shell reads it: ["python", "heat.py", "{k}"]')
        return [str(word) if type(word) in (int, float) else word for word in command]

    @field_validator("inputs", mode="before")
    @classmethod
    def _one_or_many(cls, inputs: Any) -> Any:
        return [inputs] if isinstance(inputs, str) else inputs


class Varied(Section):
    parameters: dict[str, Parameter] = Field(default_factory=dict)

    @field_validator("parameters", mode="before")
    @classmethod
    def _plain(cls, table: Any) -> Any:
        """A single value is a parameter that does not vary."""
        if not isinstance(table, Mapping):
            return table
        for name in table:
            if not isinstance(name, str) or "=" in name:
                raise ValueError(f"cannot have one named {name!r}, since a query is KEY=VALUE")
        entries = flattened(dict(table), ("min", "max", "values", "scale")).items()
        return {name: _listed(each) for name, each in entries}


class StudyFile(Varied):
    simulation: Command
    surrogate: Surrogate = Field(default_factory=Surrogate)


def is_study_file(path: PathLike) -> bool:
    """Whether the file at `path` names a program to run, and is no case."""
    return "simulation" in read_toml(path)


def read_study_file(path: PathLike, parameters: Mapping[str, Any] | None = None) -> StudyFile:
    """The study file at `path`, with other `parameters` if any are given."""
    data = read_toml(path) | ({} if parameters is None else {"parameters": parameters})
    try:
        return StudyFile.model_validate(data)
    except ValidationError as error:
        raise InputError(f"{Path(path)}: {explain(error, data)}") from None


def checked_parameters(parameters: Mapping[str, Any]) -> dict[str, Parameter]:
    """The `parameters` that `train` was given, which are written as those of a file are."""
    try:
        return Varied.model_validate(data := {"parameters": parameters}).parameters
    except ValidationError as error:
        raise InputError(explain(error, data)) from None


def _listed(given: Any) -> Any:
    if isinstance(given, np.ndarray | np.generic | range | int | float | str):
        return np.atleast_1d(given).tolist()
    return given
