"""The linear solver for velocity and mean stress on tetrahedra: GMRES, with a direct solver behind it.

GMRES is preconditioned from the left. From the right it would judge by the residual, which the dies' stiff
springs dominate, and stop with much of the step still wrong.
"""

from __future__ import annotations

from contextlib import suppress
from math import isfinite

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from stpod_fenicsx.fem.backend.assembly import AssembledBlockMatrix
from stpod_fenicsx.fem.backend.coarse_grid import CoarseGrid

_Reason = PETSc.KSP.ConvergedReason
_TOLERANCE = 1e-2  # Newton's method needs no more
_MOST_ITERATIONS = 80
_MOST_UNKNOWNS_TO_FACTORISE = 300_000  # their factors take several GB
_ROOM_FOR_PIVOTING = 300  # per cent
_ITERATIONS_OF_A_WORN_GRID = 8  # more than it took when it was new


class SaddlePointSolver:
    """A preconditioner of PETSc's type "python" that makes the whole solve.

    If GMRES stalls, it gets a new coarse grid and fuller factors. If it stalls again, MUMPS takes over;
    but on a very large mesh the rough step is kept, for Newton's method to judge.
    """

    def __init__(self, assembled: AssembledBlockMatrix, space: fem.FunctionSpace) -> None:
        self._matrix, self._assembled, self._space = assembled.matrix, assembled, space
        self._levels = _TwoLevels(self._matrix)
        self._krylov = PETSc.KSP().create(self._matrix.comm)
        self._krylov.setOperators(self._matrix)
        self._krylov.setType("gmres")
        self._krylov.setGMRESRestart(_MOST_ITERATIONS)
        _make_repeatable(self._krylov)
        self._krylov.setTolerances(max_it=_MOST_ITERATIONS)
        self._krylov.setConvergenceTest(_AccurateStep(self._matrix))
        self._krylov.pc.setType("python")
        self._krylov.pc.setPythonContext(self._levels)
        self._worn_at = 0

    def apply(self, _: PETSc.PC, right: PETSc.Vec, solution: PETSc.Vec) -> None:
        if self._iterate(right, solution, renew=self._krylov.getIterationNumber() >= self._worn_at):
            return
        self._levels.fill_more()
        if not self._iterate(right, solution, renew=True) and right.size <= _MOST_UNKNOWNS_TO_FACTORISE:
            self._factorise(right, solution)

    def destroy(self, _: PETSc.PC) -> None:
        self._krylov.destroy()

    def _iterate(self, right: PETSc.Vec, solution: PETSc.Vec, renew: bool) -> bool:
        """A last smoothing balances each spring, whose force would else be its stiffness times an error."""
        if renew:
            self._renew_grid()
        elif self._levels.grid:
            self._levels.grid.follow_springs()
        self._krylov.solve(right, solution)
        if renew:
            self._worn_at = max(self._krylov.getIterationNumber(), 5) + _ITERATIONS_OF_A_WORN_GRID
        self._levels.smooth(right, solution)
        return bool(self._krylov.getConvergedReason() > 0 and solution.norm() < PETSc.INFINITY)

    def _renew_grid(self) -> None:
        points = self._space.tabulate_dof_coordinates()[: self._space.dofmap.index_map.size_local]
        with suppress(RuntimeError):  # it is singular, on all ranks alike
            self._levels.grid = CoarseGrid(self._assembled.local, points, self._space.mesh.comm)

    def _factorise(self, right: PETSc.Vec, solution: PETSc.Vec) -> None:
        direct, scalar = PETSc.KSP().create(self._matrix.comm), self._matrix.convert("aij", PETSc.Mat())
        direct.setOperators(scalar)
        direct.setType("preonly")
        if PETSc.Sys.hasExternalPackage("mumps"):
            direct.pc.setType("lu")
            direct.pc.setFactorSolverType("mumps")
            direct.pc.setFactorSetUpSolverType()
            direct.pc.getFactorMatrix().setMumpsIcntl(14, _ROOM_FOR_PIVOTING)
        else:
            direct.pc.setType("redundant")
        direct.solve(right, solution)
        direct.destroy()
        scalar.destroy()


def _make_repeatable(gmres: PETSc.KSP) -> None:
    """The round-off of PETSc's usual Gram-Schmidt depends on where its vectors lie in memory.

    Remeshing would magnify that, until two runs of one case differed by a per cent.
    """
    gmres.setOptionsPrefix("stpod_gmres_")
    options = PETSc.Options(gmres.getOptionsPrefix())
    options["ksp_gmres_modifiedgramschmidt"] = True
    gmres.setFromOptions()
    del options["ksp_gmres_modifiedgramschmidt"]


class _AccurateStep:
    """GMRES's test: the preconditioned residual, which stands for the error, is small beside the solution.

    Beside its own first value would not do, since a poor preconditioner can make that huge.
    """

    def __init__(self, matrix: PETSc.Mat) -> None:
        self._solution, self._size = matrix.createVecRight(), 0.0

    def __call__(self, krylov: PETSc.KSP, iteration: int, error: float) -> int:
        if not isfinite(error):
            return _Reason.DIVERGED_NANORINF
        if iteration == 0:
            self._size = error
        if iteration and error <= _TOLERANCE * self._size:
            self._size = krylov.buildSolution(self._solution).norm()
        return _Reason.CONVERGED_RTOL if error <= _TOLERANCE * self._size else _Reason.ITERATING


class _TwoLevels:
    """The coarse grid's correction, and then incomplete factors of each rank's own blocks."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        self.grid: CoarseGrid | None = None
        self._matrix, self._factors = matrix, self._incomplete_factors(matrix, fill=0)
        self._residual = matrix.createVecLeft()
        self._own_residual, self._own_change = matrix.getDiagonalBlock().createVecs()

    def fill_more(self) -> None:
        self._factors.destroy()
        self._factors = self._incomplete_factors(self._matrix, fill=1)

    def apply(self, _: PETSc.PC, right: PETSc.Vec, solution: PETSc.Vec) -> None:
        solution.array[:] = self.grid.correction(right.array_r) if self.grid else 0
        self.smooth(right, solution)

    @np.errstate(invalid="ignore")  # factors that break down give NaN, at which GMRES gives up
    def smooth(self, right: PETSc.Vec, solution: PETSc.Vec) -> None:
        self._matrix.mult(solution, self._residual)
        self._own_residual.array[:] = right.array_r - self._residual.array_r
        self._factors.apply(self._own_residual, self._own_change)
        solution.array += self._own_change.array_r

    def destroy(self, _: PETSc.PC) -> None:
        self._factors.destroy()

    @staticmethod
    def _incomplete_factors(matrix: PETSc.Mat, fill: int) -> PETSc.PC:
        factors = PETSc.PC().create(PETSc.COMM_SELF)
        factors.setOperators(matrix.getDiagonalBlock())
        factors.setType("ilu")
        factors.setFactorLevels(fill)
        return factors
