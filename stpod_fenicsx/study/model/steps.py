"""Values between the steps."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.rom.arrays import real_array

_SLACK = 1e-6


def wanted_places(given: ArrayLike, what: str, count: int) -> np.ndarray:
    """One list for all points of a batch or a list for each, as (1 or count, places)."""
    places = np.atleast_2d(real_array(given, what))
    if places.ndim != 2 or len(places) not in (1, count) or not places.size:
        raise InputError(f"{what} must be a number, a list, or a list for each of the {count} points")
    return places


def steps_at(grid: np.ndarray, places: np.ndarray) -> np.ndarray | None:
    """The steps at which a single list of places lies, if it needs no interpolation."""
    if len(places) > 1:
        return None
    steps = np.searchsorted(grid, places[0] - 1e-12).clip(max=len(grid) - 1)
    return steps if np.abs(grid[steps] - places[0]).max() <= 1e-12 else None


def with_start(values: np.ndarray, grid: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The `values` and their `grid` with a further step at 0, unless they have one."""
    if not (grid[:, 0] > 0).all():
        return values, grid
    first = np.broadcast_to(start, values[:, :1].shape)
    return np.concatenate([first, values], axis=1), np.pad(grid, ((0, 0), (1, 0)))


def between(
    values: np.ndarray, grid: np.ndarray, places: np.ndarray, what: str, from_zero: bool = True
) -> np.ndarray:
    """Interpolate values (k, steps, ...) linearly from `grid` (1 or k, steps) to `places` (1 or k, places).

    With `from_zero`, places from 0 to the first step lie on the line through the first two steps.
    """
    low, high = np.minimum(grid[:, :1], 0) if from_zero else grid[:, :1], grid[:, -1:]
    if what == "fractions":
        low = np.zeros_like(low)
    slack = _SLACK * np.maximum(high - low, np.abs(high) * _SLACK)
    if (stray := (places < low - slack) | (places > high + slack)).any():
        first, lowest, highest = (np.broadcast_to(a, stray.shape)[stray][0] for a in (places, low, high))
        raise InputError(f"{what} must lie from {lowest:g} to {highest:g}, and {first:g} does not")
    if grid.shape[1] == 1:
        return values.repeat(places.shape[1], axis=1)
    after = (places[:, :, None] > grid[:, None, 1:-1]).sum(axis=2) + 1
    ends = [np.take_along_axis(grid, index, axis=1) for index in (after - 1, after)]
    share = ((places - ends[0]) / (ends[1] - ends[0])).reshape(*after.shape, *[1] * (values.ndim - 2))
    batch = np.arange(len(values))[:, None]
    earlier, later = values[batch, after - 1], values[batch, after]
    blend = (1 - share) * earlier + share * later
    if (empty := np.isnan(blend)).any():  # a place that is empty at one step may be filled at the next
        blend = np.where(empty, np.where(share < 0.5, earlier, later), blend)
    return blend
