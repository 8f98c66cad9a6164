"""Fields on different spaces over the same cells, such as P1 pressure beside P2 velocity.

Such files hold one mesh for each space. A field is carried to the nodes of the richest by its own shape
functions, evaluated in the reference cell, which loses nothing.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.spatial import KDTree

from stpod_fenicsx.errors import notify
from stpod_fenicsx.results.cells import Cells
from stpod_fenicsx.results.matching import agree, cell_of_slot

_TOLERANCE = 1e-3  # of a cell's size
_SAMPLE = 25  # cells
_FIRST_ORDER = {(0, 1): 1, (1, 2): 3, (2, 3): 5, (2, 4): 9, (3, 4): 10, (3, 5): 14, (3, 6): 13, (3, 8): 12}


@dataclass(frozen=True, eq=False)
class Transfer:
    """`partners` is the source's cell for each cell of the target.

    `to_slots` turns the source's nodal values into one for each entry of the target's connectivity.
    """

    partners: np.ndarray
    to_slots: csr_array

    def is_continuous_on(self, cells: Cells) -> bool:
        """Whether all of the target's cells that share a node are given the same value for it."""
        at_slots = self.to_slots @ np.cos(np.arange(self.to_slots.shape[1]))
        return agree(
            at_slots[_a_slot_of_each_node(cells, cells.connectivity.max() + 1)][cells.connectivity], at_slots
        )

    def to_nodes(self, cells: Cells, count: int) -> csr_array:
        return self.to_slots[_a_slot_of_each_node(cells, count)]


def find_transfer(
    points: np.ndarray, cells: Cells, to_points: np.ndarray, to_cells: Cells
) -> Transfer | None:
    """None unless both meshes have the same cells, in any order and with any nodes beyond their corners."""
    if not len(cells) or len(cells) != len(to_cells) or points.shape[1] != to_points.shape[1]:
        return None
    kinds, to_kinds = _kinds(cells), _kinds(to_cells)
    if any(_reference_cell(*kind) is None for kind in _distinct(np.vstack([kinds, to_kinds]))):
        return None
    partners = KDTree(_centres(points, cells)).query(_centres(to_points, to_cells))[1]
    pairs, rows, columns, entries = np.hstack([kinds[partners], to_kinds]), [], [], []
    for pair in _distinct(pairs):
        source, target = _reference_cell(*pair[:2]), _reference_cell(*pair[2:])
        assert source and target
        chosen = np.flatnonzero((pairs == pair).all(axis=1))
        nodes = cells.connectivity[cells.offsets[partners[chosen], None] + np.arange(pair[1])]
        slots = to_cells.offsets[chosen, None] + np.arange(pair[3])
        corners = to_points[to_cells.connectivity[slots[:, : target.corners]]]
        distances = np.linalg.norm(corners[:, :, None] - points[nodes[:, None, : source.corners]], axis=3)
        if (_TOLERANCE * distances.max(axis=(1, 2)) < distances.min(axis=2).T).any():
            return None
        places = target.local_places(to_points[to_cells.connectivity[slots[:: 1 + len(slots) // _SAMPLE]]])
        own_places = source.local_places(points[nodes[:: 1 + len(nodes) // _SAMPLE]])
        to_own_nodes = np.linalg.inv(source.shape_functions(own_places))
        by_corners, turns = target.first_order.shape_functions(places), distances.argmin(axis=2)
        for turn in _distinct(turns):
            weights = source.shape_functions(by_corners @ source.nodes[list(turn)]) @ to_own_nodes
            alike, (row, column) = (turns == turn).all(axis=1), np.nonzero(weights.round(12))
            rows.append(slots[alike][:, row].ravel())
            columns.append(nodes[alike][:, column].ravel())
            entries.append(np.tile(weights[row, column], alike.sum()))
    indices = np.concatenate(rows), np.concatenate(columns)
    shape = len(to_cells.connectivity), len(points)
    return Transfer(partners, coo_array((np.concatenate(entries), indices), shape).tocsr())


@dataclass(frozen=True, eq=False)
class _ReferenceCell:
    """One of VTK's cells. `nodes` are in local coordinates, and the first `corners` of them are corners."""

    vtk_cell: Any
    nodes: np.ndarray
    corners: int

    def shape_functions(self, places: np.ndarray) -> np.ndarray:
        weights = np.zeros((len(places), len(self.nodes)))
        for place, row in zip(places, weights, strict=True):
            self.vtk_cell.InterpolateFunctions(place, row)
        return weights

    @property
    def first_order(self) -> _ReferenceCell:
        cell = _reference_cell(_FIRST_ORDER[self.vtk_cell.GetCellDimension(), self.corners], self.corners)
        assert cell
        return cell

    def local_places(self, sample: np.ndarray) -> np.ndarray:
        """Where the nodes lie in the reference cell, judged by their coordinates (cells, nodes, dimension).

        From the third order on they need not be evenly spaced, as VTK has them. DOLFINx's are not.
        """
        if np.isin(2 * self.nodes, (0, 1, 2)).all():
            return self.nodes
        from vtkmodules.vtkCommonCore import reference

        straight, found = self.first_order.vtk_cell, np.zeros((*sample.shape[:2], 3))
        for nodes, places in zip(
            np.pad(sample, ((0, 0), (0, 0), (0, 3 - sample.shape[2]))), found, strict=True
        ):
            for corner in range(self.corners):
                straight.GetPoints().SetPoint(corner, nodes[corner])
            for node, place in zip(nodes, places, strict=True):
                straight.EvaluatePosition(
                    node, np.zeros(3), reference(0), place, reference(0.0), np.zeros(self.corners)
                )
        usual = np.median(found, axis=0)
        if np.median(np.abs(found - usual).max(axis=(1, 2))) > 1e-6:
            notify("most cells are curved and of order 3 or more, so values change space only approximately")
        return usual


@cache
def _reference_cell(vtk_type: int, size: int) -> _ReferenceCell | None:
    """None for polygons and the like, which have no reference cell."""
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkGenericCell, vtkUnstructuredGrid

    points, grid, cell = vtkPoints(), vtkUnstructuredGrid(), vtkGenericCell()
    points.SetNumberOfPoints(size)
    grid.SetPoints(points)
    grid.InsertNextCell(vtk_type, size, range(size))
    grid.GetCell(0, cell)
    dimension, edges, nodes = cell.GetCellDimension(), cell.GetNumberOfEdges(), cell.GetParametricCoords()
    corners = (1, 2, edges, 2 + edges - cell.GetNumberOfFaces())[dimension]  # in 3D by Euler's formula
    if nodes is None or (dimension, corners) not in _FIRST_ORDER:
        return None
    return _ReferenceCell(cell, np.reshape(nodes, (size, 3)), corners)


def _kinds(cells: Cells) -> np.ndarray:
    """Each cell's type and number of nodes."""
    return np.column_stack([cells.types, np.diff(cells.offsets)])


def _distinct(rows: np.ndarray) -> list[tuple[int, ...]]:
    return [tuple(row) for row in np.unique(rows, axis=0).tolist()]


def _centres(points: np.ndarray, cells: Cells) -> np.ndarray:
    """The mean of each cell's corners."""
    kinds, which = np.unique(_kinds(cells), axis=0, return_inverse=True)
    known = [_reference_cell(*kind) for kind in kinds.tolist()]
    corners = np.array([cell.corners for cell in known if cell])[which.ravel()]
    owner = cell_of_slot(cells)
    is_corner = np.arange(len(owner)) - cells.offsets[owner] < corners[owner]
    return (
        np.add.reduceat(points[cells.connectivity] * is_corner[:, None], cells.offsets[:-1])
        / corners[:, None]
    )


def _a_slot_of_each_node(cells: Cells, count: int) -> np.ndarray:
    slots = np.zeros(count, dtype=np.int64)
    slots[cells.connectivity] = np.arange(len(cells.connectivity))
    return slots
