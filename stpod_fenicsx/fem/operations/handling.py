"""Turning or moving the part, and trimming or piercing it. Neither deforms what stays."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from stpod_fenicsx import results
from stpod_fenicsx.case.stages import Stage
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh, turned_over
from stpod_fenicsx.fem.mesh.interpolation import Places
from stpod_fenicsx.fem.mesh.outline import shape_of
from stpod_fenicsx.fem.operations.operation import Report
from stpod_fenicsx.fem.remesh.cutting import cut_to, cut_to_solid
from stpod_fenicsx.fem.remesh.size_field import SizeField
from stpod_fenicsx.fem.stepping.solvers import Solvers
from stpod_fenicsx.fem.stepping.state import Body, State
from stpod_fenicsx.geometry.die_outlines import closed_outline
from stpod_fenicsx.geometry.shapes import Shape, bounds
from stpod_fenicsx.geometry.solid_meshing import rotation
from stpod_fenicsx.geometry.solids import FACETS_ROUND, as_manifold, pieces, prism
from stpod_fenicsx.geometry.surfaces import Surface
from stpod_fenicsx.parallel import on_root

_SECONDS = 1e-3  # so that a run's times keep growing
_LEAST_PIECE = 0.02  # of the largest: smaller ones are loose flash


class Handling:
    """A trim, or else just the record of a part that has been moved. `cavity` is all that is not flash."""

    dies: tuple[results.Die, ...] = ()
    ended_early = False

    def __init__(
        self, state: State, stage: Stage, sizes: SizeField, solvers: Solvers, cavity: shapely.Geometry | None
    ) -> None:
        self.state, self._stage, self._sizes, self._comm = state, stage, sizes, solvers.comm
        self._before, self._cavity = state.billet.mesh, cavity

    def advance(self, step: int) -> Report:
        body = self.state.billet
        trim, cut = self._stage.trim, cut_to if body.mesh.dim == 2 else cut_to_solid
        if trim and (kept := what_stays(body.mesh, self._stage, self._cavity)):
            body = on_root(self._comm, lambda: cut(self.state.billet, kept, self._sizes))
        self.state = replace(self.state, billet=body, time=self.state.time + _SECONDS)
        return Report(self.state)

    def summary(self) -> dict[str, Any]:
        if not self._stage.trim:
            return {}
        share = 1 - self.state.billet.mesh.cell_volumes.sum() / self._before.cell_volumes.sum()
        missed = self.state.billet.mesh is self._before
        return {"trimmed": float(share), "notices": ["the trim cuts nothing off"] * missed}


def what_stays(mesh: ArrayMesh, stage: Stage, cavity: shapely.Geometry | None = None) -> Shape | None:
    """The part after a trim, or None if that misses it. `cavity` is all that is not flash."""
    part, kept = shape_of(mesh), _kept(mesh, stage)
    kept = kept if cavity is None else kept.intersection(cavity)
    if not isinstance(part, Surface):
        kept = part.intersection(kept)
        share, parts = kept.area / part.area, shapely.get_parts(kept)
        kept = (
            shapely.multipolygons(
                parts[shapely.area(parts) >= _LEAST_PIECE * shapely.area(parts).max(initial=0)]
            )
            if share
            else kept
        )
    else:
        solid = as_manifold(part) ^ as_manifold(prism(kept, part.bounds[0, 2] - 1, part.bounds[1, 2] + 1))
        share, kept = solid.volume() / part.volume, pieces(solid, mesh.mirrors, _LEAST_PIECE)
    if share < 1e-6:
        (left, front), (right, back) = bounds(part)[:, :2] - stage.drawing_origin
        raise InputError(
            f"{stage.prefix}trim leaves nothing of the part, whose meshed side spans x = {left:.4g} to "
            f"{right:.4g} and y = {front:.4g} to {back:.4g} mm"
        )
    return None if share > 1 - 1e-9 else kept


def _kept(mesh: ArrayMesh, stage: Stage) -> shapely.Geometry:
    """What a trim leaves of the x-y plane, which holds a 2D part's section and a 3D part's plan."""
    trim, far = stage.trim, 2 * (np.abs(mesh.points).max() + np.abs(stage.drawing_origin).max())
    assert trim

    def within(reach: float) -> shapely.Geometry:
        if mesh.dim == 2:
            return shapely.box(-reach, -far, reach, far)
        return shapely.Point(0, 0).buffer(reach, quad_segs=FACETS_ROUND // 4)

    kept = within(trim.outside or far)
    if trim.inside:
        kept = kept.difference(within(trim.inside))
    if trim.outline:
        kept = kept.intersection(closed_outline(trim.outline))
    return affinity.translate(kept, *stage.drawing_origin)


def handled(body: Body, stage: Stage) -> Body:
    """The body flipped, turned about its middle and shifted, in that order, as an operation begins."""
    if body.mesh.is_tetrahedral:
        turn = rotation(stage.rotate) * rotation((180 * stage.flip, 0, 0))
        return (
            _moved(body, turn.as_matrix(), np.append(stage.shift or (0, 0), 0)[:3])
            if stage.moves_the_part
            else body
        )
    return flipped(body) if stage.flip else body


def _moved(body: Body, turn: np.ndarray, shift: np.ndarray) -> Body:
    """A turn takes the planes of symmetry into each other; the mesh stays on their + sides."""
    mesh, mirrors = body.mesh, list(body.mesh.mirrors)
    middle = (mesh.points.min(axis=0) + mesh.points.max(axis=0)) / 2
    middle[mirrors] = shift[mirrors] = 0
    turn[mirrors] = np.abs(turn[mirrors]).round()
    points = (mesh.points - middle) @ turn.T + middle + shift
    if np.linalg.det(turn) > 0:
        return replace(body, mesh=replace(mesh, points=points))
    tracers = body.tracers
    if tracers:  # the first two nodes of each cell change places
        local = np.column_stack([1 - tracers.local.sum(axis=1), tracers.local[:, 1:]])
        tracers = Places(tracers.cells, local)
    return replace(
        body, mesh=replace(mesh, points=points, cells=turned_over(mesh.cells, True)), tracers=tracers
    )


def flipped(body: Body) -> Body:
    """The body turned over about its middle, by half a turn in the plane of the last two axes.

    Where the first of those is an axis of symmetry, this is a reflection, and the cells are numbered anew.
    """
    mesh, along = body.mesh, body.mesh.points[:, -1]
    if mesh.dim - 1 in mesh.mirrors:
        return body
    points, across = mesh.points.copy(), mesh.dim - 2
    points[:, -1] = along.min() + along.max() - along
    if across not in mesh.zero_planes:
        points[:, across] *= -1
        return replace(body, mesh=replace(mesh, points=points))
    order = np.arange(2**mesh.dim) ^ 2 ** (mesh.dim - 1)  # of the Gauss points, with the first axis reversed
    tracers = body.tracers and Places(body.tracers.cells, np.abs(np.eye(mesh.dim)[0] - body.tracers.local))
    mesh = replace(mesh, points=points, cells=turned_over(mesh.cells))
    return replace(
        body, mesh=mesh, strain=body.strain[:, order], damage=body.damage[:, order], tracers=tracers
    )
