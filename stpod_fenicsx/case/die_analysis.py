"""The keys that ask for a die's own temperature, stress and wear. They stand under [dies] or on one die."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from pydantic import Field, ValidatorFunctionWrapHandler, field_validator

from stpod_fenicsx.case.billet import Size
from stpod_fenicsx.section import Section, overrides, stated


class DieMaterial(Section):
    """The defaults are those of the hot-work steel H13; docs/dies.md has their sources.

    Attributes:
        youngs_modulus: Young's modulus.
        poissons_ratio: Poisson's ratio.
        density: The density.
        specific_heat: The specific heat.
        conductivity: The thermal conductivity.
        hardness: The hardness, for wear.
        wear_coefficient: Archard's coefficient.
    """

    youngs_modulus: float = Field(215_000.0, ge=1000, le=2e6, description="MPa")
    poissons_ratio: float = Field(0.3, ge=0, le=0.45)
    density: float = Field(7800.0, ge=100, le=1e5, description="kg/m³")
    specific_heat: float = Field(500.0, ge=10, le=1e5, description="J/(kg K)")
    conductivity: float = Field(28.6, gt=0, le=1e6, description="W/(m K)")
    hardness: float = Field(50.0, ge=10, le=100, description="HRC")
    wear_coefficient: float = Field(2e-6, gt=0, le=1, description="HRC²/MPa")


class DieMaterialOverride(overrides(DieMaterial)):  # type: ignore[misc]
    """The constants in which a die differs from the default."""


class Ring(Section):
    """A shrink ring around the die, or around the ring before it.

    Attributes:
        diameter: The ring's diameter.
        radial_interference: By how much its bore's radius is too small before it is shrunk on.
        youngs_modulus: Young's modulus, if it is not the die's.
    """

    diameter: float = Field(gt=0, le=1e6, description="mm, outside")
    radial_interference: float = Field(ge=0, le=1e3, description="mm")
    youngs_modulus: float | None = Field(None, ge=1000, le=2e6, description="MPa")


class AnalysisKeys(Section):
    """What is to be found out about a die.

    Attributes:
        conduction: Gives the die a temperature field of its own.
        stress: `true` finds the die's elastic stress at the peak load, and a number at that step, from 1.
        wear: Finds the depth of wear along the face.
        material: The constants in which the die's steel differs from H13.
        rings: Shrink rings, from the inside out.
        thickness: The steel behind a flat face or a profile. By default it is half the width.
        width: A flat die's width or diameter. By default it is a little wider than the part.
        refinement: Divides the size of the die's cells. By default it is 1.
    """

    conduction: bool | None = None
    stress: bool | int | None = None
    wear: bool | None = None
    material: DieMaterialOverride | None = None
    rings: tuple[Ring, ...] | None = None
    thickness: Size = None
    width: Size = None
    refinement: float | None = Field(None, ge=0.25, le=8)

    @field_validator("stress", mode="wrap")
    @classmethod
    def _true_or_a_step(cls, stress: Any, _: ValidatorFunctionWrapHandler) -> bool | int | None:
        if stress is None or isinstance(stress, bool) or (isinstance(stress, int) and stress > 0):
            return stress
        raise ValueError("must be true for the peak load, false, or the number of a step, from 1")

    @field_validator("rings")
    @classmethod
    def _from_the_inside(cls, rings: tuple[Ring, ...] | None) -> tuple[Ring, ...] | None:
        if any(outer.diameter <= inner.diameter for inner, outer in pairwise(rings or ())):
            raise ValueError("must be listed from the inside out, each with a larger diameter")
        return rings


@dataclass(frozen=True)
class Analysis:
    """What is asked of one die. Its stress is that of the `stress_step`, or else of the peak load."""

    conduction: bool
    stress: bool
    stress_step: int | None
    wear: bool
    material: DieMaterial
    rings: tuple[Ring, ...]
    thickness: float | None
    width: float | None
    refinement: float


def analysis_of(levels: list[AnalysisKeys], forges: bool) -> Analysis | None:
    """Later levels overrule earlier ones. Only a forging stresses and wears a die."""
    values = stated(*levels)
    conduction = values.get("conduction", False)
    stress, wear = (forges and values.get(key, False) for key in ("stress", "wear"))
    if not (conduction or stress or wear):
        return None
    return Analysis(
        conduction=conduction,
        stress=bool(stress),
        stress_step=None if isinstance(stress, bool) else stress,
        wear=wear,
        material=DieMaterial(**stated(*(level.material for level in levels))),
        rings=next((level.rings for level in levels[::-1] if level.rings is not None), ()),
        thickness=values.get("thickness"),
        width=values.get("width"),
        refinement=values.get("refinement", 1.0),
    )
