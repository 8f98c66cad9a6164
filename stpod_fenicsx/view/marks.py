"""What a simulation found, as marks on its pictures: the cavity, underfill, a lap, folds and peak stress."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pyvista as pv
import shapely

from stpod_fenicsx.results import Run
from stpod_fenicsx.results.operations import dies_at
from stpod_fenicsx.results.triangulation import Triangulation
from stpod_fenicsx.results.working import triangulated
from stpod_fenicsx.view.die_fields import bodies_at
from stpod_fenicsx.view.labels import number, percent
from stpod_fenicsx.view.operations import is_chain, operation_at
from stpod_fenicsx.view.part import Look
from stpod_fenicsx.view.solid_dies import laid_open, lies_open
from stpod_fenicsx.view.style import CAVITY, INK, LAP, UNDERFILL
from stpod_fenicsx.view.symmetry import Symmetry
from stpod_fenicsx.view.tools import whole_set
from stpod_fenicsx.view.underfill import unfilled_skin

_TOUCHING = 1e-3  # of the part's size
_DEEPEST_CHORD = 0.12  # thickness over perimeter; a facet across a whole 90° fillet leaves 0.098
_ROUNDING = 1e-3  # mm; the cavity's outlines are stored to four decimals


class LegendEntry(NamedTuple):
    shape: Literal["line", "area", "ring"]
    colour: str
    text: str


@dataclass
class Marks:
    """`cavity` holds lines and `underfill` polygons.

    All are in the coordinates of the meshed part. In 3D, `cavity` is the whole outline in plan, and the
    `unfilled_skin` and `peaks` are where the scene shows them.
    """

    cavity: shapely.Geometry = field(default_factory=shapely.MultiLineString)
    underfill: shapely.Geometry = field(default_factory=shapely.MultiPolygon)
    unfilled_skin: pv.PolyData = field(default_factory=pv.PolyData)
    laps: list[list[float]] = field(default_factory=list)
    folds: list[list[float]] = field(default_factory=list)
    peaks: list[list[float]] = field(default_factory=list)
    legend: list[LegendEntry] = field(default_factory=list)


def marks_at(run: Run, step: int, look: Look) -> Marks:
    """The cavity shows with the dies. Only its last outline is known."""
    marks, step = Marks(), step % len(run.times)
    operation = operation_at(run, step)
    is_last, cavity = step == operation.last, operation.facts.get("cavity")
    symmetry = look.symmetry(run)
    if cavity and look.dies and look.of_the_part is look:
        if symmetry.is_solid:
            if is_last:
                _mark_an_impression(marks, cavity, run, step, symmetry)
        elif symmetry.view != "whole":
            _mark_a_cavity(marks, cavity, run, step, is_last)
        if not marks.cavity.is_empty:
            marks.legend.append(LegendEntry("line", CAVITY, "Open cavity" if cavity["open"] else "Cavity"))
        if not marks.underfill.is_empty or marks.unfilled_skin.n_cells:
            share = f", {percent(1 - run['fill'][step])} of the cavity" if "fill" in run else ""
            marks.legend.append(LegendEntry("area", UNDERFILL, f"Underfill{share}"))
    if step == len(run.times) - 1 and (lap := run.info.get("lap")):
        marks.laps = [lap["place"]]
        later = " of the next operation" * (lap.get("operation", 0) > operation.index)
        marks.legend.append(
            LegendEntry(
                "ring", LAP, f"Lap, at a stroke of {number(lap['stroke'])} mm{later}{_where(lap['place'])}"
            )
        )
    if run.info.get("folds") and look.of_the_part is look and "stroke" in run:
        reached = run["stroke"][operation.steps] * (1 + 1e-9)
        marks.folds = [
            fold["place"]
            for fold in run.info["folds"]
            if fold.get("operation", 0) == operation.index
            and operation.steps[0] + np.searchsorted(reached, fold["stroke"]) == step
        ]
    if marks.folds:
        marks.legend.append(LegendEntry("ring", INK, "Small fold, closed"))
    if (shown := look.quantity) and shown.on_dies and shown.field.endswith("stress"):
        peaks = [
            (each.max(), die.direction, *body.points[each.argmax()])
            for die, body, each in bodies_at(run, step, shown.field)
        ]
        if peaks:
            value, side, *place = max(peaks)
            marks.peaks, where = [place], f" in {operation.name}" * is_chain(run)
            if symmetry.is_solid:
                marks.peaks = _peak_images(np.array(place), side, run, step, look)
            marks.legend.append(
                LegendEntry("ring", INK, f"Peak{where}: {number(value)} {shown.unit}{_where(place)}")
            )
    return marks


def _mark_a_cavity(marks: Marks, cavity: dict[str, Any], run: Run, step: int, is_last: bool) -> None:
    space = _union(cavity["outlines"])
    marks.cavity = _walls(space, run) if is_last else _ends(cavity, run, step)
    if is_last and not cavity["open"]:
        marks.underfill = underfill(space, _section(run, step))


def _mark_an_impression(
    marks: Marks, cavity: dict[str, Any], run: Run, step: int, symmetry: Symmetry
) -> None:
    """Of a 3D cavity only the plan is known. In a section, underfill shows by itself as a gap."""
    plan = _union(cavity.get("plan", ()))
    if symmetry.flat and symmetry.normal == 2 and not plan.is_empty:
        marks.cavity = plan.boundary
    if not symmetry.flat and not cavity["open"]:
        marks.unfilled_skin = symmetry.cut.trim(unfilled_skin(run, step, plan, symmetry))


def _union(outlines: list[list[list[float]]]) -> shapely.Geometry:
    return shapely.union_all([shapely.make_valid(shapely.Polygon(each)) for each in outlines])


def _peak_images(place: np.ndarray, side: int, run: Run, step: int, look: Look) -> list[list[float]]:
    """Wherever a 3D scene shows a place in a die."""
    symmetry = look.symmetry(run)
    images = symmetry.images(place[None])
    if lies_open(look, symmetry):
        return laid_open(images[images[:, 2] == place[2]], run, step, look, side).tolist()
    return symmetry.left_by_the_cut(images).tolist()


def _where(place: list[float]) -> str:
    """In 3D a ring does not tell how deep its place lies."""
    return f"; at ({', '.join(f'{x + 0.0:.3g}' for x in np.round(place, 2))}) mm" if len(place) == 3 else ""


def underfill(space: shapely.Geometry, part: shapely.Geometry) -> shapely.Geometry:
    """The empty pockets of a cavity, but for slivers behind facets that have both ends on its wall."""
    touching = _TOUCHING * np.ptp(np.reshape(part.bounds, (2, 2)), axis=0).max()

    def is_pocket(gap: shapely.Polygon) -> bool:
        standoff = shapely.distance(shapely.points(shapely.get_coordinates(gap)), space.boundary).max()
        thickness = 2 * shapely.maximum_inscribed_circle(gap, touching / 10).length
        return standoff > touching or thickness > max(touching, _DEEPEST_CHORD * gap.length)

    gaps = shapely.get_parts(space.difference(part))
    return shapely.MultiPolygon([gap for gap in gaps if gap.area > touching**2 and is_pocket(gap)])


def _section(run: Run, step: int) -> shapely.Geometry:
    if run.working:
        mesh = triangulated(run.working[step])
    else:
        mesh = Triangulation.of(run.positions(step), run.cells)
    return shapely.build_area(shapely.node(shapely.multilinestrings(mesh.points[mesh.facets])))


def _walls(space: shapely.Geometry, run: Run) -> shapely.Geometry:
    """The boundary, but for what lies on the axis or on a plane of symmetry."""
    if space.is_empty:
        return space
    low, high = np.reshape(space.bounds, (2, 2)) + np.array([[-1], [1]])
    low[[*run.mirrors, *([0] if run.axisymmetric else [])]] = _ROUNDING
    return shapely.clip_by_rect(space.boundary, *low, *high)


def _ends(cavity: dict[str, Any], run: Run, step: int) -> shapely.Geometry:
    """A line from die to die at each end of the cavity that is neither a wall nor the middle of the part."""
    sides: dict[int, list[shapely.Polygon]] = {}
    for die in whole_set(run, dies_at(run, step)):
        sides.setdefault(die.direction, []).append(shapely.Polygon(die.outline))
    dies, lines = {side: shapely.union_all(held) for side, held in sides.items()}, []
    _, low, _, high = shapely.total_bounds(list(dies.values()))
    ends = [cavity["right"] - _ROUNDING, *([cavity["left"] + _ROUNDING] if cavity["left"] else [])]
    for x in ends if len(dies) == 2 else ():
        plumb = shapely.LineString([(x, low), (x, high)])
        top, bottom = dies[-1].intersection(plumb).bounds[1], dies[1].intersection(plumb).bounds[3]
        if top > bottom:
            lines.append([(x, 0 if 1 in run.mirrors else bottom), (x, top)])
    return shapely.MultiLineString(lines)
