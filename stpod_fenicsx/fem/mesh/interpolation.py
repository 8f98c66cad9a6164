"""Finding points in a mesh, and reading fields there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh

_SIX_TETRAHEDRA = [[0, 1, 3, 7], [0, 3, 2, 7], [0, 2, 6, 7], [0, 6, 4, 7], [0, 4, 5, 7], [0, 5, 1, 7]]


class Places(NamedTuple):
    """Points of a mesh, each as its cell and its local coordinates there."""

    cells: np.ndarray
    local: np.ndarray


def locate(mesh: ArrayMesh, points: np.ndarray) -> Places:
    """Find points in a mesh. One that lies outside gets the nearest place of the surface."""
    cells, targets = (_holders_in_2d if mesh.dim == 2 else _holders_in_3d)(mesh, points)
    corners = mesh.points[mesh.cells[cells]]
    if not mesh.is_tetrahedral:
        return Places(cells, mesh.element.local_coordinates(corners, targets))
    arms = (corners[:, 1:] - corners[:, :1]).mT
    return Places(cells, np.linalg.solve(arms, (targets - corners[:, 0])[..., None])[..., 0])


def _holders_in_3d(mesh: ArrayMesh, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    import igl

    parts = mesh.cells if mesh.is_tetrahedral else mesh.cells[:, _SIX_TETRAHEDRA].reshape(-1, 4)
    arrays, tree = (np.ascontiguousarray(mesh.points), np.ascontiguousarray(parts, np.int64)), igl.AABB()
    tree.init(*arrays)
    targets = np.array(points, order="C")
    cells = igl.in_element(*arrays, targets, tree) // (len(parts) // len(mesh.cells))
    if (outside := cells < 0).any():
        triangles, targets[outside] = mesh.surface.closest(points[outside])
        cells[outside] = mesh.boundary.closed_cells[triangles // (1 if mesh.is_tetrahedral else 2)]
    return cells, targets


def _holders_in_2d(mesh: ArrayMesh, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    polygons, spots = shapely.polygons(mesh.points[mesh.vtk_cells]), shapely.points(points)
    tree, cells, targets = shapely.STRtree(polygons), np.full(len(points), -1), points.copy()
    inside, holders = tree.query(spots, predicate="intersects")
    cells[inside] = holders
    outside = cells < 0
    cells[outside] = tree.query_nearest(spots[outside], all_matches=False)[1]
    nearest = shapely.shortest_line(polygons[cells[outside]], spots[outside])
    targets[outside] = shapely.get_coordinates(nearest)[::2]
    return cells, targets


def nodal_at(mesh: ArrayMesh, values: np.ndarray, places: Places) -> np.ndarray:
    """Read a field that is given at the nodes."""
    return np.einsum("pa,pa...->p...", mesh.element.shape(places.local), values[mesh.cells[places.cells]])


def pointwise_at(mesh: ArrayMesh, values: np.ndarray, places: Places) -> np.ndarray:
    """Read a field that is given at the Gauss points, bilinearly between each cell's own.

    That smears nothing across cells, and makes no new extremes. A tetrahedron has only one value, so
    a scalar takes its slope from the neighbours.
    """
    if mesh.is_tetrahedral:
        own = values[places.cells, 0]
        if own.ndim > 1:
            return own
        around = mesh.at_nodes(values)[mesh.cells[places.cells]]
        sloped = own + (mesh.element.shape(places.local) * around).sum(axis=1) - around.mean(axis=1)
        return sloped.clip(np.minimum(around.min(axis=1), own), np.maximum(around.max(axis=1), own))
    element, points = mesh.element, mesh.element.gauss_points
    between = ((places.local - points.min()) / np.ptp(points)).clip(0, 1)
    point_of_corner = np.abs(element.corners[:, None] - points).sum(axis=2).argmin(axis=1)
    return np.einsum("pa,pa...->p...", element.shape(between), values[places.cells][:, point_of_corner])
