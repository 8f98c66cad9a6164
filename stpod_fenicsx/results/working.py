"""The part's true shape at each step: a run's working mesh, or its only mesh if it never remeshed."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from stpod_fenicsx.files import PathLike, open_stored
from stpod_fenicsx.results.cells import Cells, WorkingMesh
from stpod_fenicsx.results.resample import Alignment
from stpod_fenicsx.results.run import Run
from stpod_fenicsx.results.simplices import CORNER_TYPE, bisected, edges_of, simplices_of
from stpod_fenicsx.results.triangulation import Triangulation
from stpod_fenicsx.results.vtkhdf import read_run

_AT_A_STEP = 1e-3  # of a step


def read_with_meshes(path: PathLike, fields: Collection[str] | None) -> Run:
    """As `read_run`, but the working meshes come with the named fields."""
    with open_stored(path, "run") as file:
        is_remeshed = "stpod/working" in file
    if fields is None or not is_remeshed:
        return read_run(path, fields)
    run = read_run(path)
    run.fields = {name: values for name, values in run.fields.items() if name in fields}
    return replace(run, working=tuple(with_fields(mesh, fields) for mesh in run.working))


def with_fields(mesh: WorkingMesh, names: Collection[str]) -> WorkingMesh:
    return replace(mesh, fields={name: values for name, values in mesh.fields.items() if name in names})


def zero_planes(run: Run) -> tuple[int, ...]:
    """The axes whose zero plane the part cannot leave or cross: those of symmetry, and the radius."""
    return tuple(sorted({*run.mirrors, *[0] * run.axisymmetric}))


def triangulated(mesh: WorkingMesh) -> Triangulation:
    return Triangulation.of(mesh.points, mesh.cells)


def mesh_at(run: Run, step: int) -> WorkingMesh:
    if run.working:
        return run.working[step]
    fields = {n: v[step] for n, v in run.fields.items() if v.ndim > 1 and n != "position"}
    return as_working(run.positions(step), run.cells, fields, run.on_cells)


def as_working(
    points: np.ndarray, cells: Cells, fields: dict[str, np.ndarray], on_cells: Collection[str] = ()
) -> WorkingMesh:
    """Any mesh as one of a single first-order type. Values on cells are averaged round each node.

    Cells of a higher order are halved along each edge, so that little of their accuracy is lost.
    """
    points, kinds = np.asarray(points, dtype=float), set(np.unique(cells.types).tolist())
    nodal = {name: values for name, values in fields.items() if name not in on_cells}
    nodal = {name: values for name, values in nodal.items() if len(values) == len(points)}
    nodal |= {name: _at_nodes(fields[name], cells, len(points)) for name in fields if name in on_cells}
    if kinds == {{2: 9, 3: 12}.get(points.shape[1])} or kinds in ({3}, {5}, {10}):
        return WorkingMesh(points, cells.table(), nodal)
    mesh = Triangulation.of(points, cells)
    simplices = mesh.simplices
    if kinds & CORNER_TYPE.keys():
        lengths = np.linalg.norm(np.diff(points[edges_of(simplices)[0]], axis=1)[:, 0], axis=1)
        simplices, ends = bisected(simplices, len(points), lengths)
        points = np.concatenate([points, points[ends].mean(axis=1)])
    used, simplices = np.unique(simplices, return_inverse=True)
    table = simplices.reshape(-1, mesh.simplices.shape[1])
    return WorkingMesh(points[used], table, mesh.sampled(nodal, points[used]))


def _at_nodes(values: np.ndarray, cells: Cells, count: int) -> np.ndarray:
    sums = np.zeros((count, *values.shape[1:]))
    np.add.at(sums, cells.connectivity, values.repeat(np.diff(cells.offsets), axis=0))
    return (sums.T / np.bincount(cells.connectivity, minlength=count).clip(1)).T


def lined_up_meshes(run: Run, alignment: Alignment, k: int) -> list[WorkingMesh]:
    """The shapes at the common steps, for run k of the alignment."""
    return [_mesh_between(run, *moment) for moment in alignment.neighbours(k)]


def _mesh_between(run: Run, earlier: int, later: int, share: float) -> WorkingMesh:
    """The later mesh is morphed onto the earlier, and its nodes go a `share` of the way from there."""
    if abs(share) < _AT_A_STEP or abs(1 - share) < _AT_A_STEP:
        return mesh_at(run, later if share > 0.5 else earlier)
    from stpod_fenicsx.results.morphing import Morph

    first, second = mesh_at(run, earlier), mesh_at(run, later)
    before, after = triangulated(first), triangulated(second)
    start = Morph(after, zero_planes(run)).onto(before) if after.is_solid else after
    values = before.carried(first.fields, start)
    fields = {name: values[name] + share * (second.fields[name] - values[name]) for name in values}
    return WorkingMesh(start.points + share * (second.points - start.points), second.nodes, fields)


def side_by_side(meshes: Sequence[WorkingMesh]) -> WorkingMesh:
    """All the meshes as one; in simplices if their cells differ."""
    is_mixed = len({mesh.nodes.shape[1] for mesh in meshes}) > 1
    tables = [simplices_of(mesh.cells)[0] if is_mixed else mesh.nodes for mesh in meshes]
    starts = np.cumsum([0, *(len(mesh.points) for mesh in meshes)])
    return WorkingMesh(
        np.concatenate([mesh.points for mesh in meshes]),
        np.concatenate([table + start for table, start in zip(tables, starts, strict=False)]),
        {name: np.concatenate([mesh.fields[name] for mesh in meshes]) for name in meshes[0].fields},
    )
