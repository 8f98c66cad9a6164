"""The dies of one operation as they touch the part: their motions, their room and their cavity."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import numpy as np
import shapely

from stpod_fenicsx import results
from stpod_fenicsx.case.dies import SIDES, Side
from stpod_fenicsx.case.stages import Stage
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.fem.contact.dies import Die, Mount, ThermalCondition, at_stroke
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.outline import section
from stpod_fenicsx.fem.operations.die_placement import (
    DIRECTIONS,
    Drawings,
    approach,
    check_clear,
    extent,
    in_plan,
    slack,
)
from stpod_fenicsx.geometry import sliding_fits, solid_fits
from stpod_fenicsx.geometry.cavity import Cavity, cavity_between
from stpod_fenicsx.geometry.die_shapes import has_no_unit
from stpod_fenicsx.geometry.dies import DieGeometry, Outline, Plane
from stpod_fenicsx.geometry.impression import Impression, Placed, impression_between
from stpod_fenicsx.geometry.shapes import Shape, bounds, for_contact, mirrored, moved, narrowest
from stpod_fenicsx.geometry.solids import plan_of
from stpod_fenicsx.geometry.surfaces import Surface

_WIDEST_SEALED_SLIT = 0.2  # of a cell
_NARROWEST_DIE = 0.25  # likewise
_NARROW_FOR_MM = 0.95  # of the billet's width
_NO_CLEARANCE = 1e-5  # of the part's height
_LEAST_GAP, _LONGEST_STROKE, _PLATE = 0.02, 3.0, 0.12  # of the part's height
_SHARES_OF_THE_STROKE = {"both": (0.5, 0.5), "upper": (1.0, 0.0), "lower": (0.0, 1.0)}


@dataclass(frozen=True, eq=False)
class DieSet:
    """`recorded` are the dies as a run has them, and `dies` as the part meets them, with slits sealed.

    `opening` is the least distance between upper and lower die at the start. `stroke` is the one asked for,
    and `room` the longest that a press with no stop may make. A flat die counts as a `plate` of that
    half-width and thickness. Metal does not enter a gap narrower than `slit`.
    `closed` are the dies at the end of the stroke.
    """

    recorded: tuple[results.Die, ...]
    dies: tuple[Die, ...]
    plate: tuple[float, float]
    opening: float = np.inf
    stroke: float | None = None
    room: float = 0.0
    cavity: Cavity | Impression | None = None
    slit: float = 0.0
    notices: tuple[str, ...] = ()
    closed: tuple[Die, ...] = ()

    def fill(self, mesh: ArrayMesh, dies: Sequence[Die]) -> tuple[float, dict[str, Any]]:
        """The share of the cavity that is filled with the dies where they are, and the cavity as info."""
        assert self.cavity
        if isinstance(self.cavity, Impression):
            lifts = [
                (now.displacement - end.displacement)[-1] for now, end in zip(dies, self.closed, strict=True)
            ]
            return self.cavity.fill(mesh.surface, np.array(lifts)), self.cavity.described()
        part, sides = section(mesh), _sides(dies, self.plate)
        space = self.cavity.space(sides, part)
        return self.cavity.fill(space, part), self.cavity.described(space, sides)


def dies_beneath(stage: Stage, drawings: Drawings, mesh: ArrayMesh, billet_height: float) -> DieSet:
    """The lower side alone, for the part to lie on."""
    dies, plate = _touching(["lower"], stage, drawings, mesh, billet_height), plate_for(mesh, drawings, 0.0)
    return DieSet(as_recorded(dies, stage, plate), dies, plate)


def forging_dies(
    stage: Stage, drawings: Drawings, mesh: ArrayMesh, billet_height: float, cell: float
) -> DieSet:
    assert stage.press
    sides = SIDES[:1] if mesh.dim - 1 in mesh.mirrors else SIDES
    dies = _touching(sides, stage, drawings, mesh, billet_height)
    opening, place = _opening(dies, mesh, plate_for(mesh, drawings, 0.0))
    stroke = stage.press.total_stroke(mesh.height, opening)
    _check_stroke(stage, stroke, opening, place)
    room = min(opening - _LEAST_GAP * mesh.height, _LONGEST_STROKE * mesh.height)
    longest = stroke or room
    plate = plate_for(mesh, drawings, longest)
    found = DieSet(as_recorded(dies, stage, plate), dies, plate, opening, stroke, room)
    if not drawings:
        return found
    slit = _WIDEST_SEALED_SLIT * cell
    dies, clearance = _with_slits_sealed(dies, mesh, longest, slit)
    closed = at_stroke(dies, longest)
    return replace(
        found,
        dies=dies,
        closed=closed,
        cavity=cavity_of(closed, mesh, stage, plate),
        slit=slit,
        notices=_notices(stage, drawings, clearance, cell, mesh),
    )


def cavity_of(
    closed: Sequence[Die], mesh: ArrayMesh, stage: Stage, plate: tuple[float, float]
) -> Cavity | Impression:
    """Between the dies at the end of the stroke."""
    if mesh.dim == 2:
        return cavity_between(
            _sides(closed, plate),
            section(mesh),
            mesh.mirrors,
            mesh.axisymmetric,
            stage.cavity_edge,
            slack(mesh),
        )
    placed = [Placed(_where_it_is(die, plate), die.mount.side == "upper") for die in closed]
    return impression_between(placed, mesh.surface, mesh.mirrors, stage.cavity_edge)


def _sides(dies: Sequence[Die], plate: tuple[float, float]) -> list[shapely.Geometry]:
    """The section of all that each side of the press holds, if it is meshed."""
    held = ([die.section(*plate) for die in dies if die.mount.side == side] for side in SIDES)
    return [shapely.union_all(sections) for sections in held if sections]


def as_recorded(dies: Sequence[Die], stage: Stage, plate: tuple[float, float]) -> tuple[results.Die, ...]:
    recorded = []
    for die in dies:
        direction, share = DIRECTIONS[die.mount.side], abs(die.mount.motion) if die.mount.is_rigid else None
        if isinstance(die.geometry, Surface):
            shaped = results.Die.solid(die.solid(*plate), direction)
        else:
            outline = die.outline or Outline.of(die.section(*plate))
            shaped = results.Die(outline.corners, direction, flat=die.outline is None)
        recorded.append(replace(shaped, name=die.name, operation=stage.index, share=share))
    return tuple(recorded)


def _where_it_is(die: Die, plate: tuple[float, float]) -> Shape:
    return die.section(*plate) if len(die.motion) == 2 else die.solid(*plate)


def _touching(
    sides: Sequence[Side], stage: Stage, drawings: Drawings, mesh: ArrayMesh, billet_height: float
) -> tuple[Die, ...]:
    shares = _SHARES_OF_THE_STROKE[stage.press.moving or "both"] if stage.press else (0.0, 0.0)
    lifts = {side: approach(side, stage, drawings, mesh, billet_height) for side in sides}
    dies = []
    for name, tool in ((name, tool) for name, tool in stage.tools.items() if tool.side in sides):
        direction, lift = DIRECTIONS[tool.side], lifts[tool.side]
        geometry: DieGeometry = Plane(lift - direction * billet_height / 2, direction)
        if name in drawings:
            shape = moved(drawings[name], lift * np.eye(mesh.dim)[-1])
            geometry = for_contact(shape)
            if name not in SIDES:
                check_clear(name, shape, mesh, stage.prefix)
        mount = Mount(
            tool.side, direction * shares[SIDES.index(tool.side)], tool.shape.spring, tool.shape.speed
        )
        thermal = ThermalCondition(tool.temperature, tool.heat_transfer)
        dies.append(Die(name, geometry, mount.motion * np.eye(mesh.dim)[-1], tool.friction, thermal, mount))
    return tuple(dies)


def plate_for(mesh: ArrayMesh, drawings: Drawings, stroke: float) -> tuple[float, float]:
    """Wide enough for the other dies, and for the spread that the stroke will give."""
    spread = mesh.height / max(mesh.height - stroke, 0.1 * mesh.height)
    widening = spread ** (0.5 if mesh.axisymmetric or mesh.dim == 3 else 1)
    others = [np.abs(bounds(shape)[:, :-1]).max() for shape in drawings.values()]
    return float(max([1.3 * np.abs(mesh.points[:, :-1]).max() * widening, *others])), _PLATE * mesh.height


def _opening(dies: Sequence[Die], mesh: ArrayMesh, plate: tuple[float, float]) -> tuple[float, np.ndarray]:
    """The least distance between the upper and the lower die, and its place."""
    upper, *others = (_where_it_is(die, plate) for die in dies if die.name in SIDES)
    lower = others[0] if others else mirrored(upper, axis=mesh.dim - 1)
    return narrowest(upper, lower, slack(mesh), [upper, lower])


def _check_stroke(stage: Stage, stroke: float | None, opening: float, place: np.ndarray) -> None:
    press, gap = f"{stage.prefix}press", stage.press and stage.press.gap
    if gap and np.isinf(opening):
        raise InputError(f"{press}.gap cannot be reached: the dies nowhere face each other; give a stroke")
    if gap and gap >= opening:
        raise InputError(
            f"{press}.gap of {gap:g} mm cannot be reached: the dies are only {opening:.4g} mm apart as they "
            "touch the part"
        )
    if (stroke or 0) >= opening and not stage.shaped:
        raise InputError(f"{press}.stroke must be below the billet's height, {opening:g} mm")
    if (stroke or 0) >= opening:
        where = in_plan(np.abs(place) if len(place) == 1 else place)
        raise InputError(
            f"the dies would meet after {opening:.4g} mm, at {where}, short of the stroke "
            f"of {stroke or 0:g} mm; lower {press}.stroke or {press}.reduction"
        )


def _with_slits_sealed(
    dies: tuple[Die, ...], mesh: ArrayMesh, stroke: float, widest: float
) -> tuple[tuple[Die, ...], float]:
    """Also gives the widest clearance that was sealed."""
    shapes = {die: _where_it_is(die, (0, 0)) for die in dies if not isinstance(die.geometry, Plane)}
    grown, clearance = dict(shapes), 0.0
    sealed: Any = sliding_fits.sealed if mesh.dim == 2 else solid_fits.sealed
    billet = section(mesh).centroid.x if mesh.dim == 2 else plan_of(mesh.surface, mesh.mirrors)
    for punch, wall in permutations(shapes, 2):
        travel = stroke * (wall.mount.motion - punch.mount.motion)
        travels = (0.0, travel) if punch.mount.is_rigid and wall.mount.is_rigid else (-stroke, stroke)
        grown[punch], found = sealed(grown[punch], shapes[wall], travels, billet, widest)
        clearance = max(clearance, found)
    changed = {die: for_contact(grown[die]) for die in shapes if grown[die] is not shapes[die]}
    return tuple(replace(die, geometry=changed.get(die, die.geometry)) for die in dies), clearance


def _notices(
    stage: Stage, drawings: Drawings, clearance: float, cell: float, mesh: ArrayMesh
) -> tuple[str, ...]:
    found = []
    for name, shape in drawings.items():
        width, drawn = np.ptp(bounds(shape), axis=0)[:-1].max(), stage.drawn_as(name)
        if width < _NARROWEST_DIE * cell:
            found.append(
                f"dies.{name} is only {width:.3g} mm wide, beside cells of {cell:.3g} mm, so the results "
                "mean little; check its unit, or use smaller cells"
            )
        elif has_no_unit(drawn) and name in SIDES and width < _NARROW_FOR_MM * extent(mesh)[:-1].max():
            found.append(
                f"dies.{name} was read in mm, and is only {width:.3g} mm wide. If it is in inches, set its "
                "scale = 25.4; scale = 1 ends this notice"
            )
    if clearance > _NO_CLEARANCE * mesh.height:
        found.append(
            f"the dies slide past each other with a clearance of {clearance:.3g} mm, which is taken as "
            f"sealed: a fin needs cells of under {clearance / _WIDEST_SEALED_SLIT:.3g} mm"
        )
    return tuple(found)
