"""A hydraulic press: it keeps its speed until the load asks for more than the pumps' power."""

from pydantic import Field

from stpod_fenicsx.case.motions.base import Effort, PressMotion


class Hydraulic(PressMotion):
    """A press that is bound by its power.

    Attributes:
        power: The power above which a hydraulic press slows.
    """

    name = "hydraulic"
    needs = ("speed",)
    allows = ("power",)
    yields = True

    power: float | None = Field(None, gt=0, description="W, or W/mm in plane strain")

    def speed_under(self, effort: Effort) -> float:
        speed = self.speed or 0.0
        return min(speed, 1000 * self.power / effort.load) if self.power and effort.load > 0 else speed
