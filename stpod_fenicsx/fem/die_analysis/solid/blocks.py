"""The solid of steel that is analysed: a drawn die, or a block behind a flat or a shaped face."""

from __future__ import annotations

import numpy as np
import shapely

from stpod_fenicsx.case.die_analysis import Analysis
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.fem.die_analysis.body import is_on_the_back, radii
from stpod_fenicsx.geometry.solids import as_manifold, as_surface, box, revolved
from stpod_fenicsx.geometry.surfaces import Surface

_ROUND_OFF = 1e-6  # of the die's size
_ON_THE_WALL, _WHOLE_WALL = 0.995, 0.98  # of the radius, and of a cylinder's area


def flat_block(analysis: Analysis, facing: int, half: float) -> Surface:
    """Behind z = 0. It is square, unless it has rings."""
    bottom, top = sorted((0.0, -facing * (analysis.thickness or half)))
    if analysis.rings:
        return revolved(shapely.box(0, bottom, half, top))
    return box(np.array([-half, -half, bottom]), np.array([half, half, top]))


def with_thickness(die: Surface, facing: int, thickness: float) -> Surface:
    """The back that closed a face is moved to a `thickness` behind the deepest point of that face."""
    points, back = die.points.copy(), is_on_the_back(die.points, facing)
    points[back, 2] = -facing * ((-facing * points[~back, 2]).max() + thickness)
    return Surface(points, die.triangles)


def meshed_side(die: Surface, mirrors: tuple[int, ...], key: str) -> Surface:
    """Cut to the planes of symmetry, on which its points then lie exactly."""
    solid, size = as_manifold(die), np.ptp(die.bounds, axis=0).max()
    for axis in mirrors:
        solid = solid.trim_by_plane(np.eye(3)[axis], 0.0)
    solid = solid.simplify(_ROUND_OFF * size)
    pieces = [piece for piece in solid.decompose() if abs(piece.volume()) > (1e-3 * size) ** 3]
    if len(pieces) != 1:
        raise InputError(f"{key} must be in one piece, with no closed hollow, to be analysed")
    side = as_surface(pieces[0])
    for axis in mirrors:
        side.points[side.points[:, axis] < _ROUND_OFF * size, axis] = 0
    return side


def round_wall(points: np.ndarray, triangles: np.ndarray, mirrors: tuple[int, ...]) -> np.ndarray:
    """The triangles of one whole cylinder about the z axis that holds the die; none if there is none."""
    radius, skin = radii(points).max(), Surface(points, triangles)
    outwards = (skin.normals[:, :2] * points[triangles, :2].mean(axis=1)).sum(axis=1) / radius
    on_wall = (outwards > 0.9) & (radii(points[triangles]) > _ON_THE_WALL * radius).all(axis=1)
    if not on_wall.any():
        return triangles[:0]
    area = np.linalg.norm(skin.area_vectors[on_wall], axis=1).sum() * 2 ** len(mirrors)
    is_whole = area > _WHOLE_WALL * 2 * np.pi * radius * np.ptp(points[triangles[on_wall], 2])
    return triangles[on_wall & is_whole]


def is_round(points: np.ndarray, mirrors: tuple[int, ...]) -> bool:
    """Whether the die fills a circle about the z axis, seen from above."""
    circle = np.pi * radii(points).max() ** 2 / 2 ** len(mirrors)
    plan = shapely.multipoints(np.vstack([points[:, :2], [0, 0]])).convex_hull
    return bool(plan.area > 0.96 * circle)
