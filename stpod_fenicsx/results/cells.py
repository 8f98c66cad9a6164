"""Cells as VTK lists them, and the solver's own meshes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

VTK_VERTEX, VTK_LINE, VTK_TRIANGLE, VTK_QUAD, VTK_TETRA, VTK_HEXAHEDRON = 1, 3, 5, 9, 10, 12


@dataclass(frozen=True, eq=False)
class Cells:
    """Cells as VTK lists them: cell i has `types[i]` and nodes `connectivity[offsets[i]:offsets[i + 1]]`."""

    types: np.ndarray
    offsets: np.ndarray
    connectivity: np.ndarray

    @classmethod
    def uniform(cls, vtk_type: int, nodes: np.ndarray) -> Cells:
        """From a (cells, nodes of a cell) table."""
        count, width = nodes.shape
        offsets = np.arange(count + 1, dtype=np.int64) * width
        return cls(np.full(count, vtk_type, dtype=np.uint8), offsets, nodes.astype(np.int64).ravel())

    def __len__(self) -> int:
        return len(self.types)

    def table(self) -> np.ndarray:
        """(cells, nodes of a cell), for cells of one type."""
        return self.connectivity.reshape(len(self), -1)


@dataclass(frozen=True, eq=False)
class WorkingMesh:
    """The mesh that the solver was using at one step, with nodal fields on it.

    `nodes` (cells, nodes of a cell) are in VTK's order: quadrilaterals in 2D, tetrahedra or hexahedra in 3D.
    """

    points: np.ndarray
    nodes: np.ndarray
    fields: dict[str, np.ndarray]

    @property
    def cells(self) -> Cells:
        return Cells.uniform(vtk_type(self.points.shape[1], self.nodes.shape[1]), self.nodes)

    @property
    def quadrilaterals(self) -> np.ndarray:
        """The `nodes` of a 2D mesh."""
        if (self.points.shape[1], self.nodes.shape[1]) != (2, 4):
            raise AttributeError("this mesh has no quadrilaterals; see its nodes or its cells")
        return self.nodes


def vtk_type(dim: int, nodes_of_a_cell: int) -> int:
    """Of a cell of first order. Four nodes in space make a tetrahedron."""
    four = VTK_QUAD if dim == 2 else VTK_TETRA
    return {2: VTK_LINE, 3: VTK_TRIANGLE, 4: four, 8: VTK_HEXAHEDRON}[nodes_of_a_cell]
