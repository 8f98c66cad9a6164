"""Tetrahedra for a solid that is known only by its facets."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.remesh.solid.fitting import laid_on
from stpod_fenicsx.fem.remesh.solid.tet_remesh import Sizes, tetrahedra_within
from stpod_fenicsx.geometry.solid_meshing import stretched_to
from stpod_fenicsx.geometry.solids import as_manifold, as_surface
from stpod_fenicsx.geometry.surfaces import Surface

_SLIVER, _DEVIATION = 0.002, 0.03  # of the size


def tetrahedra_for(
    surface: Surface, mirrors: tuple[int, ...], size: float, sizes: Sizes | None = None
) -> ArrayMesh:
    """With the solid's own volume and height. Long facets are cut up, so that true edges are chains."""
    even = as_surface(as_manifold(surface).simplify(_SLIVER * size).refine_to_length(size))
    on_mirror = np.isin(range(3), mirrors) & (
        np.abs(even.points) < 2 * _SLIVER * size
    )  # simplifying moves them
    even = Surface(np.where(on_mirror, 0.0, even.points), even.triangles)
    like = ArrayMesh(even.points, np.empty((0, 4), int), mirrors)
    mesh = tetrahedra_within(even, like, sizes or (lambda at: np.full(len(at), size)), _DEVIATION * size)
    mesh = laid_on(mesh, _without_mirrors(even, mirrors), np.ones(len(mesh.boundary.nodes), bool))
    return replace(mesh, points=stretched_to(mesh.points, mesh.cells, surface.volume, surface.bounds[:, 2]))


def _without_mirrors(surface: Surface, mirrors: tuple[int, ...]) -> Surface:
    is_on_one = (surface.points[surface.triangles][..., list(mirrors)] == 0).all(axis=1).any(axis=1)
    return Surface(surface.points, surface.triangles[~is_on_one])
