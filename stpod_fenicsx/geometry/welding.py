"""Joining loose facets at their corners and along their edges."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

_GAPS = (1e-6, 1e-5, 1e-4)  # of the size; each is tried only on the edges that are still open
_NEIGHBOURS = 12


class Edges:
    """The edges of triangles. Edge 3 t + a runs from corner a of triangle t to its next corner.

    `counts` (triangles, 3) says how many triangles share each, `pairs` (2, pairs) lists those that just two
    share, and `open` (edges, 2) has the ends of those that none shares.
    """

    def __init__(self, triangles: np.ndarray) -> None:
        start, end = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
        keys = np.minimum(start, end) * (start.max(initial=0) + 1) + np.maximum(start, end)
        order = np.argsort(keys)
        first = np.flatnonzero(np.diff(keys[order], prepend=-1))
        sharing, counts = np.diff(first, append=len(keys)), np.empty(len(keys), int)
        counts[order] = np.repeat(sharing, sharing)
        self.counts = counts.reshape(-1, 3)
        self.pairs = order[first[sharing == 2] + np.array([[0], [1]])]
        self.open = np.column_stack([start, end])[counts == 1]


def labels(count: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For each of so many things, the group that these links put it in."""
    return connected_components(coo_array((np.ones(len(one)), (one, other)), (count, count)), False)[1]


def unique_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index and the inverse of `np.unique` with `axis=0`, in a tenth of the time."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.append(True, np.diff(rows[order], axis=0).any(axis=1))[: len(rows)]
    inverse = np.empty(len(rows), np.int64)
    inverse[order] = np.cumsum(is_new) - 1
    return order[is_new], inverse


def welded(facets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points and triangles of facets (facets, 3, 3), with each facet once."""
    first, inverse = unique_rows(facets.reshape(-1, 3))
    points, triangles = facets.reshape(-1, 3)[first], _distinct(inverse.reshape(-1, 3))
    size = np.ptp(points, axis=0).max()
    for gap in _GAPS:
        if not len(loose := np.unique(Edges(triangles).open)):
            return points, triangles
        _, near = KDTree(points[loose]).query(points[loose], _NEIGHBOURS, distance_upper_bound=gap * size)
        one, slot = np.nonzero(near < len(loose))
        group, target = labels(len(loose), one, near[one, slot]), np.arange(len(points))
        target[loose] = loose[np.unique(group, return_index=True)[1][group]]
        triangles = _distinct(target[triangles])
    return points, _stitched(points, triangles, _GAPS[1] * size)


def _distinct(triangles: np.ndarray) -> np.ndarray:
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    return triangles[np.sort(unique_rows(np.sort(triangles, axis=1))[0])]


def _stitched(points: np.ndarray, triangles: np.ndarray, gap: float) -> np.ndarray:
    """Split each open edge at the loose points that lie on it, as where faces were tessellated apart."""
    for _ in range(40):
        edges = Edges(triangles)
        if not len(edges.open):
            break
        loose, (start, end) = np.unique(edges.open), points[edges.open.T]
        lengths = np.linalg.norm(end - start, axis=1)
        _, near = KDTree(points[loose]).query((start + end) / 2, min(_NEIGHBOURS, len(loose)))
        offsets, along = points[loose[near]] - start[:, None], (end - start) / lengths[:, None]
        reach = np.einsum("enk,ek->en", offsets, along)
        beside = np.linalg.norm(offsets - reach[..., None] * along[:, None], axis=2)
        owner, corner = np.nonzero(edges.counts == 1)
        on_edge = (beside < gap) & (reach > gap) & (reach < lengths[:, None] - gap)
        on_edge &= (loose[near][:, :, None] != triangles[owner, None]).all(axis=2)
        split = np.flatnonzero(on_edge.any(axis=1))
        if not len(split := split[np.unique(owner[split], return_index=True)[1]]):
            break
        middle = loose[near[split, on_edge[split].argmax(axis=1)]]
        first, second, third = (triangles[owner[split], (corner[split] + step) % 3] for step in range(3))
        halves = np.column_stack([first, middle, third]), np.column_stack([middle, second, third])
        triangles = _distinct(np.vstack([np.delete(triangles, owner[split], axis=0), *halves]))
    return triangles
