"""The error that comes from the meshes of the runs, which no further run lessens."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from stpod_fenicsx.results.triangulation import Triangulation, applied
from stpod_fenicsx.study.model.quantity import AnyQuantity, Quantity

STATISTICS = ("lowest", "highest", "mean", "spread")
_RUNS_CARRIED_BACK = 3
_SPARE_RUNS = 3


@dataclass(eq=False)
class MeshError:
    """Both are fractions of a field's norm, or for one value of its root mean square, `size`.

    The `floor` is what is lost by carrying a run to the model's mesh. The `noise` is by how much two runs at
    almost one setting differ, because each has meshes of its own. `lowest` and `highest` are the most that
    carrying changed in a run's extremes, in the field's unit.
    """

    floor: float
    noise: float
    size: float = 0.0
    lowest: float = 0.0
    highest: float = 0.0

    def added_to(self, error: np.ndarray | float) -> np.ndarray:
        """Far from the runs, an interpolation's own estimate holds the noise already."""
        return np.hypot(np.maximum(error, self.noise), self.floor)


@dataclass(eq=False)
class ShapeError:
    """The share of the volume that a predicted mesh misplaces, where each run had a mesh of its own.

    The `floor` is that at the runs themselves. `per_length` is that for an error of unit norm in the points.
    """

    floor: float
    per_length: float

    @classmethod
    def of(cls, shapes: list[Triangulation], misfits: np.ndarray, sites: np.ndarray) -> ShapeError:
        """Nodes that slide along the surface misplace nothing. Errors resemble what a linear fit leaves."""
        points, terms = np.array([shape.points for shape in shapes]), np.c_[np.ones(len(sites)), sites]
        errors = points - np.tensordot(terms @ np.linalg.pinv(terms), points, axes=1)
        misplaced = sum(
            np.abs((error[shape.facets].mean(axis=1) * shape.area_vectors).sum(axis=1)).sum()
            / shape.volumes.sum()
            for shape, error in zip(shapes, errors, strict=True)
        )
        lengths = np.linalg.norm(errors, axis=(1, 2)).sum()
        return cls(float(np.sqrt(np.mean(misfits**2))), float(misplaced / (lengths or 1.0)))

    def estimate(self, mesh_points: Quantity, points: np.ndarray) -> np.ndarray:
        if not (rom := mesh_points.rom):
            return np.full(len(points), self.floor)
        lengths = rom.estimate_error(points) * np.linalg.norm(rom.predict(points, warn=False), axis=(1, 2))
        return np.hypot(self.floor, self.per_length * lengths)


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


def trend_terms(sites: np.ndarray) -> np.ndarray:
    """(runs, terms) of a polynomial of degree 2, or of a lower one if the runs are too few for that."""
    first, second = np.triu_indices(sites.shape[1])
    terms = np.column_stack([np.ones(len(sites)), sites, sites[:, first] * sites[:, second]])
    widths = (terms.shape[1], 1 + sites.shape[1])
    return terms[:, : next((width for width in widths if width + _SPARE_RUNS <= len(sites)), 1)]


def beyond_the_trend(values: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """What the polynomial of `trend_terms` leaves of (runs, ...)."""
    terms = trend_terms(sites)
    return values - np.tensordot(terms @ np.linalg.pinv(terms), values, axes=1)


def scatter_about_a_trend(values: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """The standard deviation of each entry of (runs, ...)."""
    freedom = len(sites) - np.linalg.matrix_rank(trend_terms(sites))
    return np.sqrt((beyond_the_trend(values, sites) ** 2).sum(axis=0) / freedom)


def local_losses(
    mesh: Triangulation, fields: dict[str, np.ndarray], shape: Triangulation, carried: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """For each nodal field, the mean square of what carrying changed round each node of the `shape`."""
    from scipy.sparse import csr_array

    places, volumes = shape.quadrature(False)
    true, ours = mesh.sampled(fields, places), shape.sampled(carried, places)
    width = shape.simplices.shape[1]
    rows = shape.simplices.ravel(), np.arange(len(places)).repeat(width)
    totals = np.bincount(rows[0], volumes.repeat(width), len(shape.points)).clip(1e-300)
    means = csr_array((volumes.repeat(width) / totals[rows[0]], rows), shape=(len(totals), len(places)))
    return {name: applied(means, (ours[name] - true[name]) ** 2) for name in fields}


def step_statistics(values: np.ndarray, volumes: np.ndarray) -> list[float]:
    """Of a nodal field's magnitude, in the order of `STATISTICS`."""
    flat = values.reshape(len(values), -1)
    sizes = flat[:, 0] if flat.shape[1] == 1 else np.linalg.norm(flat, axis=1)
    mean = np.average(sizes, weights=volumes)
    return [sizes.min(), sizes.max(), mean, np.sqrt(np.average((sizes - mean) ** 2, weights=volumes))]
