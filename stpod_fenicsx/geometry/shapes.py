"""What placing dies asks of a shape, be it a section in 2D or a solid in 3D.

The press works along the last axis. A place across it has one coordinate in 2D, and two in 3D.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from shapely import affinity

from stpod_fenicsx.geometry.columns import narrowest_gap
from stpod_fenicsx.geometry.dies import Outline
from stpod_fenicsx.geometry.gaps import gap_profile
from stpod_fenicsx.geometry.solids import as_manifold, as_surface
from stpod_fenicsx.geometry.surfaces import Surface
from stpod_fenicsx.geometry.symmetry import lies_on

type Shape = shapely.Geometry | Surface


def bounds(shape: Shape) -> np.ndarray:
    """The least and the greatest coordinates, (2, dim)."""
    return shape.bounds if isinstance(shape, Surface) else np.reshape(shape.bounds, (2, 2))


def moved(shape: Shape, shift: np.ndarray) -> Shape:
    return shape.moved(shift) if isinstance(shape, Surface) else affinity.translate(shape, *shift)


def mirrored(shape: Shape, axis: int) -> Shape:
    if isinstance(shape, Surface):
        return shape.mirrored(axis)
    return affinity.scale(shape, *np.where(np.arange(2) == axis, -1, 1), origin=(0, 0))


def for_contact(shape: Shape) -> Outline | Surface:
    return shape if isinstance(shape, Surface) else Outline.of(shape)


def is_symmetric(shape: Shape, axis: int) -> bool:
    """About the zero of an axis. A 2D die that is drawn on the right alone stands for both sides."""
    if isinstance(shape, Surface):
        return lies_on(shape.mirrored(axis).points, shape)
    return shape.bounds[0] > 0 or shape.symmetric_difference(mirrored(shape, axis)).area < 1e-4 * shape.area


def narrowest(above: Shape, below: Shape, slack: float, dies: Sequence[Shape]) -> tuple[float, np.ndarray]:
    """How far one shape can come down before it meets the other, and where.

    Shapes that overlap by under `slack` at a wall of one of the `dies` slide past each other.
    """
    if isinstance(above, Surface):
        return narrowest_gap(above, below, slack, dies)
    gap, x = gap_profile(above, below, slack).narrowest()
    return gap, np.array([x])


def overlap(die: Shape, part: Shape, depth: float) -> np.ndarray | None:
    """A point of the part that is deeper than this inside the die, if there is one."""
    if not isinstance(die, Surface):
        common = die.buffer(-depth).intersection(part)
        return np.array(common.representative_point().coords[0]) if common.area else None
    common = as_surface(as_manifold(die) ^ as_manifold(part))
    middles = common.points[common.triangles].mean(axis=1)
    points = np.vstack([common.points, middles, middles - 1.5 * depth * common.normals])
    depths = np.maximum(die.nearest(points)[0] + depth, part.nearest(points)[0] - 1e-6 * depth)
    return points[depths.argmin()] if depths.min(initial=0) < 0 else None
