"""Where the facets of a 3D part fall on those of a die, by clipping one triangle with the other."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import sparse

from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.geometry.surfaces import Surface

_WIDEST_GAP = 0.6  # between a facet and its shadow, over the facet's size
_LEAST_COSINE = 0.2  # between the normals of two facets that face each other
_PAIRS_AT_ONCE = 20_000
# The triangles of a facet, with the values of its shape functions at their corners.
_PIECES = {
    3: np.eye(3)[None],
    4: np.array([[np.eye(4)[i], np.eye(4)[(i + 1) % 4], np.full(4, 0.25)] for i in range(4)]),
}


def shares(points: np.ndarray, facets: np.ndarray, weights: np.ndarray, die: ArrayMesh) -> sparse.csr_array:
    """(die's facets, points): each point's shape function on its `facets`, cast along their normals.

    The `weights` belong to the facets' corners. A point that casts no shadow takes the nearest facet.
    """
    pieces = _PIECES[facets.shape[1]]
    triangles = (pieces @ points[facets][:, None]).reshape(-1, 3, 3)
    own, target, integrals = _overlaps(triangles, die)
    facet, piece = np.divmod(own, len(pieces))
    amounts = np.einsum("pa,pac->pc", integrals, pieces[piece]) * weights[facet]
    nodes, targets = facets[facet].ravel(), np.repeat(target, facets.shape[1])
    weighted = np.unique(facets[weights > 0])
    lost = weighted[np.bincount(nodes, amounts.ravel(), len(points))[weighted] <= 0]
    if len(lost):
        nearest = Surface(die.points, die.boundary.facets).closest(points[lost])[0]
        nodes, targets = np.append(nodes, lost), np.append(targets, nearest)
    amounts = np.append(amounts, np.ones(len(lost)))
    totals = np.bincount(nodes, amounts, len(points)).clip(1e-300)
    return sparse.csr_array((amounts / totals[nodes], (targets, nodes)), (len(die.facet_sizes), len(points)))


def _overlaps(triangles: np.ndarray, die: ArrayMesh) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pairs of a triangle and a facet of the die, and ∫ N dS of the triangle's three shape functions."""
    arms, targets = triangles[:, 1:] - triangles[:, :1], die.points[die.boundary.facets]
    across = np.cross(arms[:, 0], arms[:, 1])
    twice_areas = np.linalg.norm(across, axis=1)
    ahead = (_WIDEST_GAP / np.sqrt(twice_areas))[:, None] * across
    own, target = _boxes_that_meet(
        np.hstack([triangles - ahead[:, None], triangles + ahead[:, None]]), targets
    )
    faces = (across[own] * die.facet_normals[target]).sum(axis=1) < -_LEAST_COSINE * twice_areas[own]
    own, target = own[faces], target[faces]
    local = (targets[target] - triangles[own, :1]) @ np.linalg.inv(np.hstack([arms, ahead[:, None]]))[own]
    u, v, _ = local.T
    meets = (u.max(axis=0) > 0) & (v.max(axis=0) > 0) & ((u + v).min(axis=0) < 1)
    own, target, local = own[meets], target[meets], local[meets]
    batches = np.array_split(local[..., :2], 1 + len(local) // _PAIRS_AT_ONCE)
    moments = np.vstack([_moments_in_the_unit_triangle(batch) for batch in batches])
    found = moments[:, 0] > 1e-12
    own, target, local, moments = own[found], target[found], local[found], moments[found]
    middles = moments[:, 1:] / moments[:, :1]
    slopes = np.cross(local[:, 1] - local[:, 0], local[:, 2] - local[:, 0])
    gaps = local[:, 0, 2] - ((middles - local[:, 0, :2]) * slopes[:, :2]).sum(axis=1) / slopes[:, 2]
    hats = np.column_stack([1 - middles.sum(axis=1), middles]).clip(0)
    return own, target, hats * (twice_areas[own] * moments[:, 0] * (np.abs(gaps) < 1))[:, None]


def _boxes_that_meet(these: np.ndarray, those: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of groups of points (groups, points, 3) whose bounding boxes overlap."""
    (low, high), (other_low, other_high) = ((each.min(axis=1), each.max(axis=1)) for each in (these, those))
    tree = shapely.STRtree(shapely.box(*other_low.T[:2], *other_high.T[:2]))
    this, that = tree.query(shapely.box(*low.T[:2], *high.T[:2]))
    meet = (low[this, 2] <= other_high[that, 2]) & (other_low[that, 2] <= high[this, 2])
    return this[meet], that[meet]


def _moments_in_the_unit_triangle(clockwise: np.ndarray) -> np.ndarray:
    """The integrals of 1, u and v over what the triangles (triangles, 3, 2) share with the unit one.

    A corner outside a side is put on that side's line, where going to and fro adds nothing.
    """
    polygon = clockwise[..., 0] + 1j * clockwise[..., 1]
    for inwards, offset in ((1, 0), (1j, 0), (-(1 + 1j) / np.sqrt(2), np.sqrt(0.5))):
        inside = (polygon * np.conj(inwards)).real + offset
        next_inside, kept = np.roll(inside, -1, axis=1), polygon - inside.clip(max=0) * inwards
        crosses = inside * next_inside < 0
        along = inside / np.where(crosses, inside - next_inside, 1)
        crossing = np.where(crosses, polygon + along * (np.roll(polygon, -1, axis=1) - polygon), kept)
        polygon = np.stack([kept, crossing], axis=2).reshape(len(polygon), 2 * polygon.shape[1])
    following = np.roll(polygon, -1, axis=1)
    areas = (polygon * following.conj()).imag / 2
    first = (areas * (polygon + following)).sum(axis=1) / 3
    return np.column_stack([areas.sum(axis=1), first.real, first.imag])
