"""libigl's tree of boxes round triangles, for nearest points and rays."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

_FEWEST_TO_SPLIT, _MOST_ROUNDS = 2000, 12
_SHARE_OF_THE_WHOLE, _TIMES_THE_USUAL = 0.02, 4  # an edge is long if it exceeds both
_REMEMBERED = 8


class FacetTree:
    """Long facets are cut up first. CAD programs make many, and their boxes would slow every search.

    The last few searches are remembered, since a solver's step asks about the same nodes many times.
    """

    def __init__(self, points: np.ndarray, triangles: np.ndarray) -> None:
        import igl

        corners, self._parents = _cut_short(points[triangles])
        self._arrays = corners.reshape(-1, 3), np.arange(3 * len(corners)).reshape(-1, 3)
        self._boxes = igl.AABB()
        self._boxes.init(*self._arrays)
        boxes, arrays = self._boxes, self._arrays

        @lru_cache(_REMEMBERED)
        def search(coordinates: bytes) -> tuple[np.ndarray, np.ndarray]:
            return boxes.squared_distance(*arrays, np.frombuffer(coordinates).reshape(-1, 3))[1:]

        self._search = search

    def closest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        pieces, feet = self._search(np.asarray(points, float).tobytes())
        return self._parents[pieces], feet.copy()

    def first_hits(self, origins: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rays = (
            np.ascontiguousarray(np.broadcast_to(each, origins.shape), float)
            for each in (origins, directions)
        )
        pieces, distance, _ = self._boxes.intersect_ray_first(*self._arrays, *rays)
        return np.where(pieces >= 0, self._parents[pieces], -1), np.where(pieces >= 0, distance, np.inf)


def _cut_short(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Triangles (count, 3, 3), with long edges halved until there are twice as many, and their parents."""
    count, parents = len(corners), np.arange(len(corners))
    if count < _FEWEST_TO_SPLIT:
        return corners, parents
    whole = np.linalg.norm(np.ptp(corners, axis=(0, 1)))
    limit = max(_SHARE_OF_THE_WHOLE * whole, _TIMES_THE_USUAL * np.median(_edges(corners).max(axis=1)))
    for _ in range(_MOST_ROUNDS):
        edges = _edges(corners)
        long = edges.max(axis=1) > limit
        if not long.any() or len(corners) > 2 * count:
            break
        turned = (edges[long].argmax(axis=1)[:, None] + np.arange(3)) % 3
        start, end, tip = np.take_along_axis(corners[long], turned[..., None], axis=1).transpose(1, 0, 2)
        middle = (start + end) / 2
        halves = np.stack([start, middle, tip], axis=1), np.stack([middle, end, tip], axis=1)
        corners = np.concatenate([corners[~long], *halves])
        parents = np.concatenate([parents[~long], parents[long], parents[long]])
    return corners, parents


def _edges(corners: np.ndarray) -> np.ndarray:
    """The length of the edge from each corner to the next."""
    return np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2)
