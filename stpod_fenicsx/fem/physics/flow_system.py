"""The flow's forms, matrices and SNES on one mesh."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from dolfinx import fem
from dolfinx.fem import petsc
from petsc4py import PETSc

from stpod_fenicsx.fem.backend.forms import BoundForms
from stpod_fenicsx.fem.backend.snes import System
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.distributed import DistributedMesh
from stpod_fenicsx.fem.physics.flow_forms import FlowCoefficients, flow_forms

_PAPER_PENALTY, _PENALTY_OVER_VISCOSITY = 1e5, 1e5
_STABILISATION = 0.25
_STRESSES_LIKE_THE_SPEED = 10.0  # so many flow stresses weigh as much in a norm as the press's speed


class Scales(NamedTuple):
    """A typical flow stress, strain rate and speed; and whether the paper's constants are to be used."""

    stress: float
    rate: float
    speed: float
    paper: bool


class FlowSystem(ABC):
    """Arrays are this rank's. `rim` lists those of its nodes that lie on the boundary.

    The subclasses differ in how they keep the volume.
    """

    def __init__(self, mesh: ArrayMesh, distributed: DistributedMesh, options: Mapping[str, Any]) -> None:
        boundary = np.unique(mesh.boundary.closed_facets)
        self.distributed = distributed
        self.rim = np.flatnonzero(np.isin(distributed.nodes, boundary))
        self.bound = BoundForms(flow_forms, distributed, boundary)
        self.coefficients: FlowCoefficients[np.ndarray] = self.bound.coefficients
        self.velocity = self.coefficients.unknown[:, : mesh.dim]
        self.newton = System(self.bound.forms, self.bound.functions["unknown"], options, "stpod_flow_")

    def load(self, mesh: ArrayMesh, velocity: np.ndarray) -> None:
        """Move the nodes to where `mesh` has them, and give them this velocity."""
        self.distributed.move_to(mesh)
        self.velocity[:] = velocity[self.distributed.nodes]

    def strain_rate(self) -> np.ndarray:
        """The vector e(v) at the Gauss points."""
        e = np.zeros(self.coefficients.direction.shape)
        fem.assemble_vector(e.reshape(-1), self.bound.forms["strain_rate"])
        return e

    def forget_duals(self) -> None:
        self.coefficients.dual_direction[:] = 0
        self.coefficients.dual_slip[:] = 0

    def assemble_jacobian(self) -> None:
        self.newton.assemble_matrix()

    def close(self) -> None:
        self.newton.close()

    @abstractmethod
    def keep_volume(
        self, mesh: ArrayMesh, rate: np.ndarray, growth: np.ndarray, mean_stress: np.ndarray, scales: Scales
    ) -> None:
        """Before a solve. By cell, `rate` is the guess's strain rate, and `growth` that asked of the volume.

        `mean_stress` is a guess at this rank's nodes.
        """

    @abstractmethod
    def update_mean_stress(self) -> None:
        """Before each residual."""

    @abstractmethod
    def mean_stress(self, mesh: ArrayMesh) -> np.ndarray:
        """At all nodes of the mesh."""


class PenaltySystem(FlowSystem):
    """On quadrilaterals and hexahedra."""

    def __init__(self, mesh: ArrayMesh, distributed: DistributedMesh, options: Mapping[str, Any]) -> None:
        super().__init__(mesh, distributed, options)
        self._divergence = petsc.create_matrix(self.bound.forms["divergence"])
        self._nodal, self._cellwise = self._divergence.createVecs()
        self._dilatation_stiffness: PETSc.Mat | None = None
        self._bulk = self._growth = np.zeros(len(distributed.cells))

    def keep_volume(
        self, mesh: ArrayMesh, rate: np.ndarray, growth: np.ndarray, mean_stress: np.ndarray, scales: Scales
    ) -> None:
        """Assemble B, scaled by the root of each cell's bulk K / volume, and the stiffness BᵀB."""
        penalty = _PENALTY_OVER_VISCOSITY * scales.stress / np.maximum(rate, scales.rate)
        volumes, matrix = mesh.cell_volumes[self.distributed.cells], self._divergence
        self._bulk, self._growth = (_PAPER_PENALTY if scales.paper else penalty) / volumes, growth
        matrix.zeroEntries()
        petsc.assemble_matrix(matrix, self.bound.forms["divergence"])
        matrix.assemble()
        self._cellwise.array[:] = np.sqrt(self._bulk)
        matrix.diagonalScale(self._cellwise)
        self._dilatation_stiffness = matrix.transposeMatMult(matrix, self._dilatation_stiffness)

    def update_mean_stress(self) -> None:
        self._nodal.array[:] = self.velocity[: self.distributed.owned].ravel()
        self._divergence.mult(self._nodal, self._cellwise)
        stress = np.sqrt(self._bulk) * self._cellwise.array_r - self._bulk * self._growth
        self.coefficients.penalty_stress[:] = stress

    def mean_stress(self, mesh: ArrayMesh) -> np.ndarray:
        """Averaging at the nodes removes the chequerboard that cellwise pressures can carry."""
        return mesh.at_nodes(self.distributed.whole_cellwise(self.coefficients.penalty_stress)[:, None])

    def assemble_jacobian(self) -> None:
        super().assemble_jacobian()
        self.newton.matrix.axpy(1.0, self._dilatation_stiffness, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)

    def close(self) -> None:
        super().close()
        for handle in (self._divergence, self._dilatation_stiffness, self._nodal, self._cellwise):
            if handle is not None:
                handle.destroy()


class MixedSystem(FlowSystem):
    """On tetrahedra."""

    def keep_volume(
        self, mesh: ArrayMesh, rate: np.ndarray, growth: np.ndarray, mean_stress: np.ndarray, scales: Scales
    ) -> None:
        """The stabilisation is the bubble's compliance, which is held through the solve."""
        values, cells = self.coefficients, self.distributed.cells
        shear_viscosity = scales.stress / rate / 3
        values.stabilisation[:] = _STABILISATION / (shear_viscosity * mesh.squared_gradients[cells])
        values.growth[:] = growth / mesh.cell_volumes[cells]
        values.stress_unit[...] = _STRESSES_LIKE_THE_SPEED * scales.stress / scales.speed
        values.unknown[:, -1] = mean_stress / values.stress_unit

    def update_mean_stress(self) -> None:
        """It is an unknown."""

    def mean_stress(self, mesh: ArrayMesh) -> np.ndarray:
        return self.distributed.whole_nodal(self.coefficients.stress_unit * self.coefficients.unknown[:, -1])
