"""Where in the parameters to simulate."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from stpod_fenicsx.case.settings import Parameter

type Setting = dict[str, Any]  # numbers, and the names of categories

_SEED = 1


class Box:
    """The parameters' ranges, and unit coordinates for those that vary."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        self.parameters = dict(parameters)
        self.varying = {name: each for name, each in parameters.items() if each.min < each.max}
        self.dimension = len(self.varying)

    @property
    def freedom(self) -> int:
        """The dimension, with each name of a category after the first counted as a parameter."""
        return sum(len(each.values) - 1 if each.scale == "category" else 1 for each in self.varying.values())

    @property
    def grid_size(self) -> int | None:
        """The number of combinations, if every parameter lists its values."""
        sizes = [len(set(each.values)) for each in self.varying.values()]
        return math.prod(sizes) if all(sizes) else None

    def design(self, count: int) -> list[Setting]:
        """The first `count` settings of one endless sequence, so that a larger study reuses a smaller one.

        Listed values come first, in every combination. Then come the lowest and the highest corner, so that
        each range is spanned, and a Sobol sequence.
        """
        chosen: dict[tuple[Any, ...], Setting] = {}
        for setting in self._sequence(count):
            chosen.setdefault(tuple(setting.values()), setting)
            if len(chosen) == count:
                break
        return list(chosen.values())

    def holds(self, setting: Setting) -> bool:
        """Whether the `setting` lies within the ranges."""
        return all(
            setting[name] in each.values
            if each.scale == "category"
            else not isinstance(setting[name], str) and each.min <= setting[name] <= each.max
            for name, each in self.parameters.items()
        )

    def values(self, unit: np.ndarray) -> dict[str, np.ndarray]:
        """Each parameter's values at the points `unit`, of shape (k, dimension), in the unit cube."""
        columns = {name: np.full(len(unit), each.extremes[0]) for name, each in self.parameters.items()}
        for (name, each), share in zip(self.varying.items(), unit.T, strict=True):
            columns[name] = _at_share(each, share)
        return columns

    def _sequence(self, count: int) -> Iterator[Setting]:
        if self.grid_size and self.grid_size <= count:
            for row in itertools.product(*(each.values or [each.min] for each in self.parameters.values())):
                yield dict(zip(self.parameters, row, strict=True))
        is_periodic = np.array([each.scale == "periodic" for each in self.varying.values()])
        ends = np.array([np.zeros(self.dimension), np.where(is_periodic, 0.5, 1.0)])
        on_lists = not self.grid_size or self.grid_size > count
        for setting in self.settings(np.vstack([ends, self.sobol(64 * count, _SEED)])):
            yield (
                {name: self._listed(name, value) for name, value in setting.items()} if on_lists else setting
            )

    def _listed(self, name: str, value: Any) -> Any:
        """Each listed value takes an equal part of the range."""
        each = self.parameters[name]
        if name not in self.varying or not each.values or each.scale == "category":
            return value
        values = sorted(set(map(float, each.values)))
        return values[min(int(_share(each, value) * len(values)), len(values) - 1)]

    def settings(self, unit: np.ndarray) -> Iterator[Setting]:
        """Those at the points `unit`, rounded to be the same on every machine and short to type."""
        columns = self.values(unit)
        for k in range(len(unit)):
            yield {
                name: _rounded(self.parameters[name], column[k].item()) for name, column in columns.items()
            }

    def unit(self, settings: Sequence[Setting]) -> np.ndarray:
        """Coordinates of the `settings` in which each parameter's farthest values are 1 apart."""
        return np.array(
            [
                [x for name, each in self.varying.items() for x in _coordinates(each, setting[name])]
                for setting in settings
            ]
        )

    def sobol(self, count: int, seed: int) -> np.ndarray:
        """At least `count` points from a `seed`. In one dimension the plain sequence halves the gaps."""
        from scipy.stats import qmc

        plain = self.dimension == 1 and seed == _SEED
        return qmc.Sobol(self.dimension, scramble=not plain, rng=seed).random_base2(
            math.ceil(math.log2(count))
        )


def _at_share(parameter: Parameter, share: np.ndarray) -> np.ndarray:
    low, high = parameter.min, parameter.max
    if parameter.scale == "category":
        names = np.array(parameter.values)
        return names[(share * len(names)).astype(int).clip(max=len(names) - 1)]
    values = low * (high / low) ** share if parameter.scale == "log" else low + (high - low) * share
    return np.where(share == 1, low if parameter.scale == "periodic" else high, values)


def _coordinates(parameter: Parameter, value: Any) -> list[float]:
    if parameter.scale == "category":
        return [(value == name) / math.sqrt(2) for name in parameter.values]
    if parameter.scale == "periodic":
        angle = 2 * math.pi * _share(parameter, value)
        return [math.cos(angle) / 2, math.sin(angle) / 2]
    return [_share(parameter, value)]


def _share(parameter: Parameter, value: float) -> float:
    if parameter.scale == "log":
        return math.log(value / parameter.min) / math.log(parameter.max / parameter.min)
    return (value - parameter.min) / (parameter.max - parameter.min)


def _rounded(parameter: Parameter, value: Any) -> Any:
    if value in parameter.extremes:
        return value
    size = min(parameter.max - parameter.min, value if parameter.scale == "log" else math.inf)
    return min(max(round(value, 5 - math.floor(math.log10(size))), parameter.min), parameter.max)
