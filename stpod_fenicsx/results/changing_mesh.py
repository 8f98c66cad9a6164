"""One run from stretches of it that each have a mesh of their own, as an adaptive solver leaves them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.results.common_mesh import common_mesh
from stpod_fenicsx.results.overlap import misplaced
from stpod_fenicsx.results.run import Run
from stpod_fenicsx.results.simplices import can_be_cut
from stpod_fenicsx.results.triangulation import Triangulation, applied
from stpod_fenicsx.results.working import mesh_at, triangulated, zero_planes

_SAME_BODY = 0.3  # of the cells of a mesh lie in the next
_SAME_SHAPE = 0.01  # of the volume: finer cells follow a curved boundary better


def are_one_body(stretches: Sequence[Run]) -> bool:
    """Whether each mesh follows on the last, where pieces of one mesh would lie side by side."""
    if len({run.points.shape[1] for run in stretches}) > 1 or not all(can_be_cut(r.cells) for r in stretches):
        return False
    for earlier, later in pairwise(stretches):
        first = Triangulation.of(earlier.positions(-1), earlier.cells)
        second = Triangulation.of(later.positions(0), later.cells)
        if first.simplices.shape[1] != second.simplices.shape[1]:
            return False
        middles, volumes = second.quadrature(False)
        if volumes[first.locate(middles).distances < 0.1 * second.sizes].sum() < _SAME_BODY * volumes.sum():
            return False
    return True


def joined_in_time(stretches: Sequence[Run]) -> Run:
    """Its `working` meshes are the stretches' own. Its fields are also on one mesh, fine enough for all.

    If the shape changes, that mesh follows it, and the run has a "position".
    """
    first = stretches[0]
    layouts = [{n: v.shape[2:] for n, v in run.fields.items() if n != "position"} for run in stretches]
    for run, layout in zip(stretches, layouts, strict=True):
        if layout != layouts[0]:
            raise InputError(f"the fields at time {run.times[0]:g} are not those of time {first.times[0]:g}")
    working, meshes, mesh_of_step = [], [], []
    for run in stretches:
        for step in range(len(run.times)):
            working.append(mesh_at(run, step))
            if step == 0 or "position" in run:
                meshes.append(triangulated(working[-1]))
            mesh_of_step.append(len(meshes) - 1)
    shapes = common_mesh(meshes, zero_planes(first)).shapes
    transfers = [mesh.transfer(shape) for mesh, shape in zip(meshes, shapes, strict=True)]
    fields = {
        name: np.array(
            [applied(transfers[k], w.fields[name]) for k, w in zip(mesh_of_step, working, strict=True)]
        )
        if name in working[0].fields
        else np.concatenate([run[name] for run in stretches])
        for name in layouts[0]
    }
    moves = any("position" in run for run in stretches) or any(_differ(each, shapes[0]) for each in shapes)
    if moves:
        fields["position"] = np.array([shapes[k].points for k in mesh_of_step])
        notify("the mesh and its shape change in time, so 'position' follows the shape, but not the material")
    return replace(
        first,
        times=np.concatenate([run.times for run in stretches]),
        points=shapes[0 if moves else int(np.argmax([len(mesh.points) for mesh in meshes]))].points,
        cells=shapes[0].cells,
        fields=fields,
        on_cells=(),
        working=tuple(working),
    )


def _differ(shape: Triangulation, other: Triangulation) -> bool:
    if shape.is_solid:
        return misplaced(shape, other) > _SAME_SHAPE
    return bool(np.abs(shape.points - other.points).max() > _SAME_SHAPE * np.ptp(other.points, axis=0).max())
