"""The true shape of a part that remeshes, with its fields, as a function of the parameters.

Each step has a mesh of its own, which was morphed onto every training run's shape at that step. The nodes
of all steps are numbered one after the other, and each field is one quantity over all of them.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stpod_fenicsx.results import WorkingMesh
from stpod_fenicsx.study.model.noise import CarriedField


@dataclass(eq=False)
class RemeshedField(CarriedField):
    """A field on the meshes of all steps.

    The `quantity` is the field times `weights`, the roots of the nodes' volumes, so that its error is one
    over the volume. `scatter` is the standard deviation that the meshes cause at each node. `statistics` are
    (2, runs, steps, STATISTICS): those of each run on its own meshes, and as it was carried to these. For the
    shape they are of the first coordinate.
    """

    weights: np.ndarray
    scatter: np.ndarray
    statistics: np.ndarray

    def __call__(self, points: np.ndarray, nodes: np.ndarray | None = None) -> np.ndarray:
        """(k, nodes, ...) at k points."""
        values = self.quantity(points, nodes)[:, 0]
        weights = self.weights if nodes is None else self.weights[nodes]
        return values / weights.reshape(-1, *[1] * (values.ndim - 2))


@dataclass(eq=False)
class Remeshed:
    """Step s has the nodes from `node_starts[s]` and the rows of `cells` from `cell_starts[s]`.

    `surface` lists the nodes on the boundary. The error of the `shape` is the share of the volume that is
    misplaced.
    """

    cells: np.ndarray
    node_starts: np.ndarray
    cell_starts: np.ndarray
    surface: np.ndarray
    shape: RemeshedField
    fields: dict[str, RemeshedField]

    def nodes_of(self, steps: Iterable[int]) -> np.ndarray:
        return np.concatenate([np.arange(*self.node_starts[step : step + 2]) for step in steps])

    def cells_of(self, first: int, last: int) -> np.ndarray:
        """Those of the steps from `first` to `last`, with their nodes numbered from 0."""
        return self.cells[self.cell_starts[first] : self.cell_starts[last + 1]] - self.node_starts[first]

    @property
    def steps_of_surface(self) -> np.ndarray:
        return np.searchsorted(self.node_starts, self.surface, side="right") - 1

    def meshes(self, positions: np.ndarray, fields: dict[str, np.ndarray]) -> Sequence[WorkingMesh]:
        """One for each step, from the values at all nodes."""
        return [
            WorkingMesh(
                positions[start:end],
                self.cells_of(step, step),
                {name: values[start:end] for name, values in fields.items()},
            )
            for step, (start, end) in enumerate(pairwise(self.node_starts))
        ]
