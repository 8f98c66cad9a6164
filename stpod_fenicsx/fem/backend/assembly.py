"""Assembling square bilinear forms again and again into one PETSc matrix. The first gives the pattern."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from dolfinx import fem
from petsc4py import PETSc


class AssembledMatrix:
    """DOLFINx's sparse matrix takes the cells' entries faster than PETSc's, which gets them all at once."""

    def __init__(self, terms: Sequence[fem.Form]) -> None:
        self._terms, self._local = terms, fem.create_matrix(terms[0])
        row_map, column_map = (self._local.index_map(axis) for axis in (0, 1))
        size, starts = self._local.block_size[0], self._local.indptr
        rows = row_map.local_to_global(np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts)))
        columns, within = column_map.local_to_global(self._local.indices), np.arange(size)
        entries = np.broadcast_arrays(
            size * rows[:, None, None] + within[:, None], size * columns[:, None, None] + within
        )
        self.matrix = PETSc.Mat().create(terms[0].mesh.comm)
        self.matrix.setSizes([(size * row_map.size_local, size * row_map.size_global)] * 2, bsize=size)
        self.matrix.setType("aij")
        self.matrix.setPreallocationCOO(*(each.astype(PETSc.IntType).ravel() for each in entries))
        self.matrix.setValuesCOO(self._local.data)

    def assemble(self) -> None:
        self._local.data[:] = 0
        for term in self._terms:
            fem.assemble_matrix(self._local, term)
        self.matrix.setValuesCOO(self._local.data)


class AssembledBlockMatrix:
    """Likewise, but PETSc keeps each pair of nodes as one dense block, which its incomplete factors need.

    `local` is DOLFINx's matrix, whose own rows are whole after each assembly.
    """

    def __init__(self, terms: Sequence[fem.Form]) -> None:
        self._terms, self.local = terms, fem.create_matrix(terms[0])
        row_map, size = self.local.index_map(0), self.local.block_size[0]
        starts = self.local.indptr[: row_map.size_local + 1].astype(PETSc.IntType)
        columns = self.local.index_map(1).local_to_global(self.local.indices[: starts[-1]])
        self._pattern, self._count = (starts, columns.astype(PETSc.IntType)), size**2 * starts[-1]
        sizes = [(size * row_map.size_local, size * row_map.size_global)] * 2
        mine = np.add.reduceat(
            self.local.indices[: starts[-1]] < row_map.size_local, starts[:-1], dtype=starts.dtype
        )
        self.matrix = PETSc.Mat().createBAIJ(
            sizes, size, nnz=(mine, np.diff(starts) - mine), comm=terms[0].mesh.comm
        )
        self._hand_over()

    def assemble(self) -> None:
        self.local.data[:] = 0
        for term in self._terms:
            fem.assemble_matrix(self.local, term)
        self.local.scatter_reverse()
        self._hand_over()

    def _hand_over(self) -> None:
        self.matrix.setValuesBlockedCSR(*self._pattern, self.local.data[: self._count])
        self.matrix.assemble()
