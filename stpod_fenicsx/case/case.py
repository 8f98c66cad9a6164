"""One forging process, as its case file states it."""

from __future__ import annotations

import hashlib
import json
import keyword
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, ValidationError, field_validator, model_validator

from stpod_fenicsx.case.billet import Billet, Mesh
from stpod_fenicsx.case.dies import Dies
from stpod_fenicsx.case.editing import assign, make_room
from stpod_fenicsx.case.friction import Friction
from stpod_fenicsx.case.operation import Operation
from stpod_fenicsx.case.press import Press
from stpod_fenicsx.case.reading import flattened, with_files_read
from stpod_fenicsx.case.settings import Parameter, Solver, Surrogate
from stpod_fenicsx.case.stages import stages
from stpod_fenicsx.case.surroundings import Ambient, Traction
from stpod_fenicsx.case.templates import folder_of_files
from stpod_fenicsx.case.trust import Guarded
from stpod_fenicsx.errors import InputError, did_you_mean
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.materials import Material
from stpod_fenicsx.section import Section, explain
from stpod_fenicsx.toml_files import read_toml

MOST_CELLS = 4_000_000
MOST_CELLS_TIMES_STEPS = 200_000_000
_SECTIONS_THAT_ARE_NOT_PHYSICS = ("mesh", "solver", "surrogate", "parameters")


class Case(Guarded):
    """A forging process, as a case file states it.

    Attributes:
        billet: The workpiece at the start.
        mesh: The billet's cells.
        material: Its flow law and thermal constants.
        friction: Between the billet and the dies.
        dies: The dies' shapes, and the heat that passes to them.
        press: How the dies move and where they stop, unless there are operations.
        ambient: The air around the free surface.
        traction: Loads on the free surface.
        solver: How the equations are solved.
        parameters: The keys that a study varies, with their ranges.
        surrogate: How a study's model is fitted.
        dimensions: Named numbers, for use in profiles and outlines.
        operation: What is done to the part, one thing after the other.
    """

    billet: Billet
    mesh: Mesh = Field(default_factory=Mesh)
    material: Material
    friction: Friction | None = None
    dies: Dies = Field(default_factory=Dies)
    press: Press | None = None
    ambient: Ambient = Field(default_factory=Ambient)
    traction: tuple[Traction, ...] = ()
    solver: Solver = Field(default_factory=Solver)
    parameters: dict[str, Parameter] = Field(default_factory=dict)
    surrogate: Surrogate = Field(default_factory=Surrogate)
    dimensions: dict[str, float] | None = None
    operation: tuple[Operation, ...] | None = None

    @classmethod
    def load(cls, path: PathLike) -> Case:
        """Read and check a case file.

        Args:
            path: The TOML file. The files that it names are looked for beside it.
        """
        data = read_toml(path)
        try:
            case = cls._checked(with_files_read(data, folder_of_files(Path(path))), trusted=True)
            case._check_parameters()
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        return case

    def with_values(self, values: Mapping[str, Any]) -> Case:
        """A copy with other values.

        Args:
            values: By dotted key, such as "friction.m" or "dies.upper.profile.2.0". None unsets a key.
        """
        data = self.model_dump(mode="json", exclude_defaults=True)
        data["material"] = self.material.model_dump(mode="json", exclude_none=True)
        if any(re.match(r"traction\.\d", key) for key in values):
            data.setdefault("traction", [])
        make_room(data, values)
        for key, value in values.items():
            assign(data, key, value.tolist() if isinstance(value, np.generic | np.ndarray) else value)
        return self._checked(with_files_read(data, Path()), self.is_trusted)

    def value(self, key: str) -> Any:
        """One value of the case.

        Args:
            key: A dotted key, such as "friction.m".
        """
        found: Any = self
        for part in key.split("."):
            entries = _entries(found)
            if part not in entries:
                raise InputError(f"unknown key '{key}'; {did_you_mean(part, entries) if entries else ''}")
            found = entries[part]
        return found

    def parameter_values(self) -> dict[str, float]:
        """The present value of each key in [parameters] that has one."""
        values = {}
        for key in self.parameters:
            with suppress(InputError):
                values[key] = self.value(key)
        return {key: float(value) for key, value in values.items() if isinstance(value, int | float)}

    def to_json(self) -> str:
        """The case as runs and models store it, with the contents of the files that it names."""
        return self.model_dump_json(exclude_none=True)

    @classmethod
    def from_json(cls, text: str | bytes) -> Case:
        """A stored case. It is not trusted: simulating it runs no command and writes no file.

        Args:
            text: What `to_json` gave.
        """
        return cls._checked(json.loads(text), trusted=False)

    def trusted(self) -> Case:
        """A copy whose scripts and PETSc options may do all that those of your own case file may."""
        return self._checked(json.loads(self.to_json()), trusted=True)

    def fingerprint(self) -> str:
        """The same for cases that simulate the same, wherever their files lie and whatever they vary."""
        return digest(self.model_dump(mode="json", exclude={"parameters", "surrogate"}, exclude_none=True))

    @classmethod
    def _checked(cls, data: dict[str, Any], trusted: bool) -> Case:
        try:
            return cls.model_validate(data, context={"trusted": trusted})
        except ValidationError as error:
            raise InputError(explain(error, data)) from None

    def _check_parameters(self) -> None:
        for key, parameter in self.parameters.items():
            try:
                if key.endswith(".steps") or key.split(".")[0] in _SECTIONS_THAT_ARE_NOT_PHYSICS:
                    raise InputError(f"{key} cannot vary: the runs of a study share their mesh and steps")
                if parameter.scale == "category" and key.endswith((".file", ".table")):
                    raise InputError(f"{key} cannot vary: a model carries its case, and only one such file")
                for value in parameter.extremes:
                    self.with_values({key: value})
            except InputError as error:
                raise InputError(f"in [parameters], {error}") from None

    @field_validator("parameters", mode="before")
    @classmethod
    def _dotted_keys(cls, table: Any) -> Any:
        return flattened(table, ("min", "max", "values")) if isinstance(table, dict) else table

    @field_validator("material", mode="before")
    @classmethod
    def _a_section(cls, material: Any) -> Any:
        if not isinstance(material, dict | Section):
            raise ValueError("must be a section: [material], with a name, a file or a law")
        return material

    @field_validator("traction", "operation", mode="before")
    @classmethod
    def _one_or_many(cls, entries: Any) -> Any:
        return [entries] if isinstance(entries, dict) else entries

    @field_validator("dimensions")
    @classmethod
    def _names_for_arithmetic(cls, dimensions: dict[str, float] | None) -> dict[str, float] | None:
        for name in dimensions or ():
            if not name.isidentifier() or keyword.iskeyword(name):
                raise ValueError(f"'{name}' cannot stand in arithmetic; use letters, digits and _")
        return dimensions

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_top_level()
        chain = stages(self)
        if self.billet.shape != "file":
            along_an_edge, steps = self.mesh.cells * self.mesh.splits, sum(stage.steps for stage in chain)
            check_size(along_an_edge ** (3 if self.billet.shape == "block" else 2), steps)
        first = chain[0]
        height = np.inf if self.billet.rotate or first.rotate else self.billet.height or np.inf
        for key in ("stroke", "gap") if first.press and not first.shaped else ():
            if (getattr(first.press, key) or 0) >= height:
                raise ValueError(f"{first.prefix}press.{key} must be below billet.height, {height:g} mm")
        if self.solver.scheme == "paper":
            if self.dies.shaped or self.mesh.remesh_every:
                raise ValueError("solver.scheme = 'paper' has flat dies and no remeshing; leave it out")
            if self.operation or not self.press or self.press.law.yields or self.press.max_load:
                raise ValueError(
                    "solver.scheme = 'paper' has one stroke that is known beforehand; leave it out"
                )
        return self

    def _check_top_level(self) -> None:
        if not self.operation:
            if missing := [key for key in ("friction", "press") if getattr(self, key) is None]:
                raise ValueError("\n".join(f"{key} is missing" for key in missing))
        elif self.press:
            raise ValueError("[press] stands beside [[operation]]; move it into an operation")
        elif shaped := [name for name, die in self.dies.by_name.items() if die.is_shaped]:
            raise ValueError(f"dies.{shaped[0]} has a shape beside [[operation]]; move it into an operation")


def digest(data: Any) -> str:
    """Of plain data, whatever the paths of the files that it carries."""

    def without_paths(entry: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in entry.items() if key != "path" or "content" not in entry}

    plain = json.loads(json.dumps(data), object_hook=without_paths)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def check_size(cells: int, steps: int) -> None:
    if cells > MOST_CELLS or cells * steps > MOST_CELLS_TIMES_STEPS:
        raise InputError(
            f"{cells:,} cells and {steps:,} steps pass the limit of {MOST_CELLS:,} cells or "
            f"{MOST_CELLS_TIMES_STEPS:,} cells × steps; lower mesh.cells or press.steps, or raise mesh.size"
        )


def _entries(holder: Any) -> dict[str, Any]:
    if isinstance(holder, Section | dict):
        return dict(holder)
    listed = holder if isinstance(holder, tuple) else ()
    by_name = {item.name: item for item in listed if isinstance(item, Operation) and item.name}
    return by_name | {str(index): item for index, item in enumerate(listed)}
