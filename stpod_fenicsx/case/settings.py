"""How to solve, what to vary, and how to interpolate."""

from __future__ import annotations

import re
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from stpod_fenicsx.case.petsc_options import is_harmless
from stpod_fenicsx.case.trust import Guarded, refusal
from stpod_fenicsx.section import Section


class Solver(Guarded):
    """Numerical settings.

    Attributes:
        scheme: "paper" repeats the time stepping of the paper, which loses volume.
        iteration: Newton's method, or the paper's fixed-point iteration.
        inner_steps: Fixes the number of inner steps in each reported step. By default they adapt.
        tolerance: The relative change of velocity, and residual, at which iteration stops.
        max_iterations: The most iterations in one solve: by default 150, or 5000 for "direct".
        theta: The weight in the heat equation's θ-scheme.
        petsc: Options for the flow's SNES, such as `{ snes_monitor = "" }`.
    """

    scheme: Literal["accurate", "paper"] = "accurate"
    iteration: Literal["newton", "direct"] = "newton"
    inner_steps: int | None = Field(None, ge=1, le=10_000, description="inner steps in each reported step")
    tolerance: float = Field(1e-6, ge=1e-10, le=1e-2)
    max_iterations: int | None = Field(None, ge=1, le=100_000)
    theta: float = Field(1.0, ge=0.5, le=1, description="0.5 is Crank-Nicolson and 1 is backward Euler")
    petsc: dict[str, str | int | float | bool] = Field(default_factory=dict)

    def petsc_options(self) -> dict[str, str | int | float | bool]:
        """What may be handed to PETSc. A case that is not trusted is refused unless all are harmless."""
        for key, value in self.petsc.items():
            if not (self.is_trusted or is_harmless(key, value)):
                raise refusal(f"the PETSc option {key} = {value!r}")
        return dict(self.petsc)


class Parameter(Section):
    """A range to sample, a list of the `values` to run, or a list of names, which makes it a category."""

    min: float = Field(description="the lowest value, or the start of a period")
    max: float = Field(description="the highest value, or the end of a period")
    scale: Literal["linear", "log", "periodic", "category"] = Field(
        "linear", description='"log" spans decades; with "periodic", max means the same as min'
    )
    values: tuple[float, ...] | tuple[str, ...] = Field((), description="the numbers or names to run")

    @property
    def extremes(self) -> tuple[float, ...] | tuple[str, ...]:
        """The two ends of the range, or every name of a category."""
        return self.values if self.scale == "category" else (self.min, self.max)

    @model_validator(mode="before")
    @classmethod
    def _from_values(cls, data: Any) -> Any:
        if isinstance(data, Parameter):
            return data
        data = {"values": data} if isinstance(data, list | tuple) else data
        if not isinstance(data, dict):
            raise ValueError("must be a list of values, or { min = ..., max = ... }")
        if values := data.get("values"):
            is_list = isinstance(values, list | tuple)
            if is_list and all(isinstance(v, str) for v in values):
                return _category(list(dict.fromkeys(values)), data)
            if not is_list or not all(isinstance(v, int | float) for v in values):
                raise ValueError("must list numbers, or else names in quotes")
            if data.get("scale") == "periodic" and not {"min", "max"} <= data.keys():
                raise ValueError("a periodic scale needs min and max one period apart, such as 0 and 360")
            return {"min": min(values), "max": max(values)} | data
        return data

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min, {self.min:g}, is above max, {self.max:g}")
        if self.scale == "log" and self.min <= 0:
            raise ValueError("a log scale needs min above 0")
        if self.scale == "periodic" and self.min == self.max:
            raise ValueError("a periodic scale needs min and max one period apart, such as 0 and 360")
        if self.scale == "category" and not (self.values and isinstance(self.values[0], str)):
            raise ValueError('a category lists names in quotes, such as ["C45", "42CrMo4"]')
        return self


def _category(names: list[str], given: dict[str, Any]) -> dict[str, Any]:
    """Its `min` and `max` count the names from 0."""
    implied = {"min": 0, "max": len(names) - 1, "scale": "category"}
    if odd := [key for key, value in implied.items() if given.get(key, value) != value]:
        raise ValueError(f"lists names, so it takes no {odd[0]}")
    if "scale" not in given and all(re.fullmatch(r"[-+]?\d*[.,]?\d+", name.strip()) for name in names):
        raise ValueError(
            'must list numbers without quotes; for names, write { values = [...], scale = "category" }'
        )
    return given | implied | {"values": tuple(names)}  # a list of digits would be read as numbers


class Surrogate(Section):
    """How a study interpolates between its runs.

    Attributes:
        method: "auto" chooses by cross-validation, and "paper" is the method as published.
        modes: The number of POD modes to keep. By default it is chosen.
        reference: The run in whose tangent space the bases are interpolated.
    """

    method: Literal["auto", "paper"] = "auto"
    modes: int | None = Field(None, ge=0, description="the rank p")
    reference: int | None = Field(None, ge=0, description="index of the reference run, from 0")
