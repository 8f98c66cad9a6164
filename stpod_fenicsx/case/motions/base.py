"""What every press motion has, and what each must provide."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from stpod_fenicsx.case.billet import Size
from stpod_fenicsx.section import Section


@dataclass(frozen=True)
class Effort:
    """What the part asks of the press: the `load` now, and the `peak` load and `work` of this blow, in N mm.

    `slope` is the load's latest rise with the stroke.
    """

    load: float = 0.0
    peak: float = 0.0
    work: float = 0.0
    slope: float = 0.0

    def after(self, travel: float) -> "Effort":
        """What is to be expected after some more stroke."""
        load = self.load + self.slope * travel
        return Effort(load, max(self.peak, load), self.work + (self.load + load) / 2 * travel, self.slope)


class PressMotion(Section):
    """A subclass's fields become keys of [press], and `motion = name` chooses it.

    It `needs` some keys, and `allows` others. A motion that is known beforehand provides `samples`, and
    `limited_by` is the key to blame for too short a stroke. One that `yields` to the load provides
    `speed_under`, and `spent` too if it `runs_out` of energy.

    Attributes:
        motion: The kind of press.
        speed: A steady or hydraulic press's speed, or a hammer's at impact.
        reduction: Stops after this share of the part's height.
        stroke: Stops after this travel.
        steps: The number of reported steps.
        gap: Stops at this least distance between the upper and the lower die.
        max_load: Stops early at this load.
        moving: Which die moves. By default each makes half of the stroke.
        blows: The number of blows that a hammer or screw press gives at most. By default it is 1.
        pause: The seconds between blows, in which the part lies in the lower die.
    """

    name: ClassVar[str]
    needs: ClassVar[tuple[str, ...]]
    allows: ClassVar[tuple[str, ...]] = ()
    limited_by: ClassVar[str] = "stroke"
    yields: ClassVar[bool] = False
    runs_out: ClassVar[bool] = False

    motion: str = "constant"
    speed: float | None = Field(None, gt=0, le=1e6, description="mm/s at which the dies close")
    reduction: float | None = Field(None, gt=0, lt=1, description="a fraction of the height: 0.35 is 35 %")
    stroke: Size = None
    steps: int = Field(20, ge=1, le=10_000, description="reported steps")
    gap: Size = None
    max_load: float | None = Field(None, gt=0, description="N, or N/mm in plane strain")
    moving: Literal["both", "upper", "lower"] | None = None
    blows: int | None = Field(None, ge=1, le=1000, description="at most")
    pause: float | None = Field(None, ge=0, le=1e4, description="seconds between blows")

    def samples(self, stroke: float) -> tuple[np.ndarray, np.ndarray]:
        """Times and strokes, both rising from zero, between which the ram moves at a steady speed."""
        raise NotImplementedError

    def speed_under(self, effort: Effort) -> float:
        raise NotImplementedError

    def spent(self, effort: Effort) -> float:
        """The share of one blow's energy that is used up."""
        raise NotImplementedError
