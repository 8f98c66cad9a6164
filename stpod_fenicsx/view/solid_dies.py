"""The dies of a 3D run: cropped to the part's surroundings, cut like the part, and coloured by a field."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
import pyvista as pv
import shapely
from vtkmodules.vtkFiltersCore import vtkCutter

from stpod_fenicsx.results import Die, DieBody, Run
from stpod_fenicsx.view.cuts import Cut, HalfSpace, box_between, corners_between, enclosed
from stpod_fenicsx.view.die_fields import bodies_at
from stpod_fenicsx.view.grids import filtered, grid, joined
from stpod_fenicsx.view.operations import operation_at
from stpod_fenicsx.view.part import VALUES, Look
from stpod_fenicsx.view.solids import edges_of, faces_of, shaded
from stpod_fenicsx.view.symmetry import Symmetry, lifted
from stpod_fenicsx.view.tools import THICKNESS, die_travels, dies_of

_EDGE_OF_A_DIE = 30.0  # degrees; its facets are finer than the part's
_FACING = 0.01  # the least share of a working face's normal that points along the stroke
_GAP_AT_THE_HINGE = 0.08  # of the half-depth that is drawn
_SUNK = 0.7  # a lower die that reaches above this share of the part's height hides it


@dataclass(frozen=True, eq=False)
class Block:
    """What is drawn of a `die`: all between the corners `low` and `high`, at zero stroke."""

    die: Die
    low: np.ndarray
    high: np.ndarray

    @property
    def front(self) -> float:
        return float((self.high if self.die.direction > 0 else self.low)[2])

    def moved(self, travel: float) -> np.ndarray:
        """The two corners, so much further up."""
        return np.array([self.low, self.high]) + np.array([0, 0, travel])


@lru_cache(8)
def _blocks(run: Run, last: int, centre: tuple[float, float], reach: tuple[float, float]) -> list[Block]:
    """What lies within `reach` of `centre` in plan, of each die of the operation that ends at step `last`.

    Backwards, a die ends a plate's thickness beyond its working face, the part and the opposite dies.
    """
    operation = operation_at(run, last)
    steps, dies = operation.steps, dies_of(run, operation)
    low, high = np.subtract(centre, reach), np.add(centre, reach)
    faces = [_face_heights(die, low, high) for die in dies]
    travels = np.array([die_travels(run, step) for step in steps[[0, -1]]])
    part = np.array([_heights(run, step) for step in steps[[0, -1]]])
    found = []
    for index, (die, face) in enumerate(zip(dies, faces, strict=True)):
        reached = [face, *([] if die.flat else [part - travels[:, [index]]])]
        for other, (opposite, heights) in enumerate(zip(dies, faces, strict=True)):
            if opposite.direction != die.direction and not die.flat:
                front = opposite.direction * (opposite.direction * heights).max()
                reached.append(front + travels[:, other] - travels[:, index])
        depth = max((-die.direction * heights).max() for heights in reached) + THICKNESS * max(reach)
        bottom, top = sorted((die.direction * (die.direction * face).max(), -die.direction * depth))
        found.append(Block(die, np.array([*low, bottom]), np.array([*high, top])))
    return found


def blocks_at(run: Run, step: int, look: Look) -> list[tuple[Block, float]]:
    """Each block of a step, and how far up it then is."""
    held = _blocks(run, operation_at(run, step).last, look.die_centre, look.die_reach) if look.dies else []
    return list(zip(held, die_travels(run, step).tolist(), strict=False))


def plain_die(block: Block, travel: float, cut: Cut) -> tuple[pv.PolyData, pv.PolyData]:
    """The surface and the edges of a die, where it is."""
    surface, edges = _cut_block(block, cut.lowered(travel))
    return lifted(surface, travel), lifted(edges, travel)


def surface_of(die: Die) -> pv.PolyData:
    """All of a die. A flat one is a square plate."""
    if die.surface:
        return pv.PolyData.from_regular_faces(die.surface.points, die.surface.triangles)
    return _cuboid(die.outline.min(axis=0)[[0, 0, 1]], die.outline.max(axis=0)[[0, 0, 1]])


def is_sunk(run: Run, step: int, look: Look) -> bool:
    """Whether the part lies deep in a lower die at the end of the operation, as in a container."""
    last = operation_at(run, step).last
    low, high = _heights(run, last)
    rims = [block.front + travel for block, travel in blocks_at(run, last, look) if block.die.direction > 0]
    return max(rims, default=low) > low + _SUNK * (high - low)


def lies_open(look: Look, symmetry: Symmetry) -> bool:
    """Whether the dies are shown without the part, side by side with their faces up."""
    return symmetry.is_solid and symmetry.view == "whole" and look.of_the_part is not look


def laid_open(points: np.ndarray, run: Run, step: int, look: Look, direction: int) -> np.ndarray:
    """Where points of the dies on one side then lie. The upper dies swing back like the lid of a box.

    If the lower ones are their mirror images, only those are shown.
    """
    if direction > 0:
        return points
    if 2 in run.mirrors:
        return points * [1, 1, -1]
    fronts = {block.die.direction: block.front + travel for block, travel in blocks_at(run, step, look)[::-1]}
    hinge = look.die_centre[1] + (1 + _GAP_AT_THE_HINGE) * look.die_reach[1]
    return points * [1, -1, -1] + [0, 2 * hinge, sum(fronts.values())]


def die_corners(run: Run, step: int, look: Look, symmetry: Symmetry) -> np.ndarray:
    """Points that bound what is drawn of a step's dies."""
    boxes = [(die.direction, low, high) for die, _, _, low, high in _bodies(run, step, look)]
    if lies_open(look, symmetry):
        corners = [laid_open(corners_between(*ends), run, step, look, side) for side, *ends in boxes]
    else:
        corners = [corners_between(*ends) for _, *ends in boxes]
        corners += [each * [1, 1, -1] for each in corners if 2 in run.mirrors]
        corners += [corners_between(*block.moved(travel)) for block, travel in blocks_at(run, step, look)]
    return np.concatenate([np.zeros((0, 3)), *corners])


def coloured_solid_dies(run: Run, step: int, look: Look, symmetry: Symmetry) -> dict[str, pv.PolyData]:
    """The "bodies" and their "body edges"."""
    if look.of_the_part is look:
        return {}
    is_open, mirrors = lies_open(look, symmetry), [axis for axis in symmetry.mirrors if axis != 2]
    surfaces, edges = [], []
    for die, body, values, low, high in _bodies(run, step, look):
        for sign in (1, -1) if 2 in run.mirrors and not is_open else (1,):
            mesh = grid(body.points * [1, 1, sign], body.cells)
            mesh.point_data[VALUES] = values
            ends = np.array([low, high]) * [1, 1, sign]
            box = _box(ends.min(axis=0), ends.max(axis=0), sign * die.direction)
            for face in faces_of(mesh, mirrors, replace(symmetry.cut, box=box)):
                surface, border = face.trim(face.uncut), edges_of(face)
                for each in (surface, border) if is_open else ():
                    each.points = laid_open(each.points, run, step, look, die.direction)
                surfaces.append(shaded(surface))
                edges.append(border)
    return {"bodies": joined(surfaces), "body edges": joined(edges)}


def _bodies(
    run: Run, step: int, look: Look
) -> Iterator[tuple[Die, DieBody, np.ndarray, np.ndarray, np.ndarray]]:
    """Each coloured die with its body and values, and the corners of a box that holds the higher values."""
    if not (shown := look.quantity) or not shown.on_dies:
        return
    for die, body, values in bodies_at(run, step, shown.field):
        block, travel = next(each for each in blocks_at(run, step, look) if each[0].die.name == die.name)
        heights = body.points[values >= (values.min() + values.max()) / 2, 2]
        low, high = block.moved(travel)
        margin = THICKNESS * max(look.die_reach) / 4
        low[2], high[2] = min(low[2], heights.min() - margin), max(high[2], heights.max() + margin)
        yield die, body, shown.of(values), low, high


def _cuboid(low: np.ndarray, high: np.ndarray) -> pv.PolyData:
    return pv.Box((low[0], high[0], low[1], high[1], low[2], high[2]), quads=False)


def _box(low: np.ndarray, high: np.ndarray, direction: int) -> tuple[HalfSpace, ...]:
    """Open at the die's front."""
    return tuple(each for each in box_between(low, high) if (each.axis, each.sign) != (2, -direction))


@lru_cache(16)
def _cut_block(block: Block, cut: Cut) -> tuple[pv.PolyData, pv.PolyData]:
    if block.die.surface:
        whole, cut = surface_of(block.die), replace(cut, box=_box(block.low, block.high, block.die.direction))
    else:
        whole = _cuboid(block.low, block.high)
    faces = cut.faces(lambda: whole, partial(_filled_section, whole))
    surfaces = [shaded(face.trim(face.uncut), _EDGE_OF_A_DIE) for face in faces]
    return joined(surfaces), joined([edges_of(face) for face in faces])


def _filled_section(closed: pv.PolyData, plane: HalfSpace) -> pv.PolyData:
    """Triangles that fill the loops in which the plane cuts a closed surface."""
    loops = filtered(vtkCutter(cut_function=plane.plane), closed)
    triangles = shapely.constrained_delaunay_triangles(enclosed(loops, plane.axis))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    points, nodes = np.unique(corners, axis=0, return_inverse=True)
    if not len(points):
        return pv.PolyData()
    return pv.PolyData.from_regular_faces(
        np.insert(points, plane.axis, plane.position, 1), nodes.reshape(-1, 3)
    )


def _face_heights(die: Die, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Of the corners of the working face's facets that reach into the rectangle from `low` to `high`."""
    if surface := die.surface:
        corners = surface.points[surface.triangles[die.direction * surface.normals[:, 2] > _FACING]]
        near = ((corners[..., :2].max(axis=1) > low) & (corners[..., :2].min(axis=1) < high)).all(axis=1)
        if near.any():
            return corners[near, :, 2].ravel()
    return die.direction * (die.direction * die.outline[:, 1]).max(keepdims=True)


def _heights(run: Run, step: int) -> np.ndarray:
    """The lowest and the highest of the whole part."""
    heights = (run.working[step].points if run.working else run.positions(step))[:, 2]
    return np.array([-heights.max() if 2 in run.mirrors else heights.min(), heights.max()])
