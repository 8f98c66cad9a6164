"""How much stroke one inner step may take."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stpod_fenicsx.fem.contact.dies import Die, shaped
from stpod_fenicsx.fem.remesh.size_field import SizeField
from stpod_fenicsx.fem.stepping.state import Body

_NOMINAL_STRAIN, _NOMINAL_STRAIN_AT_FIRST_TOUCH = 0.03, 1e-3
_LOCAL_STRAIN, _LOCAL_STRAIN_ON_THE_FIRST_MESH = 0.25, 0.2
_NOMINAL_STRAIN_ON_A_SPRING = 0.01  # whose force is only of first order in the step
_FACETS_SLID = 0.7
_SHARE_OF_ONE_TETRAHEDRON = 0.45


def longest_step(body: Body, dies: Sequence[Die], sizes: SizeField) -> float:
    """It limits the strain of the whole billet and of each cell, and the slip round the dies' curves."""
    mesh, surface = body.mesh, body.mesh.boundary.nodes
    local = _LOCAL_STRAIN if body.tracers else _LOCAL_STRAIN_ON_THE_FIRST_MESH
    nominal = _NOMINAL_STRAIN if body.pressure.any() else _NOMINAL_STRAIN_AT_FIRST_TOUCH
    if any(die.mount.spring and die.mount.spring.stiffness for die in dies):
        nominal = min(nominal, _NOMINAL_STRAIN_ON_A_SPRING)
    longest = min(nominal * mesh.height, local / max(_highest_rate(body), 1e-30))
    for die in shaped(dies):
        facets = sizes.for_dies(mesh.points[surface], [die])
        sliding = np.linalg.norm(body.velocity[surface] - die.motion, axis=1) / facets
        near = die.nearest(mesh.points[surface])[0] < facets
        longest = min(longest, _FACETS_SLID / sliding.max(where=near, initial=1e-30))
    return float(longest)


def _highest_rate(body: Body) -> float:
    """A tetrahedron does not keep its own volume, so a single one that is being squashed counts for less."""
    if not body.mesh.is_tetrahedral:
        return float(body.rate.max())
    return float(max(body.mesh.at_nodes(body.rate).max(), _SHARE_OF_ONE_TETRAHEDRON * body.rate.max()))
