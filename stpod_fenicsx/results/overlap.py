"""How much of one shape lies where another does not."""

from __future__ import annotations

import numpy as np

from stpod_fenicsx.results.simplices import determinants, sides
from stpod_fenicsx.results.triangulation import Triangulation

_RAYS_ACROSS = {2: 3000, 3: 160}
_OBLIQUE = np.array([[0.83, 0.31, 0.47], [-0.56, 0.79, 0.23], [-0.19, -0.53, 0.71]])


def misplaced(shape: Triangulation, true: Triangulation, axisymmetric: bool = False) -> float:
    """The volume that is in only one of two solids, as a share of the `true` one's.

    It is summed along parallel rays. They are oblique, so that no wall of a part runs along them.
    """
    dimension = true.points.shape[1]
    turn = np.linalg.qr(_OBLIQUE[:dimension, :dimension]).Q
    turned = [each.points @ turn for each in (shape, true)]
    across = np.concatenate(turned)[:, :-1]
    low, spacing = across.min(axis=0), np.ptp(across, axis=0) / (_RAYS_ACROSS[dimension] - 1)
    origin, scale = np.r_[low - spacing * 0.382, 0], np.r_[spacing, 1]
    crossings = [
        _crossings((points - origin) / scale, each.facets)
        for points, each in zip(turned, (shape, true), strict=True)
    ]

    def enclosed(places: np.ndarray) -> float:
        """Along a ray, every second stretch between crossings is inside."""
        places = places[np.lexsort(places.T[::-1])]
        is_first = np.r_[True, (np.diff(places[:, :-1], axis=0) != 0).any(axis=1)]
        count = np.arange(len(places))
        rank = count - np.maximum.accumulate(np.where(is_first, count, 0))
        ends = np.flatnonzero(rank % 2 == 1)
        middles = ((places[ends] + places[ends - 1]) / 2 * scale + origin) @ turn.T
        weights = np.abs(middles[:, 0]) if axisymmetric else 1.0
        return float(((places[ends, -1] - places[ends - 1, -1]) * weights).sum())

    return enclosed(np.concatenate(crossings)) / enclosed(crossings[1])


def _crossings(points: np.ndarray, facets: np.ndarray) -> np.ndarray:
    """Where facets meet the lines along the last axis whose other coordinates are whole numbers."""
    facets = facets[determinants(sides(points[:, :-1], facets)) != 0]
    corners = points[facets][..., :-1]
    first = np.ceil(corners.min(axis=1)).astype(int)
    spans = np.floor(corners.max(axis=1)).astype(int) + 1 - first
    counts = spans.prod(axis=1)
    facet = np.repeat(np.arange(len(facets)), counts)
    rank = np.arange(len(facet)) - np.repeat(counts.cumsum() - counts, counts)
    rays = first[facet] + np.stack(np.divmod(rank, spans[facet, -1]), axis=1)[:, -first.shape[1] :]
    edges = sides(points, facets)
    shares = np.einsum("ra,rab->rb", rays - corners[facet, 0], np.linalg.inv(edges[..., :-1])[facet])
    heights = points[facets[facet, 0], -1] + (shares * edges[facet, :, -1]).sum(axis=1)
    return np.column_stack([rays, heights])[(shares >= 0).all(axis=1) & (shares.sum(axis=1) < 1)]
