"""An operation's dies, set on the part so that they just touch it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import shapely

from stpod_fenicsx.case.dies import SIDES, DieShape, Side
from stpod_fenicsx.case.stages import Stage
from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.outline import shape_of
from stpod_fenicsx.geometry.die_outlines import die_polygon
from stpod_fenicsx.geometry.die_shapes import die_solid, has_no_unit, is_solid
from stpod_fenicsx.geometry.shapes import Shape, bounds, mirrored, moved, narrowest, overlap
from stpod_fenicsx.geometry.solids import ON_A_MIRROR, with_mirror_image
from stpod_fenicsx.geometry.surfaces import Surface

type Drawings = Mapping[str, Shape]

DIRECTIONS = {"upper": -1, "lower": 1}
_SLACK_OF_A_SECTION = 1e-5  # of the height
_SLACK_OF_FACETS = 0.005  # of the part's width
_OVERLAP_TAKEN_AS_TOUCHING = {2: 1e-4, 3: 3e-3}  # of the height
_WIDEST, _WIDE, _NARROWEST = 100.0, 10.0, 0.02  # a solid die, over the billet's size
_LARGEST_REAL_DIE = 5000.0  # mm
_FARTHEST_SPREAD = 3.0  # sizes of the billet


def slack(mesh: ArrayMesh) -> float:
    """Walls that overlap by less slide past each other."""
    return _SLACK_OF_A_SECTION * mesh.height if mesh.dim == 2 else _SLACK_OF_FACETS * extent(mesh)[:2].max()


def extent(mesh: ArrayMesh) -> np.ndarray:
    """Of the whole part, along each axis."""
    is_half = np.isin(range(mesh.dim), mesh.zero_planes)
    return np.where(is_half, 2 * mesh.points.max(axis=0), np.ptp(mesh.points, axis=0))


def has_solid_dies(stage: Stage) -> bool:
    for name, tool in stage.tools.items():
        with _about_die(stage, name):
            if is_solid(tool.shape):
                return True
    return False


def drawn_dies(stage: Stage, billet: ArrayMesh, shift: np.ndarray, is_round: bool) -> Drawings:
    """The shaped dies by name, moved by the `shift` that centred the billet."""
    shapes, press = {}, stage.press
    stroke = (press.stroke or billet.height * (press.reduction or 1)) if press else 0.0
    for name, tool in ((name, tool) for name, tool in stage.tools.items() if tool.shape.is_shaped):
        with _about_die(stage, name):
            if billet.dim == 2:
                section = die_polygon(tool.shape, DIRECTIONS[tool.side], stroke)
                shapes[name] = _with_other_side(moved(section, shift), billet)
            else:
                solid = die_solid(tool.shape, DIRECTIONS[tool.side], stroke, is_round).moved(shift)
                _check_scale(solid, tool.shape, billet)
                shapes[name] = _with_other_sides(solid, billet, f"{stage.prefix}dies.{name}")
    if stage.mirror and "upper" in shapes:
        shapes["lower"] = mirrored(shapes["upper"], axis=billet.dim - 1)
    return shapes


@contextmanager
def _about_die(stage: Stage, name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{stage.prefix}dies.{name}: {error}") from None


def _check_scale(die: Surface, drawn: DieShape, billet: ArrayMesh) -> None:
    size, wanted = np.ptp(die.bounds, axis=0).max(), extent(billet).max()
    sizes = f"it is {_rounded(size)} mm across and the billet {_rounded(wanted)} mm, so it looks far too"
    if size > np.clip(_LARGEST_REAL_DIE, _WIDE * wanted, _WIDEST * wanted):
        raise InputError(f"{sizes} large. Set its scale to the mm in one unit, such as 0.001")
    if size < _NARROWEST * wanted or (size < 1 and has_no_unit(drawn)):
        raise InputError(
            f"{sizes} small. Set its scale to the mm in one unit: 1000 for metres, 25.4 for inches"
        )


def _rounded(length: float) -> str:
    return np.format_float_positional(length, precision=4, fractional=False, trim="-")


def check_within_reach(stage: Stage, drawings: Drawings, billet: ArrayMesh) -> None:
    """All that can be said of a later operation's 3D dies, before the part's shape is known."""
    corners = np.array([billet.points.min(axis=0), billet.points.max(axis=0)])
    corners[0, list(billet.mirrors)] = -corners[1, list(billet.mirrors)]
    for side in (side for side in SIDES if side in drawings and billet.dim == 3):
        low, high = bounds(drawings[side])
        apart = np.maximum(low - corners[1], corners[0] - high)[:2].max()
        if apart > _FARTHEST_SPREAD * extent(billet).max():
            raise InputError(_misses(stage, side, drawings))
        if apart > 0:
            notify(f"unless the part spreads by {apart:.3g} mm first, {_misses(stage, side, drawings)}")


def _misses(stage: Stage, side: Side, drawings: Drawings) -> str:
    spans = zip("xy", *bounds(drawings[side])[:, :-1], strict=False)
    span = " and ".join(f"{axis} = {low:g} to {high:g}" for axis, low, high in spans)
    return f"{stage.prefix}dies.{side} misses the billet: it spans {span} mm"


def approach(side: Side, stage: Stage, drawings: Drawings, mesh: ArrayMesh, billet_height: float) -> float:
    """How far up one side's dies move together from where they are drawn, until the first touches the part.

    A wall beside the part does not stop them. A flat die is drawn on the billet as that first was.
    """
    direction = DIRECTIONS[side]
    gaps: dict[str, tuple[float, np.ndarray]] = {}
    if side not in drawings:
        end = (-direction * mesh.points[:, -1]).max()
        gaps[side] = billet_height / 2 - end, np.zeros(mesh.dim - 1)
    for name in (name for name in drawings if stage.tools[name].side == side):
        part, die = shape_of(mesh), drawings[name]
        above, below = (die, part)[::-direction]
        ahead = narrowest(above, below, slack(mesh), [die])
        if name in SIDES or ahead[0] > narrowest(below, above, slack(mesh), [die])[0]:
            gaps[name] = ahead
    name, (gap, place) = min(gaps.items(), key=lambda item: item[1][0])
    if np.isinf(gap):
        raise InputError(_misses(stage, side, drawings))
    if gap < -_OVERLAP_TAKEN_AS_TOUCHING[mesh.dim] * mesh.height and not stage.align:
        raise InputError(
            f"the billet starts inside the {name} die, by {-gap:.4g} mm at {in_plan(place)}. "
            "Move the die, or set dies.align = true to have it placed"
        )
    return direction * gap


def in_plan(place: np.ndarray) -> str:
    """A place across the press's axis, in words."""
    return (
        ", ".join(f"{axis} = {round(at, 9) + 0:.4g}" for axis, at in zip("xy", place, strict=False)) + " mm"
    )


def check_clear(name: str, die: Shape, mesh: ArrayMesh, prefix: str) -> None:
    depth = max(10 * _OVERLAP_TAKEN_AS_TOUCHING[2] * mesh.height, slack(mesh))
    if (place := overlap(die, shape_of(mesh), depth)) is not None:
        at = ", ".join(f"{each:.4g}" for each in place)
        raise InputError(f"the part starts inside {prefix}dies.{name}, at ({at}) mm")


def _with_other_sides(die: Surface, billet: ArrayMesh, key: str) -> Surface:
    """As in 2D, half or a quarter of a die is enough where the billet is symmetric."""
    for axis in sorted(set(billet.mirrors) - {2}):
        if np.abs(die.bounds[:, axis]).min() < ON_A_MIRROR * np.ptp(die.bounds, axis=0).max():
            die = with_mirror_image(die, axis)
            notify(
                f"{key} ends at the billet's plane of symmetry across {'xy'[axis]}, so it is taken to go on "
                "as its mirror image. If it truly ends there, draw it a little past the plane"
            )
    return die


def _with_other_side(polygon: shapely.Polygon, mesh: ArrayMesh) -> shapely.Polygon:
    """A die that is drawn up to the axis or a mirror goes on beyond it."""
    on_axis = 1e-6 * mesh.height
    if mesh.axisymmetric and polygon.bounds[2] < on_axis:
        polygon = mirrored(polygon, axis=0)
    if 0 in mesh.zero_planes and abs(polygon.bounds[0]) < on_axis:
        points = shapely.get_coordinates(polygon)
        points[points[:, 0] < on_axis, 0] = 0
        return shapely.Polygon(points).union(mirrored(shapely.Polygon(points), axis=0))
    return polygon
