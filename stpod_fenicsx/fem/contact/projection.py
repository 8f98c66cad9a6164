"""Which nodes lie on the dies, and putting back those that a step has left just off them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stpod_fenicsx.fem.contact.dies import Die
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh

TOUCHING = 1e-4  # the gap, in facet sizes, below which a node lies on a die
LARGEST_SNAP = 0.1  # facet sizes
_CRUSHED, _HALVINGS = 0.4, 5  # the share of its volume that a cell must keep, and tries to make it


def project_onto_dies(mesh: ArrayMesh, dies: Sequence[Die], pressed: np.ndarray) -> ArrayMesh:
    """Put on the dies the nodes that have passed them, and the pressed nodes that a curve has left behind."""
    surface, points = mesh.boundary.nodes, mesh.points.copy()
    reach = LARGEST_SNAP * mesh.surface_spacing * pressed[surface]
    for die in dies:
        gap, normal = die.nearest(points[surface])
        moved = surface[gap < reach]
        points[moved] = die.push_out(points[moved] - (gap[:, None] * normal)[gap < reach])
    for axis, nodes in mesh.boundary.held.items():
        points[nodes, axis] = mesh.points[nodes, axis]
    return moved_gently(mesh, points) if mesh.is_tetrahedral else mesh.moved_to(points)


def moved_gently(mesh: ArrayMesh, points: np.ndarray) -> ArrayMesh:
    """The mesh moved to the points, but only part of the way where that would crush a cell."""
    for tries in range(4 * _HALVINGS):
        moved = mesh.moved_to(points)
        crushed = moved.cell_volumes < np.minimum(_CRUSHED * mesh.cell_volumes, mesh.cell_volumes)
        if not crushed.any():
            return moved
        nodes, points = mesh.cells[crushed], points.copy()
        points[nodes] = (points[nodes] + mesh.points[nodes]) / 2 if tries < _HALVINGS else mesh.points[nodes]
    return mesh


def near_dies(mesh: ArrayMesh, dies: Sequence[Die], within: float = TOUCHING) -> np.ndarray:
    """Which nodes lie within so many facet sizes of a die."""
    near = np.zeros(len(mesh.boundary.nodes), dtype=bool)
    for die in dies:
        near |= die.nearest(mesh.points[mesh.boundary.nodes])[0] < within * mesh.surface_spacing
    return mesh.from_surface(near)
