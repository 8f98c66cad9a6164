"""The parameters of a model, and the values at which it was trained."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stpod_fenicsx.errors import InputError, did_you_mean, notify
from stpod_fenicsx.rom.arrays import real_array
from stpod_fenicsx.rom.space import FLAT, SLACK, Space
from stpod_fenicsx.study.model.ranges import Categories, Range, range_from

type Periods = Mapping[str, float | tuple[float, float]]

_POINTS_TO_AVERAGE_OVER = 512


@dataclass
class Region(Space):
    """`names` and `values` are the numbers that are interpolated over.

    They are the parameters themselves unless some are categories or periodic. Then `encoding` holds the
    parameters' "ranges" and "samples" as plain data, and `ranges.py` says which numbers stand for them.
    """

    encoding: dict[str, Any] | None = None

    @cached_property
    def ranges(self) -> dict[str, Range]:
        """The range of each parameter."""
        if self.encoding:
            return {name: range_from(about) for name, about in self.encoding["ranges"].items()}
        return {
            name: Range(float(column.min()), float(column.max()), "log" if log else "linear")
            for name, column, log in zip(self.names, self.values.T, self.log, strict=True)
        }

    @property
    def samples(self) -> dict[str, np.ndarray]:
        """Each parameter's value in each run."""
        if self.encoding:
            return {name: np.array(column) for name, column in self.encoding["samples"].items()}
        return dict(zip(self.names, self.values.T.copy(), strict=True))

    @property
    def settings(self) -> list[dict[str, Any]]:
        """Each run's value of each parameter."""
        columns = (column.tolist() for column in self.samples.values())
        return [dict(zip(self.ranges, row, strict=True)) for row in zip(*columns, strict=True)]

    def query(self, values: Mapping[str, Any]) -> tuple[np.ndarray, bool]:
        """`values` by name as (k, columns), and whether they were one point. Fixed ones may be left out."""
        if not isinstance(values, Mapping):
            raise InputError(f"give the parameters by name, as in {self.example()}")
        values = self._fixed | dict(values)
        points, single = self.points(_encoded(self.ranges, values) if self.encoding else values)
        if not len(points):
            raise InputError("the query holds no points")
        return points, single

    def setting(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The `values` of one valid point, completed and in order, as plain numbers and names."""
        given = {name: np.ravel(value)[0] for name, value in (self._fixed | dict(values)).items()}
        return {
            name: each.known(name, given[name]) if isinstance(each, Categories) else float(given[name])
            for name, each in self.ranges.items()
        }

    def knows(self, setting: Mapping[str, Any]) -> bool:
        """Whether each category of the `setting` has a finished run."""
        return all(
            setting[name] in each.values for name, each in self.ranges.items() if isinstance(each, Categories)
        )

    def decoded(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Each parameter's value at each of the `points` that `query` gave."""
        return {name: limits.decode(points[:, own]) for name, limits, own in self._columns()}

    def by_parameter(self, slopes: np.ndarray, points: np.ndarray) -> dict[str, np.ndarray]:
        """Derivatives by each parameter but the categories, from `slopes` (columns, k, ...) at k `points`."""
        found = {}
        for name, limits, own in self._columns():
            if limits.scale == "periodic":
                cosine, sine = (points[:, own].T + 1).reshape(2, len(points), *[1] * (slopes.ndim - 2))
                by_angle = cosine * slopes[own][1] - sine * slopes[own][0]
                found[name] = by_angle * 2 * np.pi / (limits.max - limits.min)
            elif limits.scale != "category":
                found[name] = slopes[own][0]
        return found

    def spread(self) -> np.ndarray:
        """Points that fill the ranges evenly, with whole categories and with angles on their circles."""
        from scipy.stats import qmc

        values = {}
        shares = qmc.Sobol(len(self.ranges), rng=0).random(_POINTS_TO_AVERAGE_OVER).T
        for (name, limits), share in zip(self.ranges.items(), shares, strict=True):
            if isinstance(limits, Categories):
                values[name] = np.array(limits.values)[(share * len(limits.values)).astype(int)]
            elif limits.scale == "log":
                values[name] = limits.min * (limits.max / limits.min) ** share
            else:
                values[name] = limits.min + (limits.max - limits.min) * share
        points = self.query(values)[0]
        inside = ~self.outside(points)
        return points[inside] if inside.any() else points

    def example(self) -> dict[str, Any]:
        """A valid query."""
        if self.encoding:
            return self.settings[0]
        return dict(zip(self.names, np.median(self.values, axis=0).tolist(), strict=True))

    def why_outside(self, point: np.ndarray) -> str:
        """Which parameters put the `point` outside the trained region."""
        if not self.encoding:
            return super().why_outside(point)
        beyond, reasons = self._beyond(point), []
        for name, limits, own in self._columns():
            if beyond[own].any():
                trained = f"trained from {limits.min:.6g} to {limits.max:.6g}"
                where = "in over half a period without runs" if limits.scale == "periodic" else trained
                reasons.append(f"{name} = {limits.decode(point[None, own])[0]:.6g}, {where}")
        return "; ".join(reasons) or "the runs are too few to tell the parameters' effects apart there"

    def warn_if_outside(self, points: np.ndarray) -> bool:
        """Give a notice if any of the `points` lies outside the trained region, and say whether one does."""
        strays = points[self.outside(points)]
        if len(strays):
            subject = "the query is" if len(points) == 1 else "some queries are"
            notify(
                f"{subject} outside the trained region ({self.why_outside(strays[0])}); expect a larger error"
            )
        return bool(len(strays))

    def _beyond(self, points: np.ndarray) -> np.ndarray:
        """An angle has no ends. It is beyond the runs only in a gap of over half its period."""
        beyond = super()._beyond(points)
        for _, limits, own in self._columns() if self.encoding else ():
            if limits.scale == "periodic":
                period, runs = limits.max - limits.min, np.sort(limits.decode(self.values[:, own]))
                gaps = np.diff(runs, append=runs[0] + period) / period
                into = (limits.decode(np.atleast_2d(points)[:, own]) - runs[gaps.argmax()]) / period % 1
                in_the_gap = (gaps.max() > 0.5 + FLAT) & (into > SLACK) & (into < gaps.max() - SLACK)
                beyond[..., own] = in_the_gap.reshape(*points.shape[:-1], 1)
        return beyond

    def _columns(self) -> Iterator[tuple[str, Range, slice]]:
        start = 0
        for name, limits in self.ranges.items():
            stop = start + len(limits.column_names(name))
            yield name, limits, slice(start, stop)
            start = stop

    @cached_property
    def _fixed(self) -> dict[str, Any]:
        return {name: self.settings[0][name] for name, each in self.ranges.items() if each.min == each.max}


def region_of(
    table: Mapping[str, Any], labels: Sequence[str], log: Collection[str], periodic: Periods
) -> Region:
    """The region that some runs span.

    Args:
        table: Each parameter's value in each run. One whose values are all text is a category.
        labels: What to call each run in a message.
        log: The parameters on a log scale.
        periodic: The period of each periodic parameter, or the two ends of one period.
    """
    if not table:
        raise InputError("the runs state no parameters; give a value of each parameter for each run")
    log = [log] if isinstance(log, str) else log
    for names, role in ((log, "a log scale"), (periodic, "a period")):
        for name in names:
            if name not in table:
                raise InputError(f"unknown parameter '{name}' for {role}; {did_you_mean(name, table)}")
    ranges = {
        name: _range_of(name, column, labels, name in log, periodic.get(name))
        for name, column in table.items()
    }
    columns = _encoded(ranges, table)
    space = Space.of(np.array(list(columns.values())).T, list(columns), [name in log for name in columns])
    if not np.ptp(space.values, axis=0).any():
        raise InputError(f"{labels[0]} and all other runs have the same parameters; at least one must vary")
    if list(columns) == list(table):
        return Region(space.names, space.log, space.values)
    samples = {
        name: np.asarray(table[name], dtype=str if isinstance(each, Categories) else float).tolist()
        for name, each in ranges.items()
    }
    encoding = {"ranges": {name: vars(each) for name, each in ranges.items()}, "samples": samples}
    return Region(space.names, space.log, space.values, encoding)


def stated_table(stated: Sequence[Mapping[str, Any]], labels: Sequence[str]) -> dict[str, list[Any]]:
    """Each parameter's value in each run, from what each run has `stated`. `labels` name the runs."""
    names = list(dict.fromkeys(name for values in stated for name in values))
    for label, values in zip(labels, stated, strict=True):
        if missing := [name for name in names if name not in values]:
            raise InputError(f"{label} gives no value for {', '.join(missing)}")
    return {name: [values[name] for values in stated] for name in names}


def _range_of(name: str, column: Any, labels: Sequence[str], log: bool, period: Any) -> Range:
    if np.shape(column) != (len(labels),):
        raise InputError(f"{name} needs one value for each of the {len(labels)} runs")
    if all(isinstance(value, str) for value in column):
        if log or period is not None:
            raise InputError(f"{name} is a category, so it has no log scale and no period")
        return Categories.of(column)
    values = [
        float(real_array(value, f"{label}, parameter {name}"))
        for label, value in zip(labels, column, strict=True)
    ]
    if period is None:
        return Range(min(values), max(values), "log" if log else "linear")
    ends = real_array(period, f"the period of {name}")
    if ends.ndim == 0:
        ends = np.array([-ends / 2, ends / 2] if min(values) < 0 else [0, ends])
    if log or ends.shape != (2,) or ends[0] >= ends[1]:
        raise InputError(f"{name} needs a period above 0, such as 360, and no log scale")
    return Range(float(ends[0]), float(ends[1]), "periodic")


def _encoded(ranges: Mapping[str, Range], values: Mapping[str, Any]) -> dict[str, np.ndarray]:
    for name in values:
        if name not in ranges:
            raise InputError(f"unknown parameter '{name}'; {did_you_mean(str(name), ranges)}")
    if missing := [name for name in ranges if name not in values]:
        raise InputError(f"the query gives no value for {', '.join(missing)}")
    return {
        column: numbers
        for name, limits in ranges.items()
        for column, numbers in zip(limits.column_names(name), limits.encode(name, values[name]), strict=True)
    }
