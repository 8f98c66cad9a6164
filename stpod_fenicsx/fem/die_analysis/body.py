"""The steel of a die that is analysed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stpod_fenicsx.case.die_analysis import Analysis
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh

FIT = -1  # the region of the thin cells between a ring and what it holds
FIT_THICKNESS = 1e-4  # of those cells, over the radius
FOR_CONDUCTION = 0.25  # mm, the depth of a cell: heat goes about 1 mm into steel in a tenth of a second


@dataclass(frozen=True, eq=False)
class DieBody:
    """The `mesh` lies as the die was drawn, and `lift` raises it to where the die starts.

    Dies of several operations that have the same `identity` are one piece of steel. It is `facing` up (+1)
    or down (-1). `regions` is by cell: 0 in the die, n in its nth ring, or `FIT`. `temperature` and `wear`
    are by node. `traction` is by surface facet, and was kept for the stress when the press bore `load`.
    """

    identity: str
    analysis: Analysis
    facing: int
    lift: float
    load: float
    mesh: ArrayMesh
    regions: np.ndarray
    temperature: np.ndarray
    wear: np.ndarray
    traction: np.ndarray

    @property
    def facet_areas(self) -> np.ndarray:
        mesh = self.mesh
        middles = mesh.points[mesh.boundary.facets, 0].mean(axis=1)
        return mesh.facet_sizes * (2 * np.pi * middles if mesh.axisymmetric else 1)

    def at_the_back(self, facets: np.ndarray) -> np.ndarray:
        """Which of these facets rest on the bolster."""
        return is_on_the_back(self.mesh.points, self.facing)[facets].all(axis=1)


def is_on_the_back(points: np.ndarray, facing: int) -> np.ndarray:
    """Which of a die's points are farthest from the part."""
    depth = -facing * points[:, -1]
    return depth > depth.max() - 1e-6 * np.ptp(depth)


def radii(points: np.ndarray) -> np.ndarray:
    """The distances from the press's axis."""
    return np.linalg.norm(points[..., :-1], axis=-1)
