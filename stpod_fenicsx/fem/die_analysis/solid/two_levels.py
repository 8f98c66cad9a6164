"""Multigrid in the degree, for quadratic tetrahedra: only the linear ones on the same cells are factorised.

The thin, stiff cells of a shrink fit defeat a smoother that takes one unknown at a time, so their unknowns
are solved for together.
"""

from __future__ import annotations

from typing import Any

import basix.ufl
import numpy as np
from dolfinx import fem, la
from dolfinx.fem.petsc import interpolation_matrix
from petsc4py import PETSc

from stpod_fenicsx.fem.backend.snes import System
from stpod_fenicsx.fem.mesh.distributed import DistributedMesh
from stpod_fenicsx.fem.physics.heat import LINEAR


def options(has_fits: bool) -> dict[str, Any]:
    """For a system that then gets `add_levels`."""
    around_fits = {
        "mg_levels_pc_type": "fieldsplit",
        "mg_levels_pc_fieldsplit_type": "symmetric_multiplicative",
        "mg_levels_fieldsplit_steel_pc_type": "sor",
    } | _direct("mg_levels_fieldsplit_fits_")
    return {
        **LINEAR,
        "ksp_type": "cg",
        "ksp_rtol": 1e-8,
        "ksp_max_it": 500,
        "pc_type": "mg",
        "pc_mg_levels": 2,
        "pc_mg_galerkin": "both",
        "mg_levels_ksp_type": "richardson",
        "mg_levels_ksp_max_it": 1,
        **(around_fits if has_fits else {"mg_levels_pc_type": "sor"}),
        **_direct("mg_coarse_"),
    }


def add_levels(
    system: System, mesh: DistributedMesh, quadratic: fem.FunctionSpace, is_fit: np.ndarray
) -> None:
    """`is_fit` is by cell of the whole mesh."""
    multigrid = system.snes.ksp.pc
    linear = mesh.space(basix.ufl.element("Lagrange", mesh.cell_type, 1, shape=(mesh.dim,)))
    prolongation = interpolation_matrix(linear, quadratic)
    prolongation.assemble()
    multigrid.setMGInterpolation(1, prolongation)
    prolongation.destroy()
    if is_fit.any():
        marks, owned = (
            fem.create_vector(quadratic),
            np.arange(*system.matrix.owner_range, dtype=PETSc.IntType),
        )
        marks.array.reshape(-1, mesh.dim)[quadratic.dofmap.list[is_fit[mesh.cells]]] = 1
        marks.scatter_reverse(la.InsertMode.add)
        in_fits, smoother = marks.array[: len(owned)] > 0, multigrid.getMGSmoother(1).pc
        smoother.setType("fieldsplit")
        for name, rows in (("fits", owned[in_fits]), ("steel", owned[~in_fits])):
            smoother.setFieldSplitIS((name, PETSc.IS().createGeneral(rows, comm=system.matrix.comm)))


def _direct(prefix: str) -> dict[str, str]:
    if not PETSc.Sys.hasExternalPackage("mumps"):
        return {f"{prefix}pc_type": "redundant"}
    return {f"{prefix}pc_type": "cholesky", f"{prefix}pc_factor_mat_solver_type": "mumps"}
