"""The proper orthogonal decomposition of a field, over one run or over many."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stpod_fenicsx.rom.svd import energy, numerical_rank


@dataclass(frozen=True, eq=False, repr=False)
class Modes:
    """A field as a sum of modes: `field[run, step] = Σ coefficients[run, step, i] * vectors[i]`.

    No mean is taken out. A position is decomposed as a displacement. A history, such as the load, is
    decomposed as whole curves: its `vectors` are (modes, steps), and its `coefficients` (runs, modes).

    Attributes:
        field: The field's name.
        vectors: The modes, as (modes, nodes, ...). They are orthonormal as lists of nodal values, and the
            largest entry of each is positive.
        singular_values: The size of each mode's part in the field, in descending order. All are given,
            also where fewer `vectors` were asked for.
        coefficients: The amount of each mode, as (runs, steps, modes).
    """

    field: str
    vectors: np.ndarray
    singular_values: np.ndarray
    coefficients: np.ndarray

    @property
    def energy(self) -> np.ndarray:
        """The share of the field's sum of squares that the first 1, 2, … modes hold."""
        return energy(self.singular_values)

    def __repr__(self) -> str:
        return f"<Modes: {len(self.vectors)} of the {len(self.singular_values)} of {self.field}>"


def decomposed(field: str, read: Callable[[int], np.ndarray], runs: int, count: int | None) -> Modes:
    """The modes of a field, with one run in memory at a time.

    Args:
        field: The field's name.
        read: Gives the field in one run, as (steps, ...).
        runs: The number of runs.
        count: The most modes to keep, or None for all.
    """
    first = read(0)
    shape = first.shape[1:] or first.shape
    size = int(np.prod(shape))
    sigma, vectors = np.zeros(0), np.zeros((0, size))
    for k in range(runs):
        rows = np.vstack([sigma[:, None] * vectors, read(k).reshape(-1, size)])
        _, sigma, vectors = np.linalg.svd(rows, full_matrices=False)
        rank = numerical_rank(sigma)
        sigma, vectors = sigma[:rank], vectors[:rank]
    vectors = vectors[:count]
    vectors = vectors * np.sign(np.take_along_axis(vectors, np.abs(vectors).argmax(axis=1)[:, None], axis=1))
    coefficients = np.array([read(k).reshape(-1, size) @ vectors.T for k in range(runs)])
    return Modes(
        field, vectors.reshape(-1, *shape), sigma, coefficients if first.ndim > 1 else coefficients[:, 0]
    )
