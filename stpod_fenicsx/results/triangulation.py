"""The space that a mesh fills: its boundary, its volume, and the values of its fields at any place."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import comb, factorial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stpod_fenicsx.geometry.elements import ELEMENTS
from stpod_fenicsx.results.cells import Cells
from stpod_fenicsx.results.simplices import (
    SIMPLEX_TYPE,
    area_vectors,
    determinants,
    groups,
    measures,
    sides,
    simplices_of,
)

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_NEAR_THE_SURFACE = 0.2  # of a cell


class Located(NamedTuple):
    """For each of some places, the nearest simplex, the nearest spot in it, and the distance to that."""

    simplices: np.ndarray
    spots: np.ndarray
    distances: np.ndarray


@dataclass(frozen=True, eq=False)
class Triangulation:
    """A mesh with its cells cut into `simplices`, of which `owners` gives each one's cell.

    `facets` are those of its boundary, and `behind` gives each one's simplex. In a solid they face outwards.
    """

    points: np.ndarray
    cells: Cells
    simplices: np.ndarray
    owners: np.ndarray
    facets: np.ndarray
    behind: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray, cells: Cells) -> Triangulation:
        points = np.asarray(points, dtype=float)
        simplices, owners = simplices_of(replace(cells, connectivity=_joined(points, cells)))
        facets, behind = _boundary(simplices)
        mesh = cls(points, cells, simplices, owners, facets, behind)
        if not mesh.is_solid:
            return mesh
        inward = points[simplices[behind]].mean(axis=1) - points[facets[:, 0]]
        is_turned = (mesh.area_vectors * inward).sum(axis=1, keepdims=True) > 0
        return replace(mesh, facets=np.where(is_turned, facets[:, ::-1], facets))

    @classmethod
    def of_simplices(cls, points: np.ndarray, simplices: np.ndarray) -> Triangulation:
        return cls.of(points, Cells.uniform(SIMPLEX_TYPE[simplices.shape[1]], simplices))

    def moved(self, points: np.ndarray) -> Triangulation:
        return replace(self, points=points)

    @property
    def is_solid(self) -> bool:
        """Whether it is an area in a plane or a volume in space, and no line or shell."""
        return self.simplices.shape[1] - 1 == self.points.shape[1] > 1

    @cached_property
    def volumes(self) -> np.ndarray:
        return measures(self.points, self.simplices)

    @cached_property
    def sizes(self) -> np.ndarray:
        """About the length of each simplex's edges."""
        dimension = self.simplices.shape[1] - 1
        return (factorial(dimension) * self.volumes) ** (1 / dimension)

    @cached_property
    def area_vectors(self) -> np.ndarray:
        """The outward normal of each facet of a solid, times its length or area."""
        return area_vectors(self.points, self.facets)

    @cached_property
    def determinants(self) -> np.ndarray:
        """Of each simplex of a solid; one that is turned inside out changes its sign."""
        return determinants(sides(self.points, self.simplices))

    @cached_property
    def surface_nodes(self) -> np.ndarray:
        return np.unique(self.facets)

    def node_volumes(self, axisymmetric: bool) -> np.ndarray:
        """Each node's share of the volume; round an axis, of the whole ring."""
        shares = np.repeat(self.volumes[:, None], width := self.simplices.shape[1], axis=1) / width
        if axisymmetric:
            radii = np.abs(self.points[self.simplices, 0])
            shares *= 2 * np.pi * (radii + radii.sum(axis=1, keepdims=True)) / (width + 1)
        return np.bincount(self.simplices.ravel(), shares.ravel(), len(self.points))

    def quadrature(self, axisymmetric: bool) -> tuple[np.ndarray, np.ndarray]:
        """The middle of each simplex, and its volume; round an axis, that of the whole ring."""
        middles = self.points[self.simplices].mean(axis=1)
        return middles, self.volumes * (2 * np.pi * np.abs(middles[:, 0]) if axisymmetric else 1.0)

    def locate(self, places: np.ndarray) -> Located:
        if self.simplices.shape[1] < 4:
            return nearest_on(self.points, self.simplices, places)
        import igl

        tree, places = igl.AABB(), np.array(places, dtype=float, order="C")
        points, simplices = np.ascontiguousarray(self.points), self.simplices.astype(np.int64, order="C")
        tree.init(points, simplices)
        found = Located(igl.in_element(points, simplices, places, tree), places, np.zeros(len(places)))
        if (outside := found.simplices < 0).any():
            facets, found.spots[outside], found.distances[outside] = self.nearest_facets(places[outside])
            found.simplices[outside] = self.behind[facets]
        return found

    def nearest_facets(self, places: np.ndarray) -> Located:
        return nearest_on(self.points, self.facets, places)

    def interpolation(self, found: Located) -> csr_array:
        """The matrix that gives the values at the located spots from those at the nodes."""
        from scipy.sparse import csr_array

        rows, columns, entries = [], [], []
        for kind, places, nodes in groups(self.cells, self.owners[found.simplices]):
            if kind not in ELEMENTS:  # wedges and pyramids are linear in each of their tetrahedra
                nodes = self.simplices[found.simplices[places]]
                kind = SIMPLEX_TYPE[nodes.shape[1]]
            rows.append(places.repeat(nodes.shape[1]))
            columns.append(nodes.ravel())
            entries.append(_shape_values(kind, self.points[nodes], found.spots[places]).ravel())
        data, *indices = map(np.concatenate, (entries, rows, columns))
        return csr_array((data, indices), shape=(len(found.spots), len(self.points)))

    def sampled(self, fields: dict[str, np.ndarray], places: np.ndarray) -> dict[str, np.ndarray]:
        """Nodal fields at the places. One outside gets the values of the nearest spot of the boundary."""
        matrix = self.interpolation(self.locate(places))
        return {name: applied(matrix, values) for name, values in fields.items()}

    def transfer(self, other: Triangulation) -> csr_array:
        """The matrix that gives values at the nodes of another mesh of this shape.

        Its surface reads this one's surface, which is the only place where a pressure is not zero.
        """
        places = other.points.copy()
        if self.is_solid:
            facets, spots, distances = self.nearest_facets(places[other.surface_nodes])
            is_near = distances < _NEAR_THE_SURFACE * self.sizes[self.behind[facets]]
            places[other.surface_nodes[is_near]] = spots[is_near]
        return self.interpolation(self.locate(places))

    def carried(self, fields: dict[str, np.ndarray], other: Triangulation) -> dict[str, np.ndarray]:
        matrix = self.transfer(other)
        return {name: applied(matrix, values) for name, values in fields.items()}

    def cells_under(self, other: Triangulation) -> np.ndarray:
        """For each cell of another mesh of this shape, the cell that holds its middle."""
        sums = np.add.reduceat(other.points[other.cells.connectivity], other.cells.offsets[:-1])
        return self.owners[self.locate(sums / np.diff(other.cells.offsets)[:, None]).simplices]


def applied(matrix: csr_array, values: np.ndarray) -> np.ndarray:
    """For values (nodes, ...) with any components."""
    return (matrix @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


def nearest_on(points: np.ndarray, simplices: np.ndarray, places: np.ndarray) -> Located:
    """For segments or triangles."""
    import igl

    padded = (np.pad(each, ((0, 0), (0, 3 - points.shape[1]))).astype(float) for each in (places, points))
    squares, nearest, spots = igl.point_mesh_squared_distance(*padded, simplices.astype(np.int64, order="C"))
    return Located(nearest, spots[:, : points.shape[1]], np.sqrt(squares))


def _joined(points: np.ndarray, cells: Cells) -> np.ndarray:
    """The connectivity, with one node for each place if every cell has nodes of its own."""
    if len(cells.connectivity) != len(points) or len(cells) == 1:
        return cells.connectivity
    rounded = ((points - points.min(axis=0)) / (np.ptp(points) or 1.0)).round(7)
    _, first, same = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    return first[same.ravel()][cells.connectivity]


def _boundary(simplices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    ordered, width = np.sort(simplices), simplices.shape[1]
    faces = np.concatenate([np.delete(ordered, corner, axis=1) for corner in range(width)])
    order = np.lexsort(faces.T)
    is_new = np.r_[True, (np.diff(faces[order], axis=0) != 0).any(axis=1), True]
    alone = order[is_new[:-1] & is_new[1:]]
    return faces[alone], alone % len(simplices)


def _shape_values(kind: int, nodes: np.ndarray, spots: np.ndarray) -> np.ndarray:
    """The weights of the `nodes` (spots, nodes, space) of each spot's cell."""
    element = ELEMENTS[kind]
    corners = nodes[:, : len(element.corners)]
    local = element.local_coordinates(corners, spots)
    if nodes.shape[1] == len(element.corners):
        return element.shape(local)
    from scipy.interpolate import RBFInterpolator

    some = slice(None, None, 1 + len(nodes) // 25)  # the median is that of cells with straight sides
    layouts = [element.local_coordinates(corners[some], node[some], 1.0) for node in nodes.swapaxes(0, 1)]
    layout = np.median(layouts, axis=1)
    degree = _degree(element.dimension, len(element.corners) > element.dimension + 1, len(layout))
    return RBFInterpolator(layout, np.eye(len(layout)), kernel="cubic", degree=degree)(local)


def _degree(dimension: int, is_a_box: bool, nodes: int) -> int:
    """That of the complete polynomials which a cell with so many nodes holds."""
    if is_a_box:
        return round(nodes ** (1 / dimension)) - 1
    return max(degree for degree in range(1, 12) if comb(degree + dimension, dimension) <= nodes)
