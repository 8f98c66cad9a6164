"""Inner steps of a forging: choosing their length, cutting those that fail, and remeshing."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from itertools import count
from math import ceil
from typing import Protocol

import numpy as np

from stpod_fenicsx.case.press import Press
from stpod_fenicsx.case.surroundings import Ambient
from stpod_fenicsx.errors import notify
from stpod_fenicsx.fem.backend.failures import StepFailed
from stpod_fenicsx.fem.contact.axis import closed_further
from stpod_fenicsx.fem.contact.dies import Die, shaped
from stpod_fenicsx.fem.contact.free_dies import with_free_dies
from stpod_fenicsx.fem.contact.full_die import stop_if_trapped
from stpod_fenicsx.fem.contact.laps import Fold, find_fold, on_its_side, stop_if_lap
from stpod_fenicsx.fem.contact.projection import near_dies
from stpod_fenicsx.fem.contact.sharp_corners import corners_in_contact, lacks_a_corner_node
from stpod_fenicsx.fem.physics.flow_field import FlowField
from stpod_fenicsx.fem.remesh.remesher import Remesher
from stpod_fenicsx.fem.remesh.size_field import SizeField
from stpod_fenicsx.fem.stepping.schemes import Schemes
from stpod_fenicsx.fem.stepping.solvers import Solvers
from stpod_fenicsx.fem.stepping.state import State
from stpod_fenicsx.fem.stepping.step_length import longest_step
from stpod_fenicsx.geometry.cavity import Cavity
from stpod_fenicsx.geometry.impression import Impression

_CUTS_BEFORE_REMESHING, _CUTS_BEFORE_BLUNTING, _MOST_CUTS = 2, 5, 8
_CUTS_FOR_VOLUME, _LARGEST_LOSS_OF_VOLUME = 2, 5e-4
_MOST_EXTRA_STEPS = 20_000
_MOST_FIRST_MESHES = 6
_SHORTEST_STEP = 1e-10  # of the billet's height


class Drive(Protocol):
    """What closes the dies."""

    press: Press

    def speed(self, state: State) -> float: ...

    def time_at(self, state: State, stroke: float) -> float: ...


class Stepper:
    """Each method takes a state and gives a new one. Gaps between dies under `slit` are closed."""

    def __init__(
        self,
        drive: Drive,
        ambient: Ambient,
        sizes: SizeField,
        solvers: Solvers,
        cavity: Cavity | Impression | None,
        slit: float,
    ) -> None:
        self._drive, self._log, self._cavity, self._slit = drive, solvers.log, cavity, slit
        self._schemes = Schemes(solvers, ambient)
        self._remesher = Remesher(sizes, solvers.comm, solvers.log)
        self._paper = solvers.settings.scheme == "paper"
        self._meshing, self._has_fixed_steps = solvers.meshing, self._paper or solvers.settings.inner_steps
        self._can_remesh = self._meshing.remesh and not self._paper
        asked_for = drive.press.steps * (solvers.settings.inner_steps or 1)
        self._most_steps = self._log.inner_steps + asked_for + _MOST_EXTRA_STEPS

    def started(self, state: State) -> State:
        """With its first flow, and a mesh that suits that. One that was made for other dies does not."""
        state = state.with_billet(pressed=near_dies(state.billet.mesh, state.dies))
        if self._paper:
            return state
        is_inherited = self._can_remesh and state.billet.tracers is not None
        if self._can_remesh and state.billet.mesh.is_tetrahedral and shaped(state.dies):
            state, is_inherited = self._try_remeshing(state), False
        if self._can_remesh:
            quality = self._remesher.tolerable_distortion(state)[0]
            state = state.with_billet(
                allowed_distortion=np.append(quality, state.billet.allowed_distortion[1:])
            )
            if lacks_a_corner_node(state.billet.mesh, state.dies):
                state = self._try_remeshing(state)
        for made in range(_MOST_FIRST_MESHES):
            flowing = self._schemes.started(state, self._drive.speed(state))
            state = (
                self._try_remeshing(flowing) if is_inherited and not made else self.remeshed_if_due(flowing)
            )
            if state.billet.mesh is flowing.billet.mesh:
                break
        return state

    def at_reported_step(self, state: State, step: int) -> State:
        every = self._meshing.remesh_every
        is_forced = every and step and step % every == 0
        return self._remesher.remeshed(state) if is_forced else state

    def remeshed_if_due(self, state: State) -> State:
        return self._try_remeshing(state) if self._can_remesh and self._remesher.is_due(state) else state

    def longest_step(self, state: State) -> float:
        return longest_step(state.billet, state.dies, self._remesher.sizes_for(state))

    def step(self, state: State, end: float, longest: float | None) -> tuple[State, FlowField]:
        """One of the equal steps that reach the stroke `end`; halved until it works."""
        if self._log.inner_steps >= self._most_steps:
            raise StepFailed(f"{self._log.inner_steps} inner steps did not finish the stroke")
        left = end - state.stroke
        longest = longest or self.longest_step(state)
        if longest < min(left, _SHORTEST_STEP * state.billet.mesh.height):
            raise StepFailed("a cell is collapsing, and no new mesh has replaced it")
        parts = ceil(left / longest * (1 - 1e-9))
        for cuts in count():
            try:
                after, flow = self._step_to(state, end - left * (1 - 1 / (parts * 2**cuts)))
                if cuts >= _CUTS_FOR_VOLUME or self._has_fixed_steps or _keeps_its_volume(state, after):
                    break
            except StepFailed:
                if cuts == _MOST_CUTS:
                    raise
                stale = cuts == _CUTS_BEFORE_REMESHING and not self._remesher.has_just_remeshed(state)
                if self._can_remesh and (stale or cuts == _CUTS_BEFORE_BLUNTING):
                    state = self._try_remeshing(state, blunt=not stale)
        self._log.inner_steps += 1
        force, effort = self.press_force(after, flow), state.effort
        work = effort.work + force * (after.stroke - state.stroke)
        return replace(after, effort=replace(effort, load=force, work=work)), flow

    def checked(self, state: State, flow: FlowField) -> State:
        """After a step: a closing bore leaves a seam, and a new mesh closes a fold that is not a lap."""
        if closed := closed_further(state.billet.mesh):
            state = state.with_billet(mesh=closed)
            first = self._log.bore_closed = self._log.bore_closed or state.stroke
            notify(f"the surface closed onto the axis at a stroke of {first:.4g} mm, leaving a seam")
        if fold := find_fold(state.billet.mesh, state.stroke, state.billet.pressed):
            self._judge(fold, state)
            mesh = state.billet.mesh
            state = self._remesher.remeshed(state.with_billet(mesh=on_its_side(mesh)), blunt=mesh.dim == 3)
        stop_if_trapped(state.billet.mesh, state.dies, state.stroke, self._slit, flow)
        return state

    def instant(self, state: State, sharpened: bool = True) -> tuple[State, FlowField]:
        """The flow at this moment. Against a sharp corner it is found on a finer mesh, if that works."""
        found = None
        if sharpened and self._can_remesh and len(corners_in_contact(state.billet.mesh, state.dies)):
            with suppress(StepFailed):
                found = self._instant(self._remesher.sharpened(state))
        found = found or self._instant(state)
        stop_if_trapped(state.billet.mesh, state.dies, state.stroke, self._slit, found[1])
        return found

    def press_force(self, state: State, flow: FlowField) -> float:
        """On all the dies that the ram carries."""
        side = "lower" if self._drive.press.moving == "lower" else "upper"
        carried = [die.mount.side == side and die.mount.speed is None for die in state.dies]
        return abs(float(flow.forces[carried, -1].sum()))

    def _judge(self, fold: Fold, state: State) -> None:
        """Stop at a lap, and list any other fold. Flash and an extrusion's nose are cut off anyway."""
        body, cavity = state.billet, self._cavity if self._can_remesh else None
        if cavity and cavity.is_in_flash(fold.place):
            return
        if not (cavity and cavity.is_on_the_nose(fold.place)):
            cell_size = self._remesher.sizes.size if self._can_remesh else 0.0
            nearest = np.linalg.norm(body.mesh.points - fold.place, axis=1).argmin()
            stop_if_lap(fold, self._log.of_this_operation(self._log.folds), cell_size, body.velocity[nearest])
        self._log.folds.append(self._log.dated(fold._asdict()))

    def _instant(self, state: State) -> tuple[State, FlowField]:
        speed = self._drive.speed(state)

        def solve(dies: tuple[Die, ...]) -> tuple[State, FlowField]:
            steered = replace(state, dies=dies)
            return steered, self._schemes.instant(steered, speed)

        return with_free_dies(state.dies, speed, 0.0, solve)

    def _step_to(self, state: State, stroke: float) -> tuple[State, FlowField]:
        time, travel = self._drive.time_at(state, stroke), stroke - state.stroke
        take = self._schemes.euler if self._paper else self._schemes.midpoint
        speed = travel / (time - state.time)
        return with_free_dies(
            state.dies, speed, travel, lambda dies: take(replace(state, dies=dies), time, stroke)
        )

    def _try_remeshing(self, state: State, blunt: bool = False) -> State:
        """An outline that gmsh cannot fill may be simpler some steps on, so the old mesh serves till then."""
        try:
            return self._remesher.remeshed(state, blunt)
        except StepFailed:
            return state.with_billet(allowed_distortion=self._remesher.tolerable_distortion(state))


def _keeps_its_volume(before: State, after: State) -> bool:
    """A step loses some where it leaves nodes inside a die, as in fast flash."""
    owed = before.billet.volumes.sum()
    errors = [abs(each.billet.mesh.cell_volumes.sum() / owed - 1) for each in (before, after)]
    return errors[1] - errors[0] < _LARGEST_LOSS_OF_VOLUME
