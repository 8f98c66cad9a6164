"""A closed surface of triangles, and how far points are from it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stpod_fenicsx.geometry.facet_tree import FacetTree

SLACK = 1e-4  # of the distance within which contact looks for walls: a length too small to matter
OTHER_WALL_COSINE = np.cos(np.radians(30))


@dataclass(frozen=True, eq=False)
class Surface:
    """The boundary of a solid: `points` (points, 3) and `triangles`, counter-clockwise seen from outside."""

    points: np.ndarray
    triangles: np.ndarray

    def moved(self, shift: np.ndarray) -> Surface:
        return Surface(self.points + shift, self.triangles)

    def mirrored(self, axis: int) -> Surface:
        return Surface(self.points * np.where(np.arange(3) == axis, -1, 1), self.triangles[:, ::-1].copy())

    @cached_property
    def bounds(self) -> np.ndarray:
        """The least and the greatest coordinates, (2, 3)."""
        return np.array([self.points.min(axis=0), self.points.max(axis=0)])

    @cached_property
    def area_vectors(self) -> np.ndarray:
        first, second, third = self.points[self.triangles].transpose(1, 0, 2)
        return np.cross(second - first, third - first) / 2

    @cached_property
    def normals(self) -> np.ndarray:
        return unit(self.area_vectors)

    @cached_property
    def volume(self) -> float:
        return float((self.points[self.triangles[:, 0]] * self.area_vectors).sum() / 3)

    def closest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each point, the nearest triangle and the nearest place on it."""
        return self._tree.closest(points)

    def first_hits(self, origins: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first triangle that each ray meets, and how far away; -1 and infinity if it meets none."""
        return self._tree.first_hits(origins, directions)

    def windings(self, points: np.ndarray) -> np.ndarray:
        """How often the surface encloses each point: 0 outside, 1 inside, 2 where it overlaps itself."""
        import igl

        if not len(points):
            return np.zeros(0)
        return igl.fast_winding_number(*self._arrays, np.ascontiguousarray(points, float))

    def nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's gap, negative inside, and the unit normal along which the gap grows."""
        if not len(points):
            return np.zeros(0), np.zeros((0, 3))
        triangle, foot = self.closest(points)
        offset = points - foot
        side = np.sign((offset * self._pseudonormals(triangle, self.weights(triangle, foot))).sum(axis=1))
        gap, normal = side * np.linalg.norm(offset, axis=1), self.normals[triangle]
        clear = np.abs(gap) > 1e-9 * np.ptp(self.bounds)
        normal[clear] = offset[clear] / gap[clear, None]
        return gap, normal

    def second_wall(
        self, points: np.ndarray, gap: np.ndarray, normal: np.ndarray, slack: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """It is the wall that is nearest once the point has been lifted off the first."""
        reach = slack / SLACK
        lift = (reach / 2 - gap).clip(0)
        distance, other = self.nearest(points + lift[:, None] * normal)
        cosine = (other * normal).sum(axis=1)
        other_gap = distance - lift * cosine
        found = (cosine < OTHER_WALL_COSINE) & (other_gap > -0.01 * reach) & (distance > 0)
        feet = points[found] - other_gap[found, None] * other[found]
        found[found] = self.nearest(feet)[0] < 0.01 * reach[found]
        return np.where(found, other_gap, np.inf), other

    def weights(self, triangle: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The barycentric coordinates (places, 3) of places on these triangles."""
        arms = self.points[self.triangles[triangle]] - places[:, None]
        areas = np.cross(np.roll(arms, -1, axis=1), np.roll(arms, -2, axis=1))
        shares = np.maximum(np.einsum("pak,pk->pa", areas, self.normals[triangle]), 1e-300)
        return shares / shares.sum(axis=1, keepdims=True)

    @cached_property
    def neighbours(self) -> np.ndarray:
        """The triangle across the edge opposite each corner, (triangles, 3); itself where there is none."""
        start, end = np.roll(self.triangles, -1, axis=1).ravel(), np.roll(self.triangles, -2, axis=1).ravel()
        count = np.int64(len(self.points))
        forwards, backwards = start * count + end, end * count + start
        order = np.argsort(forwards)
        twin = order[np.searchsorted(forwards, backwards, sorter=order).clip(max=len(order) - 1)]
        return (np.where(forwards[twin] == backwards, twin, np.arange(len(twin))) // 3).reshape(-1, 3)

    @cached_property
    def point_normals(self) -> np.ndarray:
        """The mean of the normals round each point, weighted by the triangles' angles there."""
        corners = self.points[self.triangles]
        ahead, behind = (unit(np.roll(corners, shift, axis=1) - corners) for shift in (-1, 1))
        angles = np.arccos((ahead * behind).sum(axis=2).clip(-1, 1))
        sums = np.zeros_like(self.points, float)
        np.add.at(sums, self.triangles, angles[:, :, None] * self.normals[:, None])
        return unit(sums)

    def _pseudonormals(self, triangle: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """They tell inside from outside at an edge or a corner too (Bærentzen and Aanæs, 2005)."""
        normal, zeros = self.normals[triangle], (weights < 1e-7).sum(axis=1)
        on_edge, on_corner = zeros == 1, zeros == 2
        normal[on_edge] += self.normals[self.neighbours[triangle[on_edge], weights[on_edge].argmin(axis=1)]]
        corner = self.triangles[triangle[on_corner], weights[on_corner].argmax(axis=1)]
        normal[on_corner] = self.point_normals[corner]
        return normal

    @cached_property
    def _arrays(self) -> tuple[np.ndarray, np.ndarray]:
        return np.ascontiguousarray(self.points, float), np.ascontiguousarray(self.triangles, np.int64)

    @cached_property
    def _tree(self) -> FacetTree:
        return FacetTree(*self._arrays)

    def __reduce__(self) -> tuple[type, tuple[np.ndarray, np.ndarray]]:
        """The search tree cannot be sent to another rank."""
        return Surface, (self.points, self.triangles)


def unit(vectors: np.ndarray) -> np.ndarray:
    """Along the last axis; a zero vector stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
