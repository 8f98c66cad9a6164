"""A die as a run records it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from stpod_fenicsx.geometry.dies import Outline, Plane
from stpod_fenicsx.geometry.surfaces import Surface
from stpod_fenicsx.results.cells import WorkingMesh


@dataclass(frozen=True, eq=False)
class DieBody(WorkingMesh):
    """The mesh of a die that was analysed, at zero stroke.

    A field is (nodes,) if it belongs to the whole operation, as stresses and wear do, or else (steps of
    that operation, nodes). Like the part's mesh, it covers only one side of the axis or of a mirror.
    """


@dataclass(frozen=True, eq=False)
class Die:
    """`outline` is a counter-clockwise polygon (corners, 2) at zero stroke, in the first and last axes.

    It makes a `share` of the stroke of its `operation`, along the last axis: `direction` is -1 on the upper
    side and +1 on the lower. Without a share, the run's history travel_NAME says where it is. A `flat` die is
    the half-space behind its face; its outline serves only to draw it. A shaped die of a 3D run has a
    closed `surface`, and its outline is the rectangle that bounds it.
    """

    outline: np.ndarray
    direction: int
    flat: bool = False
    name: str = ""
    operation: int = 0
    share: float | None = 0.5
    body: DieBody | None = None
    surface: Surface | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name or ("upper" if self.direction < 0 else "lower"))

    @classmethod
    def flat_at(cls, face: float, direction: int, reach: float, thickness: float) -> Die:
        low, high = sorted((face, face - direction * thickness))
        return cls(np.array([[-reach, low], [reach, low], [reach, high], [-reach, high]]), direction, True)

    @classmethod
    def solid(cls, surface: Surface, direction: int, **attributes: Any) -> Die:
        (left, _, low), (right, _, high) = surface.bounds
        outline = np.array([[left, low], [right, low], [right, high], [left, high]])
        return cls(outline, direction, surface=surface, **attributes)

    def attributes(self) -> dict[str, Any]:
        """All but the arrays, as files keep it: what the two dies of one stroke have is left unsaid."""
        usual = Die(self.outline, self.direction)
        unusual = [key for key in ("name", "operation", "share") if getattr(self, key) != getattr(usual, key)]
        return {key: getattr(self, key) for key in ("direction", "flat", *unusual)}

    def moved(self, travel: float) -> Die:
        """The die standing still, so much further up."""
        body = self.body and replace(self.body, points=_lifted(self.body.points, travel))
        surface = self.surface and replace(self.surface, points=_lifted(self.surface.points, travel))
        return replace(self, outline=_lifted(self.outline, travel), share=0.0, body=body, surface=surface)

    @cached_property
    def geometry(self) -> Outline | Plane | Surface:
        """The shape at zero stroke."""
        if self.flat:
            return Plane(self.direction * (self.direction * self.outline[:, 1]).max(), self.direction)
        return self.surface or Outline(self.outline)

    def travel(self, stroke: float) -> float:
        return self.direction * stroke * (self.share or 0.0)

    def outline_at(self, stroke: float) -> np.ndarray:
        return _lifted(self.outline, self.travel(stroke))

    def clearance(self, points: np.ndarray, stroke: float) -> tuple[np.ndarray, np.ndarray]:
        """Each point's distance from the die, negative inside, and the unit vector along which it grows."""
        return self.geometry.nearest(_lifted(points, -self.travel(stroke)))

    def push_out(self, points: np.ndarray, stroke: float) -> np.ndarray:
        """The points, with those inside the die put on its surface."""
        gap, normal = self.clearance(points, stroke)
        return points - np.minimum(gap, 0)[:, None] * normal


def _lifted(points: np.ndarray, by: float) -> np.ndarray:
    return points + by * np.eye(points.shape[1])[-1]
