"""The dies of a 2D run as surfaces, mirrored or revolved like the part between them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyvista as pv
import shapely

from stpod_fenicsx.geometry.dies import Outline
from stpod_fenicsx.results import Die, Run
from stpod_fenicsx.results.operations import dies_at
from stpod_fenicsx.view.grids import joined
from stpod_fenicsx.view.operations import Operation, operation_at
from stpod_fenicsx.view.symmetry import Symmetry, revolved

THICKNESS = 0.13  # of a plate, as a share of the half-width that is drawn

type Reach = tuple[float, float]


def whole_set(run: Run, dies: list[Die]) -> list[Die]:
    """With the mirror images of the upper dies, if only the upper half is meshed."""
    if run.points.shape[1] - 1 not in run.mirrors or any(die.direction > 0 for die in dies):
        return dies
    return dies + [
        replace(
            die,
            outline=die.outline[::-1] * [1, -1],
            direction=1,
            surface=die.surface and die.surface.mirrored(2),
        )
        for die in dies
    ]


def dies_of(run: Run, operation: Operation) -> list[Die]:
    """The whole set, at zero stroke."""
    return whole_set(run, [die for die in run.dies if die.operation == operation.index])


def die_travels(run: Run, step: int) -> np.ndarray:
    """How far up each of the whole set is at a step."""
    pairs = zip(whole_set(run, dies_at(run, step)), dies_of(run, operation_at(run, step)), strict=True)
    return np.array([now.outline[0, 1] - start.outline[0, 1] for now, start in pairs])


def die_sections(run: Run, reach: Reach, step: int = -1) -> list[shapely.Geometry]:
    """The whole set of a step's operation at zero stroke, trimmed to what a picture needs."""
    operation = operation_at(run, step)
    dies = dies_of(run, operation)
    travels = np.array([die_travels(run, each) for each in operation.steps])
    meshed = [die for die in run.dies if die.operation == operation.index]
    lengths = [_length(index, meshed, travels, run, operation, reach[0]) for index in range(len(meshed))]
    sections = []
    for index, die in enumerate(dies):
        section = _trimmed(die, reach[0], lengths[index % len(meshed)])
        if die.flat:
            section = _pierced(section, dies, travels - travels[:, [index]])
        if run.axisymmetric or 0 in run.mirrors:
            right = _right_half(section)
            section = shapely.union(right, shapely.transform(right, lambda points: points * [-1, 1]))
        sections.append(section)
    return sections


def die_layers(
    section: shapely.Geometry, symmetry: Symmetry, reach: Reach
) -> tuple[pv.PolyData, pv.PolyData]:
    """A die's surface and its edges. In a cutaway a revolved die is cut like the part."""
    if symmetry.revolves:
        face, rim = (
            face_of(_right_half(section)),
            lines_of(section.boundary).clip("x", origin=(0, 0, 0), invert=False),
        )
        surfaces, edges = [revolved(rim, symmetry.degrees)], []
        if symmetry.view == "cutaway":
            surfaces += [face, face.rotate_z(symmetry.degrees)]
            edges += [rim, rim.rotate_z(symmetry.degrees)]
        if _is_punch(section.bounds[2], reach[0]):  # seen through, it would vanish in its container
            corners = shapely.get_coordinates(_right_half(section))
            back = corners[corners[:, 1] == corners[:, 1].max()]
            edges.append(revolved(pv.PolyData(_upright(back)), symmetry.degrees))
        return joined(surfaces), joined(edges)
    return face_of(section), lines_of(section.boundary)


def _is_punch(half_width: float, reach: float) -> bool:
    """Any other die runs on beyond the sides of the picture."""
    return half_width < reach * (1 - 1e-9)


def _length(
    index: int, dies: list[Die], travels: np.ndarray, run: Run, operation: Operation, reach: float
) -> float:
    """How much of a die is drawn, from its front.

    That is a plate's thickness more than its working face, the part and the opposite dies reach.
    A punch is also at least as long as it is wide.
    """
    die = dies[index]
    if die.flat:
        return THICKNESS * reach
    depths = -die.direction * die.outline[:, 1]
    on_the_face = np.einsum("ei,i->e", Outline(die.outline).normals, [0, die.direction]) > 0.01
    reached = [np.maximum(depths, np.roll(depths, -1))[on_the_face].max(initial=depths.min())]
    opposite = [k for k, other in enumerate(dies) if other.direction != die.direction]
    for step, travel in zip(operation.steps, travels, strict=True):
        heights = [(run.working[step].points if run.working else run.positions(step))[:, 1]]
        heights += [dies[k].outline[:, 1] + travel[k] for k in opposite]
        along = -die.direction * (np.concatenate(heights) - travel[index])
        reached.append(np.nanmax(along))
    width = np.ptp(die.outline[:, 0]) if _is_punch(np.abs(die.outline[:, 0]).max(), reach) else 0.0
    return float(max(max(reached) - depths.min() + THICKNESS * reach, width))


def _trimmed(die: Die, reach: float, length: float) -> shapely.Geometry:
    """Without what lies to the sides of the part, or further than `length` behind the front."""
    front = (-die.direction * die.outline[:, 1]).min()
    window = shapely.box(-reach, -die.direction * front, reach, -die.direction * (front + length))
    if die.flat:
        return window
    return _areas(shapely.make_valid(shapely.Polygon(die.outline)).intersection(window))


def _pierced(plate: shapely.Geometry, dies: list[Die], travels: np.ndarray) -> shapely.Geometry:
    """A flat die with a hole for each mandrel or container that passes through it."""
    _, bottom, _, top = plate.bounds
    for die, travel in zip(dies, travels.T, strict=True):
        (left, low), (right, high) = die.outline.min(axis=0), die.outline.max(axis=0)
        if die.name not in ("upper", "lower") and low + travel.min() < top and high + travel.max() > bottom:
            plate = plate.difference(shapely.box(left, bottom, right, top))
    return plate


def _right_half(section: shapely.Geometry) -> shapely.Geometry:
    if section.is_empty:
        return section
    _, bottom, right, top = section.bounds
    return _areas(section.intersection(shapely.box(0, bottom - 1, abs(right) + 1, top + 1)))


def _areas(shape: shapely.Geometry) -> shapely.Geometry:
    return shapely.union_all([part for part in shapely.get_parts(shape) if part.area > 0])


def face_of(section: shapely.Geometry) -> pv.PolyData:
    triangles = shapely.constrained_delaunay_triangles(section)
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    return pv.PolyData.from_regular_faces(_upright(corners), np.arange(len(corners)).reshape(-1, 3))


def lines_of(shape: shapely.Geometry, normal: int = 1, position: float = 0.0) -> pv.PolyData:
    """In the plane at that `position` along the axis `normal`."""
    lines = [shapely.get_coordinates(line) for line in shapely.get_parts(shape) if line.length]
    return joined([pv.lines_from_points(np.insert(line, normal, position, axis=1)) for line in lines])


def _upright(points: np.ndarray) -> np.ndarray:
    return np.insert(points, 1, 0.0, axis=1)
