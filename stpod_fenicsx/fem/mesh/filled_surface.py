"""Tetrahedra for a solid that is known only by its facets."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from stpod_fenicsx.fem.backend.failures import StepFailed
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.remesh.solid.fitting import laid_on
from stpod_fenicsx.fem.remesh.solid.tet_remesh import Sizes, tetrahedra_within
from stpod_fenicsx.geometry.solid_meshing import stretched_to
from stpod_fenicsx.geometry.solids import as_manifold, as_surface
from stpod_fenicsx.geometry.surfaces import Surface

_SIMPLIFICATIONS = (0.002, 0.0, 0.01, 0.03)  # of the size: how far facets may be moved to remove slivers
_DEVIATION = 0.03  # of the size
_GOOD_QUALITY = 0.05


def tetrahedra_for(
    surface: Surface, mirrors: tuple[int, ...], size: float, sizes: Sizes | None = None
) -> ArrayMesh:
    """With the solid's own volume and height. Slivers can defeat the meshers, so there are several tries."""
    found = []
    for share in _SIMPLIFICATIONS:
        even = evened(surface, mirrors, size, share * size)
        like = ArrayMesh(even.points, np.empty((0, 4), int), mirrors)
        with suppress(StepFailed):
            mesh = tetrahedra_within(
                even, like, sizes or (lambda at: np.full(len(at), size)), _DEVIATION * size
            )
            found.append(
                laid_on(mesh, _without_mirrors(even, mirrors), np.ones(len(mesh.boundary.nodes), bool))
            )
            if found[-1].quality.min() > _GOOD_QUALITY:
                break
    if not found:
        raise StepFailed("the solid's surface could not be filled with tetrahedra")
    mesh = max(found, key=lambda each: each.quality.min())
    return replace(mesh, points=stretched_to(mesh.points, mesh.cells, surface.volume, surface.bounds[:, 2]))


def evened(surface: Surface, mirrors: tuple[int, ...], size: float, slack: float) -> Surface:
    """Long facets are cut up, so that true edges are chains. Points that left a mirror are put back."""
    solid = as_manifold(surface)
    solid = solid.simplify(slack) if slack else solid
    even = as_surface(solid.remove_degenerates().refine_to_length(size))
    on_mirror = np.isin(range(3), mirrors) & (np.abs(even.points) < 2 * slack + 1e-6 * size)
    return Surface(np.where(on_mirror, 0.0, even.points), even.triangles)


def _without_mirrors(surface: Surface, mirrors: tuple[int, ...]) -> Surface:
    is_on_one = (surface.points[surface.triangles][..., list(mirrors)] == 0).all(axis=1).any(axis=1)
    return Surface(surface.points, surface.triangles[~is_on_one])
