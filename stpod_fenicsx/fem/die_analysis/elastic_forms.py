"""The weak forms of a die's elastic stress.

Find the biquadratic displacement u such that, for all w,

    ∫ σ(u) : ε(w) dV  +  ∫ K (∂u_r/∂r + e) ∂w_r/∂r dV  +  ∫ (s u_y w_y + s' u_x w_x) ds  =  ∫ t·w dS,

with σ = λ tr(ε) I + 2μ ε, and the part's traction t. A ring sits on a thin layer of cells that have only
the radial stiffness K, and are too thick by the strain e: a shrink fit without friction. Stiff springs s hold
the back on its bolster, and s' the axis or mirror. With neither, soft ones s' share the side thrust evenly
over the back. Then find the bilinear stress S such that  ∫ (S − σ(u))·W dx = 0  in the steel.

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
    """`stress` has the components xx, yy, hoop or out of the plane, and xy."""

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
    on_axis: T


def elastic_forms(cell_type: str, axisymmetric: bool) -> WeakForms[ElasticCoefficients[Any]]:
    kinematics = DieKinematics(cell_type, axisymmetric)
    dim = kinematics.dim
    mesh, n, dS, ds, dx = kinematics.mesh, kinematics.normal, kinematics.dS, kinematics.ds, kinematics.dx
    U = ufl.FunctionSpace(mesh, basix.ufl.element("Lagrange", cell_type, 2, shape=(dim,)))
    w, W = ufl.TestFunction(U), ufl.TestFunction(kinematics.nodal(4))
    symbols = ElasticCoefficients(
        displacement=(u := Coefficient(U)),
        stress=(S := Coefficient(kinematics.nodal(4))),
        lame=(λ := Coefficient(kinematics.cellwise())),
        shear_modulus=(μ := Coefficient(kinematics.cellwise())),
        fit_modulus=(K := Coefficient(kinematics.cellwise())),
        fit_strain=(e := Coefficient(kinematics.cellwise())),
        is_steel=(steel := Coefficient(kinematics.cellwise())),
        traction=(t := Coefficient(kinematics.flux(dim))),
        on_bolster=(back := Coefficient(kinematics.flux())),
        stiff=(stiff := Constant(mesh)),
        soft=(soft := Constant(mesh)),
        on_axis=(axis := Coefficient(kinematics.flux())),
    )

    def ε(v: Expr) -> Expr:
        hoop = v[0] / kinematics.radius if axisymmetric else 0
        return ufl.as_vector([v[0].dx(0), v[1].dx(1), hoop, v[0].dx(1) + v[1].dx(0)])

    σ = ufl.as_vector([*(λ * kinematics.div(u) + 2 * μ * ε(u)[i] for i in range(3)), μ * ε(u)[3]])
    work = (dot(σ, ε(w)) + K * (u[0].dx(0) + e) * w[0].dx(0)) * kinematics.fine_dV
    supports = (dot(back, n) * (stiff * u[1] * w[1] + soft * u[0] * w[0])) * ds
    supports += stiff * dot(axis, n) * u[0] * w[0] * ds
    residual = work + supports - dot(dot(t, n), w) * dS
    projection = steel * dot(S - σ, W) * dx
    return WeakForms(
        symbols,
        {
            "residual": residual,
            "jacobian": ufl.derivative(residual, u),
            "stress_residual": projection,
            "stress_jacobian": ufl.derivative(projection, S),
        },
    )
