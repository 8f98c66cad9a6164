"""The sharp corners of dies that the billet flows round. A load is right only with a node on each."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from stpod_fenicsx.fem.contact.dies import Die, outlines
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.outline import section

_IN_CONTACT = 0.02  # facet sizes outside the billet
_ON_A_NODE = 0.05  # facet sizes


def corners_in_contact(mesh: ArrayMesh, dies: Sequence[Die]) -> np.ndarray:
    """The sharp convex corners (corners, 2) that touch the billet or cut into its facets; none in 3D."""
    if mesh.dim == 3:
        return np.empty((0, 3))
    sharp = [die.corners[(die.radii == 0) & (die.turns > 0)] for die in outlines(dies)]
    corners = np.concatenate([np.empty((0, 2)), *sharp])
    _, spacing = _nearest_nodes(mesh, corners)
    return corners[shapely.distance(section(mesh), shapely.points(corners)) < _IN_CONTACT * spacing]


def lacks_a_corner_node(mesh: ArrayMesh, dies: Sequence[Die]) -> bool:
    distances, spacing = _nearest_nodes(mesh, corners_in_contact(mesh, dies))
    return bool(np.any(distances > _ON_A_NODE * spacing))


def _nearest_nodes(mesh: ArrayMesh, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distance to the nearest surface node, and the size of the facets there."""
    distances = np.linalg.norm(points[:, None] - mesh.points[mesh.boundary.nodes], axis=2)
    return distances.min(axis=1), mesh.surface_spacing[distances.argmin(axis=1)]
