"""Which linear solver PETSc uses unless the user names one, and why one has failed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from petsc4py import PETSc

from stpod_fenicsx.fem.backend.failures import CannotGoOn, StepFailed

MOST_RECYCLED_ITERATIONS = 12
_MOST_UNKNOWNS_WITHOUT_MUMPS = 700  # below this, PETSc's plain Cholesky is the fastest
_MOST_UNKNOWNS_IN_BLOCKS = 8000  # and in 2D below this, `BlockCholesky`
_FEWEST_UNKNOWNS_TO_RECYCLE = 5000  # in 3D, where a factorisation costs dozens of substitutions
_PETSC_CHOLESKY = {"pc_factor_mat_solver_type": "petsc", "pc_factor_mat_ordering_type": "nd"}
_MUMPS_WITHOUT_PIVOTING = {
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_8": 0,
    "mat_mumps_cntl_1": 0.0,
}
_MINIMUM_FILL, _METIS, _BEST_AVAILABLE = 2, 5, 7  # MUMPS's orderings
_MUMPS_OUT_OF_MEMORY = (-5, -7, -8, -9, -11, -13, -14, -15, -17, -19, -20)  # values of INFOG(1)
_RECYCLING: dict[str, Any] = {
    "ksp_type": "cg",
    "ksp_rtol": 1e-2,
    "ksp_max_it": MOST_RECYCLED_ITERATIONS,
    "ksp_converged_maxits": True,
}
_has_package = PETSc.Sys.hasExternalPackage


def default_options(matrix: PETSc.Mat, dim: int, given: Mapping[str, Any]) -> dict[str, Any]:
    """Options for a symmetric positive definite matrix, to lie beneath those that the user has given."""
    if given.get("pc_type", "cholesky") not in ("cholesky", "lu"):
        return {"ksp_type": "cg"}
    direct, unknowns = {"ksp_type": "preonly", "pc_type": "cholesky"}, matrix.size[0]
    alone = matrix.comm.size == 1
    if not _has_package("mumps"):
        return direct | _PETSC_CHOLESKY if alone else direct | {"pc_type": "redundant"}
    wants_mumps = any("mumps" in f"{key}{value}" for key, value in given.items())
    if alone and unknowns <= _MOST_UNKNOWNS_WITHOUT_MUMPS and not wants_mumps:
        return direct | _PETSC_CHOLESKY
    plain = not any(key.startswith(("pc_", "mat_")) for key in given)
    if alone and plain and dim == 2 and unknowns <= _MOST_UNKNOWNS_IN_BLOCKS and _has_package("metis"):
        return direct | {"pc_type": "python"}
    dissection = _METIS if _has_package("metis") else _BEST_AVAILABLE
    ordering = {"mat_mumps_icntl_7": _MINIMUM_FILL if dim == 2 else dissection}
    recycling = dim == 3 and unknowns >= _FEWEST_UNKNOWNS_TO_RECYCLE and "ksp_type" not in given
    return direct | _MUMPS_WITHOUT_PIVOTING | ordering | (_RECYCLING if recycling else {})


def saddle_point_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Likewise for velocity and mean stress, whose matrix is symmetric but indefinite."""
    if "pc_type" not in given:
        return {"ksp_type": "preonly", "pc_type": "python"}
    if given["pc_type"] not in ("cholesky", "lu"):
        return {"ksp_type": "gmres"}
    return {"ksp_type": "preonly"} | ({"pc_factor_mat_solver_type": "mumps"} if _has_package("mumps") else {})


def recycles_factors(options: Mapping[str, Any]) -> bool:
    """Whether conjugate gradients run on the factors of an earlier matrix."""
    return _RECYCLING.keys() <= options.keys()


def linear_failure(ksp: PETSc.KSP) -> StepFailed | CannotGoOn:
    """The error that says why a linear solve has failed."""
    reason = reason_name(PETSc.KSP.ConvergedReason, ksp.getConvergedReason())
    if ksp.getConvergedReason() != PETSc.KSP.ConvergedReason.DIVERGED_PCSETUP_FAILED:
        return StepFailed(f"the linear solver did not converge (PETSc's KSP {reason})")
    code = _mumps_error(ksp.pc)
    detail = (
        f"MUMPS's INFOG(1) = {code}" if code else reason_name(PETSc.PC.FailedReason, ksp.pc.getFailedReason())
    )
    if code in _MUMPS_OUT_OF_MEMORY or ksp.pc.getFailedReason() == PETSc.PC.FailedReason.FACTOR_OUTMEMORY:
        return CannotGoOn(
            f"the factorisation ran out of memory ({detail})",
            "Use fewer cells or more memory, or raise mat_mumps_icntl_14 or _23 in [solver.petsc]",
        )
    return StepFailed(f"the matrix could not be factorised ({detail})")


def reason_name(reasons: type, code: int) -> str:
    """PETSc's own name for one of its codes."""
    names = [name for name, value in vars(reasons).items() if name.isupper() and value == code]
    return max(names, key=len, default=str(code))


def _mumps_error(pc: PETSc.PC) -> int:
    uses_mumps = pc.getType() in ("cholesky", "lu") and pc.getFactorSolverType() == "mumps"
    return min(pc.getFactorMatrix().getMumpsInfog(1), 0) if uses_mumps else 0
