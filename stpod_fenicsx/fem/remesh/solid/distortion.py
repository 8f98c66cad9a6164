"""When a 3D mesh no longer serves."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stpod_fenicsx.fem.contact.dies import Die, shaped
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.remesh.solid.size_field import SolidSizeField

_WORST_HEXAHEDRON = 0.02
_WORST_QUALITY = 0.04
_POOR_QUALITY, _SHARE_OF_POOR_CELLS = 0.3, 0.04
_DEEPEST_CUT = 0.1  # of the cell size
_LONGEST_FACET, _SHARE_OF_LONG_FACETS = 1.9, 0.02  # the former is of the wanted size


def distortion(mesh: ArrayMesh, sizes: SolidSizeField, dies: Sequence[Die]) -> np.ndarray:
    """Four measures, each 1 at its limit.

    They are of the poorest cell, of the share of poor cells, of facets that cut into a die, and of the share
    of facets too long for its curves. Hexahedra are kept until one is about to fold.
    """
    poorest = max(mesh.quality.min(), 1e-9)
    if not mesh.is_tetrahedral:
        return np.array([_WORST_HEXAHEDRON / poorest, 0, 0, 0])
    found = np.array(
        [_WORST_QUALITY / poorest, np.mean(mesh.quality < _POOR_QUALITY) / _SHARE_OF_POOR_CELLS, 0, 0]
    )
    if shaped(dies):
        corners = mesh.points[mesh.boundary.facets]
        deepest = max(-die.nearest(corners.mean(axis=1))[0].min() for die in shaped(dies))
        wanted = mesh.from_surface(sizes.on_surface(mesh, dies))[mesh.boundary.facets].mean(axis=1)
        longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        too_long = np.mean(longest > _LONGEST_FACET * wanted)
        found[2:] = deepest / (_DEEPEST_CUT * sizes.size), too_long / _SHARE_OF_LONG_FACETS
    return found
