"""The weak form of rigid-viscoplastic flow, and its primal-dual Jacobian.

Find the velocity v such that, for all w,

    ∫ η e(v)·e(w) + σₘ div w dV  +  ∫ τ g(|s|) s/|s| · w dS  =  ∫ F·w dS.

Here η = σ̄/|e(v)| is the viscosity, s the slip on a die, τ the friction law's shear stress, and
g = (2/π) arctan(|s|/v₀). This is the weak form of Friderikos et al., arXiv 2102.09216. Dies and planes of
symmetry are stiff springs S at the nodes.

On quadrilaterals and hexahedra the mean stress σₘ is K times the cell's mean of div v. In plane strain that
is the paper's one-point rule; in axisymmetry and 3D it is what keeps each cell's volume. Tetrahedra would
lock under it. There σₘ is a linear unknown, e is deviatoric, and for all r

    ∫ (div v − growth) r − κ ∇σₘ·∇r dV = 0.

The term in κ is what condensing the bubble of the MINI element leaves (Arnold, Brezzi and Fortin, 1984). It
vanishes for a constant r, so the whole volume is kept exactly.

With d = e/|e| and n = ∂ln σ̄/∂ln |e|, the derivative of the stress η e is

    η (I − (1 − n) d ⊗ d).

As n → 0 that has no stiffness along d, and Newton's method diverges. So one d is replaced by a dual
unknown q, with |e| q = e as its own equation and |q| ≤ 1, and the product is made symmetric:

    η (I − (1 − n) sym(q ⊗ d)).

This is the stress-velocity Newton method of Rudi, Shih and Stadler, arXiv 2003.11115, with q = stress/σ̄.
Friction gets the same treatment, with the dual z for s/|s|. With q = d and z = s/|s| the Jacobian is exact,
and with q = z = 0 it gives the direct iteration. Under the penalty, the part from σₘ is
Bᵀ (K / volume) B, where B is the matrix of the form "divergence".
"""

from dataclasses import dataclass
from math import pi
from typing import Any

import ufl
from ufl import Coefficient, atan, dot, grad, outer, sqrt, sym
from ufl.algorithms import expand_derivatives

from stpod_fenicsx.fem.backend.forms import WeakForms
from stpod_fenicsx.fem.contact.friction import SLIP_FLOOR
from stpod_fenicsx.fem.physics.kinematics import Kinematics


@dataclass(frozen=True, eq=False)
class FlowCoefficients[T]:
    """UFL symbols while the forms are written, and arrays once they are bound to a mesh.

    The `unknown` is the velocity, and on tetrahedra then σₘ over `stress_unit`. `penalty_stress` is σₘ on
    the other cells, which use neither `stabilisation` nor `growth`.
    """

    unknown: T
    viscosity: T
    rate_sensitivity: T
    direction: T
    dual_direction: T
    penalty_stress: T
    stabilisation: T
    growth: T
    friction_force: T
    die_normal: T
    die_velocity: T
    dual_slip: T
    force: T
    springs: T
    sticking_speed: T
    stress_unit: T


def flow_forms(cell_type: str, axisymmetric: bool) -> WeakForms[FlowCoefficients[Any]]:
    kinematics, is_mixed = Kinematics(cell_type, axisymmetric), cell_type == "tetrahedron"
    dim, div, dV, dP = kinematics.dim, kinematics.div, kinematics.dV, kinematics.dP
    e = kinematics.deviatoric_e if is_mixed else kinematics.e
    V, U = kinematics.nodal(dim), kinematics.nodal(dim + is_mixed)
    unknown, trial, test = Coefficient(U), ufl.TrialFunction(U), ufl.TestFunction(U)
    v, u, w = (ufl.as_vector([each[i] for i in range(dim)]) for each in (unknown, trial, test))
    E = kinematics.pointwise(*e(w).ufl_shape)
    symbols = FlowCoefficients(
        unknown=unknown,
        viscosity=(η := Coefficient(kinematics.pointwise())),
        rate_sensitivity=(n := Coefficient(kinematics.pointwise())),
        direction=(d := Coefficient(E)),
        dual_direction=(q := Coefficient(E)),
        penalty_stress=(σm := Coefficient(kinematics.cellwise())),
        stabilisation=(κ := Coefficient(kinematics.cellwise())),
        growth=(growth := Coefficient(kinematics.cellwise())),
        friction_force=(τ := Coefficient(kinematics.nodal())),
        die_normal=(normal := Coefficient(V)),
        die_velocity=(v_die := Coefficient(V)),
        dual_slip=(z := Coefficient(V)),
        force=(F := Coefficient(V)),
        springs=(S := Coefficient(kinematics.nodal(dim, dim))),
        sticking_speed=(v0 := ufl.Constant(kinematics.mesh)),
        stress_unit=(unit := ufl.Constant(kinematics.mesh)),
    )

    P = ufl.Identity(dim) - outer(normal, normal)
    s = P * (v - v_die)
    slip = sqrt(dot(s, s) + (SLIP_FLOOR * v0) ** 2)
    g = 2 / pi * atan(slip / v0)
    dg = 2 / pi * v0 / (v0**2 + slip**2)

    softening = (1 - n) * (dot(q, e(u)) * dot(d, e(w)) + dot(d, e(u)) * dot(q, e(w))) / 2
    friction = τ * (g / slip * P - (g / slip - dg) * sym(outer(z, s / slip)))
    forms = {
        "residual": η * dot(e(v), e(w)) * dV,
        "jacobian": η * (dot(e(u), e(w)) - softening) * dV,
        "residual_at_nodes": dot(τ * g * s / slip + S * v - F, w) * dP,
        "jacobian_at_nodes": dot((friction + S) * u, w) * dP,
    }
    if is_mixed:
        σm, r = unit * unknown[dim], unit * test[dim]
        volume = (σm * div(w) + (div(v) - growth) * r - κ * dot(grad(σm), grad(r))) * dV
        forms["residual"] += volume
        forms["jacobian"] += expand_derivatives(ufl.derivative(volume, unknown, trial))
    else:
        forms["residual"] += σm * div(w) * dV
        forms["divergence"] = div(u) * ufl.TestFunction(kinematics.cellwise()) * dV

    # Assembling this gives e(v) at the Gauss points, since dividing by their weights undoes the integral.
    weight = abs(ufl.JacobianDeterminant(kinematics.mesh)) * kinematics.point_weight
    forms["strain_rate"] = dot(e(v), ufl.TestFunction(E)) / weight * kinematics.dx
    return WeakForms(symbols, forms)
