"""Closed dies that have no room left: a rigid-plastic body cannot be pressed any further."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely import affinity

from stpod_fenicsx.fem.backend.failures import CannotGoOn
from stpod_fenicsx.fem.contact.dies import Die, outlines, shaped
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.outline import shape_of
from stpod_fenicsx.fem.physics.flow_field import FlowField
from stpod_fenicsx.geometry.cavity import volume
from stpod_fenicsx.geometry.solids import enclosed_volume
from stpod_fenicsx.geometry.surfaces import Surface

_FULL_WITHIN = 2e-4  # of the height
_PRESSURE_OF_TRAPPED_METAL = 2000  # flow stresses


def stop_if_full(mesh: ArrayMesh, dies: Sequence[Die], stroke: float, slit: float) -> None:
    """Stop if closed dies are full by this stroke. An empty gap under `slit` counts as closed."""
    if (full := stroke_when_full(mesh, dies, stroke, slit)) < stroke + _FULL_WITHIN * mesh.height:
        raise _full(full)


def stop_if_trapped(
    mesh: ArrayMesh, dies: Sequence[Die], stroke: float, slit: float, flow: FlowField
) -> None:
    """A mesh fills a closed die a little before the metal would, and only the penalty then yields."""
    trapped = -flow.mean_stress.min() > _PRESSURE_OF_TRAPPED_METAL * flow.effective_stress.max()
    if trapped and (full := stroke_when_full(mesh, dies, stroke, slit)) < np.inf:
        raise _full(full)


def _full(stroke: float) -> CannotGoOn:
    return CannotGoOn(
        f"the die is full at {stroke:.4g} mm, and the load grows without bound there",
        "End the stroke before that, or use a smaller billet",
        {"full": {"stroke": stroke}},
    )


def stroke_when_full(mesh: ArrayMesh, dies: Sequence[Die], stroke: float, slit: float) -> float:
    """The stroke at which the dies, if they enclose the part at `stroke`, leave just room for it."""
    if not shaped(dies):
        return np.inf
    shift, part = 1e-3 * mesh.height, shape_of(mesh)

    def room_at(when: float, free_travel: float = 0.0) -> float:
        """Dies that the press does not drive stay where they are, but for a `free_travel` upwards."""
        driven = [replace(die, stroke=when) for die in dies if die.mount.is_rigid]
        free = [
            replace(die.steered(1.0), stroke=die.stroke + free_travel)
            for die in dies
            if not die.mount.is_rigid
        ]
        if isinstance(part, Surface):
            return _room_of_a_solid(mesh, [*driven, *free])
        return _room(mesh, part, [*driven, *free], slit)

    if np.isinf(room := room_at(stroke)) or not 0 < (closing := room_at(stroke - shift) - room) < np.inf:
        return np.inf
    can_give_way = (
        not all(die.mount.is_rigid for die in dies) and abs(room_at(stroke, shift) - room) > 0.01 * closing
    )
    return np.inf if can_give_way else stroke + (room - mesh.cell_volumes.sum()) * shift / closing


def _room_of_a_solid(mesh: ArrayMesh, dies: Sequence[Die]) -> float:
    """As `_room`. Slits between dies that slide past each other have been sealed already."""
    reach = max(np.abs(die.solid(0, 0).bounds).max() for die in shaped(dies))
    return enclosed_volume([die.solid(reach, mesh.height) for die in dies], mesh.surface, mesh.mirrors)


def _room(mesh: ArrayMesh, part: shapely.Geometry, dies: Sequence[Die], slit: float) -> float:
    """The volume of the space that the part is in; infinite if that is open, or if metal has left it."""
    shaped = shapely.union_all([part, *(outline.polygon for outline in outlines(dies))])
    around = affinity.scale(shapely.envelope(shaped), 2, 2)
    left, bottom, right, top = around.bounds
    solid = shapely.union_all([die.section(2 * max(-left, right), top - bottom) for die in dies])
    window = shapely.box(0 if 0 in mesh.zero_planes else left, 0 if 1 in mesh.mirrors else bottom, right, top)
    cores = shapely.get_parts(window.difference(solid.buffer(slit / 2)))
    held = shapely.area(shapely.intersection(cores, part))
    core = shapely.union_all(cores[held >= 0.01 * held.max()])
    if core.intersects(around.exterior):
        return np.inf
    space = core.buffer(slit, join_style="mitre", mitre_limit=2).intersection(window).difference(solid)
    spans = affinity.scale(shapely.envelope(space), 1, 1e3)
    return np.inf if part.difference(spans).area > slit**2 else volume(space, mesh.axisymmetric)
