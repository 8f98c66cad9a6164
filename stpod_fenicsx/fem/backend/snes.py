"""PETSc's SNES around a residual and a Jacobian, with our defaults beneath the user's options."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol

from dolfinx import fem, la
from dolfinx.fem import petsc
from petsc4py import PETSc

from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.fem.backend import linear_solvers
from stpod_fenicsx.fem.backend.assembly import AssembledBlockMatrix, AssembledMatrix
from stpod_fenicsx.fem.backend.block_cholesky import BlockCholesky
from stpod_fenicsx.fem.backend.failures import CannotGoOn, StepFailed
from stpod_fenicsx.fem.backend.saddle_point import SaddlePointSolver

_Reason = PETSc.SNES.ConvergedReason
_PETSC_OUT_OF_MEMORY = 55


class Equations(Protocol):
    """What Newton's method asks of a nonlinear problem."""

    def update(self) -> None:
        """Bring the coefficients up to date with the unknown, before the residual is assembled."""

    def linearise(self, iteration: int) -> None:
        """Assemble the Jacobian, or leave the matrix as it is to have its factors used again."""

    def converged(self, iteration: int, unknown: float, change: float, residual: float) -> bool:
        """Judge an iterate by the norms of the unknown, of its last change, and of the residual."""


class System:
    """An unknown function, the forms "residual" and "jacobian" that define it, and its solver.

    Either form may have further terms, named like "residual_at_nodes". DOLFINx copies all of a form's
    coefficients for each cell, so terms that act only at some nodes assemble far faster apart.
    """

    def __init__(
        self, forms: Mapping[str, fem.Form], unknown: fem.Function, options: Mapping[str, Any], prefix: str
    ) -> None:
        self._unknown = unknown.x
        self._residuals, jacobians = (
            [form for name, form in forms.items() if name.startswith(kind)]
            for kind in ("residual", "jacobian")
        )
        self._equations: Equations | None = None
        given = {key.lstrip("-"): value for key, value in options.items()}
        space = unknown.function_space
        is_saddle_point = space.value_size > space.mesh.topology.dim
        blocks = AssembledBlockMatrix(jacobians) if is_saddle_point and "pc_type" not in given else None
        self._jacobian = blocks or AssembledMatrix(jacobians)
        self.matrix = self._jacobian.matrix
        self.matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        self.matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
        self._residual = petsc.create_vector(unknown.function_space)
        self._assembled = fem.create_vector(unknown.function_space)
        self._iterate = self._residual.duplicate()
        self._owned = self._iterate.getLocalSize()
        linear = (
            linear_solvers.saddle_point_options(given)
            if is_saddle_point
            else linear_solvers.default_options(self.matrix, space.mesh.topology.dim, given)
        )
        self._options = {"snes_linesearch_type": "basic", "snes_max_funcs": 10**9} | linear | given
        self._unchecked = list(given)
        self._database = PETSc.Options(prefix)
        self._factored = self.matrix
        if linear_solvers.recycles_factors(self._options):
            self._factored = self.matrix.duplicate()
        self.snes = PETSc.SNES().create(self.matrix.comm)
        self.snes.setFunction(self._evaluate, self._residual)
        self.snes.setJacobian(self._linearise, self.matrix, self._factored)
        self.snes.setConvergenceTest(self._test)
        self._configure(prefix)
        if linear.get("pc_type") == "python":
            self.snes.ksp.pc.setPythonContext(
                SaddlePointSolver(blocks, space) if blocks else BlockCholesky(self.matrix)
            )

    def solve(self, equations: Equations | None = None) -> None:
        """Iterate from the unknown's present values. An assembled linear problem needs no `equations`."""
        self._equations = equations
        self._iterate.array[:] = self._unknown.array[: self._owned]
        try:
            self.snes.solve(None, self._iterate)
        except PETSc.Error as error:  # it also wraps what a callback raises, Ctrl-C included
            if error.ierr == _PETSC_OUT_OF_MEMORY:
                raise MemoryError(_last_line(error)) from None
            if self._unchecked and not error.__cause__:  # some options are only acted on in the first solve
                raise self._rejection(error) from None
            raise error.__cause__ or RuntimeError(f"PETSc failed: {error}") from None
        self._take(self._iterate)
        self._name_unused_options()
        if self.snes.getConvergedReason() <= 0:
            raise self._failure()

    def assemble_matrix(self) -> None:
        self._jacobian.assemble()

    def renew_factors(self, needed: bool) -> None:
        """Where conjugate gradients run on the factors of an older matrix, keep those while they serve."""
        worn = self.snes.ksp.getIterationNumber() >= linear_solvers.MOST_RECYCLED_ITERATIONS
        if self._factored is not self.matrix and (needed or worn):
            self.matrix.copy(self._factored, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)

    def close(self) -> None:
        """Free the factors now: the collector cannot see the cycles that run through PETSc."""
        for key in self._options:
            self._database.delValue(key)
        for handle in (self.snes, self.matrix, self._factored, self._residual, self._iterate):
            handle.destroy()

    def _take(self, iterate: PETSc.Vec) -> None:
        self._unknown.array[: self._owned] = iterate.array_r
        self._unknown.scatter_forward()

    def _evaluate(self, _: PETSc.SNES, iterate: PETSc.Vec, residual: PETSc.Vec) -> None:
        self._take(iterate)
        if self._equations:
            self._equations.update()
        entries = self._assembled.array
        entries[:] = 0
        for term in self._residuals:
            fem.assemble_vector(entries, term)
        self._assembled.scatter_reverse(la.InsertMode.add)
        residual.array[:] = entries[: self._owned]

    def _linearise(self, snes: PETSc.SNES, *_: object) -> None:
        if self._equations:
            self._equations.linearise(snes.getIterationNumber())

    def _test(self, _: PETSc.SNES, iteration: int, norms: tuple[float, float, float]) -> int:
        done = self._equations.converged(iteration, *norms) if self._equations else iteration > 0
        return _Reason.CONVERGED_FNORM_RELATIVE if done else _Reason.ITERATING

    def _failure(self) -> StepFailed | CannotGoOn:
        reason = self.snes.getConvergedReason()
        if reason == _Reason.DIVERGED_LINEAR_SOLVE:
            return linear_solvers.linear_failure(self.snes.ksp)
        return StepFailed(
            f"Newton's method did not converge in {self.snes.getIterationNumber()} iterations "
            f"(PETSc's SNES {linear_solvers.reason_name(_Reason, reason)})"
        )

    def _configure(self, prefix: str) -> None:
        self.snes.setOptionsPrefix(prefix)
        for key, value in self._options.items():
            self._database[key] = value
        try:
            self.snes.setFromOptions()
        except PETSc.Error as error:
            self.close()
            raise self._rejection(error) from None

    def _rejection(self, error: PETSc.Error) -> InputError:
        given = {key: self._options[key] for key in self._unchecked}
        return InputError(f"PETSc rejects [solver.petsc], {given}: {_last_line(error)}")

    def _name_unused_options(self) -> None:
        """PETSc reads some options only during a solve, so they are checked after the first."""
        unused = [key for key in self._unchecked if not PETSc.Options().used(self._database.prefix + key)]
        self._unchecked = []
        if unused:
            notify(
                f"PETSc did not use {', '.join(unused)} of [solver.petsc]: the name is misspelt, or "
                "belongs to a solver that is not in use"
            )


def _last_line(error: PETSc.Error) -> str:
    return str(error).splitlines()[-1].split("] ", 1)[-1]
