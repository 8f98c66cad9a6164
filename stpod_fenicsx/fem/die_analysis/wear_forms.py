"""Archard's wear of a die's face.

In a step Δt, the depth d grows by Δd such that, for all w,

    ∫ Δd w dS  =  ∫ Δt K p v / H² w dS,

with the contact pressure p, the sliding speed v, the hardness H and the wear coefficient K. The left side is
lumped at the nodes, so that no depth is negative. p v comes as a flux: see `face.as_flux`.
"""

from dataclasses import dataclass
from typing import Any

import ufl
from ufl import Coefficient, Constant, dot

from stpod_fenicsx.fem.backend.forms import WeakForms
from stpod_fenicsx.fem.die_analysis.kinematics import DieKinematics


@dataclass(frozen=True, eq=False)
class WearCoefficients[T]:
    sliding: T
    wear_coefficient: T
    hardness: T
    time_step: T


def wear_forms(cell_type: str, axisymmetric: bool) -> WeakForms[WearCoefficients[Any]]:
    kinematics = DieKinematics(cell_type, axisymmetric)
    w = ufl.TestFunction(kinematics.nodal())
    symbols = WearCoefficients(
        sliding=(pv := Coefficient(kinematics.flux())),
        wear_coefficient=(K := Constant(kinematics.mesh)),
        hardness=(H := Constant(kinematics.mesh)),
        time_step=(Δt := Constant(kinematics.mesh)),
    )
    return WeakForms(symbols, {"volume": Δt * K * dot(pv, kinematics.normal) / H**2 * w * kinematics.dS})
