"""Frames from VTK's data sets, of whatever kind."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkCompositeDataSet, vtkDataSet, vtkGenericCell
from vtkmodules.vtkFiltersCore import vtkAppendFilter

from stpod_fenicsx.errors import InputError, did_you_mean
from stpod_fenicsx.results.cells import Cells
from stpod_fenicsx.results.foreign.frames import Arrays, Frame, cells_from
from stpod_fenicsx.results.foreign.options import Reading, fits
from stpod_fenicsx.results.foreign.pieces import joined

_TIMES = ("timevalue", "time")
_NO_RESULTS = ("cycle", "elementblockids", "modeshape", *_TIMES)
_VTK_CONVEX_POINT_SET, _VTK_POLYHEDRON = 41, 42
_AXIS_ALIGNED = {8: (9, [0, 1, 3, 2]), 11: (12, [0, 1, 3, 2, 4, 5, 7, 6])}  # pixels and voxels


def frames_of(data: Any, reading: Reading, rows: Mapping[str, int] | None = None) -> list[Frame]:
    """`rows` picks this step's entry from field data that holds all steps. An empty piece gives no frame."""
    if data is None:
        raise ValueError("it holds no data set")
    blocks = _chosen(
        [(name, block) for name, block in _blocks(data, "") if block.GetNumberOfPoints()], reading
    )
    if not blocks:
        return []
    whole = _arrays(blocks[0].GetFieldData()) | _arrays(data.GetFieldData())
    whole |= {name: whole[name][row] for name, row in (rows or {}).items() if name in whole}
    single = {name: float(values.item()) for name, values in whole.items() if values.size == 1}
    numbers = {name: value for name, value in single.items() if _folded(name) not in _NO_RESULTS}
    time_name = next((name for known in _TIMES for name in single if _folded(name) == known), None)
    if time_name:
        reading.times = f"the field data '{time_name}'"
    frames = joined([_frame(block) for block in blocks], reading)
    return [replace(frame, numbers=numbers, time=single.get(time_name or "")) for frame in frames]


def _folded(name: str) -> str:
    return name.lower().replace("_", "").replace(" ", "")


def _blocks(data: Any, name: str) -> Iterator[tuple[str, Any]]:
    """The data sets in a tree of blocks, each with its path."""
    if isinstance(data, vtkDataSet):
        yield name, data
    elif data.IsA("vtkDataObjectTree"):
        walk = data.NewTreeIterator()
        walk.VisitOnlyLeavesOff()
        walk.TraverseSubTreeOff()
        walk.InitTraversal()
        while not walk.IsDoneWithTraversal():
            label = walk.HasCurrentMetaData() and walk.GetCurrentMetaData().Get(vtkCompositeDataSet.NAME())
            yield from _blocks(
                walk.GetCurrentDataObject(), f"{name}/{label or walk.GetCurrentFlatIndex()}".lstrip("/")
            )
            walk.GoToNextItem()
    else:
        raise InputError(f"holds a {data.GetClassName()}; save it as an unstructured grid")


def _chosen(blocks: list[tuple[str, Any]], reading: Reading) -> list[Any]:
    """The blocks that the user names, or else those of the highest dimension, which leaves out boundaries."""
    names = [name for name, _ in blocks]
    if reading.options.blocks and any(names):
        kept = []
        for wanted in reading.options.blocks:
            fitting = [name for name in names if any(fits(wanted, part) for part in (name, *name.split("/")))]
            if not fitting:
                raise InputError(f"has no block '{wanted}'; {did_you_mean(wanted, names)}")
            kept += fitting
        taken = [name in kept for name in names]
    else:
        dimensions = [_dimension(block) for _, block in blocks]
        taken = [dimension == max(dimensions) for dimension in dimensions]
    if len(blocks) > 1:
        used, unused = (
            [name for name, flag in zip(names, taken, strict=True) if flag == side] for side in (1, 0)
        )
        others = f"; left out, unless --block names them: {', '.join(unused)}" if unused else ""
        reading.remark(f"blocks read: {', '.join(used)}{others}")
    return [block for (_, block), flag in zip(blocks, taken, strict=True) if flag]


def _dimension(block: Any) -> int:
    cell = vtkGenericCell()
    if block.GetNumberOfCells():
        cell.SetCellType(block.GetCellType(0))
    return int(cell.GetCellDimension())


def _frame(block: Any) -> Frame:
    if not block.IsA("vtkUnstructuredGrid"):
        unstructured = vtkAppendFilter()
        unstructured.SetOutputPointsPrecision(unstructured.DOUBLE_PRECISION)
        unstructured.AddInputData(block)
        unstructured.Update()
        block = unstructured.GetOutput()
    points = vtk_to_numpy(block.GetPoints().GetData()).copy()
    return Frame(points, _cells(block), _arrays(block.GetPointData()), _arrays(block.GetCellData()))


def _cells(grid: Any) -> Cells:
    if not grid.GetNumberOfCells():
        return cells_from(np.empty(0), np.empty(0), np.empty(0))
    types = vtk_to_numpy(grid.GetCellTypesArray()).copy()
    offsets = vtk_to_numpy(grid.GetCells().GetOffsetsArray())
    nodes = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).copy()
    types[types == _VTK_POLYHEDRON] = _VTK_CONVEX_POINT_SET  # a run keeps no faces
    for special, (usual, order) in _AXIS_ALIGNED.items():
        starts = offsets[:-1][types == special, None]
        nodes[starts + np.arange(len(order))] = nodes[starts + order]
        types[types == special] = usual
    return cells_from(types, np.diff(offsets), nodes)


def _arrays(data: Any) -> Arrays:
    """The arrays of numbers, each as (entries, components)."""
    arrays = (data.GetArray(index) for index in range(data.GetNumberOfArrays()))
    return {
        array.GetName() or "u": vtk_to_numpy(array).reshape(-1, array.GetNumberOfComponents()).copy()
        for array in arrays
        if array is not None and not array.IsA("vtkBitArray")
    }
