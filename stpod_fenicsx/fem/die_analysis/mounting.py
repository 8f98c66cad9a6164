"""Giving an operation's dies their bodies: new ones, or those that an earlier operation has used."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from mpi4py import MPI
from pydantic_core import to_jsonable_python

from stpod_fenicsx import results
from stpod_fenicsx.case.case import digest
from stpod_fenicsx.case.die_analysis import Analysis
from stpod_fenicsx.case.stages import Stage
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.fem.die_analysis.blocks import block, upright_mirrors
from stpod_fenicsx.fem.die_analysis.body import DieBody
from stpod_fenicsx.fem.die_analysis.meshing import meshed_section
from stpod_fenicsx.fem.die_analysis.solid.meshing import meshed_solid
from stpod_fenicsx.fem.die_analysis.solid.sizes import DieSizes
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.interpolation import locate, nodal_at
from stpod_fenicsx.fem.operations.die_placement import DIRECTIONS, Drawings
from stpod_fenicsx.fem.operations.die_set import DieSet
from stpod_fenicsx.fem.stepping.state import State
from stpod_fenicsx.geometry.shapes import bounds
from stpod_fenicsx.geometry.surfaces import Surface
from stpod_fenicsx.parallel import on_root

_NOTED_COARSENING = 1.5
_MOST_NODES_FOR_STRESS = 80_000


def with_bodies(
    state: State, die_set: DieSet, stage: Stage, drawings: Drawings, cell: float, comm: MPI.Intracomm
) -> tuple[State, DieSet]:
    """A body that is used again is no longer idle. `cell` is the size of the part's cells."""
    dies, idle, part = [], {body.identity: body for body in state.idle}, state.billet.mesh
    notices = list(die_set.notices)
    reach = float(f"{die_set.plate[0]:.2g}")  # so that round-off in the part cannot change a die's mesh
    for die, recorded in zip(die_set.dies, die_set.recorded, strict=True):
        if analysis := stage.tools[die.name].analysis:
            steel, facing = block(die.name, stage, drawings, part, reach), recorded.direction
            body = old = idle.pop(_identity(die.name, stage), None)
            is_narrow = (
                old and recorded.flat and bounds(steel)[1, 0] > (1 + 1e-9) * old.mesh.points[:, 0].max()
            )
            meshed = None
            if isinstance(steel, Surface):
                stroke = die_set.stroke or die_set.room
                sizes = DieSizes.of(steel, facing, part, stroke, cell, analysis)
                notices += _coarsening(die.name, sizes, analysis)
                if not old or is_narrow or sizes.are_missed_by(old.mesh):
                    key = f"{stage.prefix}dies.{die.name}"
                    meshed = on_root(
                        comm, partial(meshed_solid, sizes, facing, upright_mirrors(part), analysis, key)
                    )
            elif not old or is_narrow:
                meshed = on_root(comm, partial(meshed_section, steel, facing, part, cell, analysis))
            if meshed:
                body = _new_body(die.name, stage, *meshed)
                body = _taking_over(old, body) if old else body
            assert body
            _check_size(f"{stage.prefix}dies.{die.name}", body.mesh, analysis)
            lift, unloaded = _lift(recorded, drawings), np.zeros_like(body.traction)
            die = replace(die, body=replace(body, analysis=analysis, lift=lift, load=0.0, traction=unloaded))
        dies.append(die)
    return replace(state, idle=tuple(idle.values())), replace(
        die_set, dies=tuple(dies), notices=tuple(notices)
    )


def _coarsening(name: str, sizes: DieSizes, analysis: Analysis) -> list[str]:
    if sizes.scale * min(analysis.refinement, 1) < _NOTED_COARSENING:
        return []
    return [
        f"to save time and memory, the cells of dies.{name} are {sizes.scale:.2g} times as large as its face "
        f"and fillets ask for, so its peaks are less sure; check them with a higher dies.{name}.refinement"
    ]


def _check_size(key: str, mesh: ArrayMesh, analysis: Analysis) -> None:
    """The stress is found last, so a lack of memory for it would cost the whole forging."""
    if analysis.stress and mesh.dim == 3 and len(mesh.points) > _MOST_NODES_FOR_STRESS:
        raise InputError(
            f"{key} has {len(mesh.points):,} nodes, and its stress is found on at most "
            f"{_MOST_NODES_FOR_STRESS:,}; lower {key}.refinement, or turn its conduction off"
        )


def _identity(name: str, stage: Stage) -> str:
    tool, shape = stage.tools[name], stage.drawn_as(name)
    assert tool.analysis
    steel = replace(tool.analysis, stress=False, stress_step=None, wear=False)
    drawing = [
        shape.profile,
        shape.outline,
        shape.file,
        shape.scale,
        shape.revolve,
        shape.extrude,
        shape is tool.shape or not shape.is_shaped,
    ]
    return digest(to_jsonable_python([name, tool.side, tool.temperature, steel, *drawing]))


def _lift(die: results.Die, drawings: Drawings) -> float:
    face = die.direction * (die.direction * die.outline[:, 1]).max()
    return float(face if die.flat else die.outline[:, 1].min() - bounds(drawings[die.name])[0, -1])


def _new_body(name: str, stage: Stage, mesh: ArrayMesh, regions: np.ndarray) -> DieBody:
    tool = stage.tools[name]
    assert tool.analysis
    return DieBody(
        identity=_identity(name, stage),
        analysis=tool.analysis,
        facing=DIRECTIONS[tool.side],
        lift=0.0,
        load=0.0,
        mesh=mesh,
        regions=regions,
        temperature=np.full(len(mesh.points), float(tool.temperature)),
        wear=np.zeros(len(mesh.points)),
        traction=np.zeros((len(mesh.boundary.facets), mesh.dim)),
    )


def _taking_over(old: DieBody, new: DieBody) -> DieBody:
    """The part has outgrown a flat die, or the fine cells of a 3D one. The die keeps its heat and wear.

    Any added steel is like the old far corner.
    """
    before, after = old.mesh.points, new.mesh.points
    far = old.temperature[np.linalg.norm(before, axis=1).argmax()]
    places, slack = locate(old.mesh, after), 1e-9 * np.ptp(before)
    was_there = ((after >= before.min(axis=0) - slack) & (after <= before.max(axis=0) + slack)).all(axis=1)
    excess = nodal_at(old.mesh, old.temperature - far, places) * was_there
    if held := new.mesh.node_volumes @ np.abs(excess):
        excess *= old.mesh.node_volumes @ np.abs(old.temperature - far) / held
    wear = nodal_at(old.mesh, old.wear, places) if new.mesh.dim == 2 else _on_the_surface(old, after)
    return replace(new, temperature=far + excess, wear=wear.clip(0) * was_there * (new.mesh.node_areas > 0))


def _on_the_surface(old: DieBody, points: np.ndarray) -> np.ndarray:
    """The wear at the nearest places of a 3D die's surface."""
    skin = Surface(old.mesh.points, old.mesh.boundary.facets)
    triangles, feet = skin.closest(points)
    return (skin.weights(triangles, feet) * old.wear[skin.triangles[triangles]]).sum(axis=1)
