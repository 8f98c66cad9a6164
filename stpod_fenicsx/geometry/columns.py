"""Solids as the press sees them, along z: their heights over the x-y plane, and the room between them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from stpod_fenicsx.geometry.surfaces import Surface

_UP = np.array([0.0, 0.0, 1.0])
_UPRIGHT = 0.01  # the z of a wall's normal
_STEP_AT_A_WALL = 4.0  # slacks
_ASIDE = np.array([0.6180339887e-9, 0.4142135624e-9])  # of the size: a ray along an edge may slip through


def heights(solid: Surface, plan: np.ndarray, side: int) -> np.ndarray:
    """The z of a solid's top (`side` +1) or bottom over places (places, 2); infinite where it is not."""
    size = np.ptp(solid.bounds)
    start = solid.bounds[(side + 1) // 2, 2] + side * 0.01 * size
    found = np.full(len(plan), -side * np.inf)
    over = np.flatnonzero(np.all((plan >= solid.bounds[0, :2]) & (plan <= solid.bounds[1, :2]), axis=1))
    if len(over):
        origins = np.column_stack([plan[over] + size * _ASIDE, np.full(len(over), start)])
        triangle = solid.first_hits(origins, -side * _UP)[0]  # its distances have only single precision
        over, triangle = over[triangle >= 0], triangle[triangle >= 0]
        found[over] = _on_facets(solid, triangle, plan[over])
    return found


def lengths_inside(solid: Surface, plan: np.ndarray, floor: np.ndarray, ceiling: np.ndarray) -> np.ndarray:
    """How much of each upright line from a floor to a ceiling lies in the solid."""
    size, lengths = np.ptp(solid.bounds), np.zeros(len(plan))
    lines, z = np.arange(len(plan)), np.full(len(plan), solid.bounds[0, 2] - 0.01 * size)
    while len(lines):
        triangle = solid.first_hits(np.column_stack([plan[lines] + size * _ASIDE, z + 1e-6 * size]), _UP)[0]
        lines, z, triangle = lines[triangle >= 0], z[triangle >= 0], triangle[triangle >= 0]
        z = np.maximum(_on_facets(solid, triangle, plan[lines]), z + 1e-6 * size)
        lengths[lines] += np.sign(solid.normals[triangle, 2]) * (
            z.clip(floor[lines], ceiling[lines]) - floor[lines]
        )
    return lengths


def _on_facets(solid: Surface, triangle: np.ndarray, plan: np.ndarray) -> np.ndarray:
    corners, normal = solid.points[solid.triangles[triangle]], solid.area_vectors[triangle]
    rise = ((corners[:, 0, :2] - plan) * normal[:, :2]).sum(axis=1) / (normal[:, 2] + 1e-200)
    return (corners[:, 0, 2] + rise).clip(corners[..., 2].min(axis=1), corners[..., 2].max(axis=1))


def narrowest_gap(
    above: Surface, below: Surface, slack: float, walled: Sequence[Surface]
) -> tuple[float, np.ndarray]:
    """How far one solid can come down before it meets the other, and where in x and y.

    They meet at a corner of one, or where two edges cross. An overlap of under `slack` at an upright wall
    of those that are `walled` does not count: such walls slide past each other.
    """
    lowest, highest = _facing(above, -1), _facing(below, 1)
    places = np.vstack([lowest[:, :2], highest[:, :2]])
    gaps = np.append(
        lowest[:, 2] - heights(below, lowest[:, :2], 1), heights(above, highest[:, :2], -1) - highest[:, 2]
    )
    best = _least(gaps, places, above, below, slack, walled)
    crossing = _least(*_crossings(above, below, best[0]), above, below, slack, walled)
    return min(best, crossing, key=lambda found: found[0])


def _least(
    gaps: np.ndarray,
    places: np.ndarray,
    above: Surface,
    below: Surface,
    slack: float,
    walled: Sequence[Surface],
) -> tuple[float, np.ndarray]:
    gaps, places = gaps[np.isfinite(gaps)], places[np.isfinite(gaps)]
    least, at = np.inf, np.zeros(2)
    order = np.argsort(gaps)
    for batch in np.split(order, 4 ** np.arange(2, 12)):
        if not len(batch) or gaps[batch[0]] >= least:
            break
        found = gaps[batch]
        if (doubted := _near_walls(places[batch], walled, slack)).any():
            beside = _widest_beside(above, below, places[batch[doubted]], slack)
            found[doubted] = np.where(
                beside > found[doubted] + _STEP_AT_A_WALL * slack, beside, found[doubted]
            )
        if found.min() < least:
            least, at = float(found.min()), places[batch[found.argmin()]]
    return least, at


def _facing(solid: Surface, side: int) -> np.ndarray:
    return solid.points[np.unique(solid.triangles[side * solid.normals[:, 2] > 1e-9])]


def upright_facets(solid: Surface) -> np.ndarray:
    return np.flatnonzero(np.abs(solid.normals[:, 2]) < _UPRIGHT)


def _near_walls(plan: np.ndarray, solids: Sequence[Surface], reach: float) -> np.ndarray:
    near = np.zeros(len(plan), bool)
    for solid in solids:
        walls = solid.points[solid.triangles[upright_facets(solid)], :2]
        tree = shapely.STRtree(shapely.linestrings(walls[:, [0, 1, 2, 0]]))
        near[tree.query(shapely.points(plan), "dwithin", reach)[0]] = True
    return near


def _widest_beside(above: Surface, below: Surface, plan: np.ndarray, slack: float) -> np.ndarray:
    """The least gap that holds all over a square of side `slack` near each place."""
    steps = slack * (np.arange(4) - 1.5)
    around = (plan[:, None, None] + np.stack(np.meshgrid(steps, steps), axis=-1)).reshape(-1, 2)
    gaps = (heights(above, around, -1) - heights(below, around, 1)).reshape(-1, 4, 4)
    squares = np.lib.stride_tricks.sliding_window_view(gaps, (2, 2), axis=(1, 2))
    return squares.max(axis=(3, 4)).min(axis=(1, 2))


def _crossings(above: Surface, below: Surface, under: float) -> tuple[np.ndarray, np.ndarray]:
    """The gaps and places where ridges of the two solids cross in plan, if they may be `under` a gap."""
    upper, lower = _ridges(above, -1), _ridges(below, 1)
    under -= 1e-7 * np.ptp(below.bounds)
    upper = upper[upper[..., 2].min(axis=1) - below.bounds[1, 2] < under]
    lower = lower[above.bounds[0, 2] - lower[..., 2].max(axis=1) < under]
    one, other = shapely.STRtree(shapely.linestrings(lower[..., :2])).query(
        shapely.linestrings(upper[..., :2])
    )
    (start, end), (other_start, other_end) = upper[one].transpose(1, 0, 2), lower[other].transpose(1, 0, 2)
    along, other_along, apart = end - start, other_end - other_start, other_start - start
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.array([np.cross(apart, each)[:, 2] for each in (other_along, along)])
        shares /= np.cross(along, other_along)[:, 2]
    cross = ((shares >= 0) & (shares <= 1)).all(axis=0)
    top = start[cross] + shares[0, cross, None] * along[cross]
    return top[:, 2] - other_start[cross, 2] - shares[1, cross] * other_along[cross, 2], top[:, :2]


def _ridges(solid: Surface, side: int) -> np.ndarray:
    """The ends (edges, 2, 3) of the convex edges that look up (`side` +1) or down."""
    triangle, corner = np.nonzero(solid.neighbours > np.arange(len(solid.triangles))[:, None])
    ends = solid.points[solid.triangles[triangle[:, None], np.add.outer(corner, [1, 2]) % 3]]
    own, other = solid.normals[triangle], solid.normals[solid.neighbours[triangle, corner]]
    along = ends[:, 1] - ends[:, 0]
    is_convex = (np.cross(own, other) * along).sum(axis=1) > 1e-6 * np.linalg.norm(along, axis=1)
    return ends[is_convex & (np.maximum(side * own[:, 2], side * other[:, 2]) > 1e-9)]
