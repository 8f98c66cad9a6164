"""Conduction with plastic and friction work, and exchange with the dies and the surroundings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stpod_fenicsx.case.surroundings import Ambient
from stpod_fenicsx.fem.backend.failures import StepFailed
from stpod_fenicsx.fem.backend.forms import BoundForms
from stpod_fenicsx.fem.backend.snes import System
from stpod_fenicsx.fem.contact.dies import Die
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.distributed import DistributedMesh
from stpod_fenicsx.fem.physics.flow_field import FlowField
from stpod_fenicsx.fem.physics.heat_forms import HeatCoefficients, heat_forms
from stpod_fenicsx.materials.base import ZERO_CELSIUS
from stpod_fenicsx.materials.thermal import ThermalMaterial

# From SI to N, mm and s. A conductivity has the same value in both.
PER_CUBIC_METRE, PER_SQUARE_METRE = 1e-6, 1e-3
_STEFAN_BOLTZMANN = 5.670374419e-8
LINEAR = {"snes_type": "ksponly", "ksp_type": "preonly"}
_ITERATIVE = LINEAR | {"ksp_type": "cg", "pc_type": "jacobi", "ksp_rtol": "1e-9"}
_SETTLED_KELVIN, _MOST_ITERATIONS, _SHORTEST_SHARE = 0.01, 20, 1e-3


class HeatLoads(NamedTuple):
    """What heats and cools a body during a step.

    `source` is per volume at the Gauss points. The rest are by node: `friction` heat, the `film` h A, and
    the `inflow` h A T_outside.
    """

    source: np.ndarray
    friction: np.ndarray
    film: np.ndarray
    inflow: np.ndarray


def loads_in_air(
    mesh: ArrayMesh, temperature: np.ndarray, air: Ambient, exposed: np.ndarray | float = 1.0
) -> HeatLoads:
    """Convection and radiation on the `exposed` share of each facet.

    Radiation is a film coefficient at the present temperature.
    """
    hot, cold = temperature + ZERO_CELSIUS, air.temperature + ZERO_CELSIUS
    radiation = air.emissivity * _STEFAN_BOLTZMANN * (hot**2 + cold**2) * (hot + cold)
    film = PER_SQUARE_METRE * (air.convection + radiation) * mesh.over_surface(exposed)
    return HeatLoads(np.zeros_like(mesh.weights), np.zeros_like(film), film, film * air.temperature)


def loads_at_rest(
    mesh: ArrayMesh, temperature: np.ndarray, air: Ambient, dies: Sequence[Die], facet_shares: np.ndarray
) -> HeatLoads:
    """The dies on their shares (dies, facets) of the surface, and the air elsewhere.

    What passes to a die that conducts is left to `die_analysis.exchange`.
    """
    loads = loads_in_air(mesh, temperature, air, 1 - facet_shares.sum(axis=0))
    for die, share in zip(dies, facet_shares, strict=True):
        if die.conducts:
            continue
        film = PER_SQUARE_METRE * die.thermal.heat_transfer * mesh.over_surface(share)
        loads = loads._replace(film=loads.film + film, inflow=loads.inflow + film * die.thermal.temperature)
    return loads


def loads_in_dies(
    mesh: ArrayMesh,
    temperature: np.ndarray,
    air: Ambient,
    dies: Sequence[Die],
    flow: FlowField,
    taylor_quinney: float,
) -> HeatLoads:
    """With the work of flow and friction too."""
    return loads_at_rest(mesh, temperature, air, dies, flow.facet_shares)._replace(
        source=taylor_quinney * flow.effective_stress * flow.rate,
        friction=np.array([die.friction.heat_share for die in dies]) @ flow.friction_power,
    )


class HeatSolver:
    """Heat steps on one mesh, wherever its nodes have moved."""

    def __init__(
        self, mesh: ArrayMesh, distributed: DistributedMesh, material: ThermalMaterial, theta: float
    ) -> None:
        bound = BoundForms(heat_forms, distributed, np.arange(len(mesh.points)))
        self.distributed, self.material = distributed, material
        options = _ITERATIVE if mesh.is_tetrahedral else LINEAR
        self.system = System(bound.forms, bound.functions["temperature"], options, "stpod_heat_")
        self.coefficients: HeatCoefficients[np.ndarray] = bound.coefficients
        self.coefficients.theta[...] = theta

    def advance(
        self, mesh: ArrayMesh, temperature: np.ndarray, duration: float, loads: HeatLoads, substeps: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The new temperature, and the heat in N mm made and lost meanwhile."""
        values, part = self.coefficients, self.distributed
        part.move_to(mesh)
        values.film[:] = loads.film[part.nodes]
        values.source[:] = loads.source[part.cells]
        steps = self._enthalpy_steps if self.material.has_thermal_rows else self._linear_steps
        temperature, mean = steps(
            mesh.node_volumes, temperature, loads.inflow + loads.friction, duration / substeps, substeps
        )
        made = (loads.source * mesh.weights).sum() + loads.friction.sum()
        lost = (loads.film * mean - loads.inflow).sum()
        return temperature, duration * np.array([made, lost])

    def _linear_steps(
        self, volumes: np.ndarray, temperature: np.ndarray, inflow: np.ndarray, step: float, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The temperature at the end, and the mean of Tθ over the steps."""
        values, part = self.coefficients, self.distributed
        values.capacity[:] = PER_CUBIC_METRE * self.material.heat_capacity_at(0.0) * volumes[part.nodes]
        values.conductivity[:] = self.material.conductivity
        values.inflow[:] = inflow[part.nodes]
        values.time_step[...] = step
        values.temperature[:] = temperature[part.nodes]
        mean = np.zeros(len(part.nodes))
        self.system.assemble_matrix()  # and so factorise, once for all the steps
        for _ in range(count):
            values.previous[:] = values.temperature
            self.system.solve()
            mean += (values.theta * values.temperature + (1 - values.theta) * values.previous) / count
        return part.whole_nodal(values.temperature), part.whole_nodal(mean)

    def _enthalpy_steps(
        self, volumes: np.ndarray, temperature: np.ndarray, inflow: np.ndarray, step: float, count: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Likewise, for constants that vary. Steps are halved where the iteration does not settle."""
        mean, left = np.zeros_like(temperature), count
        shortest = _SHORTEST_SHARE * step
        while left:
            if settled := self._enthalpy_step(volumes, temperature, inflow, step):
                temperature, mean, left = settled[0], mean + settled[1] / count, left - 1
            elif step > shortest:
                step, count, left = step / 2, 2 * count, 2 * left
            else:
                raise StepFailed(
                    "the heat balance did not converge: smooth the rows of the thermal constants"
                )
        return temperature, mean

    def _enthalpy_step(
        self, volumes: np.ndarray, start: np.ndarray, inflow: np.ndarray, step: float
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """T and Tθ. The enthalpy is linearised at each iterate, and the next one is read from its curve.

        So every iterate holds exactly the heat that came in, however narrow a peak of the capacity is.
        """
        values, part, material = self.coefficients, self.distributed, self.material
        theta, temperature, initial = float(values.theta), start, material.enthalpy_at(start)
        values.previous[:] = start[part.nodes]
        values.time_step[...] = step
        for _ in range(_MOST_ITERATIONS):
            capacity = material.heat_capacity_at(temperature)
            offset = material.enthalpy_at(temperature) - initial - capacity * (temperature - start)
            conductivity = material.conductivity_at(start + theta * (temperature - start))
            values.capacity[:] = (PER_CUBIC_METRE * volumes * capacity)[part.nodes]
            values.inflow[:] = (inflow - PER_CUBIC_METRE * volumes * offset / step)[part.nodes]
            values.conductivity[:] = conductivity[part.nodes]
            values.temperature[:] = temperature[part.nodes]
            self.system.assemble_matrix()
            self.system.solve()
            rise = part.whole_nodal(values.temperature) - start
            before, temperature = temperature, material.temperature_at(initial + offset + capacity * rise)
            if np.abs([temperature - before, temperature - start - rise]).max() < _SETTLED_KELVIN:
                return temperature, start + theta * rise
        return None

    def close(self) -> None:
        self.system.close()
