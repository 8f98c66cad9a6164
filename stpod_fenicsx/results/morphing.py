"""Stretching a mesh over the shape of another, so that the nodes of two runs correspond.

This is non-rigid registration by iterative closest points. The displacement u minimises

    ∫ |∇u|² dV  +  1/reach ∫ (n·(x + u − y))² dA

where y is the spot of the other boundary that is matched with x, and n the normal there. So nodes slide
freely along a wall, and what lies on a die in both shapes stays where it is. The reach shrinks from the
size of the mismatch to a small part of a cell. A displacement that would crush cells is made in stages.
Where the faces of the two shapes are known to pair off, each is first drawn onto its partner.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg, splu
from scipy.spatial import KDTree

from stpod_fenicsx.geometry.surfaces import unit
from stpod_fenicsx.results.faces import Faces
from stpod_fenicsx.results.simplices import sides
from stpod_fenicsx.results.triangulation import Triangulation

_SPOTS = {  # on a facet, as weights of its nodes: Gauss points
    2: np.array([[0.8873, 0.1127], [0.5, 0.5], [0.1127, 0.8873]]),
    3: np.array([[4, 1, 1], [1, 4, 1], [1, 1, 4]]) / 6,
}
_SAME = 1e-9  # of the size
_LAST_REACH = 0.01  # of a facet
_SHRINK = 0.25
_CRUSHED = 0.2  # of a cell's volume, in one stage
_MOST_STAGES = 12
_ANCHOR = 1e-10  # keeps a shape from sliding where no wall holds it


class _Spots(NamedTuple):
    """Spots spread over a boundary, with the normal at each and the area that it stands for."""

    places: np.ndarray
    normals: np.ndarray
    areas: np.ndarray

    @classmethod
    def on(cls, mesh: Triangulation) -> _Spots:
        shares = _SPOTS[mesh.points.shape[1]]
        vectors = mesh.area_vectors.repeat(len(shares), axis=0) / len(shares)
        places = (shares @ mesh.points[mesh.facets]).reshape(vectors.shape)
        return cls(places, unit(vectors), np.linalg.norm(vectors, axis=1))

    def nearest_to(self, other: _Spots, turn_cost: float) -> np.ndarray:
        """Facing another way counts as distance, which tells apart the two sides of a thin wall."""
        tree = KDTree(np.hstack([self.places, turn_cost * self.normals]), balanced_tree=False)
        return tree.query(np.hstack([other.places, turn_cost * other.normals]))[1]


class _Pulls(NamedTuple):
    """Each draws a spot towards a goal, along a direction whose length is the root of its stiffness."""

    spots: np.ndarray
    directions: np.ndarray
    goals: np.ndarray


class Morph:
    """Moves the nodes of a solid `mesh`. Those on the zero plane of an axis in `planes` stay on it."""

    def __init__(
        self, mesh: Triangulation, planes: tuple[int, ...] = (), stiffness: np.ndarray | float = 1.0
    ) -> None:
        self.mesh, self._planes, self._stiffness = mesh, planes, stiffness
        self._slack = _SAME * float(np.ptp(mesh.points, axis=0).max())
        is_free = np.zeros(mesh.points.shape, dtype=bool)
        is_free[mesh.simplices] = True
        for axis in planes:
            is_free[:, axis] &= np.abs(mesh.points[:, axis]) > self._slack
        self._free = np.flatnonzero(is_free)

    def onto(self, target: Triangulation) -> Triangulation:
        """The mesh in the target's shape."""
        gap = mismatch(self.mesh, target)
        if gap <= self._slack:
            return self.mesh
        first, last = max(gap, self._facet), _LAST_REACH * self._facet
        reaches = [*np.geomspace(first, last, round(np.log(last / first) / np.log(_SHRINK)) + 1), last]
        wanted = _Spots.on(target)

        def to_the_nearest(moved: Triangulation, reach: float) -> _Pulls:
            """Each spot of either boundary is matched with the nearest of the other."""
            own, turn_cost = _Spots.on(moved), max(reach, self._facet)
            forth, back = wanted.nearest_to(own, turn_cost), own.nearest_to(wanted, turn_cost)
            spots, goals = np.r_[np.arange(len(forth)), back], np.r_[forth, np.arange(len(back))]
            normals = wanted.normals[goals] * np.sqrt(np.r_[own.areas, wanted.areas] / reach)[:, None]
            return _Pulls(spots, normals, wanted.places[goals])

        return self._in_stages(to_the_nearest, reaches)

    def onto_faces(self, own: Faces, partners: Faces) -> Triangulation:
        """Each face on its partner: roughly if that is curved, and free to slide if it is flat."""
        spots, dimension = _Spots.on(self.mesh), self.mesh.points.shape[1]
        faces = own.labels.repeat(len(_SPOTS[dimension]))
        normals = partners.normals[faces]
        is_flat = partners.are_flat[faces, None, None]
        held = np.where(is_flat, normals[:, :, None] * normals[:, None], np.eye(dimension))
        goals = own.carried_to(partners, spots.places, faces).repeat(dimension, axis=0)

        def to_the_partners(_: Triangulation, reach: float) -> _Pulls:
            directions = (held * np.sqrt(spots.areas / reach)[:, None, None]).reshape(-1, dimension)
            return _Pulls(np.arange(len(faces)).repeat(dimension), directions, goals)

        return self._in_stages(to_the_partners, [_LAST_REACH * self._facet])

    @cached_property
    def _facet(self) -> float:
        return np.linalg.norm(self.mesh.area_vectors, axis=1).mean() ** (1 / (self.mesh.points.shape[1] - 1))

    def _in_stages(
        self, pulls: Callable[[Triangulation, float], _Pulls], reaches: Sequence[float]
    ) -> Triangulation:
        left, stage, moved, stages = list(reaches), self, self.mesh, 0
        while left:
            moved = stage._drawn(moved, pulls(moved, left[0]))
            kept = moved.determinants / stage.mesh.determinants
            if kept.min() > _CRUSHED or stages == _MOST_STAGES:
                left.pop(0)
            else:
                stage, stages = stage._part_way(moved, kept), stages + 1
                moved = stage.mesh
        return moved

    def _part_way(self, moved: Triangulation, kept: np.ndarray) -> Morph:
        """The next stage: as far as the cells bear, with those stiffened that were crushed."""
        start, part = self.mesh, moved
        while (part.determinants / start.determinants).min() < 2 * _CRUSHED:
            part = start.moved(start.points + 0.7 * (part.points - start.points))
        return Morph(part, self._planes, self._stiffness / (kept / (2 * _CRUSHED)).clip(0.25, 1))

    def _drawn(self, moved: Triangulation, pulls: _Pulls) -> Triangulation:
        start, dimension = self.mesh.points, moved.points.shape[1]
        facets, shares = np.divmod(pulls.spots, len(_SPOTS[dimension]))
        entries = _SPOTS[dimension][shares][:, :, None] * pulls.directions[:, None]
        columns = self.mesh.facets[facets][:, :, None] * dimension + np.arange(dimension)
        pull = _rows(entries, columns, start.size)
        misses = (pulls.directions * pulls.goals).sum(axis=1) - pull @ start.ravel()
        pull, displacement = pull[:, self._free], (moved.points - start).ravel()
        matrix = self._elasticity + pull.T @ pull
        displacement[self._free] = _solved(matrix, pull.T @ misses, displacement[self._free], dimension)
        return moved.moved(start + displacement.reshape(start.shape))

    @cached_property
    def _elasticity(self) -> sparse.csr_array:
        mesh, dimension = self.mesh, self.mesh.points.shape[1]
        slopes = np.linalg.inv(sides(mesh.points, mesh.simplices))
        slopes *= np.sqrt(self._stiffness * mesh.volumes)[:, None, None]
        entries = np.concatenate([-slopes.sum(axis=2, keepdims=True), slopes], axis=2)
        columns = mesh.simplices.repeat(dimension, axis=0)
        gradient = _rows(entries.reshape(columns.shape), columns, len(mesh.points))
        laplacian = gradient.T @ gradient
        laplacian += sparse.diags_array(_ANCHOR * laplacian.diagonal())
        return sparse.kron(laplacian, sparse.eye_array(dimension), format="csr")[self._free][:, self._free]


def mismatch(mesh: Triangulation, other: Triangulation) -> float:
    """The greatest distance from a boundary node of either to the boundary of the other."""
    return max(
        float(second.nearest_facets(first.points[first.surface_nodes]).distances.max())
        for first, second in ((mesh, other), (other, mesh))
    )


def _rows(entries: np.ndarray, columns: np.ndarray, width: int) -> sparse.csr_array:
    """A matrix with equally many entries in each row."""
    starts = np.arange(len(entries) + 1) * entries[0].size
    return sparse.csr_array((entries.ravel(), columns.ravel(), starts), shape=(len(entries), width))


def _solved(matrix: sparse.csr_array, load: np.ndarray, guess: np.ndarray, dimension: int) -> np.ndarray:
    if dimension == 2:
        options = {"SymmetricMode": True}
        return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve(load)
    jacobi = sparse.diags_array(1 / matrix.diagonal())
    return guess + cg(matrix, load - matrix @ guess, rtol=1e-3, maxiter=300, M=jacobi)[0]
