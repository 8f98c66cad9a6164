"""A die as the solver knows it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from stpod_fenicsx.case.dies import Side, Spring
from stpod_fenicsx.case.friction import Friction
from stpod_fenicsx.fem.die_analysis.body import DieBody
from stpod_fenicsx.geometry.dies import DieGeometry, Outline, Plane
from stpod_fenicsx.geometry.solids import box
from stpod_fenicsx.geometry.surfaces import Surface


@dataclass(frozen=True)
class ThermalCondition:
    """A die's temperature in °C, and the film coefficient towards it in W/(m² K)."""

    temperature: float
    heat_transfer: float


@dataclass(frozen=True)
class Mount:
    """The `side` of the press that holds a die, and that side's `motion` upwards for each mm of stroke.

    The die may give way on a `spring`, or have a `speed` of its own.
    """

    side: Side = "upper"
    motion: float = -0.5
    spring: Spring | None = None
    speed: float | None = None

    @property
    def is_rigid(self) -> bool:
        return self.spring is None and self.speed is None


@dataclass(frozen=True, eq=False)
class Die:
    """A rigid die. `geometry` is where it starts, and `motion` its displacement for each mm of stroke.

    If the motion has changed on the way, the present one would have begun at the displacement `origin`.
    It has a `body` if its temperature, stress or wear is asked for.
    """

    name: str
    geometry: DieGeometry
    motion: np.ndarray
    friction: Friction
    thermal: ThermalCondition
    mount: Mount = field(default_factory=Mount)
    stroke: float = 0.0
    origin: np.ndarray | float = 0.0
    body: DieBody | None = None

    @property
    def conducts(self) -> bool:
        return bool(self.body and self.body.analysis.conduction)

    @property
    def displacement(self) -> np.ndarray:
        return self.origin + self.stroke * self.motion

    @property
    def outline(self) -> Outline | None:
        """The section of a shaped 2D die, where it now is."""
        shape = self.geometry
        return Outline(shape.corners + self.displacement) if isinstance(shape, Outline) else None

    def section(self, reach: float, thickness: float) -> shapely.Polygon:
        """Where a 2D die now is. A flat one is a plate of the given half-width and thickness."""
        if isinstance(plane := self.geometry, Plane):
            face = plane.height + self.displacement[-1]
            low, high = sorted((face, face - plane.facing * thickness))
            return shapely.box(-reach, low, reach, high)
        assert self.outline
        return self.outline.polygon

    def solid(self, reach: float, thickness: float) -> Surface:
        """Where a 3D die now is. A flat one is a square plate of the given half-width and thickness."""
        if isinstance(self.geometry, Surface):
            return self.geometry.moved(self.displacement)
        _, low, _, high = self.section(reach, thickness).bounds
        return box(np.array([-reach, -reach, low]), np.array([reach, reach, high]))

    def steered(self, motion: float) -> Die:
        """The die, going on from where it is with another motion along the axis."""
        along = motion * np.eye(len(self.motion))[-1]
        return replace(self, motion=along, origin=self.displacement - self.stroke * along)

    def nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's gap to the die, negative inside, and the unit normal along which the gap grows."""
        return self.geometry.nearest(points - self.displacement)

    def push_out(self, points: np.ndarray) -> np.ndarray:
        """The points, with those inside the die put on its surface."""
        gap, normal = self.nearest(points)
        return points - np.minimum(gap, 0)[:, None] * normal


def at_stroke(dies: Sequence[Die], stroke: float) -> tuple[Die, ...]:
    """The dies, moved to where the press has them at a stroke."""
    return tuple(replace(die, stroke=stroke) for die in dies)


def outlines(dies: Sequence[Die]) -> list[Outline]:
    """The sections of those dies that are shaped, where they now are."""
    return [outline for die in dies if (outline := die.outline)]


def shaped(dies: Sequence[Die]) -> list[Die]:
    """Those that are not flat."""
    return [die for die in dies if not isinstance(die.geometry, Plane)]
