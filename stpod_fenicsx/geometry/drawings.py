"""The one closed outline in a DXF, STEP or gmsh drawing."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from stpod_fenicsx.case.attachment import Attachment
from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.geometry.cad import CAD_SUFFIXES, read_cad
from stpod_fenicsx.geometry.closing_lines import closing_lines
from stpod_fenicsx.geometry.gmsh_session import plane_axes
from stpod_fenicsx.geometry.simplify import FEW_POINTS, simplified

_CHORD_ERROR, _JOINING_GAP, _ROUND_OFF, _NOTABLE_LINE = 5e-5, 1e-5, 1e-9, 1e-3  # of the drawing's size
_MOST_ENDS_AT_A_JOINT = 8


def drawn_outline(file: Attachment, scale: float | None) -> shapely.Polygon:
    """The outline in mm. `scale` is the mm in one unit of the file, and overrules what the file states."""
    if file.suffix == ".dxf":
        points = _dxf_outline(file, scale)
    elif file.suffix in CAD_SUFFIXES:
        points = _enclosed(read_cad(file).curves, file.name)[0] * (scale or 1.0)
    else:
        raise InputError(f"{file.name} is not a DXF, STEP, STL or gmsh .geo file")
    if len(points) > FEW_POINTS:
        return shapely.Polygon(simplified(points, file.name))
    return shapely.Polygon(points).simplify(_CHORD_ERROR * np.ptp(points, axis=0).max())


def _dxf_outline(file: Attachment, scale: float | None) -> np.ndarray:
    """Dashed lines count only if the solid ones enclose nothing, as when the axis closes a half."""
    from stpod_fenicsx.geometry.dxf import read_dxf, unit_of  # ezdxf takes a while to import

    curves = read_dxf(file.data, file.name, _CHORD_ERROR)
    try:
        points, closing = _enclosed(curves.solid, file.name)
    except InputError:
        if not curves.dashed:
            raise
        points, closing = _enclosed(curves.solid, file.name, curves.dashed)
    if scale:
        millimetres, reading = scale, f"with scale = {scale:g} mm to a unit"
    else:
        millimetres, reading = unit_of(curves.unit, np.ptp(points, axis=0).max())
    width, height = millimetres * np.ptp(points, axis=0)
    spans = ["from ({:.6g}, {:.6g}) to ({:.6g}, {:.6g})".format(*c.coords[0], *c.coords[-1]) for c in closing]
    dashes = f"needed to close it {' and '.join(spans[:3])}{' and elsewhere' * (len(spans) > 3)}"
    dashes = f"{dashes}; any others were left out" if spans else "left out"
    notify(
        f"{file.name} was read {reading}: the die is {width:.6g} mm wide and {height:.6g} mm high"
        + (f", and dashed lines were {dashes}" if curves.dashed else "")
        + ("" if scale else ". For another unit, set the die's scale to the mm in one unit")
    )
    return millimetres * points


def _enclosed(
    solid: list[np.ndarray], name: str, dashed: Sequence[np.ndarray] = ()
) -> tuple[np.ndarray, np.ndarray]:
    """The points (n, 2) around the one body that the curves enclose, without its holes.

    With them come the stretches of that outline for which `dashed` curves were needed.
    """
    curves = [*solid, *dashed]
    if not curves:
        raise InputError(f"{name} has no lines, arcs or splines")
    points = np.vstack(curves)
    if (axes := plane_axes(points)) is None:
        raise InputError(f"{name} is not flat; export the die's section as an outline or a face")
    size, points = np.ptp(points, axis=0).max(), points[:, axes]
    lengths = np.array([len(curve) for curve in curves])
    ends = np.column_stack([lengths.cumsum() - lengths, lengths.cumsum() - 1]).ravel()
    for gap in (_ROUND_OFF, _JOINING_GAP):
        points[ends] = _joined(points[ends], gap * size)
    joints, first, meeting = np.unique(points[ends], axis=0, return_index=True, return_counts=True)
    owners, loose_ends = np.repeat(np.arange(len(curves)), lengths), ends[first[meeting == 1]]
    lines = _through_loose_ends(points, owners, loose_ends, (_CHORD_ERROR + _JOINING_GAP) * size)
    is_dashed = (np.arange(len(lines)) >= len(solid))[shapely.length(lines) > 0]
    lines = lines[shapely.length(lines) > 0]
    closing = lines[is_dashed]
    if is_dashed.any() and not is_dashed.all():
        lines, closing = closing_lines(lines[~is_dashed], closing, _ROUND_OFF * size)
        lines = np.concatenate([lines, closing])
    noded = shapely.line_merge(shapely.union_all(shapely.multilinestrings(lines)))
    faces, _, dangling, _ = shapely.polygonize_full([noded])
    whole = shapely.union_all(shapely.get_parts(faces))
    bodies = [body for body in shapely.get_parts(whole) if body.area > (10 * _JOINING_GAP * size) ** 2]
    strays = shapely.get_parts(shapely.line_merge(dangling))
    if not bodies or any(_half_surrounds(stray, whole) for stray in strays):
        loose = " and ".join(f"({x:.6g}, {y:.6g})" for x, y in joints[meeting == 1][:2])
        where = f", with loose ends at {loose}" if loose else ""
        raise InputError(f"the outline in {name} is open{where}; close it around the die")
    if len(bodies) > 1:
        raise InputError(f"{name} has {len(bodies)} separate outlines; keep only this die's section")
    outline = shapely.Polygon(bodies[0].exterior)
    inner = [shapely.Polygon(ring) for face in shapely.get_parts(faces) for ring in face.interiors]
    if outline.area > 0.999 * outline.envelope.area and not all(map(_round, inner)):
        raise InputError(f"{name} has a frame around another outline; keep only this die's section")
    if len(outside := strays[shapely.length(shapely.difference(strays, outline)) > _NOTABLE_LINE * size]):
        x, y = outside[0].coords[0]
        notify(
            f"{name} has open lines outside the die, such as that from "
            f"({x:.6g}, {y:.6g}). They are left out; close any that bound the die"
        )
    middles = shapely.line_interpolate_point(closing, 0.5, normalized=True)
    closing = closing[shapely.dwithin(outline.exterior, middles, _JOINING_GAP * size)]
    stretches = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(closing)))
    return shapely.get_coordinates(outline), stretches


def _through_loose_ends(points: np.ndarray, owners: np.ndarray, loose: np.ndarray, gap: float) -> np.ndarray:
    """The curves as lines. A loose end within `gap` of another curve becomes a point of that curve too.

    Otherwise round-off decides whether the two meet. `owners` has each point's curve, `loose` indexes points.
    """
    if len(loose):
        starts = np.flatnonzero(owners[:-1] == owners[1:])
        segments = shapely.linestrings(np.stack([points[starts], points[starts + 1]], axis=1))
        end, segment = shapely.STRtree(segments).query(shapely.points(points[loose]), "dwithin", gap)
        pairs = np.column_stack([loose[end], starts[segment]])
        distances = shapely.distance(shapely.points(points[loose[end]]), segments[segment])
        pairs = pairs[np.argsort(distances)]
        pairs = pairs[owners[pairs[:, 0]] != owners[pairs[:, 1]]]
        end, start = pairs[np.unique(pairs[:, 0], return_index=True)[1]].T  # the nearest for each end
        along = np.argsort(np.linalg.norm(points[end] - points[start], axis=1))
        end, start = end[along], start[along]
        points, owners = (
            np.insert(points, start + 1, points[end], 0),
            np.insert(owners, start + 1, owners[start]),
        )
    return shapely.linestrings(points, indices=owners)


def _joined(ends: np.ndarray, gap: float) -> np.ndarray:
    """Each end moved to the leftmost one within `gap` of it."""
    places, place_of_end = np.unique(ends, axis=0, return_inverse=True)
    _, near = KDTree(places).query(places, _MOST_ENDS_AT_A_JOINT, distance_upper_bound=gap)
    return places[np.minimum(near.min(axis=1), np.arange(len(places)))[place_of_end.ravel()]]


def _half_surrounds(stray: shapely.LineString, closed: shapely.Geometry) -> bool:
    """Then the open line is the die, and what is closed is only a hole in it."""
    return bool(stray.convex_hull.area > closed.area)


def _round(outline: shapely.Polygon) -> bool:
    return bool(4 * np.pi * outline.area > 0.98 * outline.length**2)
