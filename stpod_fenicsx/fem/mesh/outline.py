"""A billet's boundary as a shape: in 2D its outline, as a polygon."""

from __future__ import annotations

import numpy as np
import shapely

from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.geometry.shapes import Shape


def rings(mesh: ArrayMesh) -> list[np.ndarray]:
    """The closed chains of boundary nodes, with the material on their left."""
    following = dict(mesh.boundary.closed_facets.tolist())
    chains = []
    while following:
        chain = [next(iter(following))]
        while (node := following.pop(chain[-1], chain[0])) != chain[0]:
            chain.append(node)
        chains.append(np.array(chain))
    return chains


def lengths_along(points: np.ndarray) -> np.ndarray:
    """The distance along a chain from its first point to each."""
    return np.cumsum([0, *np.linalg.norm(np.diff(points, axis=0), axis=1)])


def bodies(mesh: ArrayMesh) -> list[list[np.ndarray]]:
    """For each separate body, the ring of nodes around it, and then those of its holes."""
    loops = [(chain, shapely.LinearRing(mesh.points[chain])) for chain in rings(mesh)]
    holes = [(chain, loop) for chain, loop in loops if not loop.is_ccw]
    return [
        [chain, *(hole for hole, inner in holes if shapely.Polygon(loop).intersects(inner))]
        for chain, loop in loops
        if loop.is_ccw
    ]


def shape_of(mesh: ArrayMesh) -> Shape:
    """The meshed part's section, or its surface."""
    return section(mesh) if mesh.dim == 2 else mesh.surface


def section(mesh: ArrayMesh) -> shapely.MultiPolygon:
    return shapely.MultiPolygon(
        [(mesh.points[shell], [mesh.points[hole] for hole in holes]) for shell, *holes in bodies(mesh)]
    )
