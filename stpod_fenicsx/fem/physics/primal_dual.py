"""The iterates of the primal-dual Newton method for the flow. `flow_forms` has the equations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stpod_fenicsx.case.settings import Solver
from stpod_fenicsx.case.surroundings import Traction
from stpod_fenicsx.fem.contact.constraints import Contact
from stpod_fenicsx.fem.contact.friction import NodalFriction
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.physics.boundary_forces import BoundaryForces, traction_forces
from stpod_fenicsx.fem.physics.flow_field import FlowField
from stpod_fenicsx.fem.physics.flow_system import FlowSystem, Scales
from stpod_fenicsx.materials import FlowLaw

_PAPER_LIMITING_RATE, _LIMITING_SHARE_OF_RATE = 0.01, 1e-3
_REUSE_FACTORS_BELOW = 1e-6
_FIRST_CHANGE, _NEARLY_CONVERGED = (
    0.02,
    0.05,
)  # of the velocity: assumed before any, and for friction's update
_LEAST_RATE_SENSITIVITY = (1e-3, 0.1)  # in the Jacobian: when the velocity has settled, and while it has not
_FREE_RELEASES, _TENSION_A_RELEASE = 2, 0.02  # the latter in flow stresses
_FRICTION_TOLERANCE, _QUICK_UPDATES = 2e-3, 5


@dataclass(frozen=True, eq=False)
class FlowProblem:
    """One flow solve. `guess`, `pressure` and `duals` are a nearby velocity, contact pressure and duals.

    `volume_correction` is the growth asked of each cell, in mm³/s. `mean_stress` is a nearby one.
    """

    mesh: ArrayMesh
    contact: Contact
    strain: np.ndarray
    temperature: np.ndarray
    guess: np.ndarray
    pressure: np.ndarray
    duals: tuple[np.ndarray, np.ndarray] | None
    tolerance: float
    volume_correction: np.ndarray | None = None
    mean_stress: np.ndarray | None = None


class Iterate(NamedTuple):
    """What follows from a velocity, on this rank."""

    velocity: np.ndarray
    e: np.ndarray
    floored_rate: np.ndarray
    sensitivity: np.ndarray
    friction_force: np.ndarray
    active: np.ndarray


class PrimalDualEquations:
    """A flow problem as SNES sees it. The first `direct_iterations` leave the duals at zero.

    While they iterate, the ranks exchange only their ghost nodes' values and a few sums.
    """

    def __init__(
        self,
        system: FlowSystem,
        problem: FlowProblem,
        material: FlowLaw,
        tractions: Sequence[Traction],
        settings: Solver,
        direct_iterations: int,
    ) -> None:
        mesh, contact, part = problem.mesh, problem.contact, system.distributed
        self._system, self._problem, self._material = system, problem, material
        self._tolerance, self._direct_iterations = problem.tolerance, direct_iterations
        temperature = mesh.at_gauss_points(problem.temperature)
        self._strain, self._temperature = problem.strain[part.cells], temperature[part.cells]

        rate, paper = contact.speed / mesh.height, settings.scheme == "paper"
        stress = float(material.flow_stress(problem.strain.mean(), rate, temperature.mean()))
        self._scales = Scales(stress, rate, contact.speed, paper)
        self._limiting_rate = _PAPER_LIMITING_RATE if paper else _LIMITING_SHARE_OF_RATE * rate

        self.friction = NodalFriction(mesh, contact, part)
        applied = traction_forces(tractions, mesh, 1 - self.friction.facet_shares.sum(axis=0))
        self._boundary = BoundaryForces(mesh, contact, part, stress, problem.guess, applied)

        self._pressure = np.where(problem.pressure > 0, problem.pressure, stress)[part.nodes]
        self._pressure_updates = 0
        self._releases = np.zeros(len(self._boundary.constraints.nodes), int)
        self._friction_settled = True
        self._iterate: Iterate | None = None
        self._linearised: Iterate | None = None
        self._imbalance = np.inf
        self._change, self._nearly_converged = _FIRST_CHANGE, False
        self._least_reaction = 1e-3 * stress * mesh.node_areas.mean()
        self._start()

    @property
    def iterate(self) -> Iterate:
        assert self._iterate, "no residual has been evaluated"
        return self._iterate

    def update(self) -> None:
        """Bring viscosity, mean stress, friction and contact up to date with the velocity."""
        system, values = self._system, self._system.coefficients
        e = system.strain_rate()
        rate = np.maximum(np.sqrt(_dot(e, e)), self._limiting_rate)
        stress, sensitivity = self._material.stress_and_sensitivity(self._strain, rate, self._temperature)
        values.viscosity[:] = stress / rate
        system.update_mean_stress()

        velocity = system.velocity.copy()
        friction_force = self._friction_force(
            velocity, stress @ np.full(stress.shape[1], 1 / stress.shape[1])
        )
        values.friction_force[:] = friction_force
        active = self._in_contact(velocity)
        if not (self._iterate and np.array_equal(active, self._iterate.active)):
            values.springs[:], values.force[:] = self._boundary.springs_and_force(active)
        self._iterate = Iterate(velocity, e, rate, sensitivity, friction_force, active)

    def linearise(self, iteration: int) -> None:
        """Take Newton's step for the duals, and assemble the Jacobian with them."""
        now, before, values = self.iterate, self._linearised, self._system.coefficients
        same_contact = before is not None and np.array_equal(now.active, before.active)
        same_contact = self._system.distributed.everywhere(same_contact)
        is_balanced = self._imbalance < max(self._tolerance, _REUSE_FACTORS_BELOW)
        if same_contact and is_balanced and not self._problem.mesh.is_tetrahedral:
            return
        if iteration < self._direct_iterations:
            self._system.forget_duals()
        elif before:
            self._advance_duals(before, now)
        flowing = now.floored_rate > self._limiting_rate
        values.direction[:] = now.e * (flowing / now.floored_rate)[..., None]
        values.rate_sensitivity[:] = np.maximum(
            now.sensitivity, np.clip(self._change, *_LEAST_RATE_SENSITIVITY)
        )
        self._system.assemble_jacobian()
        self._system.newton.renew_factors(needed=not same_contact)
        self._linearised = now

    def converged(self, iteration: int, unknown: float, change: float, residual: float) -> bool:
        """Both of the paper's norms: the last change of the velocity, and the residual over the reaction."""
        reaction = self._reaction(self._boundary.pressure(self.iterate.velocity))
        self._imbalance = residual / max(reaction, self._least_reaction)
        small = change <= self._tolerance * unknown and self._imbalance <= self._tolerance
        self._change = change / max(unknown, 1e-300) if iteration else self._change
        self._nearly_converged = iteration > 0 and self._change <= _NEARLY_CONVERGED
        return iteration > 0 and small and self._friction_settled

    def field(self) -> FlowField:
        mesh, contact, now = self._problem.mesh, self._problem.contact, self.iterate
        values, part = self._system.coefficients, self._system.distributed
        drag, power, slip = map(part.whole_nodal, self.friction.rubbing(now.velocity, now.friction_force))
        is_nearest = contact.nearest_die == np.arange(len(contact.dies))[:, None]
        velocity = part.whole_nodal(now.velocity)
        for axis, nodes in mesh.boundary.held.items():
            velocity[nodes, axis] = 0
        return FlowField(
            mesh=mesh,
            velocity=velocity,
            e=part.whole_cellwise(now.e),
            viscosity=part.whole_cellwise(values.viscosity),
            mean_stress=self._system.mean_stress(mesh),
            pressure=part.whole_nodal(self._boundary.pressure(now.velocity)),
            friction_power=power * is_nearest,
            facet_shares=self.friction.facet_shares,
            pushes=part.whole_nodal(self._boundary.pushes(now.velocity)).swapaxes(0, 1),
            drags=drag * is_nearest[..., None],
            slip=slip,
            dual_direction=part.whole_cellwise(values.dual_direction),
            dual_slip=part.whole_nodal(values.dual_slip),
        )

    def _start(self) -> None:
        """Load the problem into the forms, with a guess that just presses on the expected constraints."""
        problem, system, part = self._problem, self._system, self._system.distributed
        system.load(problem.mesh, problem.guess)
        values, e = system.coefficients, system.strain_rate()
        rate = np.maximum(np.sqrt(_dot(e, e)).max(axis=1), self._limiting_rate)
        growth = (
            np.zeros(len(rate))
            if problem.volume_correction is None
            else problem.volume_correction[part.cells]
        )
        mean_stress = (
            np.zeros(len(part.nodes)) if problem.mean_stress is None else problem.mean_stress[part.nodes]
        )
        system.keep_volume(problem.mesh, rate, growth, mean_stress, self._scales)
        nodes, normals, _, _, expected = self._boundary.constraints
        lift = self._boundary.overlap(system.velocity)[expected] - 1e-9 * problem.contact.speed
        np.add.at(system.velocity, nodes[expected], lift[:, None] * normals[expected])
        if duals := self._problem.duals:
            values.dual_direction[:], values.dual_slip[:] = duals[0][part.cells], duals[1][part.nodes]
        else:
            self._system.forget_duals()
        values.sticking_speed[...] = self.friction.sticking_speed
        values.die_normal[:] = self.friction.die_normal
        values.die_velocity[:] = self.friction.die_velocity

    def _in_contact(self, velocity: np.ndarray) -> np.ndarray:
        """Inexact steps can release and catch a node for ever, so each time it bears more tension."""
        active = self._boundary.active(velocity)
        if self._iterate and self._problem.mesh.is_tetrahedral:
            borne = _TENSION_A_RELEASE * self._scales.stress * (self._releases - _FREE_RELEASES)
            active |= self._iterate.active & (borne > 0) & self._boundary.pulls_less(velocity, borne)
            self._releases += self._iterate.active & ~active
        return active

    def _friction_force(self, velocity: np.ndarray, cell_flow_stress: np.ndarray) -> np.ndarray:
        """Friction keeps an earlier iterate's pressure until Newton has nearly converged."""
        shear_yield = self.friction.shear_yield(cell_flow_stress)
        force = self.friction.full_force(shear_yield, self._pressure)
        if self._iterate is None or not self.friction.feels_pressure:
            return force
        pressure = self._boundary.pressure(velocity)
        total = self._system.distributed.total
        error = total(np.abs(self.friction.full_force(shear_yield, pressure) - force))
        allowed = max(_FRICTION_TOLERANCE * total(force), 3 * self._tolerance * self._reaction(pressure))
        self._friction_settled = error <= allowed * (1 + self._pressure_updates / _QUICK_UPDATES)
        if self._friction_settled or not self._nearly_converged:
            return force
        self._pressure_updates += 1
        relaxation = 1.0 if self._pressure_updates <= _QUICK_UPDATES else 0.5
        self._pressure = self._pressure + relaxation * (pressure - self._pressure)
        return self.friction.full_force(shear_yield, self._pressure)

    def _reaction(self, pressure: np.ndarray) -> float:
        return self._system.distributed.total(np.abs(pressure) * self._boundary.areas)

    def _advance_duals(self, before: Iterate, now: Iterate) -> None:
        values, rim = self._system.coefficients, self._system.rim
        size = before.floored_rate[..., None]
        values.dual_direction[:] = _next_dual(values.dual_direction, values.direction, before.e, now.e, size)
        (old, size), (new, _) = (self.friction.slip(each.velocity, rim) for each in (before, now))
        values.dual_slip[rim] = _next_dual(values.dual_slip[rim], old / size, old, new, size)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return ((a * b).reshape(-1, a.shape[-1]) @ np.ones(a.shape[-1])).reshape(a.shape[:-1])


def _next_dual(
    dual: np.ndarray, unit: np.ndarray, old: np.ndarray, new: np.ndarray, size: np.ndarray
) -> np.ndarray:
    """Newton's step for  dual × size = vector, scaled back into the unit ball.

    The vector has gone from `old`, which had this `size` and `unit` direction, to `new`.
    """
    dual = (new - dual * _dot(unit, new - old)[..., None]) / size
    return dual / np.sqrt(np.maximum(_dot(dual, dual), 1))[..., None]
