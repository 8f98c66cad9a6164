"""The error that comes from the meshes of the runs, which no further run lessens."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from stpod_fenicsx.results.triangulation import Triangulation
from stpod_fenicsx.study.model.quantity import AnyQuantity

_RUNS_CARRIED_BACK = 3


@dataclass(eq=False)
class MeshError:
    """Both are fractions of a field's norm.

    The `floor` is what is lost by carrying a run to the model's mesh. The `noise` is by how much two runs at
    almost one setting differ, because each has meshes of its own.
    """

    floor: float
    noise: float

    def added_to(self, error: np.ndarray | float) -> np.ndarray:
        """Far from the runs, an interpolation's own estimate holds the noise already."""
        return np.hypot(np.maximum(error, self.noise), self.floor)


@dataclass(eq=False)
class CarriedField:
    """A field that was carried from the runs' meshes to another."""

    quantity: AnyQuantity
    mesh_error: MeshError

    @property
    def cv_error(self) -> float:
        return float(self.mesh_error.added_to(self.quantity.cv_error))

    def estimate_error(self, points: np.ndarray) -> np.ndarray:
        return self.mesh_error.added_to(self.quantity.estimate_error(points))


def some_runs(count: int) -> list[int]:
    """Enough to measure the floor by."""
    return np.linspace(0, count - 1, min(count, _RUNS_CARRIED_BACK)).astype(int).tolist()


def carrying_losses(
    mesh: Triangulation,
    fields: dict[str, np.ndarray],
    shape: Triangulation,
    carried: dict[str, np.ndarray],
    axisymmetric: bool,
) -> dict[str, np.ndarray]:
    """For each nodal field, the squared norms over the volume of what carrying changed, and of the field."""
    places, volumes = mesh.quadrature(axisymmetric)
    true, back = mesh.sampled(fields, places), shape.sampled(carried, places)
    return {name: squared_norms(back[name], true[name], volumes) for name in fields}


def squared_norms(values: np.ndarray, true: np.ndarray, volumes: np.ndarray) -> np.ndarray:
    """Of the difference and of the `true` values, which are given in pieces of these `volumes`."""
    return (np.stack([values - true, true]) ** 2).reshape(2, len(volumes), -1).sum(axis=2) @ volumes


def floor_of(losses: Iterable[np.ndarray]) -> float:
    lost, size = sum(losses, np.zeros(2))
    return float(np.sqrt(lost / size)) if size else 0.0


def noise_of(runs: np.ndarray, parameters: int) -> float:
    """Noise is independent from run to run, so it makes a level tail in the singular values of the runs.

    A tail that still falls is partly signal. A prediction has the noise of the runs that it blends, and the
    truth has its own.
    """
    rows = runs.reshape(len(runs), -1)
    changes = rows - rows.mean(axis=0)
    squares = np.linalg.eigvalsh(changes @ changes.T)[1:].clip(0)
    beyond_a_line = len(squares) - parameters
    if beyond_a_line < 2 or not squares[1]:
        return 0.0
    tail = squares[: beyond_a_line // 2].mean() * squares[0] / squares[1]
    return float(np.sqrt(2 * tail / (rows**2).sum(axis=1).mean()))
