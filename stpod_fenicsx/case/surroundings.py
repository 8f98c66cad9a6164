"""What acts on the billet's free surface: the air, and given tractions."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from stpod_fenicsx.case.billet import Celsius
from stpod_fenicsx.section import Section, overrides

FilmCoefficient = Annotated[float, Field(ge=0, le=1e9, description="W/(m² K)")]


class Ambient(Section):
    """The air around the free surface.

    Attributes:
        temperature: The temperature of the air or the furnace.
        convection: The heat transfer coefficient to the air.
        emissivity: The surface's emissivity, for radiation.
        wait: The seconds of cooling before the stroke.
    """

    temperature: Celsius = 20.0
    convection: FilmCoefficient = 0.0
    emissivity: float = Field(0.0, ge=0, le=1)
    wait: float = Field(0.0, ge=0, le=1e6, description="seconds of cooling before the stroke")


class AmbientOverride(overrides(Ambient)):  # type: ignore[misc]
    """An operation's own air or furnace."""


class Traction(Section):
    """A load on the free surface, or on the part of it that lies within the given bounds.

    Attributes:
        pressure: A load along the normal.
        vector: A load in a fixed direction, in MPa.
        x: The bounds along x, as [from, to].
        y: The bounds along y.
        z: The bounds along z.
    """

    pressure: float = Field(0.0, description="MPa, pushing on the surface")
    vector: tuple[float, ...] = ()
    x: tuple[float, float] | None = None
    y: tuple[float, float] | None = None
    z: tuple[float, float] | None = None
