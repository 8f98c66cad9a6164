"""A mesh of quadrilaterals, hexahedra or tetrahedra of first order, as arrays.

Node a of a quadrilateral or hexahedron sits at the corner of the unit cube whose coordinates are a's binary
digits, as in Basix. Every cell has a positive volume.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stpod_fenicsx.geometry.elements import ELEMENTS, TENSOR_ELEMENTS, Element
from stpod_fenicsx.geometry.surfaces import Surface

CYCLIC_ORDER = {2: [0, 1, 3, 2], 3: [0, 1, 3, 2, 4, 5, 7, 6]}  # to or from the order of VTK and gmsh
_OUTWARD_FACETS = {
    "quadrilateral": [[0, 1], [1, 3], [3, 2], [2, 0]],
    "tetrahedron": [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]],
    "hexahedron": [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]],
}
_TETRAHEDRON = ELEMENTS[10]


@dataclass(frozen=True, eq=False)
class Boundary:
    """The facets of the real surface, turned outwards, and the nodes held on each plane of symmetry.

    `closed_facets` include those on the planes, and `closed_cells` lie beneath them.
    """

    facets: np.ndarray
    cells_beneath: np.ndarray
    nodes: np.ndarray
    held: dict[int, np.ndarray]
    closed_facets: np.ndarray
    closed_cells: np.ndarray

    @property
    def triangles(self) -> np.ndarray:
        """The `facets` of a 3D mesh. A quadrilateral gives two in a row."""
        return _as_triangles(self.facets)


@dataclass(frozen=True, eq=False)
class ArrayMesh:
    """`mirrors` are the axes whose zero plane is a plane of symmetry, so that only one side is meshed."""

    points: np.ndarray
    cells: np.ndarray
    mirrors: tuple[int, ...] = ()
    axisymmetric: bool = False
    walls: tuple[int, ...] = ()  # axes at whose far end a frictionless wall holds the material

    @property
    def dim(self) -> int:
        return self.points.shape[1]

    @property
    def cell_type(self) -> str:
        return "quadrilateral" if self.dim == 2 else "tetrahedron" if self.is_tetrahedral else "hexahedron"

    @property
    def is_tetrahedral(self) -> bool:
        return self.dim == 3 and self.cells.shape[1] == 4

    @property
    def element(self) -> Element:
        return _TETRAHEDRON if self.is_tetrahedral else TENSOR_ELEMENTS[self.dim]

    @property
    def vtk_cells(self) -> np.ndarray:
        """The cells with their nodes in the order of VTK and gmsh."""
        return self.cells if self.is_tetrahedral else self.cells[:, CYCLIC_ORDER[self.dim]]

    @property
    def zero_planes(self) -> tuple[int, ...]:
        """The axes on whose zero the material cannot move across: mirrors, and the axis of revolution."""
        return (0, *self.mirrors) if self.axisymmetric else self.mirrors

    @property
    def planes(self) -> list[tuple[int, float]]:
        """The planes that the material cannot cross, each as its axis and its place on that axis."""
        walls = [(axis, float(self.points[:, axis].max())) for axis in self.walls]
        return [*((axis, 0.0) for axis in self.zero_planes), *walls]

    @property
    def edges(self) -> np.ndarray:
        """Each pair of neighbouring nodes once, (edges, 2)."""
        corners = self.element.corners
        apart = np.abs(corners[:, None] - corners).sum(axis=2)
        pairs = np.argwhere(np.triu(apart > 0 if self.is_tetrahedral else apart == 1))
        keys = np.sort(self.cells[:, pairs], axis=2).reshape(-1, 2) @ np.array(
            [len(self.points), 1], np.int64
        )
        return np.column_stack(np.divmod(np.unique(keys), len(self.points)))

    @property
    def height(self) -> float:
        """Of the whole billet."""
        along = self.points[:, -1]
        return float(2 * along.max() if self.dim - 1 in self.mirrors else np.ptp(along))

    @property
    def force_unit(self) -> str:
        return "N/mm" if self.dim == 2 and not self.axisymmetric else "N"

    def moved_to(self, points: np.ndarray) -> ArrayMesh:
        moved = replace(self, points=points)
        moved.__dict__["boundary"] = self.boundary
        return moved

    @cached_property
    def tangents(self) -> np.ndarray:
        """∂x/∂ξ at the Gauss points, indexed [component of x, ξ, cell, point]."""
        if self.is_tetrahedral:
            corners = self.points.T.take(self.cells.T, axis=1)
            return (corners[:, 1:] - corners[:, :1])[..., None]
        return self.points.T[:, self.cells][:, None] @ self.element.quadrature[1].transpose(1, 2, 0)

    @cached_property
    def determinants(self) -> np.ndarray:
        a = self.tangents
        if self.dim == 2:
            return a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0]
        return (a[0] * np.cross(a[1], a[2], axis=0)).sum(axis=0)

    @cached_property
    def weights(self) -> np.ndarray:
        """The volume that each Gauss point stands for, (cells, points)."""
        weights = self.determinants * self.element.quadrature[2]
        return weights * 2 * np.pi * self.at_gauss_points(self.points[:, 0]) if self.axisymmetric else weights

    @cached_property
    def cell_volumes(self) -> np.ndarray:
        return self.weights.sum(axis=1)

    @cached_property
    def node_volumes(self) -> np.ndarray:
        return self._lump(self.weights)

    @cached_property
    def quality(self) -> np.ndarray:
        """For each cell, from 1 for a box or a regular tetrahedron to 0 when it is about to fold.

        It is the lesser of a box's skew and taper, or a tetrahedron's volume over its cubed edge.
        """
        if self.is_tetrahedral:
            return np.sqrt(2) * self.determinants[:, 0] / self.edge_lengths**3
        skew = self.determinants / np.sqrt((self.tangents**2).sum(axis=0)).prod(axis=0)
        taper = self.determinants / np.abs(self.determinants.mean(axis=1, keepdims=True))
        return np.minimum(skew, taper).min(axis=1)

    @cached_property
    def edge_lengths(self) -> np.ndarray:
        """The root mean square of each tetrahedron's six edges."""
        arms = self.tangents[..., 0]
        return np.sqrt((4 * (arms**2).sum(axis=(0, 1)) - (arms.sum(axis=1) ** 2).sum(axis=0)) / 6)

    @property
    def squared_gradients(self) -> np.ndarray:
        """Σ |∇N|² over each tetrahedron's four shape functions."""
        arms = self.tangents[..., 0]
        faces = np.cross(np.roll(arms, 1, axis=1), np.roll(arms, 2, axis=1), axis=0)
        squares = (faces**2).sum(axis=(0, 1)) + (faces.sum(axis=1) ** 2).sum(axis=0)
        return squares / self.determinants[:, 0] ** 2

    @property
    def gauss_points(self) -> np.ndarray:
        """(cells, points, dim)."""
        return self.element.quadrature[0] @ self.points[self.cells]

    def at_gauss_points(self, nodal: np.ndarray) -> np.ndarray:
        return nodal[self.cells] @ self.element.quadrature[0].T

    def at_nodes(self, at_points: np.ndarray) -> np.ndarray:
        """The lumped projection of Gauss-point values, which makes no new extremes."""
        return self._lump(self.weights * at_points) / self.node_volumes

    def _lump(self, amounts: np.ndarray) -> np.ndarray:
        shares = amounts @ self.element.quadrature[0]
        return np.bincount(self.cells.ravel(), shares.ravel(), len(self.points))

    @cached_property
    def boundary(self) -> Boundary:
        local = np.array(_OUTWARD_FACETS[self.cell_type])
        facets = self.cells[:, local].reshape(-1, local.shape[1])
        keys = np.sort(facets, axis=1)
        order = np.lexsort(keys.T)
        differs = np.concatenate([[True], np.any(np.diff(keys[order], axis=0), axis=1), [True]])
        outer = np.sort(order[differs[:-1] & differs[1:]])
        on_plane = {axis: self.points[:, axis] == 0 for axis in self.zero_planes}
        for axis in self.walls:
            on_plane[axis] |= self.points[:, axis] == self.points[:, axis].max()
        real = outer
        for nodes in on_plane.values():
            real = real[~nodes[facets[real]].all(axis=1)]
        held = {axis: np.flatnonzero(nodes) for axis, nodes in on_plane.items()}
        beneath, closed = real // len(local), (facets[outer], outer // len(local))
        return Boundary(facets[real], beneath, np.unique(facets[real]), held, *closed)

    @cached_property
    def surface(self) -> Surface:
        """Of a 3D mesh, closed by its planes of symmetry. It has only the boundary's nodes, in order."""
        nodes, triangles = np.unique(_as_triangles(self.boundary.closed_facets), return_inverse=True)
        return Surface(self.points[nodes], triangles.reshape(-1, 3))

    @cached_property
    def facet_vectors(self) -> np.ndarray:
        """Each surface facet's outward normal times its length or area."""
        x = self.points[self.boundary.facets]
        if self.dim == 2:
            return (x[:, 1] - x[:, 0])[:, ::-1] * [1, -1]
        return np.cross(x[:, 2] - x[:, 0], x[:, -1] - x[:, 1]) / 2

    @cached_property
    def facet_sizes(self) -> np.ndarray:
        return np.linalg.norm(self.facet_vectors, axis=1)

    @cached_property
    def corner_areas(self) -> np.ndarray:
        """The area that each corner of each surface facet stands for."""
        facets = self.boundary.facets
        shares = np.broadcast_to(self.facet_sizes[:, None] / facets.shape[1], facets.shape)
        if not self.axisymmetric:
            return shares
        radii = self.points[facets, 0]
        return shares * 2 * np.pi * (2 * radii + radii[:, ::-1]) / 3

    def over_surface(self, per_area: np.ndarray | float) -> np.ndarray:
        """∫ f N dS for every node, where f is a number or a vector on each facet."""
        per_area = np.asarray(per_area)
        if per_area.ndim == 2:
            return np.column_stack([self.over_surface(component) for component in per_area.T])
        amounts = self.corner_areas * per_area.reshape(-1, 1)
        return np.bincount(self.boundary.facets.ravel(), amounts.ravel(), len(self.points))

    @cached_property
    def node_areas(self) -> np.ndarray:
        return self.over_surface(1.0)

    @cached_property
    def surface_spacing(self) -> np.ndarray:
        """The size of the facets around each node of `boundary.nodes`."""
        nodes = self.boundary.nodes
        return self.over_surface(self.facet_sizes ** (1 / (self.dim - 1)))[nodes] / self.node_areas[nodes]

    @cached_property
    def facet_normals(self) -> np.ndarray:
        return self.facet_vectors / self.facet_sizes[:, None]

    @cached_property
    def surface_normals(self) -> np.ndarray:
        """The mean outward normal around each node of `boundary.nodes`; shorter than 1 at a corner."""
        nodes = self.boundary.nodes
        return self.over_surface(self.facet_normals)[nodes] / self.node_areas[nodes, None]

    def from_surface(self, values: np.ndarray) -> np.ndarray:
        """Values at `boundary.nodes` as a field on all nodes, with zeros elsewhere."""
        whole = np.zeros((len(self.points), *values.shape[1:]), dtype=values.dtype)
        whole[self.boundary.nodes] = values
        return whole

    def unfolded(self, axis: int) -> ArrayMesh:
        """With the mirror image across one of its planes of symmetry made real."""
        off_plane = self.points[:, axis] != 0
        image = np.where(off_plane, len(self.points) + np.cumsum(off_plane) - 1, np.arange(len(self.points)))
        reflected = self.points[off_plane] * np.where(np.arange(self.dim) == axis, -1, 1)
        cells = np.vstack([self.cells, turned_over(image[self.cells], self.is_tetrahedral)])
        mirrors = tuple(mirror for mirror in self.mirrors if mirror != axis)
        return ArrayMesh(np.vstack([self.points, reflected]), cells, mirrors, self.axisymmetric)


def _as_triangles(facets: np.ndarray) -> np.ndarray:
    return facets if facets.shape[1] == 3 else facets[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def turned_over(cells: np.ndarray, is_tetrahedral: bool = False) -> np.ndarray:
    """The same cells with the opposite orientation."""
    return cells[:, [1, 0, 2, 3] if is_tetrahedral else np.arange(cells.shape[1]) ^ 1]
