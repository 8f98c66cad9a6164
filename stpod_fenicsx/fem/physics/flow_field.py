"""A solved velocity field, and the rates and stresses that follow from it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh


@dataclass(frozen=True, eq=False)
class FlowField:
    """`e` (see `kinematics`) and `viscosity` are at the Gauss points.

    `velocity`, `mean_stress` and contact `pressure` are by node, and `friction_power` is (dies, nodes).
    `facet_shares` (dies, facets) is the part of the step for which a facet lay on a die. `pushes` and `drags`
    (dies, nodes, dim) are the normal and the friction forces on the dies, and `slip` is a node's speed along
    its die. The duals (see `flow_forms`) start the next solve.
    """

    mesh: ArrayMesh
    velocity: np.ndarray
    e: np.ndarray
    viscosity: np.ndarray
    mean_stress: np.ndarray
    pressure: np.ndarray
    friction_power: np.ndarray
    facet_shares: np.ndarray
    pushes: np.ndarray
    drags: np.ndarray
    slip: np.ndarray
    dual_direction: np.ndarray
    dual_slip: np.ndarray

    @cached_property
    def forces(self) -> np.ndarray:
        """(dies, dim): on each whole die. Across a plane of symmetry there is none."""
        sideways = set(self.mesh.zero_planes) - {self.mesh.dim - 1}
        cancels = np.array([axis in sideways for axis in range(self.mesh.dim)])
        return 2 ** len(sideways & set(self.mesh.mirrors)) * (self.pushes + self.drags).sum(axis=1) * ~cancels

    @property
    def load(self) -> float:
        """Along the press's axis, on the first die."""
        return float(self.forces[0, -1])

    @cached_property
    def rate(self) -> np.ndarray:
        return np.sqrt(np.einsum("cpi,cpi->cp", self.e, self.e))

    @cached_property
    def effective_stress(self) -> np.ndarray:
        """The flow stress where the material flows, and less in rigid zones."""
        return self.viscosity * self.rate

    @property
    def damage_rate(self) -> np.ndarray:
        """Cockcroft and Latham's max(σ₁, 0) ε̄̇ / σ̄."""
        largest = 2 / 3 * self.viscosity * self._largest_principal_rate()
        return np.maximum(largest + self.mesh.at_gauss_points(self.mean_stress), 0) / self.viscosity

    def _largest_principal_rate(self) -> np.ndarray:
        parts = np.moveaxis(self.e, -1, 0) * np.sqrt(3 / 2)
        if self.mesh.dim == 2:
            in_plane = (parts[0] + parts[1]) / 2 + np.hypot((parts[0] - parts[1]) / 2, parts[-1] / np.sqrt(2))
            return np.maximum(in_plane, parts[2] if self.mesh.axisymmetric else 0)
        mean = parts[:3].mean(axis=0)  # the largest root of the characteristic cubic, by Viète's formula
        (xx, yy, zz), (xy, xz, yz) = parts[:3] - mean, parts[3:] / np.sqrt(2)
        size = np.sqrt((xx**2 + yy**2 + zz**2) / 6 + (xy**2 + xz**2 + yz**2) / 3)
        determinant = xx * yy * zz + 2 * xy * xz * yz - xx * yz**2 - yy * xz**2 - zz * xy**2
        cosine = determinant / np.maximum(2 * size**3, 1e-300)
        return mean + 2 * size * np.cos(np.arccos(cosine.clip(-1, 1)) / 3)
