"""The smooth faces of a solid's boundary, and which of them correspond in several solids.

Closest points cannot follow a hole, a notch or a step that moves by more than its own size. But shapes from
one CAD model have the same faces, which meet in the same way, and those can be paired wherever they are.
In a plane, a face is a stretch of the outline between two corners.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from stpod_fenicsx.geometry.surfaces import unit
from stpod_fenicsx.results.triangulation import Triangulation

_SMOOTH = np.cos(np.radians(40))  # between the normals of two facets of one face
_FLAT = 1 - 1e-9  # the length of a face's mean normal
_MOST_FACES = 500


@dataclass(frozen=True, eq=False)
class Faces:
    """`labels` gives each facet's face. The other arrays are by face; `normals` are means over the area."""

    labels: np.ndarray
    lows: np.ndarray
    highs: np.ndarray
    normals: np.ndarray
    areas: np.ndarray
    meet: np.ndarray

    @classmethod
    def of(cls, mesh: Triangulation) -> Faces | None:
        """None for a boundary that is too rough to have faces."""
        first, second = _neighbours(mesh.facets)
        normals, areas = unit(mesh.area_vectors), np.linalg.norm(mesh.area_vectors, axis=1)
        is_smooth = (normals[first] * normals[second]).sum(axis=1) > _SMOOTH
        links = coo_array((np.ones(is_smooth.sum()), (first[is_smooth], second[is_smooth])), [len(areas)] * 2)
        count, labels = connected_components(links, directed=False)
        if count > _MOST_FACES:
            return None
        corners = [mesh.points[mesh.facets[labels == face].ravel()] for face in range(count)]
        totals, meet = np.bincount(labels, areas), np.eye(count, dtype=bool)
        meet[labels[first], labels[second]] = meet[labels[second], labels[first]] = True
        sums = np.column_stack([np.bincount(labels, each) for each in mesh.area_vectors.T])
        lows, highs = (np.array([end(each, axis=0) for each in corners]) for end in (np.min, np.max))
        return cls(labels, lows, highs, sums / totals[:, None], totals, meet)

    @property
    def are_flat(self) -> np.ndarray:
        return np.linalg.norm(self.normals, axis=1) > _FLAT

    def in_the_order_of(self, other: Faces) -> Faces | None:
        """Renumbered so that each face has its partner's number. None if the two are not built alike."""
        if len(self.areas) != len(other.areas):
            return None
        order = linear_sum_assignment(cdist(other._features(), self._features(), "sqeuclidean"))[1]
        meet = self.meet[order][:, order]
        if not np.array_equal(meet, other.meet):
            return None
        labels = np.argsort(order)[self.labels]
        return Faces(
            labels, self.lows[order], self.highs[order], self.normals[order], self.areas[order], meet
        )

    def carried_to(self, other: Faces, places: np.ndarray, faces: np.ndarray) -> np.ndarray:
        """Places on some `faces`, as the boxes round those are stretched onto their partners'."""
        sizes = (self.highs - self.lows)[faces]
        is_thin = sizes <= 1e-9 * sizes.max(axis=1, keepdims=True)
        shares = np.where(is_thin, 0.5, (places - self.lows[faces]) / np.where(is_thin, 1, sizes))
        return other.lows[faces] + shares * (other.highs - other.lows)[faces]

    def _features(self) -> np.ndarray:
        """Which way a face looks counts for more than where it is, and that for more than its size."""
        low, high = self.lows.min(axis=0), self.highs.max(axis=0)
        middles = ((self.lows + self.highs) / 2 - low) / (high - low)
        sizes = np.log(self.areas / self.areas.sum()) / 10
        return np.column_stack([2 * self.normals, self.are_flat, self.meet.sum(axis=1), middles, sizes])


def paired_faces(
    reference: Triangulation, meshes: Sequence[Triangulation]
) -> tuple[Faces, list[Faces]] | None:
    """The faces of the `reference` and, numbered alike, of each mesh. None unless all can be paired."""
    if (first := Faces.of(reference)) is None:
        return None
    others = []
    for mesh in meshes:
        own = Faces.of(mesh)
        if not (own and (paired := own.in_the_order_of(first))):
            return None
        others.append(paired)
    return first, others


def _neighbours(facets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of facets that share an edge, or in a plane a node."""
    width = facets.shape[1]
    rims = np.sort(facets[:, list(combinations(range(width), width - 1))], axis=2).reshape(-1, width - 1)
    order = np.lexsort(rims.T)
    is_shared = (rims[order[1:]] == rims[order[:-1]]).all(axis=1)
    return order[:-1][is_shared] // width, order[1:][is_shared] // width
