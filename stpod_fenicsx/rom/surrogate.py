"""A fitted model in unit coordinates: everything that a query needs and that a file holds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from stpod_fenicsx.rom.arrays import Array, Indices, combine
from stpod_fenicsx.rom.blend import Blend
from stpod_fenicsx.rom.chart import Chart
from stpod_fenicsx.rom.error_estimate import ErrorEstimate
from stpod_fenicsx.rom.oscillation import Oscillation
from stpod_fenicsx.rom.target import check_tangent
from stpod_fenicsx.rom.time_warp import TimeWarp

BLOCK = 2**15  # entries of the arrays worked on at a time, so that a large batch stays in the cache
STEP = 2.0**-11  # of a parameter's range, for derivatives
STENCIL = {1: 8 / 12, -1: -8 / 12, 2: -1 / 12, -2: 1 / 12}


@dataclass
class Surrogate:
    basis: Array  # Q, (dofs, rank)
    blend: Blend
    error_estimate: ErrorEstimate
    remainder: Array | None = None  # (runs, rank, steps)
    chart: Chart | None = None
    time_warp: TimeWarp | None = None
    oscillation: Oscillation | None = None
    small_rows: "SmallRows | None" = None

    def __post_init__(self) -> None:
        stack, runs, _ = self.blend.kriging.factor.shape
        self._batch = max(16, BLOCK // (stack * runs))

    def values(self, points: Array, rows: Any, steps: Any) -> Array:
        """(k, rows, steps). Only the chosen rows of the basis are used: a probe forms no whole field."""
        lift = self.basis[rows]
        if _lift_first(lift, len(points)):
            values = self._evaluate(points, lift, steps)
        else:
            values = (self._evaluate(points, None, steps).mT @ lift.T).mT  # twice as fast as the other way
        if self.small_rows:
            places, own = self.small_rows.among(rows, len(self.basis))
            values[:, places] = self.small_rows.surrogate.values(points, own, steps)
        return values

    def slopes(self, points: Array, directions: Array, rows: Any, steps: Any) -> Array:
        """Derivatives along each point's (k, d, varying) directions, by fourth-order central differences."""
        lift = self.basis[rows]
        early = lift if _lift_first(lift, points.size) else None
        shifts = STEP * np.eye(points.shape[1])
        shifted = (points[:, None] + n * shifts for n in STENCIL)
        slopes: Any = sum(
            weight / STEP * self._evaluate(inputs.reshape(-1, points.shape[1]), early, steps)
            for weight, inputs in zip(STENCIL.values(), shifted, strict=True)
        )
        slopes = np.einsum("kdv,kvrs->kdrs", directions, slopes.reshape(*points.shape, *slopes.shape[1:]))
        slopes = lift @ slopes if early is None else slopes
        if self.small_rows:
            places, own = self.small_rows.among(rows, len(self.basis))
            slopes[:, :, places] = self.small_rows.surrogate.slopes(points, directions, own, steps)
        return slopes

    def errors(self, points: Array) -> Array:
        errors = np.concatenate([self.error_estimate(self.blend, block) for block in self.blocks(points)])
        if self.small_rows and self.small_rows.counted:
            return np.maximum(errors, self.small_rows.surrogate.errors(points))
        return errors

    def coordinates(self, points: Array) -> Array:
        """(k, rank, steps): the predictions in the joint basis."""
        return self._evaluate(points, None, slice(None))

    def _evaluate(self, points: Array, lift: Array | None, steps: Any) -> Array:
        remainder = None if self.remainder is None else self.remainder[..., steps]
        if remainder is not None and lift is not None:
            remainder = lift @ remainder
        results, widest = [], 0.0
        for block in self.blocks(points):
            weights = self.blend(block)
            terms = [] if remainder is None else [combine(weights.values, remainder)]
            if self.chart:
                phi, right, angle = self.chart.factors(weights)
                terms.append((phi if lift is None else lift @ phi) @ right[..., steps])
                widest = max(widest, angle)
            if self.time_warp:
                terms.append(self.time_warp(block, lift, steps))
            if self.oscillation:
                terms.append(self.oscillation(weights.values, lift, steps))
            results.append(sum(terms[1:], terms[0]))
        check_tangent(widest)
        return results[0] if len(results) == 1 else np.concatenate(results)

    def blocks(self, points: Array) -> list[Array]:
        return [points[start : start + self._batch] for start in range(0, len(points) or 1, self._batch)]


@dataclass
class SmallRows:
    """Rows that are far smaller than the rest, and the surrogate that answers for them."""

    rows: Indices  # in ascending order
    surrogate: Surrogate
    counted: bool  # in the estimate of the whole

    def among(self, picked: Any, dofs: int) -> tuple[Indices, Indices]:
        """Where the small rows lie among the `picked` ones, and which of the small rows they are."""
        picked = np.arange(*picked.indices(dofs)) if isinstance(picked, slice) else picked % dofs
        own = np.searchsorted(self.rows, picked).clip(max=len(self.rows) - 1)
        places = np.flatnonzero(self.rows[own] == picked)
        return places, own[places]


def _lift_first(rows: Array, queries: int) -> bool:
    """Whether it is cheaper to lift every training run once than to lift every answer."""
    return len(rows) <= rows.shape[1] and len(rows) < queries
