"""The weak form of heat conduction in a deforming body.

Find the temperature T such that, for all w,

    ∫ ρc (T − T₀)/Δt w + k ∇Tθ·∇w − r w dV  +  ∫ (h Tθ − q) w dS  =  0,

with Tθ = θ T + (1 − θ) T₀. The source r is the part of the plastic work that becomes heat. The inflow q is h
times the outside temperature, plus friction heat. The capacity is lumped at the nodes, so that a chilled
surface makes no false hot spot beneath it. Where ρc and k vary with T, the solver iterates on this form.
"""

from dataclasses import dataclass
from typing import Any

import ufl
from ufl import Coefficient, Constant, dot, grad

from stpod_fenicsx.fem.backend.forms import WeakForms
from stpod_fenicsx.fem.physics.kinematics import Kinematics


@dataclass(frozen=True, eq=False)
class HeatCoefficients[T]:
    """UFL symbols while the forms are written, and arrays once they are bound to a mesh."""

    temperature: T
    previous: T
    capacity: T
    film: T
    inflow: T
    source: T
    conductivity: T
    theta: T
    time_step: T


def heat_forms(cell_type: str, axisymmetric: bool) -> WeakForms[HeatCoefficients[Any]]:
    kinematics = Kinematics(cell_type, axisymmetric)
    W, dV, dP = kinematics.nodal(), kinematics.dV, kinematics.dP
    w = ufl.TestFunction(W)
    symbols = HeatCoefficients(
        temperature=(T := Coefficient(W)),
        previous=(T0 := Coefficient(W)),
        capacity=(ρc := Coefficient(W)),
        film=(h := Coefficient(W)),
        inflow=(q := Coefficient(W)),
        source=(r := Coefficient(kinematics.pointwise())),
        conductivity=(k := Coefficient(W)),
        theta=(θ := Constant(kinematics.mesh)),
        time_step=(Δt := Constant(kinematics.mesh)),
    )

    Tθ = θ * T + (1 - θ) * T0
    residual = (k * dot(grad(Tθ), grad(w)) - r * w) * dV + (ρc * (T - T0) / Δt + h * Tθ - q) * w * dP
    return WeakForms(symbols, {"residual": residual, "jacobian": ufl.derivative(residual, T)})
