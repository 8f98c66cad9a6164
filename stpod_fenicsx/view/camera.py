"""Where a scene is seen from. The projection is parallel, as in a drawing, so lengths can be read off."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from stpod_fenicsx.results import Run
from stpod_fenicsx.view.cuts import corners_between
from stpod_fenicsx.view.die_fields import WEAR, bodies_at
from stpod_fenicsx.view.operations import operation_at, operations
from stpod_fenicsx.view.part import Look, graph_height
from stpod_fenicsx.view.quantities import Limits
from stpod_fenicsx.view.solid_dies import die_corners, lies_open
from stpod_fenicsx.view.symmetry import Symmetry
from stpod_fenicsx.view.tools import die_sections, die_travels

_AZIMUTH, _ELEVATION = 35.0, 21.0
_ELEVATION_OVER_A_PLATE, _ELEVATION_OVER_OPEN_DIES = 34.0, 48.0
_FACING_A_SECTION = ((90.0, 0.0), (0.0, 0.0), (0.0, 90.0))  # azimuth and elevation, by its normal
_MARGIN, _DIE_OVERHANG = 0.04, 1.14


@dataclass(frozen=True, eq=False)
class Camera:
    """Looks at `centre`, and shows at least `reach` to the sides and upwards. Angles are in degrees."""

    centre: np.ndarray
    reach: np.ndarray
    azimuth: float = 0.0
    elevation: float = 0.0

    @property
    def axes(self) -> np.ndarray:
        """The unit vectors to the right, upwards and towards the eye."""
        around, tilt = np.radians([self.azimuth, self.elevation])
        right = np.array([np.cos(around), np.sin(around), 0])
        towards = np.array([np.sin(around) * np.cos(tilt), -np.cos(around) * np.cos(tilt), np.sin(tilt)])
        return np.array([right, np.cross(towards, right), towards])

    def half_size(self, pixels: tuple[int, int]) -> np.ndarray:
        """Half the width and height of what a picture with so many pixels shows."""
        return np.array(pixels) * (self.reach / pixels).max()

    def to_picture(self, point: np.ndarray, pixels: tuple[int, int]) -> np.ndarray:
        """As fractions of the picture, from its upper left."""
        return 0.5 + self.axes[:2] @ (point - self.centre) / self.half_size(pixels) * [0.5, -0.5]

    def from_picture(self, spot: np.ndarray, pixels: tuple[int, int]) -> np.ndarray:
        """The point behind a spot of the picture, at the depth of the centre."""
        return self.centre + ((spot - 0.5) * [2, -2] * self.half_size(pixels)) @ self.axes[:2]


def framed(moments: Iterable[tuple[Run, int]], look: Look, sweeping: bool = False) -> tuple[Camera, Look]:
    """A camera that shows the whole part and its dies at each (run, step), and the look with dies to suit.

    If a section plane is `sweeping` through a solid, there is room for all of its positions.
    """
    moments = list(moments)
    symmetry = look.symmetry(moments[0][0])
    corners = np.concatenate([_part_box(run, step, symmetry) for run, step in moments])
    if symmetry.is_solid:
        return _around_a_solid(moments, corners, look, symmetry, sweeping)
    if look.dies and moments[0][0].dies:
        width, depth, _ = _DIE_OVERHANG * np.abs(corners).max(axis=0)
        bodies = [_box(points, symmetry) for points in _coloured_bodies(moments, look)]
        corners = np.concatenate([corners, *bodies])
        width = max(width, np.abs(corners[:, 0]).max())
        look = replace(look, die_reach=(float(width), float(depth)))
        if heights := _die_heights(moments, look):
            corners = np.concatenate(
                [corners, [[-width, -depth, min(heights)], [width, depth, max(heights)]]]
            )
    low, half = corners.min(axis=0), np.ptp(corners, axis=0) / 2
    margin = _MARGIN * half.max() or 1.0
    if symmetry.flat:
        return Camera(low + half, half[[0, 2]] + margin), look
    radius, tilt = half[0] if symmetry.revolves else np.hypot(*half[:2]), np.radians(_ELEVATION)
    reach = np.array([radius, half[2] * np.cos(tilt) + radius * np.sin(tilt)]) + margin
    return Camera(low + half, reach, _AZIMUTH, _ELEVATION), look


def all_steps(run: Run) -> list[tuple[Run, int]]:
    """Enough moments of a run to frame the whole of it."""
    ends = [step for operation in operations(run) for step in operation.steps[[0, -1]]]
    return [(run, int(step)) for step in np.union1d(np.linspace(0, len(run.times) - 1, 8).round(), ends)]


def extent(moments: list[tuple[Run, int]]) -> np.ndarray:
    """The least and the greatest coordinates of the whole part in its scene, over each (run, step)."""
    symmetry = Symmetry(moments[0][0])
    corners = np.concatenate([_part_box(run, step, symmetry) for run, step in moments])
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def _around_a_solid(
    moments: list[tuple[Run, int]], corners: np.ndarray, look: Look, symmetry: Symmetry, sweeping: bool
) -> tuple[Camera, Look]:
    """`corners` bound the part. A flat one is seen from higher up, and a long one more from its side.

    The dies are drawn wide enough for their whole cavity, however little of it the part fills.
    """
    low, high = corners.min(axis=0), corners.max(axis=0)
    for run, step in moments if look.dies else ():
        cavity = operation_at(run, step).facts.get("cavity")
        for plan in cavity.get("plan", ()) if cavity and not cavity["open"] else ():
            low[:2], high[:2] = np.min([low[:2], *plan], axis=0), np.max([high[:2], *plan], axis=0)
    length, width, height = high - low
    (x, y, _), overhang = (low + high) / 2, (_DIE_OVERHANG - 1) * max(length, width) / 2
    reach = float(length / 2 + overhang), float(width / 2 + overhang)
    look = replace(look, die_centre=(float(x), float(y)), die_reach=reach)
    boxes = [die_corners(run, step, look, symmetry) for run, step in moments]
    boxes += [] if lies_open(look, symmetry) else [corners_between(low, high)]
    azimuth, elevation = _FACING_A_SECTION[symmetry.normal]
    if not symmetry.flat:
        is_cut_across = list(symmetry.planes) == [0]
        azimuth = 90 - _AZIMUTH if is_cut_across or width > 1.5 * length else _AZIMUTH
        flatness = height / max(length, width)
        elevation = float(np.interp(flatness, (0.25, 0.8), (_ELEVATION_OVER_A_PLATE, _ELEVATION)))
        elevation = _ELEVATION_OVER_OPEN_DIES if lies_open(look, symmetry) else elevation
    axes, points = Camera(low, high, azimuth, elevation).axes, np.concatenate(boxes)
    for space in symmetry.cut.removed if len(symmetry.cut.removed) == 1 and not sweeping else ():
        points[space.holds(points), space.axis] = space.position
    seen = points @ axes.T
    half = np.ptp(seen, axis=0) / 2
    centre = (seen.min(axis=0) + half) @ axes
    return Camera(centre, half[:2] + _MARGIN * half[:2].max(), azimuth, elevation), look


def _part_box(run: Run, step: int, symmetry: Symmetry) -> np.ndarray:
    working = [run.working[step].points] if run.working else []
    box = _box(np.concatenate([run.positions(step), *working]), symmetry)
    if symmetry.dimension == 1:
        box[1, 2] = graph_height(np.array(1.0), Limits(0, 1, 0, 1), run)
    return box


def _coloured_bodies(moments: list[tuple[Run, int]], look: Look) -> list[np.ndarray]:
    """Their whole width, with any shrink rings, and all of their depth at which the field is still high."""
    if not (shown := look.quantity) or not shown.on_dies or shown.field == WEAR:
        return []
    found = []
    for run, step in moments:
        for _, body, values in bodies_at(run, step, shown.field):
            heights = body.points[values >= (values.min() + values.max()) / 2, 1]
            found.append(
                np.column_stack([body.points[:, 0], body.points[:, 1].clip(heights.min(), heights.max())])
            )
    return found


def _box(meshed: np.ndarray, symmetry: Symmetry) -> np.ndarray:
    points = symmetry.in_scene(meshed)
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    high[symmetry.mirrors] = np.maximum(high, -low)[symmetry.mirrors]
    low[symmetry.mirrors] = -high[symmetry.mirrors]
    if symmetry.revolves:
        low[1], high[1] = low[0], high[0]
    return np.array([low, high])


def _die_heights(moments: list[tuple[Run, int]], look: Look) -> list[float]:
    sections, heights = {}, []
    for run, step in moments:
        if (key := (run, operation_at(run, step).index)) not in sections:
            sections[key] = die_sections(run, look.die_reach, step)
        for section, travel in zip(sections[key], die_travels(run, step), strict=True):
            heights += [] if section.is_empty else [height + travel for height in section.bounds[1::2]]
    return heights
