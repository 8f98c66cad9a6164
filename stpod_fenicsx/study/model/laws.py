"""Fitting a quantity: first take out what follows a simple law, then interpolate the rest.

Velocity grows with the press speed, times fall with it, and coordinates are affine in the sizes. The
laws are found in the data, so they serve any solver's results, and hold outside the trained range too.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stpod_fenicsx.rom import SpaceTimePOD
from stpod_fenicsx.study.model.quantity import AnyQuantity, Piecewise, Quantity
from stpod_fenicsx.study.model.region import Region

_EXACT = 1e-10
_NEAR_A_WHOLE_POWER = 0.15
_HIGHEST_POWER = 3


@dataclass
class Snapshots:
    """One quantity of every run, read on demand as (steps, *shape) and served as (rows, steps)."""

    read: Callable[[int], np.ndarray]
    labels: list[str]

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, k: int) -> np.ndarray:
        values = self.read(range(len(self))[k])
        return values.reshape(len(values), -1).T

    def mapped(self, change: Callable[[int, np.ndarray], np.ndarray]) -> Snapshots:
        return Snapshots(lambda k: change(k, self[k]).T, self.labels)


@dataclass
class Fitter:
    region: Region
    comm: Any = None
    times: np.ndarray | None = None

    def field(self, runs: Snapshots, shape: tuple[int, ...], norms: np.ndarray, **options: Any) -> Quantity:
        """With the powers that the norms suggest, if they cross-validate better; never for the paper."""
        candidates = [np.zeros(len(self.region.names))]
        if options.get("method") != "paper" and (powers := whole_powers(self.region.values, norms)).any():
            candidates.insert(0, powers)
        fitted = []
        for powers in candidates:
            scales = (self.region.values**powers).prod(axis=1)
            scaled = runs.mapped(lambda k, values, scales=scales: values / scales[k])  # type: ignore[misc]
            if _all_equal(scaled, norms / scales):
                return Quantity(shape, powers, trend=scaled[0][None])
            fitted.append(Quantity(shape, powers, rom=self._rom(scaled, **options)))
        return min(fitted, key=lambda quantity: quantity.cv_error)

    def history(
        self, values: np.ndarray, labels: list[str], affine: bool = False, **options: Any
    ) -> Quantity:
        """From (runs, steps). If it may be `affine`, as a stroke to a gap is, that law is tried too."""
        runs = Snapshots(values.__getitem__, labels)
        quantity = self.field(runs, (), np.linalg.norm(values, axis=1), **options)
        if affine and quantity.rom and len(runs) > len(self.region.names) + 2:
            trend, rest = self._regression(runs)
            return quantity if rest else Quantity((), np.zeros(len(self.region.names)), trend)
        return quantity

    def by_operation(
        self,
        values: np.ndarray,
        labels: list[str],
        operations: list[slice],
        running: bool = False,
        **options: Any,
    ) -> AnyQuantity:
        """As `history`, for each operation's steps. A `running` one, the time, counts from each start."""
        if len(operations) == 1:
            return self.history(values, labels, **options)
        parts = [
            values[:, steps] - (values[:, steps.start - 1, None] if running and steps.start else 0.0)
            for steps in operations
        ]
        sizes = [float(np.linalg.norm(part, axis=1).mean()) for part in parts]
        return Piecewise([self.history(part, labels, **options) for part in parts], sizes, running)

    def geometry(self, runs: Snapshots, shape: tuple[int, ...]) -> Quantity:
        """Coordinates: each one that is affine in the parameters comes out exactly."""
        no_powers = np.zeros(len(self.region.names))
        if _all_equal(runs, np.ones(len(runs))):
            return Quantity(shape, no_powers, trend=runs[0][None])
        trend, rest = self._regression(runs)
        if rest is None:
            return Quantity(shape, no_powers, trend)
        return Quantity(shape, no_powers, trend, self._rom(rest, modes=0), error_share=0.0)

    def _regression(self, runs: Snapshots) -> tuple[np.ndarray, Snapshots | None]:
        """The affine trend, and what it leaves, if anything."""
        values = self.region.values
        centre, spread = values.mean(axis=0), np.ptp(values, axis=0)
        spread = np.where(spread > 0, spread, np.inf)
        slopes = np.linalg.pinv((values - centre) / spread, rcond=1e-9) / spread[:, None]
        regression = np.vstack([1 / len(runs) - centre @ slopes, slopes])
        trend: Any = sum(regression[:, k, None, None] * runs[k] for k in range(len(runs)))
        rest = runs.mapped(lambda k, run: run - trend[0] - np.tensordot(values[k], trend[1:], axes=1))
        is_exact = max(np.abs(rest[k]).max() for k in range(len(runs))) <= _EXACT * np.abs(runs[0]).max()
        return trend, None if is_exact else rest

    def _rom(self, runs: Snapshots, **options: Any) -> SpaceTimePOD:
        region = self.region
        rom = SpaceTimePOD(cap_modes=True, **options)
        return rom.fit(
            region.values, runs, region.log, region.names, self.comm, runs.labels, times=self.times
        )


def whole_powers(values: np.ndarray, norms: np.ndarray) -> np.ndarray:
    """The exponents of norm ≈ c Π λⱼ^eⱼ, for the positive parameters whose eⱼ is near a whole number."""
    powers, spread = np.zeros(values.shape[1]), np.ptp(values, axis=0)
    varies = spread > 1e-9 * np.abs(values).max(axis=0)
    positive = varies & (values > 0).all(axis=0)
    if not positive.any() or not norms.all():
        return powers
    others = varies & ~positive
    columns = np.hstack([np.log(values[:, positive]), values[:, others] / spread[others]])
    slopes, _, rank, _ = np.linalg.lstsq(columns - columns.mean(axis=0), np.log(norms), rcond=1e-9)
    if rank == columns.shape[1]:
        powers[positive] = slopes[: positive.sum()]
    whole = powers.round()
    return np.where(
        (np.abs(powers - whole) < _NEAR_A_WHOLE_POWER) & (np.abs(whole) <= _HIGHEST_POWER), whole, 0
    )


def _all_equal(runs: Snapshots, norms: np.ndarray) -> bool:
    if np.ptp(norms) > _EXACT * norms.max():
        return False
    first = runs[0]
    return all(np.abs(runs[k] - first).max() <= _EXACT * np.abs(first).max() for k in range(1, len(runs)))
