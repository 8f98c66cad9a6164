"""Solving for the velocity of a rigid-viscoplastic body."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from stpod_fenicsx.case.settings import Solver
from stpod_fenicsx.case.surroundings import Traction
from stpod_fenicsx.fem.backend.failures import StepFailed
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.distributed import DistributedMesh
from stpod_fenicsx.fem.physics.flow_field import FlowField
from stpod_fenicsx.fem.physics.flow_system import MixedSystem, PenaltySystem
from stpod_fenicsx.fem.physics.primal_dual import FlowProblem, PrimalDualEquations
from stpod_fenicsx.materials import FlowLaw

_MOST_ITERATIONS = {"newton": 150, "direct": 5000}
_DIRECT_ITERATIONS_ON_RETRY = 15
_ITERATIONS_OF_AN_EASY_SOLVE = 7


class FlowSolver:
    """Flow solves on one mesh, wherever its nodes have moved. Each adds its count to `iterations`."""

    def __init__(
        self,
        mesh: ArrayMesh,
        distributed: DistributedMesh,
        material: FlowLaw,
        tractions: Sequence[Traction],
        settings: Solver,
        iterations: list[int],
    ) -> None:
        system = MixedSystem if mesh.is_tetrahedral else PenaltySystem
        self.system = system(mesh, distributed, settings.petsc_options())
        self.material, self.tractions, self.settings = material, tractions, settings
        self.iterations = iterations

    def equations(self, problem: FlowProblem, direct_iterations: int = 0) -> PrimalDualEquations:
        return PrimalDualEquations(
            self.system, problem, self.material, self.tractions, self.settings, direct_iterations
        )

    def close(self) -> None:
        self.system.close()

    def solve(self, problem: FlowProblem) -> FlowField:
        """If Newton's method fails, it starts again with the slower but surer direct iteration."""
        most = self.settings.max_iterations or _MOST_ITERATIONS[self.settings.iteration]
        self.system.newton.snes.setTolerances(max_it=most)
        if self.iterations and self.iterations[-1] > _ITERATIONS_OF_AN_EASY_SOLVE:  # old duals would mislead
            problem = replace(problem, duals=None)
        self.iterations.append(0)
        if self.settings.iteration == "direct":
            return self._iterate(self.equations(problem, most))
        with suppress(StepFailed):
            return self._iterate(self.equations(problem))
        return self._iterate(self.equations(problem, _DIRECT_ITERATIONS_ON_RETRY))

    def _iterate(self, equations: PrimalDualEquations) -> FlowField:
        try:
            self.system.newton.solve(equations)
        finally:
            self.iterations[-1] += self.system.newton.snes.getIterationNumber()
        return equations.field()
