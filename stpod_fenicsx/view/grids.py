"""A step of a run as a PyVista mesh."""

from __future__ import annotations

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonExecutionModel import vtkAlgorithm
from vtkmodules.vtkFiltersCore import vtkAppendPolyData, vtkFeatureEdges

from stpod_fenicsx.results import Cells, Run
from stpod_fenicsx.results.cells import VTK_VERTEX


def grid(points: np.ndarray, cells: Cells) -> pv.UnstructuredGrid:
    """Without cells, each point is one."""
    if not len(cells):
        cells = Cells.uniform(VTK_VERTEX, np.arange(len(points))[:, None])
    mesh = pv.UnstructuredGrid()
    mesh.points = three_columns(points)
    mesh.SetCells(
        pv.convert_array(cells.types.astype(np.uint8), deep=True),
        pv.CellArray.from_arrays(cells.offsets, cells.connectivity, deep=True),
    )
    return mesh


def filtered(algorithm: vtkAlgorithm, mesh: pv.DataSet) -> pv.PolyData:
    """VTK's filter as it is: PyVista's own methods cost more than the work does on a small mesh."""
    algorithm.SetInputData(mesh)
    algorithm.Update()
    return pv.wrap(algorithm.GetOutput())


def joined(pieces: list[pv.PolyData]) -> pv.PolyData:
    append = vtkAppendPolyData()
    for piece in pieces or [pv.PolyData()]:
        append.AddInputData(piece)
    append.Update()
    return pv.wrap(append.GetOutput())


def border_of(surface: pv.PolyData) -> pv.PolyData:
    return filtered(vtkFeatureEdges(feature_edges=False, non_manifold_edges=False, coloring=False), surface)


def cell_centres(points: np.ndarray, cells: Cells) -> np.ndarray:
    sums = np.add.reduceat(points[cells.connectivity], cells.offsets[:-1])
    return sums / np.diff(cells.offsets)[:, None]


def places(run: Run, field: str, points: np.ndarray) -> np.ndarray:
    """Where the values of a field sit, given where the nodes are."""
    return cell_centres(points, run.cells) if field in run.on_cells else points


def three_columns(vectors: np.ndarray) -> np.ndarray:
    padded = np.zeros((len(vectors), 3))
    padded[:, : vectors.shape[1]] = vectors
    return padded
