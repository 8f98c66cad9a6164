"""Making a new 3D mesh lie on the dies, and enclose the volume that the old one did, place by place."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stpod_fenicsx.fem.contact.dies import Die
from stpod_fenicsx.fem.contact.projection import moved_gently, near_dies, project_onto_dies
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.geometry.surfaces import Surface, unit

_TOUCHED = 0.02  # facet sizes
_LARGEST_SHIFT = 0.15  # likewise
_SMOOTHINGS = 3
_LEVEL = np.cos(np.radians(0.1))  # between the normals of two facets


def fitted(new: ArrayMesh, old: ArrayMesh, dies: Sequence[Die], has_edges: bool) -> ArrayMesh:
    """Nodes that stand for old ones on a die or a flat face are put on it. The rest make up the volume.

    If the new mesh no longer `has_edges`, its flat faces must help to make up for those.
    """
    skin = Surface(old.points, old.boundary.triangles)
    triangle, foot = skin.closest(new.points[new.boundary.nodes])
    touched = (near_dies(old, dies, _TOUCHED)[skin.triangles[triangle]] * skin.weights(triangle, foot)).sum(1)
    pressed = new.from_surface(touched > 0.95)
    level_neighbours = (skin.normals[skin.neighbours] @ skin.normals[..., None] > _LEVEL).sum(axis=(1, 2))
    is_flat = (level_neighbours[triangle] >= 2) & has_edges
    new = project_onto_dies(laid_on(new, skin, is_flat), dies, pressed)
    free = ~near_dies(new, dies, _TOUCHED)[new.boundary.nodes] & ~is_flat
    for _ in range(2):
        new = moved_gently(new, new.points + new.from_surface(_shifts(new, skin, free)))
    return project_onto_dies(new, dies, pressed)


def laid_on(mesh: ArrayMesh, skin: Surface, chosen: np.ndarray) -> ArrayMesh:
    """With the chosen surface nodes on the `skin`. MMG's curves overshoot where a flat face ends."""
    nodes, points = mesh.boundary.nodes[chosen], mesh.points.copy()
    points[nodes] = skin.closest(points[nodes])[1]
    for axis, held in mesh.boundary.held.items():
        points[held, axis] = mesh.points[held, axis]
    return moved_gently(mesh, points)


def _shifts(mesh: ArrayMesh, skin: Surface, free: np.ndarray) -> np.ndarray:
    """By surface node, the move that takes away what the facets round it enclose beyond the old `skin`."""
    nodes, facets = mesh.boundary.nodes, mesh.boundary.facets
    samples = (np.eye(3) / 2 + 1 / 6) @ mesh.points[facets]
    triangle, foot = skin.closest(samples.reshape(-1, 3))
    heights = ((samples.reshape(-1, 3) - foot) * skin.normals[triangle]).sum(axis=1).reshape(-1, 3)
    excess, room = mesh.over_surface(heights.mean(axis=1)), mesh.node_areas * mesh.from_surface(free)
    for _ in range(_SMOOTHINGS):
        excess, room = (
            mesh.over_surface((each[facets] / mesh.node_areas[facets]).mean(1)) for each in (excess, room)
        )
    outwards = mesh.from_surface(mesh.surface_normals)
    for axis, held in mesh.boundary.held.items():
        outwards[held, axis] = 0
    depth = excess[nodes] / np.maximum(room, 0.3 * mesh.node_areas)[nodes]
    most = _LARGEST_SHIFT * mesh.surface_spacing
    return -(free * depth.clip(-most, most))[:, None] * unit(outwards[nodes])
