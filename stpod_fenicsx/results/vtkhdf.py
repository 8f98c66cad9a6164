"""A run's file: transient VTKHDF under /VTKHDF, and what VTK has no place for under /stpod."""

from __future__ import annotations

import json
import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any
from urllib.parse import quote, unquote

import h5py
import numpy as np

from stpod_fenicsx.files import PathLike, create_stored, open_stored
from stpod_fenicsx.geometry.surfaces import Surface
from stpod_fenicsx.results.cells import Cells, WorkingMesh
from stpod_fenicsx.results.dies import Die, DieBody
from stpod_fenicsx.results.run import Run


def write_run(run: Run, path: PathLike) -> None:
    with create_stored(path, "run") as file:
        write_run_group(run, file)


def read_run(path: PathLike, fields: Collection[str] | None = None) -> Run:
    """The run in a file, with all its fields or only the named ones (and then no further meshes)."""
    with open_stored(path, "run") as file:
        return read_run_group(file, fields)


def write_run_group(run: Run, root: h5py.Group) -> None:
    grid, ours = root.create_group("VTKHDF"), root.require_group("stpod")
    _write_mesh(run, grid)
    layout = {name: _write_field(run, name, grid) for name in run.fields}
    ours["points"] = run.points
    for index, die in enumerate(run.dies):
        ours[f"dies/{index}"] = die.outline
        if die.surface:
            surface = {"points": die.surface.points, "triangles": die.surface.triangles.astype(np.int32)}
            ours.create_group(f"die_surfaces/{index}").update(surface)
        if die.body:
            _write_arrays(die.body, ours.create_group(f"die_bodies/{index}"))
    for step, mesh in enumerate(run.working):
        _write_arrays(mesh, ours.create_group(f"working/{step}"))
    description = {
        "fields": layout,
        "units": run.units,
        "parameters": run.parameters,
        "dies": [die.attributes() for die in run.dies],
        "mirrors": run.mirrors,
        "axisymmetric": run.axisymmetric,
        "on_cells": run.on_cells,
        "info": run.info,
    }
    ours["run"] = json.dumps(description, default=lambda value: value.tolist())
    if run.case is not None:
        ours["case"] = run.case.to_json()


def read_run_group(root: h5py.Group, fields: Collection[str] | None = None) -> Run:
    grid, ours = root["VTKHDF"], root["stpod"]
    description = json.loads(ours["run"][()])
    layout = {name: spot for name, spot in description["fields"].items() if fields is None or name in fields}
    working = ours.get("working", {}) if fields is None else {}
    bodies = ours.get("die_bodies", {}) if fields is None else {}
    body_of = {int(index): DieBody(*_read_arrays(group)) for index, group in bodies.items()}
    surface_of = {
        int(index): Surface(group["points"][()], group["triangles"][()].astype(np.int64))
        for index, group in ours.get("die_surfaces", {}).items()
    }
    run = Run(
        times=grid["Steps/Values"][()],
        points=ours["points"][()],
        cells=Cells(grid["Types"][()], grid["Offsets"][()], grid["Connectivity"][()]),
        fields={name: _read_field(grid[spot["at"]], spot["shape"]) for name, spot in layout.items()},
        units=description["units"],
        parameters=description["parameters"],
        dies=tuple(
            Die(ours[f"dies/{i}"][()], **die, body=body_of.get(i), surface=surface_of.get(i))
            for i, die in enumerate(description["dies"])
        ),
        mirrors=tuple(description["mirrors"]),
        axisymmetric=description["axisymmetric"],
        on_cells=tuple(description["on_cells"]),
        working=tuple(WorkingMesh(*_read_arrays(working[str(step)])) for step in range(len(working))),
        info=description["info"],
    )
    if "case" not in ours:
        return run
    from stpod_fenicsx.case import Case

    return replace(run, case=Case.from_json(ours["case"][()]))


def _write_mesh(run: Run, grid: h5py.Group) -> None:
    grid.attrs["Version"] = (2, 0)
    grid.attrs["Type"] = np.bytes_("UnstructuredGrid")
    steps, nodes, moving = len(run.times), len(run.points), "position" in run
    grid["NumberOfPoints"] = [nodes]
    grid["NumberOfCells"] = [len(run.cells)]
    grid["NumberOfConnectivityIds"] = [len(run.cells.connectivity)]
    grid["Types"] = run.cells.types.astype(np.uint8)
    grid["Offsets"] = run.cells.offsets
    grid["Connectivity"] = run.cells.connectivity
    coordinates = run["position"] if moving else run.points
    grid["Points"] = _three_columns(coordinates.reshape(-1, run.points.shape[1]))
    timeline = grid.create_group("Steps")
    timeline.attrs["NSteps"] = steps
    timeline["Values"] = np.asarray(run.times, dtype=float)
    timeline["PointOffsets"] = np.arange(steps) * nodes * moving
    timeline["NumberOfParts"] = np.ones(steps, dtype=np.int64)
    for shared_by_all_steps in ("PartOffsets", "CellOffsets", "ConnectivityIdOffsets"):
        timeline[shared_by_all_steps] = np.zeros(steps, dtype=np.int64)


def _write_field(run: Run, name: str, grid: h5py.Group) -> dict[str, Any]:
    values = np.asarray(run[name])
    if name == "position":
        return {"at": "Points", "shape": values.shape}
    section = "FieldData" if values.ndim == 1 else "CellData" if name in run.on_cells else "PointData"
    dataset = re.sub(r"[/.]", "_", name) or "_"
    while f"{section}/{dataset}" in grid:
        dataset += "_"
    per_step = values.shape[1] if values.ndim > 1 else 1
    rows = values.reshape(len(values) * per_step, -1) if values.ndim > 2 else values.ravel()
    grid[f"{section}/{dataset}"] = _three_columns(rows) if values.shape[2:] == (2,) else rows
    grid[f"Steps/{section}Offsets/{dataset}"] = np.arange(len(values)) * per_step
    if section == "FieldData":
        grid[f"Steps/FieldDataSizes/{dataset}"] = np.ones((len(values), 2), dtype=np.int64)
    return {"at": f"{section}/{dataset}", "shape": values.shape}


def _read_field(dataset: h5py.Dataset, shape: list[int]) -> np.ndarray:
    values = dataset[()]
    if values.ndim == 2:
        values = np.ascontiguousarray(values[:, : int(np.prod(shape[2:]))])
    return values.reshape(shape)


def _write_arrays(mesh: WorkingMesh, group: h5py.Group) -> None:
    """The fields' names are escaped as in a URL, so that any name can be a dataset's."""
    escaped = {"points": "%70oints", "cells": "%63ells", ".": "%2E"}
    group.update(points=mesh.points, cells=mesh.nodes)
    group.update({escaped.get(name) or quote(name, safe=""): values for name, values in mesh.fields.items()})


def _read_arrays(group: h5py.Group) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    arrays = {name: dataset[()] for name, dataset in group.items()}
    points, cells = arrays.pop("points"), arrays.pop("cells")
    return points, cells, {unquote(name): values for name, values in arrays.items()}


def _three_columns(vectors: np.ndarray) -> np.ndarray:
    return np.pad(vectors, ((0, 0), (0, 3 - vectors.shape[1])))
