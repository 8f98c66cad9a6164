"""A mesh shared out over the ranks, and the passage between whole arrays and each rank's part."""

from __future__ import annotations

from typing import Any

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, graph, la
from dolfinx.mesh import create_mesh
from mpi4py import MPI

from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh


class DistributedMesh:
    """`nodes` and `cells` give the mesh's number for each of this rank's own; ghost nodes come last.

    `node_at` and `cell_at` are their inverses, with -1 for what lies on other ranks.
    """

    def __init__(self, mesh: ArrayMesh, comm: MPI.Intracomm) -> None:
        self.comm, self.dim, self.axisymmetric = comm, mesh.dim, mesh.axisymmetric
        self.cell_type = mesh.cell_type
        element = basix.ufl.element("Lagrange", mesh.cell_type, 1, shape=(mesh.dim,))
        mine = slice(None) if comm.rank == 0 else slice(0)
        self.dolfinx_mesh = create_mesh(
            comm, mesh.cells[mine], ufl.Mesh(element), mesh.points[mine], partitioner=_slabs(mesh)
        )
        self.cells = np.asarray(self.dolfinx_mesh.topology.original_cell_index)
        self._corners = mesh.cells[self.cells]
        self._spaces: dict[Any, fem.FunctionSpace] = {}
        dofmap = self.space(element).dofmap
        self.owned = dofmap.index_map.size_local
        self.nodes = np.empty(self.owned + dofmap.index_map.num_ghosts, dtype=np.int64)
        self.nodes[dofmap.list] = self._corners
        self.node_at, self.cell_at = np.full(len(mesh.points), -1), np.full(len(mesh.cells), -1)
        self.node_at[self.nodes], self.cell_at[self.cells] = (
            np.arange(len(self.nodes)),
            np.arange(len(self.cells)),
        )
        self._nodal = la.vector(dofmap.index_map)
        self._geometry_nodes = np.asarray(self.dolfinx_mesh.geometry.input_global_indices)
        self._node_order = np.argsort(self._joined(self.nodes[: self.owned]))
        self._cell_order = np.argsort(self._joined(self.cells))

    def space(self, element: Any) -> fem.FunctionSpace:
        if element not in self._spaces:
            self._spaces[element] = fem.functionspace(self.dolfinx_mesh, element)
        return self._spaces[element]

    def move_to(self, mesh: ArrayMesh) -> None:
        self.dolfinx_mesh.geometry.x[:, : self.dim] = mesh.points[self._geometry_nodes]

    def completed(self, shares: np.ndarray) -> np.ndarray:
        """At each of this rank's nodes, the sum of all ranks' shares. Only ghosts are exchanged."""
        if self.comm.size == 1:
            return shares
        self._nodal.array[:] = shares
        self._nodal.scatter_reverse(la.InsertMode.add)
        self._nodal.scatter_forward()
        return self._nodal.array.copy()

    def total(self, nodal: np.ndarray) -> float:
        """The sum over all nodes of the mesh."""
        mine = float(nodal[: self.owned].sum())
        return mine if self.comm.size == 1 else self.comm.allreduce(mine)

    def everywhere(self, holds: bool) -> bool:
        return holds if self.comm.size == 1 else self.comm.allreduce(holds, MPI.LAND)

    def whole_nodal(self, local: np.ndarray) -> np.ndarray:
        return self._joined(local[: self.owned]).take(self._node_order, axis=0)

    def whole_cellwise(self, local: np.ndarray) -> np.ndarray:
        return self._joined(local).take(self._cell_order, axis=0)

    def _joined(self, part: np.ndarray) -> np.ndarray:
        """The rows of all ranks. They go as buffers, since MPI 3 stops a pickled message at 2 GiB."""
        if self.comm.size == 1:
            return part
        lengths = np.array(self.comm.allgather(len(part)))
        whole = np.empty((lengths.sum(), *part.shape[1:]), part.dtype)
        self.comm.Allgatherv(np.ascontiguousarray(part), (whole, lengths * whole[:1].size))
        return whole

    def vertex_entities(self, nodes: np.ndarray) -> np.ndarray:
        """Those of the given nodes that this rank owns, as the (cell, corner) pairs that dP sums over."""
        present, first = np.unique(self._corners, return_index=True)
        wanted = np.isin(present, np.intersect1d(nodes, self.nodes[: self.owned]))
        return (
            np.column_stack(np.divmod(np.sort(first[wanted]), self._corners.shape[1]))
            .astype(np.int32)
            .ravel()
        )


def _slabs(mesh: ArrayMesh) -> Any:
    """Equal slabs of cells across the longest side. They are quick to find, and the same every time."""

    def partition(comm: MPI.Intracomm, parts: int, _: Any, topology: Any) -> Any:
        owners = np.zeros(len(mesh.cells) if comm.rank == 0 else 0, dtype=np.int32)
        if owners.size:
            along = mesh.points[mesh.cells, np.ptp(mesh.points, axis=0).argmax()].mean(axis=1)
            owners[np.argsort(along, kind="stable")] = np.arange(len(owners)) * parts // len(owners)
        return graph.adjacencylist(owners[:, None])._cpp_object

    return partition
