"""The billet and the operations of a case, checked as far as can be before anything is computed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from stpod_fenicsx.case import Case
from stpod_fenicsx.case.case import check_size
from stpod_fenicsx.case.stages import Stage, stages
from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.fem.contact.dies import Mount
from stpod_fenicsx.fem.die_analysis.blocks import block
from stpod_fenicsx.fem.die_analysis.mounting import with_bodies
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.operations.die_placement import Drawings, check_within_reach, drawn_dies
from stpod_fenicsx.fem.operations.die_set import (
    DieSet,
    as_recorded,
    cavity_of,
    dies_beneath,
    forging_dies,
    plate_for,
)
from stpod_fenicsx.fem.operations.first_mesh import first_mesh, with_mirror_found, with_shared_symmetry
from stpod_fenicsx.fem.operations.forging import Forging
from stpod_fenicsx.fem.operations.handling import Handling, handled, what_stays
from stpod_fenicsx.fem.operations.operation import Operation
from stpod_fenicsx.fem.operations.waiting import Waiting
from stpod_fenicsx.fem.physics.boundary_forces import within_bounds
from stpod_fenicsx.fem.remesh.size_field import SizeField
from stpod_fenicsx.fem.stepping.solvers import Solvers
from stpod_fenicsx.fem.stepping.state import Body, State

_ON_THE_ORIGIN = 1e-6  # of the billet's height


@dataclass(frozen=True, eq=False)
class Setup:
    """`mesh` is the billet's, with only the symmetry that all operations keep.

    The mesh lies round the origin. `billet_centre` is where that point is in the billet's own file.
    """

    mesh: ArrayMesh
    sizes: SizeField
    stages: list[Stage]
    drawings: list[Drawings]
    billet_centre: np.ndarray

    @property
    def steps(self) -> int:
        """At most: a press may stop early."""
        return sum(stage.steps for stage in self.stages)

    def die_set(self, stage: Stage, mesh: ArrayMesh) -> DieSet:
        if stage.press:
            return forging_dies(stage, self.drawings[stage.index], mesh, self.mesh.height, self.sizes.size)
        return dies_beneath(stage, self.drawings[stage.index], mesh, self.mesh.height)

    def begin(self, stage: Stage, state: State, solvers: Solvers) -> Operation:
        """The operation that takes the part on from where the one before has left it."""
        held = [die for die in state.dies if die.mount.side == "lower"]
        cavity = self._last_cavity(stage, state) if stage.trim and stage.trim.flash else None
        state = replace(state, billet=handled(state.billet, stage)).between(())
        mesh = state.billet.mesh
        if stage.press:
            state, die_set = self._with_bodies(state, self.die_set(stage, mesh), stage, solvers)
            return Forging(state, stage, die_set, self.sizes, solvers)
        if not stage.wait:
            return Handling(state, stage, self.sizes, solvers, cavity)
        if not stage.resting:
            return Waiting(state, stage, (), solvers)
        beneath = self.die_set(stage, mesh)
        if held and not (stage.has_own_dies or stage.moves_the_part):
            still = tuple(replace(die.steered(0.0), mount=Mount("lower", 0.0)) for die in held)
            beneath = replace(beneath, dies=still, recorded=as_recorded(still, stage, beneath.plate))
            in_use = [die.body for die in held]
            state = replace(state, idle=tuple(body for body in state.idle if body not in in_use))
        else:
            state, beneath = self._with_bodies(state, beneath, stage, solvers)
        return Waiting(replace(state, dies=beneath.dies), stage, beneath.recorded, solvers)

    def _last_cavity(self, stage: Stage, state: State) -> shapely.Geometry:
        """All that the dies of the operation before do not count as flash."""
        mesh, before = state.billet.mesh, stage.index - 1
        cavity = cavity_of(state.dies, mesh, self.stages[before], plate_for(mesh, self.drawings[before], 0.0))
        if not cavity.bounded:
            raise InputError(
                f"{stage.prefix}trim.flash: the dies have no flash land; give a radius or an outline"
            )
        return cavity.plan

    def _with_bodies(
        self, state: State, dies: DieSet, stage: Stage, solvers: Solvers
    ) -> tuple[State, DieSet]:
        return with_bodies(state, dies, stage, self.drawings[stage.index], self.sizes.size, solvers.comm)


def set_up(case: Case) -> Setup:
    chain = stages(case)
    mesh, shift, size = first_mesh(case, chain)
    shift = np.where(np.abs(shift) > _ON_THE_ORIGIN * mesh.height, shift, 0.0)
    chain = [replace(stage, drawing_origin=(shift[0], shift[1])) for stage in chain]
    is_round = bool(case.billet.diameter) and not any((case.billet.rotate or ())[:2])
    drawings = [drawn_dies(stage, mesh, shift, is_round) for stage in chain]
    chain = list(map(with_mirror_found, chain, drawings))
    mesh = with_shared_symmetry(mesh, chain, drawings, case.traction)
    setup = Setup(mesh, SizeField.for_billet(mesh, size), chain, drawings, 0.0 - shift)
    if size and case.mesh.remesh and mesh.dim == 2:
        check_size(round(mesh.determinants.mean(axis=1).sum() / size**2), setup.steps)
    _check_tractions(case, mesh)
    _check_analyses(case, setup)
    if case.operation:  # a lone one is checked as it begins
        _check_operations(setup)
    return setup


def _check_analyses(case: Case, setup: Setup) -> None:
    for stage, drawings in zip(setup.stages, setup.drawings, strict=True):
        for name in (name for name, tool in stage.tools.items() if tool.analysis):
            if case.solver.scheme == "paper":
                raise InputError("solver.scheme = 'paper' has no conduction, stress or wear of dies")
            block(name, stage, drawings, setup.mesh, setup.mesh.height)


def _check_operations(setup: Setup) -> None:
    """Until the first one changes its shape, the part is known."""
    body, is_known = Body.undeformed(setup.mesh, 0.0), True
    for stage in setup.stages:
        body, stroke = handled(body, stage), stage.press and stage.press.stroke
        if is_known and stage.trim:
            what_stays(body.mesh, stage)
        if is_known and (stage.press or stage.resting):
            stroke = setup.die_set(stage, body.mesh).stroke
        elif stage.press or stage.resting:
            check_within_reach(stage, setup.drawings[stage.index], body.mesh)
        if stroke and stage.press and not stage.press.law.yields:
            stage.press.schedule(body.mesh.height, stroke, stage.prefix)
        is_known = is_known and not (stage.press or stage.trim)


def _check_tractions(case: Case, mesh: ArrayMesh) -> None:
    for index, traction in enumerate(case.traction):
        if len(traction.vector) not in (0, mesh.dim):
            raise InputError(
                f"the billet is {mesh.dim}D, so traction.{index}.vector has {mesh.dim} components"
            )
        if traction.z and mesh.dim == 2:
            raise InputError(f"the billet is 2D, so traction.{index} takes bounds in x and y, not z")
        if not within_bounds(traction, mesh).any():
            spans = zip("xyz", mesh.points.min(axis=0), mesh.points.max(axis=0), strict=False)
            extent = ", ".join(f"{axis} = {low:g} to {high:g}" for axis, low, high in spans)
            notify(
                f"traction.{index} acts on nothing at the start: its bounds miss the surface of the meshed "
                f"part, which spans {extent} mm"
            )
