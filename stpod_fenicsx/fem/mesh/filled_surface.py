"""Tetrahedra for a solid that is known only by its facets."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.remesh.solid.tet_remesh import Sizes, tetrahedra_within
from stpod_fenicsx.geometry.solid_meshing import stretched_to
from stpod_fenicsx.geometry.solids import as_manifold, pieces
from stpod_fenicsx.geometry.surfaces import Surface

_SLIVER, _DEVIATION = 0.002, 0.03  # of the size


def tetrahedra_for(
    surface: Surface, mirrors: tuple[int, ...], size: float, sizes: Sizes | None = None
) -> ArrayMesh:
    """With the solid's own volume and height. Long facets are cut up, so that true edges are chains."""
    even = pieces(as_manifold(surface).simplify(_SLIVER * size).refine_to_length(size), mirrors)
    like = ArrayMesh(even.points, np.empty((0, 4), int), mirrors)
    mesh = tetrahedra_within(even, like, sizes or (lambda at: np.full(len(at), size)), _DEVIATION * size)
    return replace(mesh, points=stretched_to(mesh.points, mesh.cells, surface.volume, surface.bounds[:, 2]))
