"""Lining runs up: the same nodes, and common steps where their own differ."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.results.run import Run

_SAME = 1e-6  # of a run's length: single-precision copies of one time count as the same


@dataclass(frozen=True, eq=False)
class Timeline:
    """A run's times, and its history "stroke" if that keeps growing. A `forging` has dies or a case.

    `progress` has, for each operation of a finished forging, the share of it that is done at each of its
    steps. It is `irregular` in a chain, and where the load had a say in where the steps lie.
    """

    label: str
    times: np.ndarray
    stroke: np.ndarray | None
    forging: bool
    progress: tuple[np.ndarray, ...] = ()
    irregular: bool = False

    @classmethod
    def of(cls, run: Run, label: str) -> Timeline:
        times = np.asarray(run.times, dtype=float)
        if not len(times) or not np.isfinite(times).all() or (np.diff(times) <= 0).any():
            raise InputError(f"{label}: its times must be finite and keep growing from step to step")
        stroke = np.asarray(run.fields.get("stroke", ()), dtype=float)
        closes = stroke.shape == times.shape and stroke[-1] > 0 and (np.diff(stroke) > 0).all()
        finished = closes and "stopped" not in run.info
        operations, is_whole = run.info.get("operations", []), "stopped" not in run.info
        forging = bool(run.dies) or run.case is not None
        if not (forging and is_whole and sum(each["steps"] for each in operations) == len(times)):
            operations = [{"first_step": 0, "steps": len(times)}] if finished else []
        progress = tuple(_progress(times, stroke, steps_of(each)) for each in operations)
        irregular = len(operations) > 1 or any(
            "blows" in each or each.get("stop") in ("max_load", "full") for each in operations
        )
        one_stroke = finished and len(operations) == 1
        return cls(label, times, stroke if one_stroke else None, forging, progress, irregular)


def steps_of(operation: Mapping[str, Any]) -> slice:
    """For an entry of a run's info["operations"]."""
    return slice(operation["first_step"], operation["first_step"] + operation["steps"])


def _progress(times: np.ndarray, stroke: np.ndarray, steps: slice) -> np.ndarray:
    """By the stroke, or where the press stands still by the time."""
    done = stroke[steps] if stroke.shape == times.shape else np.zeros(1)
    if done[-1] <= 0 or (np.diff(done) <= 0).any():
        done = times[steps] - (times[steps.start - 1] if steps.start else 0.0)
    return done / done[-1]


@dataclass(frozen=True, eq=False)
class Alignment:
    """`grids[k]` places the steps of run k on the axis on which the common `steps` lie."""

    grids: list[np.ndarray]
    steps: np.ndarray
    by_stroke: bool
    notice: str | None = None

    def resampled(self, k: int, values: np.ndarray) -> np.ndarray:
        """Run k's values (its own steps, ...) at the common steps; cubic, without overshoot."""
        grid = self.grids[k]
        if _same(grid, self.steps):
            return values
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(grid, values)(self.steps.clip(grid[0], grid[-1]))

    @property
    def operations(self) -> list[slice]:
        """The common steps of each operation."""
        return [slice(0, len(self.steps))]

    def neighbours(self, k: int) -> list[tuple[int, int, float]]:
        """For each common step, the two steps of run k round it, and the share of the way between them."""
        return _neighbours(self.grids[k], self.steps.clip(self.grids[k][0], self.grids[k][-1]), 0)

    def resampled_field(self, k: int, name: str, values: np.ndarray) -> np.ndarray:
        """As `resampled`, with whatever more is known of a field of this name, or of "time"."""
        return self.resampled(k, values)


class ByOperation(Alignment):
    """The axis is the progress within each operation, so it starts again after every 1."""

    @property
    def operations(self) -> list[slice]:
        return _operations(self.steps)

    def keeps(self, k: int) -> bool:
        """Whether run k's own steps are the common ones."""
        return _same(self.grids[k], self.steps)

    def resampled(self, k: int, values: np.ndarray) -> np.ndarray:
        if self.keeps(k):
            return values
        return np.concatenate([_extended(grid, values[own], steps) for own, grid, steps in self._pairs(k)])

    def resampled_field(self, k: int, name: str, values: np.ndarray) -> np.ndarray:
        if name in ("time", "stroke"):
            return self._clock(k, values, restarts=name == "stroke")
        return self._peaks(k, values) if name == "highest_load" else self.resampled(k, values)

    def neighbours(self, k: int) -> list[tuple[int, int, float]]:
        """They are of the same operation. Before its first step the share is below 0."""
        return [each for own, grid, steps in self._pairs(k) for each in _neighbours(grid, steps, own.start)]

    def _clock(self, k: int, values: np.ndarray, restarts: bool) -> np.ndarray:
        """Its value at the start of an operation is known."""
        parts = []
        for own, grid, steps in self._pairs(k):
            start = 0.0 if restarts or not own.start else values[own.start - 1]
            is_same = _same(grid, steps)
            parts.append(
                values[own] if is_same else _extended(np.r_[0, grid], np.r_[start, values[own]], steps)
            )
        return np.concatenate(parts)

    def _peaks(self, k: int, values: np.ndarray) -> np.ndarray:
        """Each operation keeps its highest value."""
        parts = []
        for own, grid, steps in self._pairs(k):
            parts.append(np.minimum(_extended(grid, values[own], steps), values[own].max()))
            parts[-1][np.searchsorted(steps, grid[values[own].argmax()] - _SAME)] = values[own].max()
        return np.concatenate(parts)

    def _pairs(self, k: int) -> list[tuple[slice, np.ndarray, np.ndarray]]:
        """For each operation: run k's steps, its progress at them, and the common progress."""
        both = zip(_operations(self.grids[k]), self.operations, strict=True)
        return [(own, self.grids[k][own], self.steps[common]) for own, common in both]


def _neighbours(grid: np.ndarray, steps: np.ndarray, first: int) -> list[tuple[int, int, float]]:
    if len(grid) == 1:
        return [(first, first, 0.0)] * len(steps)
    later = np.searchsorted(grid, steps).clip(1, len(grid) - 1)
    shares = (steps - grid[later - 1]) / (grid[later] - grid[later - 1])
    return [(first + i - 1, first + i, s) for i, s in zip(later.tolist(), shares.tolist(), strict=True)]


def _operations(progress: np.ndarray) -> list[slice]:
    ends = (np.flatnonzero(progress == 1) + 1).tolist()
    return [slice(*pair) for pair in pairwise([0, *ends])]


def _extended(grid: np.ndarray, values: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Monotone cubics, and before the first step the line through the first two."""
    if _same(grid, steps):
        return values
    if len(grid) == 1:
        return values.repeat(len(steps), axis=0)
    from scipy.interpolate import PchipInterpolator

    slope = (values[1] - values[0]) / (grid[1] - grid[0])
    before = np.multiply.outer(np.minimum(steps - grid[0], 0), slope)
    return PchipInterpolator(grid, values)(steps.clip(grid[0], 1)) + before


def by_operation(timelines: Sequence[Timeline], like: Timeline | None = None) -> ByOperation:
    """Each operation gets the steps of `like`, or else the median steps of the runs that have most in it."""
    most = max(timelines, key=lambda line: len(line.progress))
    for line in timelines:
        if len(line.progress) != len(most.progress):
            raise InputError(
                f"{most.label} and {line.label} have {len(most.progress)} and {len(line.progress)} "
                "operations; runs are lined up by operation, so they need the same ones"
            )
    common, notice = [], None
    for grids in zip(*(line.progress for line in timelines), strict=True):
        counts = [len(grid) for grid in grids]
        common.append(np.median([grid for grid in grids if len(grid) == max(counts)], axis=0))
        if min(counts) == 1 < max(counts):
            notice = (
                f"{timelines[counts.index(1)].label} has one step in an operation in which others have "
                f"{max(counts)}, so only the end of that operation is right for it; use more steps"
            )
    steps = np.concatenate(like.progress if like else common)
    return ByOperation([np.concatenate(line.progress) for line in timelines], steps, True, notice)


def align(timelines: Sequence[Timeline], by_stroke: bool = False) -> Alignment:
    """Forgings line up by operation and fraction of the stroke, and others by the time that all cover.

    Runs whose steps differ only by a stretch of time are matched step by step. `by_stroke` takes any runs
    for forgings.
    """
    if _go_by_operation(timelines):
        return by_operation(timelines)
    by_stroke = _go_by_stroke(timelines, by_stroke)
    fractions = [line.stroke / line.stroke[-1] for line in timelines if line.stroke is not None]
    grids = fractions if by_stroke else [line.times for line in timelines]
    if all(_same(grid, grids[0]) for grid in grids):
        return Alignment([grids[0]] * len(grids), grids[0], by_stroke)
    if all(len(grid) == 1 for grid in grids):
        return Alignment([np.ones(1)] * len(grids), np.ones(1), by_stroke)
    if not by_stroke and all(_is_stretched(grid, grids[0]) for grid in grids):
        notice = "the runs have equal numbers of steps but last differently, so they are matched step by step"
        stretched = grids[0] / grids[0][-1]
        return Alignment([stretched] * len(grids), stretched, by_stroke, notice)
    steps = _shared_steps(grids, [line.label for line in timelines])
    span = "fractions {:g} to {:g} of the stroke" if by_stroke else "time {:g} to {:g}"
    where = span.format(steps[0], steps[-1])
    notice = f"the runs have different time steps, so they are resampled to {len(steps)} steps, from {where}"
    for end, sign, fault in ((0, 1, "begins last"), (-1, -1, "ends first")):
        limits = sign * np.array([grid[end] for grid in grids])
        if np.ptp(limits) > _SAME * np.ptp(grids[0]):
            notice += f"; {timelines[int(limits.argmax())].label} {fault}"
    return Alignment(grids, steps, by_stroke, notice)


def short_runs(timelines: Sequence[Timeline], by_stroke: bool = False) -> dict[int, str]:
    """By their place, a sentence on each of the runs that stop before the others do, as after a crash.

    The others are the most that end together, or that are stretched copies of each other. If all end at
    different times, a run is short with less than half of the median run's steps and of its time.
    """
    if _go_by_operation(timelines) or _go_by_stroke(timelines, by_stroke):
        return {}
    grids = [line.times for line in timelines]
    ends = np.array([grid[-1] for grid in grids])
    slack = np.array([np.diff(grid).max() / 2 if len(grid) > 1 else 0 for grid in grids])
    slack = np.minimum(slack, np.median(slack))
    ending_with = [int((np.abs(ends - end) <= slack).sum()) for end in ends]
    usual = max(range(len(ends)), key=lambda k: (ending_with[k], ends[k]))
    short = (ends < ends[usual] - slack) & (ending_with[usual] > 1)
    typical = int(np.argsort([len(grid) for grid in grids], kind="stable")[len(grids) // 2])
    alike = np.array([_is_stretched(grid, grids[typical]) for grid in grids])
    if alike.sum() > ending_with[usual]:
        usual, short = typical, np.array([len(grid) < len(grids[typical]) for grid in grids])
    elif ending_with[usual] == 1:
        spans, counts = np.array([[np.ptp(grid), len(grid)] for grid in grids]).T
        usual, short = typical, (spans < spans[typical] / 2) & (counts < counts[typical] / 2)
    return {
        k: f"{timelines[k].label} is short, with {len(grids[k])} of {len(grids[usual])} steps, and ends at "
        f"time {ends[k]:g} where others reach {ends[usual]:g}"
        for k in np.flatnonzero(short).tolist()
    }


def _go_by_operation(timelines: Sequence[Timeline]) -> bool:
    return all(line.progress for line in timelines) and any(line.irregular for line in timelines)


def _go_by_stroke(timelines: Sequence[Timeline], asked: bool) -> bool:
    lacking = [line.label for line in timelines if line.stroke is None]
    if asked and lacking:
        raise InputError(f"{lacking[0]} has no history 'stroke' that keeps growing, which --by-stroke needs")
    return not lacking and (asked or any(line.forging for line in timelines))


def _is_stretched(grid: np.ndarray, other: np.ndarray) -> bool:
    from_zero = all(each[0] >= 0 and each[-1] > 0 for each in (grid, other))
    return from_zero and _same(grid / grid[-1], other / other[-1])


def _shared_steps(grids: list[np.ndarray], labels: list[str]) -> np.ndarray:
    """The commonest steps, or else the finest, where every run has data."""
    late, early = np.argmax([grid[0] for grid in grids]), np.argmin([grid[-1] for grid in grids])
    start, end = grids[late][0], grids[early][-1]
    for label, grid in zip(labels, grids, strict=True):
        if len(grid) == 1:
            raise InputError(
                f"{label} has one step but other runs have several; steady data cannot be mixed in"
            )
    if start >= end:
        raise InputError(
            f"{labels[early]} ends at {end:g}, before {labels[late]} begins at {start:g}; "
            "the runs need a span of time in common"
        )
    slack = _SAME * (end - start)
    inside = [grid[(grid > start - slack) & (grid < end + slack)] for grid in grids]
    votes = Counter(tuple(steps.tolist()) for steps in inside if len(steps))
    return np.array(max(votes, key=lambda steps: (len(steps) > 1, votes[steps], len(steps), steps)))


def _same(first: np.ndarray, second: np.ndarray) -> bool:
    slack = _SAME * (np.ptp(second) or abs(second[0]))
    return first.shape == second.shape and bool((np.abs(first - second) <= slack).all())
