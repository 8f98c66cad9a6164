"""The linear solver for velocity and mean stress on tetrahedra: GMRES, with a direct solver behind it."""

from __future__ import annotations

from petsc4py import PETSc

TOLERANCE = 1e-2
MOST = 300


class SaddlePointSolver:
    def __init__(self, matrix: PETSc.Mat) -> None:
        self._krylov = PETSc.KSP().create(matrix.comm)
        self._krylov.setOperators(matrix)
        self._krylov.setType("gmres")
        self._krylov.setGMRESRestart(100)
        self._krylov.setTolerances(rtol=TOLERANCE, max_it=MOST)
        self._krylov.pc.setType("ilu")
        self._krylov.pc.setFactorLevels(1)
        self._residual, self._change = matrix.createVecs()
        self.iterations: list[int] = []

    def apply(self, pc: PETSc.PC, right: PETSc.Vec, solution: PETSc.Vec) -> None:
        matrix = pc.getOperators()[0]
        self._krylov.solve(right, solution)
        self.iterations.append(self._krylov.getIterationNumber())
        matrix.mult(solution, self._residual)
        self._residual.aypx(-1, right)
        self._krylov.pc.apply(self._residual, self._change)
        solution.axpy(1, self._change)

    def destroy(self, _: PETSc.PC) -> None:
        self._krylov.destroy()
