"""From the working meshes of the training runs to the law of the true shape and its fields."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from stpod_fenicsx.parallel import for_large_messages, together
from stpod_fenicsx.results import WorkingMesh
from stpod_fenicsx.results.triangulation import Triangulation
from stpod_fenicsx.results.working import side_by_side, triangulated, zero_planes
from stpod_fenicsx.study.model.carrying import check_fit
from stpod_fenicsx.study.model.laws import Fitter, Snapshots
from stpod_fenicsx.study.model.noise import (
    MeshError,
    beyond_the_trend,
    carrying_losses,
    floor_of,
    local_losses,
    noise_of,
    scatter_about_a_trend,
    some_runs,
    step_statistics,
    trend_terms,
)
from stpod_fenicsx.study.model.quantity import Quantity
from stpod_fenicsx.study.model.region import Region
from stpod_fenicsx.study.model.remeshed import Remeshed, RemeshedField
from stpod_fenicsx.study.model.scan_runs import RunScan


@dataclass(eq=False)
class _Step:
    """Every run on the common mesh of one step. `areas` are shares of the volume, as in `_node_areas`."""

    runs: list[WorkingMesh]
    volumes: np.ndarray
    surface: np.ndarray
    misfits: np.ndarray
    losses: list[dict[str, np.ndarray]]
    areas: np.ndarray
    local_losses: dict[str, np.ndarray]
    statistics: dict[str, np.ndarray]


def fit_remeshed(scan: RunScan, region: Region, comm: Any) -> Remeshed | None:
    """None if no run remeshed. Ranks share out the steps, and then the fields."""
    if not any(notes.remeshed for notes in scan.notes) or not any(scan.shapes.values()):
        return None
    with together(comm):
        by_step = list(zip(*(scan.meshes(k) for k in range(len(scan.labels))), strict=True))
    steps = _shared_out(lambda meshes: _on_common_mesh(meshes, scan), by_step, comm)
    misfits = np.array([step.misfits for step in steps])
    with together(comm):
        check_fit(misfits.max(axis=0), scan.labels)
    runs = [side_by_side(meshes) for meshes in zip(*(step.runs for step in steps), strict=True)]
    weights = np.sqrt(np.concatenate([step.volumes for step in steps]))
    weights = np.maximum(weights / weights.mean(), 1e-3)

    def fit(name: str) -> RemeshedField:
        values = np.array([run.points if name == "position" else run.fields[name] for run in runs])
        weighted = values * weights.reshape(-1, *[1] * (values.ndim - 2))
        snapshots = Snapshots(weighted[:, None].__getitem__, scan.labels)
        norms = np.linalg.norm(weighted.reshape(len(runs), -1), axis=1)
        quantity = Fitter(region).field(snapshots, values.shape[1:], norms, modes=0)
        scales = quantity.scale(region.values).reshape(-1, *[1] * (values.ndim - 1))
        noise = noise_of(weighted / scales, len(region.names)) if quantity.rom else 0.0
        if name == "position":
            quantity.error_share = _misplaced_share(steps, values, weights, region)
            floor, noise = float(misfits.mean()), quantity.error_share * noise
            quantity.error_share /= _needless_margin(quantity, region)
            scatter = np.zeros(0)
        else:
            floor = floor_of(each[name] for step in steps for each in step.losses)
            rough = scatter_about_a_trend(weighted / scales, region.unit(region.values))
            rough *= noise * np.sqrt(np.mean(norms**2)) / (np.linalg.norm(rough) or 1.0)
            lost = np.concatenate([step.local_losses[name] for step in steps])
            scatter = np.sqrt((rough.T / weights).T ** 2 + lost).astype(np.float32)
        statistics = np.stack([step.statistics[name] for step in steps], axis=2)
        return RemeshedField(quantity, MeshError(floor, noise), weights, scatter, statistics)

    names = list(runs[0].fields)
    shape, *fields = _shared_out(fit, ["position", *names], comm)
    node_starts = np.cumsum([0, *(len(step.volumes) for step in steps)])
    step_of_cell = np.searchsorted(node_starts, runs[0].nodes[:, 0], side="right") - 1
    return Remeshed(
        cells=runs[0].nodes,
        node_starts=node_starts,
        cell_starts=np.searchsorted(step_of_cell, np.arange(len(node_starts))),
        surface=np.concatenate([s.surface + start for s, start in zip(steps, node_starts, strict=False)]),
        shape=shape,
        fields=dict(zip(names, fields, strict=True)),
    )


def _needless_margin(shape: Quantity, region: Region) -> float:
    """An estimate has a margin against being too low. Given enough runs, the noise does that job."""
    has_enough = trend_terms(region.unit(region.values)).shape[1] > 1 + region.values.shape[1]
    return max(shape.rom._fit.surrogate.error_estimate.factor, 1.0) if shape.rom and has_enough else 1.0


def _shared_out(work: Any, items: list[Any], comm: Any) -> list[Any]:
    rank, ranks = (comm.rank, comm.size) if comm else (0, 1)
    with together(comm):
        done = {place: work(items[place]) for place in range(rank, len(items), ranks)}
    for share in for_large_messages(comm).allgather(done) if ranks > 1 else ():
        done |= share
    return [done[place] for place in range(len(items))]


def _on_common_mesh(meshes: tuple[WorkingMesh, ...], scan: RunScan) -> _Step:
    from stpod_fenicsx.results.common_mesh import common_mesh

    own, axisymmetric = [triangulated(mesh) for mesh in meshes], scan.first.axisymmetric
    names = [name for name in scan.shapes if all(name in mesh.fields for mesh in meshes)]
    fields = [{name: np.asarray(mesh.fields[name], dtype=float) for name in names} for mesh in meshes]
    if all(np.array_equal(mesh.nodes, meshes[0].nodes) for mesh in meshes):
        shapes, misfits, carried = own, np.zeros(len(own)), fields
    else:
        is_2d_forging = bool(scan.first.dies) and own[0].points.shape[1] == 2
        common = common_mesh(own, zero_planes(scan.first), keep_cells=is_2d_forging)
        shapes, misfits = common.shapes, common.misfits
        carried = [mesh.carried(each, shape) for mesh, each, shape in zip(own, fields, shapes, strict=True)]
    losses = [
        carrying_losses(own[k], fields[k], shapes[k], carried[k], axisymmetric) for k in some_runs(len(own))
    ]
    local = [local_losses(own[k], fields[k], shapes[k], carried[k]) for k in some_runs(len(own))]
    before, after = _statistics(own, fields, axisymmetric), _statistics(shapes, carried, axisymmetric)
    middle = shapes[0].moved(np.mean([shape.points for shape in shapes], axis=0))
    volumes = np.mean([shape.node_volumes(axisymmetric) for shape in shapes], axis=0)
    return _Step(
        runs=[WorkingMesh(s.points, s.cells.table(), each) for s, each in zip(shapes, carried, strict=True)],
        volumes=volumes,
        surface=middle.surface_nodes,
        misfits=misfits,
        losses=losses,
        areas=_node_areas(middle, axisymmetric) / volumes.sum(),
        local_losses={name: np.mean([each[name] for each in local], axis=0) for name in names},
        statistics={name: np.array([before[name], after[name]]) for name in before},
    )


def _statistics(
    meshes: list[Triangulation], fields: list[dict[str, np.ndarray]], axisymmetric: bool
) -> dict[str, list[list[float]]]:
    found = defaultdict(list)
    for mesh, own in zip(meshes, fields, strict=True):
        volumes = mesh.node_volumes(axisymmetric)
        for name, values in (own | {"position": mesh.points[:, 0]}).items():
            found[name].append(step_statistics(values, volumes))
    return found


def _node_areas(mesh: Triangulation, axisymmetric: bool) -> np.ndarray:
    """How much volume the mesh gains as each node moves along each axis."""
    areas = np.zeros_like(mesh.points)
    if mesh.is_solid:
        np.add.at(areas, mesh.facets, mesh.area_vectors[:, None] / mesh.facets.shape[1])
    return areas * (2 * np.pi * np.abs(mesh.points[:, :1]) if axisymmetric else 1.0)


def _misplaced_share(steps: list[_Step], positions: np.ndarray, weights: np.ndarray, region: Region) -> float:
    """The misplaced volume that goes with a relative error of 1 in the nodes' positions.

    Nodes that slide along the surface misplace nothing. What share of an error is of that kind is read from
    the part of the positions that no smooth trend in the parameters explains.
    """
    areas = np.concatenate([step.areas for step in steps]) / len(steps)
    errors = beyond_the_trend(positions, region.unit(region.values))
    misplaced = np.abs((errors * areas).sum(axis=2)).sum()
    sizes = [np.linalg.norm(each * weights[:, None], axis=(1, 2)) for each in (errors, positions)]
    return float(misplaced / ((sizes[0] / sizes[1]).sum() or 1.0))
