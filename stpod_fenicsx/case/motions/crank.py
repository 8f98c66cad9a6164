"""A slider-crank whose bottom dead centre is the end of the stroke."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from stpod_fenicsx.case.billet import Size
from stpod_fenicsx.case.motions.base import PressMotion

_SAMPLES = 20001


class Crank(PressMotion):
    """A mechanical press.

    Attributes:
        crank_radius: The crank's radius, which is half of the ram's whole travel.
        rod_length: The connecting rod's length. By default it is infinite.
        strokes_per_minute: The crank's turns in a minute.
    """

    name = "crank"
    needs = ("crank_radius", "strokes_per_minute")
    allows = ("rod_length",)
    limited_by = "crank_radius"

    crank_radius: Size = None
    rod_length: Size = None
    strokes_per_minute: float | None = Field(None, gt=0, le=1e5)

    @model_validator(mode="after")
    def _rod_is_long_enough(self) -> Self:
        if self.rod_length and self.crank_radius and self.rod_length <= self.crank_radius:
            raise ValueError("press.rod_length must be above press.crank_radius")
        return self

    def samples(self, stroke: float) -> tuple[np.ndarray, np.ndarray]:
        radius, rod = self.crank_radius or 0.0, self.rod_length
        angle = np.linspace(0, np.pi, _SAMPLES)
        lift = radius * (1 - np.cos(angle))
        if rod:
            lift += rod - np.sqrt(rod**2 - (radius * np.sin(angle)) ** 2)
        touch = np.interp(stroke, lift, angle)
        lifts = np.append(lift[angle < touch], min(stroke, lift[-1]))
        angles = np.append(angle[angle < touch], touch)
        turning = 2 * np.pi * (self.strokes_per_minute or 1.0) / 60
        return (touch - angles[::-1]) / turning, lifts[-1] - lifts[::-1]
