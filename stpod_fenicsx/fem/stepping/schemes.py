"""One step of the staggered loop: flow, then geometry and history, then heat."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from stpod_fenicsx.case.surroundings import Ambient
from stpod_fenicsx.fem.backend.failures import StepFailed
from stpod_fenicsx.fem.contact.axis import kept_off_axis
from stpod_fenicsx.fem.contact.constraints import Contact, find_contact
from stpod_fenicsx.fem.contact.dies import at_stroke
from stpod_fenicsx.fem.contact.projection import LARGEST_SNAP, near_dies, project_onto_dies
from stpod_fenicsx.fem.contact.smoothing import held_off, smoothed, track_landings, with_facet_normals
from stpod_fenicsx.fem.die_analysis.exchange import Exchange
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.physics.flow_field import FlowField
from stpod_fenicsx.fem.physics.heat import loads_in_dies
from stpod_fenicsx.fem.physics.primal_dual import FlowProblem
from stpod_fenicsx.fem.stepping.solvers import Solvers
from stpod_fenicsx.fem.stepping.state import Body, State

_HEAT_SUBSTEPS = 4
_LARGEST_VOLUME_CORRECTION = 0.2  # over the step's nominal strain
_LARGEST_CORRECTION_OF_TETRAHEDRA = 1.0  # their new meshes lose more, and a reported step may be near


@dataclass(frozen=True)
class Schemes:
    """The ways to take a billet and its dies to a later `time`, when the press has made `stroke`."""

    solvers: Solvers
    ambient: Ambient

    def started(self, state: State, speed: float) -> State:
        """The state before the first step, with its true flow in the place of a guess, if it has one.

        It has none if a die touches between two nodes, or if the billet can roll on single ones.
        """
        contact, mesh = self._contact_now(state, speed), state.billet.mesh
        about_to_touch = state.with_billet(pressed=near_dies(mesh, state.dies, LARGEST_SNAP))
        can_roll = not mesh.zero_planes and not contact.facet_shares(mesh).any()
        if can_roll or len(set(contact.constraints.dies)) < len(state.dies):
            return about_to_touch
        try:
            body = _with_flow(state.billet, self._flow_now(state.billet, contact), speed)
        except StepFailed:
            return about_to_touch
        landings = track_landings(body.mesh, state.dies, body.velocity, body.pressed)
        return replace(state, billet=replace(body, landings=landings))

    def instant(self, state: State, speed: float) -> FlowField:
        """The flow at this very moment, to be reported."""
        contact, mesh = self._contact_now(state, speed), state.billet.mesh
        eased = smoothed(with_facet_normals(contact, mesh), mesh, state.billet.landings)
        flow = self._flow_now(state.billet, eased)
        return replace(flow, velocity=held_off(flow.velocity, contact.constraints))

    def euler(self, state: State, time: float, stroke: float) -> tuple[State, FlowField]:
        """The paper's step: x ← x + Δt v, nodes that passed a die stay on it, heat on the moved mesh."""
        body, duration = state.billet, time - state.time
        contact = self._contact_now(state, (stroke - state.stroke) / duration)
        flow = self._flow_now(body, replace(contact, glued=True))
        mesh = self._moved(state, duration * flow.velocity, stroke, body.pressed)
        after = self._advanced(state, time, stroke, flow, mesh, heated=mesh, heat_substeps=1)
        pressed = near_dies(mesh, at_stroke(state.dies, stroke))
        return after.with_billet(pressed=pressed), flow

    def midpoint(self, state: State, time: float, stroke: float) -> tuple[State, FlowField]:
        """A second-order step with the flow of its middle, whose shape the last flow predicts.

        Each cell is asked to make up the little volume that it has lost or gained, so none accumulates.
        """
        body, duration, travel = state.billet, time - state.time, stroke - state.stroke
        speed, dies = travel / duration, state.dies
        middle = self._moved(state, travel / 2 * body.velocity, state.stroke + travel / 2, body.pressed)
        share = _LARGEST_CORRECTION_OF_TETRAHEDRA if body.mesh.is_tetrahedral else _LARGEST_VOLUME_CORRECTION
        most = share * travel / body.mesh.height * body.volumes
        problem = FlowProblem(
            mesh=middle,
            contact=find_contact(body.mesh, dies, speed, body.pressed, speed * body.velocity, duration),
            strain=body.strain + travel / 2 * body.rate,
            temperature=body.temperature,
            guess=speed * body.velocity,
            pressure=body.pressure,
            duals=(body.dual_direction, body.dual_slip),
            tolerance=self._tolerance(body),
            volume_correction=(body.volumes - body.mesh.cell_volumes).clip(-most, most) / duration,
            mean_stress=body.mean_stress,
        )
        flow = self.solvers.flow(middle).solve(problem)
        mesh = self._moved(state, duration * flow.velocity, stroke, flow.pressure > 0)
        after = self._advanced(state, time, stroke, flow, mesh, heated=middle, heat_substeps=_HEAT_SUBSTEPS)
        moved, dies = after.billet, at_stroke(state.dies, stroke)
        landings = track_landings(mesh, dies, moved.velocity, moved.pressed, body.landings, travel)
        return after.with_billet(landings=landings), flow

    def _contact_now(self, state: State, speed: float) -> Contact:
        body, dies = state.billet, state.dies
        return find_contact(body.mesh, dies, speed, body.pressed, speed * body.velocity)

    def _flow_now(self, body: Body, contact: Contact) -> FlowField:
        guess, duals = contact.speed * body.velocity, (body.dual_direction, body.dual_slip)
        problem = FlowProblem(
            body.mesh,
            contact,
            body.strain,
            body.temperature,
            guess,
            body.pressure,
            duals,
            self._tolerance(body),
            mean_stress=body.mean_stress,
        )
        return self.solvers.flow(body.mesh).solve(problem)

    def _tolerance(self, body: Body) -> float:
        """After a remeshing, which itself changes the flow by far more, the root of the tolerance will do."""
        tolerance = self.solvers.settings.tolerance
        return tolerance**0.5 if body.tracers else tolerance

    def _moved(self, state: State, shift: np.ndarray, stroke: float, pressed: np.ndarray) -> ArrayMesh:
        mesh = state.billet.mesh
        free = mesh.moved_to(kept_off_axis(mesh, mesh.points + shift))
        moved = project_onto_dies(free, at_stroke(state.dies, stroke), pressed)
        rim = mesh.boundary.closed_facets[:, :2]
        before, after = (np.diff(each.points[rim], axis=1)[:, 0] for each in (mesh, moved))
        overtaken = rim[(before * after).sum(axis=1) <= 0]  # which the Gauss points do not always show
        inverted = moved.cells[~(moved.weights.min(axis=1) > 0)]
        if faulty := [*inverted, *overtaken]:
            place = ", ".join(f"{x:.4g}" for x in moved.points[faulty[0]].mean(axis=0))
            raise StepFailed(f"the cell at ({place}) mm turned inside out")
        return moved

    def _advanced(
        self,
        state: State,
        time: float,
        stroke: float,
        flow: FlowField,
        mesh: ArrayMesh,
        heated: ArrayMesh,
        heat_substeps: int,
    ) -> State:
        """The state after `flow` has taken it to `mesh`. Heat is conducted on the shape `heated`."""
        body, duration, share = state.billet, time - state.time, self.solvers.material.taylor_quinney
        loads = loads_in_dies(heated, body.temperature, self.ambient, state.dies, flow, share)
        dies = [
            self.solvers.die_wear(die.body).worn(die, index, flow, duration)
            if die.body and die.body.analysis.wear
            else die
            for index, die in enumerate(at_stroke(state.dies, (state.stroke + stroke) / 2))
        ]
        exchange = Exchange(self.solvers, heated, self.ambient, dies, flow.facet_shares, flow.friction_power)
        temperature, heat, warmed = exchange.advance(body.temperature, duration, loads, heat_substeps)
        moved = replace(
            _with_flow(body, flow, (stroke - state.stroke) / duration),
            mesh=mesh,
            volumes=_owed(body, mesh),
            temperature=temperature,
            strain=body.strain + duration * flow.rate,
            damage=body.damage + duration * flow.damage_rate,
        )
        return replace(
            state,
            time=time,
            stroke=stroke,
            billet=moved,
            heat=state.heat + heat,
            dies=at_stroke(warmed, stroke),
        )


def _owed(body: Body, mesh: ArrayMesh) -> np.ndarray:
    """The volumes that the cells should have. Tetrahedra keep only their sum, not each its own."""
    if not mesh.is_tetrahedral:
        return body.volumes
    return mesh.cell_volumes * body.volumes.sum() / mesh.cell_volumes.sum()


def _with_flow(body: Body, flow: FlowField, speed: float) -> Body:
    velocity, rate = flow.velocity / speed, flow.rate / speed
    return replace(
        body,
        velocity=velocity,
        rate=rate,
        pressure=flow.pressure,
        mean_stress=flow.mean_stress,
        pressed=flow.pressure > 0,
        dual_direction=flow.dual_direction,
        dual_slip=flow.dual_slip,
    )
