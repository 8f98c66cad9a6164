"""A hammer: the ram has a kinetic energy, and stops when that is spent.

The energy falls by F ds / efficiency, and a frame of stiffness K takes up F²/2K at the peak load.
"""

from math import sqrt
from typing import ClassVar, Self

from pydantic import Field, model_validator

from stpod_fenicsx.case.motions.base import Effort, PressMotion


class Hammer(PressMotion):
    """A press that is bound by its energy.

    Attributes:
        energy: The energy of a hammer or screw press.
        mass: The moving mass, which sets the speed at impact.
        efficiency: The share of the energy that reaches the part. By default it is 1.
        stiffness: The stiffness of the press. By default it is rigid.
    """

    name = "hammer"
    needs = ("energy",)
    allows: ClassVar[tuple[str, ...]] = ("mass", "speed", "efficiency", "stiffness", "blows", "pause")
    yields = runs_out = True

    energy: float | None = Field(None, gt=0, description="J in each blow, or J/mm in plane strain")
    mass: float | None = Field(None, gt=0, description="kg, or kg/mm in plane strain")
    efficiency: float | None = Field(None, gt=0, le=1)
    stiffness: float | None = Field(None, gt=0, description="N/mm, of the frame")

    @model_validator(mode="after")
    def _has_one_speed(self) -> Self:
        if self.energy and bool(self.mass) == bool(self.speed) and self.motion in ("hammer", "screw"):
            raise ValueError(f"motion = '{self.motion}' needs either press.mass or press.speed, at impact")
        return self

    def speed_under(self, effort: Effort) -> float:
        impact = self.speed or 1000 * sqrt(2 * (self.energy or 0.0) / (self.mass or 1.0))
        return impact * sqrt(max(1 - Hammer.spent(self, effort), 0))

    def spent(self, effort: Effort) -> float:
        in_the_frame = effort.peak**2 / (2 * self.stiffness) if self.stiffness else 0.0
        return (effort.work / (self.efficiency or 1.0) + in_the_frame) / (1000 * (self.energy or 1.0))
