"""Where the surface of a 3D body has passed through itself, and how deep the crevice there is."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.geometry.surfaces import Surface

_NARROW = 0.35  # of a facet: flanks that are nearer than this belong to the crevice
_FACING = -0.7  # the cosine between the normals of two flanks
_JUST_OUTSIDE = 0.01  # of a facet


def deepest_crevice(mesh: ArrayMesh, free: np.ndarray) -> tuple[list[float], float] | None:
    """The place and depth of the deepest one that has closed, among the facets that are `free` of the dies.

    A facet has been overtaken if there is metal in front of it, or a plane of symmetry behind it. The depth
    is the longest way from within the crevice to its mouth. A wrinkle has flanks of one facet, and so next
    to no depth, however sharp it is.
    """
    skin = Surface(mesh.points, mesh.boundary.triangles)
    corners, normals = skin.points[skin.triangles], skin.normals
    sizes = np.sqrt(2 * np.linalg.norm(skin.area_vectors, axis=1))
    fronts = corners.mean(axis=1) + _JUST_OUTSIDE * sizes[:, None] * normals
    looked_at = np.repeat(free, len(skin.triangles) // len(free))
    closed, narrow = np.zeros((2, len(sizes)), bool)
    closed[looked_at] = mesh.surface.windings(fronts[looked_at]) > 0.75
    for axis in mesh.zero_planes:
        closed |= corners[..., axis].min(axis=1) < 0
        narrow |= (-normals[:, axis] > np.sqrt((1 - _FACING) / 2)) & (2 * fronts[:, axis] < _NARROW * sizes)
    if not closed.any():
        return None
    opposite, width = skin.first_hits(fronts, normals)
    narrow |= closed | ((width < _NARROW * sizes) & ((normals * normals[opposite]).sum(axis=1) < _FACING))
    near, far = np.repeat(np.arange(len(sizes)), 3), skin.neighbours.ravel()
    inner = narrow[near] & narrow[far]
    steps = np.linalg.norm(fronts[near] - fronts[far], axis=1) + 1e-300
    crevice = connected_components(coo_array((steps[inner], (near[inner], far[inner])), (len(sizes),) * 2))[1]
    graph = coo_array((steps, (near, far)), (len(sizes),) * 2)
    depths = dijkstra(graph, indices=np.flatnonzero(~narrow), min_only=True)
    deepest = np.where(np.isin(crevice, crevice[closed]), depths, -1).argmax()
    return corners[deepest].mean(axis=0).tolist(), float(depths[deepest])
