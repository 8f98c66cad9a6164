"""Multigrid in the degree, for quadratic tetrahedra: only the linear ones on the same cells are factorised."""

from __future__ import annotations

import basix.ufl
from dolfinx import fem
from dolfinx.fem.petsc import interpolation_matrix
from petsc4py import PETSc

from stpod_fenicsx.fem.backend.snes import System
from stpod_fenicsx.fem.mesh.distributed import DistributedMesh
from stpod_fenicsx.fem.physics.heat import LINEAR

OPTIONS = (
    LINEAR
    | {
        "ksp_type": "cg",
        "ksp_rtol": 1e-8,
        "ksp_max_it": 500,
        "pc_type": "mg",
        "pc_mg_levels": 2,
        "pc_mg_galerkin": "both",
        "mg_levels_ksp_type": "richardson",
        "mg_levels_ksp_max_it": 1,
        "mg_levels_pc_type": "sor",
    }
    | (
        {"mg_coarse_pc_type": "cholesky", "mg_coarse_pc_factor_mat_solver_type": "mumps"}
        if PETSc.Sys.hasExternalPackage("mumps")
        else {}
    )
)


def add_linear_level(system: System, mesh: DistributedMesh, quadratic: fem.FunctionSpace) -> None:
    """To a system that has these `OPTIONS`."""
    linear = mesh.space(basix.ufl.element("Lagrange", mesh.cell_type, 1, shape=(mesh.dim,)))
    prolongation = interpolation_matrix(linear, quadratic)
    prolongation.assemble()
    system.snes.ksp.pc.setMGInterpolation(1, prolongation)
    prolongation.destroy()
