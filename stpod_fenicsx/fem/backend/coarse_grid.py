"""A coarse correction for velocity and mean stress, by linear functions on a grid laid over the mesh.

Incomplete factors pass a change on only to nearby nodes, so alone they need more iterations the finer the
mesh is. The grid takes the smooth part of the error, and the rigid motions of dead zones, in one step.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from dolfinx import la
from mpi4py import MPI
from scipy import sparse
from scipy.sparse.linalg import splu

_NODES_IN_A_BOX, _MOST_BOXES = 150, 1500
_SHIFT = 1e-6  # of the diagonal: a grid point whose function barely reaches the mesh would be singular
_HELD = 1e-3  # of a node's stiffness
_SIZE = 4  # unknowns at a node


class CoarseGrid:
    """Galerkin's correction for the `matrix` as it now is, whose rows on this rank belong to the `points`.

    Every rank solves the whole coarse problem, which has at most a few thousand unknowns. It goes on serving
    for later values of the matrix, if `follow_springs` is called for each.
    """

    def __init__(self, matrix: la.MatrixCSR, points: np.ndarray, comm: MPI.Intracomm) -> None:
        self._comm, rows = comm, len(points)
        corners, weights, count = _grid_functions(_with_ghosts(points, matrix), rows, comm)
        starts = matrix.indptr[: rows + 1]
        blocks = matrix.data[: _SIZE**2 * starts[-1]].reshape(-1, _SIZE, _SIZE)
        self._fine = sparse.bsr_array(  # it shares its values with the matrix
            (blocks, matrix.indices[: starts[-1]], starts), (_SIZE * rows, _SIZE * len(corners))
        )
        self._diagonal = np.flatnonzero(self._fine.indices == np.repeat(np.arange(rows), np.diff(starts)))
        self._held, self._free = self._free_directions()
        free = np.tile(np.eye(_SIZE), (rows, 1, 1))
        free[self._held, :3, :3] = self._free
        entries = weights[:, :, None, None] * _with_ghosts(free, matrix)[:, None]

        def spreading(nodes: int) -> sparse.bsr_array:
            values = entries[:nodes].reshape(-1, _SIZE, _SIZE)
            pattern = corners[:nodes].ravel(), 4 * np.arange(nodes + 1)
            return sparse.bsr_array((values, *pattern), (_SIZE * nodes, _SIZE * count))

        coarse = comm.allreduce(spreading(rows).T @ (self._fine @ spreading(len(corners))))
        diagonal = coarse.diagonal()
        shifted = coarse + sparse.diags_array(np.where(diagonal == 0, 1, _SHIFT * diagonal))
        self._factors = splu(sparse.csc_array(shifted), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        self._functions = sparse.csr_array(
            (weights[:rows].ravel(), corners[:rows].ravel(), 4 * np.arange(rows + 1)), (rows, count)
        )

    def follow_springs(self) -> None:
        """The force in a new spring is huge, and the grid would take it for a load on the metal."""
        self._held, self._free = self._free_directions()

    def correction(self, residual: np.ndarray) -> np.ndarray:
        forces, held = residual.reshape(-1, _SIZE).copy(), self._held
        forces[held, :3] = np.einsum("nji,nj->ni", self._free, forces[held, :3])
        coarse = self._functions.T @ forces
        self._comm.Allreduce(MPI.IN_PLACE, coarse)
        change = self._functions @ self._factors.solve(coarse.ravel()).reshape(-1, _SIZE)
        change[held, :3] = np.einsum("nij,nj->ni", self._free, change[held, :3])
        return change.ravel()

    def _free_directions(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes that a die or a plane of symmetry holds, and matrices that take out what it holds.

        Cells do not resist a translation, so the force that one makes at a node is from what holds it.
        """
        fine = self._fine
        translations = np.tile(np.eye(_SIZE)[:3], fine.shape[1] // _SIZE)
        holding = np.column_stack([fine @ each for each in translations]).reshape(-1, _SIZE, 3)[:, :3]
        diagonal = fine.data[self._diagonal, :3, :3]
        held = np.flatnonzero(np.einsum("nii->n", holding) > _HELD * np.einsum("nii->n", diagonal))
        with suppress(np.linalg.LinAlgError):  # an iterate has run away, and GMRES will fail on it
            return held, np.eye(3) - np.linalg.solve(diagonal[held], holding[held])
        return held, np.zeros((len(held), 3, 3))


def _grid_functions(
    points: np.ndarray, owned: int, comm: MPI.Intracomm
) -> tuple[np.ndarray, np.ndarray, int]:
    """For each point, four grid points and their weights; and how many grid points there are.

    Each box of the grid is cut into six tetrahedra, one for each order of a point's coordinates within it.
    """
    low = np.min(comm.allgather(points.min(axis=0, initial=np.inf)), axis=0)
    sides = np.max(comm.allgather(points.max(axis=0, initial=-np.inf)), axis=0) - low
    wanted = min(comm.allreduce(owned) / _NODES_IN_A_BOX, _MOST_BOXES)
    boxes = np.maximum(np.round(sides / np.cbrt(sides.prod() / wanted)), 1).astype(int)
    box, within = np.divmod((points - low) / sides * boxes * (1 - 1e-9), 1)
    order, strides = np.argsort(-within, axis=1), np.cumprod([1, *(boxes[:2] + 1)])
    corners = np.cumsum(np.column_stack([box.astype(int) @ strides, strides[order]]), axis=1)
    weights = -np.diff(np.take_along_axis(within, order, axis=1), axis=1, prepend=1, append=0)
    return corners, weights, int((boxes + 1).prod())


def _with_ghosts(values: np.ndarray, matrix: la.MatrixCSR) -> np.ndarray:
    """From values at the nodes of the matrix's own rows, those at the nodes of all its columns."""
    vector = la.vector(matrix.index_map(1), int(np.prod(values.shape[1:])))
    vector.array[: values.size] = values.ravel()
    vector.scatter_forward()
    return vector.array.reshape(-1, *values.shape[1:]).copy()
