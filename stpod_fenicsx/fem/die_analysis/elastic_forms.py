"""The weak forms of a die's elastic stress.

Find the quadratic displacement u such that, for all w,

    ∫ σ(u) : ε(w) + K (ε_rr(u) + e) ε_rr(w) dV  +  ∫ s u_n w_n + s' u_t·w_t ds  =  ∫ t·w dS,

with σ = λ tr(ε) I + 2μ ε, and the part's traction t. A ring sits on a thin layer of cells that have only
the radial stiffness K, and are too thick by the strain e: a shrink fit without friction. Stiff springs s hold
the back on its bolster, and the axis or the mirrors. Where those leave the die free to slide, soft ones s'
share the side thrust evenly over the back. Then find the stress S, of first order, such that
∫ (S − σ(u))·W dx = 0  in the steel.

Values on facets come as fluxes: see `face.as_flux`.
"""

from dataclasses import dataclass
from typing import Any

import basix.ufl
import ufl
from ufl import Coefficient, Constant, dot
from ufl.core.expr import Expr

from stpod_fenicsx.fem.backend.forms import WeakForms
from stpod_fenicsx.fem.die_analysis.kinematics import DieKinematics


@dataclass(frozen=True, eq=False)
class ElasticCoefficients[T]:
    """`stress` is xx, yy, zz and xy, and in 3D xz and yz too. In 2D, zz is hoop or out of the plane."""

    displacement: T
    stress: T
    lame: T
    shear_modulus: T
    fit_modulus: T
    fit_strain: T
    is_steel: T
    traction: T
    on_bolster: T
    stiff: T
    soft: T
    on_plane: T


def elastic_forms(cell_type: str, axisymmetric: bool) -> WeakForms[ElasticCoefficients[Any]]:
    kinematics = DieKinematics(cell_type, axisymmetric)
    dim = kinematics.dim
    mesh, n, dS, ds, dx = kinematics.mesh, kinematics.normal, kinematics.dS, kinematics.ds, kinematics.dx
    U = ufl.FunctionSpace(mesh, basix.ufl.element("Lagrange", cell_type, 2, shape=(dim,)))
    w, W = ufl.TestFunction(U), ufl.TestFunction(kinematics.nodal(2 * dim))
    symbols = ElasticCoefficients(
        displacement=(u := Coefficient(U)),
        stress=(S := Coefficient(kinematics.nodal(2 * dim))),
        lame=(λ := Coefficient(kinematics.cellwise())),
        shear_modulus=(μ := Coefficient(kinematics.cellwise())),
        fit_modulus=(K := Coefficient(kinematics.cellwise())),
        fit_strain=(e := Coefficient(kinematics.cellwise())),
        is_steel=(steel := Coefficient(kinematics.cellwise())),
        traction=(t := Coefficient(kinematics.flux(dim))),
        on_bolster=(back := Coefficient(kinematics.flux())),
        stiff=(stiff := Constant(mesh)),
        soft=(soft := Constant(mesh)),
        on_plane=(plane := Coefficient(kinematics.flux())),
    )

    def ε(v: Expr) -> Expr:
        third = v[2].dx(2) if dim == 3 else v[0] / kinematics.radius if axisymmetric else 0
        shears = [v[i].dx(j) + v[j].dx(i) for i in range(dim) for j in range(i)]
        return ufl.as_vector([v[0].dx(0), v[1].dx(1), third, *shears])

    def ε_rr(v: Expr) -> Expr:
        x = ufl.SpatialCoordinate(mesh)
        r = ufl.as_vector([x[0], x[1], 0] if dim == 3 else [1, 0])
        return dot(r, dot(ufl.grad(v), r)) / (dot(r, r) + 1e-30)

    σ = ufl.as_vector(
        [λ * kinematics.div(u) + 2 * μ * ε(u)[i] if i < 3 else μ * ε(u)[i] for i in range(2 * dim)]
    )
    work = (dot(σ, ε(w)) + K * (ε_rr(u) + e) * ε_rr(w)) * kinematics.fine_dV
    sideways = sum(u[i] * w[i] for i in range(dim - 1))
    supports = (stiff * dot(back + plane, n) * dot(u, n) * dot(w, n) + soft * dot(back, n) * sideways) * ds
    residual = work + supports - dot(dot(t, n), w) * dS
    projection = steel * dot(S - σ, W) * dx
    return WeakForms(
        symbols,
        {
            "displacement_residual": residual,
            "displacement_jacobian": ufl.derivative(residual, u),
            "stress_residual": projection,
            "stress_jacobian": ufl.derivative(projection, S),
        },
    )
