"""The training runs, checked and read one at a time."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.rom.arrays import Array, Indices, real_array


class Runs:
    """Any sequence of snapshot arrays, of which this rank takes its share of the rows."""

    def __init__(
        self, snapshots: Any, count: int, labels: Sequence[str] | None, comm: Any, times: Any = None
    ) -> None:
        try:
            given = len(snapshots)
        except TypeError:
            raise InputError("snapshots must be an array or a sequence with one entry for each run") from None
        if given != count:
            raise InputError(
                f"there are parameters for {count} runs but the first axis of the snapshots has length "
                f"{given}; the first axis must be the runs, as in (runs, dofs, steps)"
            )
        self.labels = [f"run {k}" for k in range(count)] if labels is None else [str(x) for x in labels]
        if len(self.labels) != count:
            raise InputError(f"there are {len(self.labels)} labels for {count} runs")
        self.lead = 0.0 if times is None else _lead(real_array(times, "times"))
        self._snapshots = snapshots
        self._indices = list(range(count))
        self._rows: Indices | None = None
        self._rank: int = 0 if comm is None else comm.rank
        self._ranks: int = 1 if comm is None else comm.size
        self._first: str | None = None
        self.shape: tuple[int, ...] = ()

    def subset(self, indices: list[int], rows: Indices) -> "Runs":
        """Some rows of some of the runs. One run must have been read."""
        subset = copy.copy(self)
        subset.labels = [self.labels[k] for k in indices]
        subset._indices = [self._indices[k] for k in indices]
        subset._rows = rows if self._rows is None else self._rows[rows]
        return subset

    @property
    def dofs(self) -> int:
        return (*self.shape, 1)[0] if self._rows is None else len(self._rows)

    def read(self, k: int, whole: bool = False) -> Array:
        """This rank's rows of run k, or with `whole` those of all ranks, as (rows, steps)."""
        label, run = self.labels[k], self._snapshots[self._indices[k]]
        if not hasattr(run, "shape"):
            run = real_array(run, label)
        if self._first is None:
            self._first, self.shape = label, tuple(run.shape)
        if tuple(run.shape) != self.shape:
            raise InputError(
                f"{label} has shape {tuple(run.shape)} but {self._first} has {self.shape}; "
                "all runs need the same mesh topology and the same number of steps"
            )
        if len(self.shape) > 2 or 0 in self.shape:
            raise InputError(
                f"{label} has shape {self.shape}; a run must be (dofs, steps), or (dofs,) if steady"
            )
        shares = (0, self._ranks) if whole else (self._rank, self._rank + 1)
        start, stop = (self.dofs * share // self._ranks for share in shares)
        matrix = np.reshape(run, (*self.shape, 1, 1)[:2])
        mine = matrix[start:stop] if self._rows is None else matrix[self._rows[start:stop]]
        return real_array(mine, f"{label}, rows from {start}" if start else label)


def _lead(times: Array) -> float:
    """The time from 0 to the first step, over the length of the record."""
    if times.ndim != 1 or not len(times):
        raise InputError(f"times must list the time of each step, but has shape {times.shape}")
    return float(max(times.min(), 0) / np.ptp(times)) if np.ptp(times) else 0.0
