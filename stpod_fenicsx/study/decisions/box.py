"""Which parameters a question leaves free, and how each varies."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from stpod_fenicsx.errors import InputError, Notice, did_you_mean, notify
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.study.loading import load
from stpod_fenicsx.study.model import Model
from stpod_fenicsx.study.model.ranges import Categories

_SLACK = 1e-6


@dataclass(frozen=True)
class Spread:
    """From `low` to `high`: uniform, uniform in the logarithm, or `normal` (mean, deviation) cut off."""

    low: float
    high: float
    log: bool = False
    normal: tuple[float, float] | None = None

    def quantile(self, share: np.ndarray) -> np.ndarray:
        if self.normal:
            mean, deviation = self.normal
            below, within = ndtr((np.array([self.low, self.high]) - mean) / deviation)
            values = mean + deviation * ndtri(below + share * (within - below))
        elif self.log:
            values = self.low * (self.high / self.low) ** share
        else:
            values = self.low + share * (self.high - self.low)
        return np.clip(values, self.low, self.high)

    def __str__(self) -> str:
        if self.normal:
            return f"{self.normal[0]:g} ± {self.normal[1]:g}, normal"
        return f"{self.low:g} to {self.high:g}, {'log-' * self.log}uniform"


@dataclass(frozen=True)
class Box:
    """Maps the unit cube, with an axis for each free parameter, to values of all parameters."""

    free: dict[str, Spread]
    fixed: dict[str, Any]  # numbers, and the names of categories

    @classmethod
    def of(cls, model: Model, settings: Mapping[str, Any] | None, scatter: bool = False) -> Box:
        """A setting is a number, a range "LOW:HIGH" or (low, high), or with `scatter` also "MEAN+-DEVIATION".

        A parameter without one is free over its trained range. A category needs one of its names.
        """
        settings = settings or {}
        for name in settings:
            if name not in model.parameters:
                raise InputError(
                    f"the model has no parameter '{name}'; {did_you_mean(name, model.parameters)}"
                )
        free: dict[str, Spread] = {}
        fixed: dict[str, Any] = {}
        for name, limits in model.parameters.items():
            if isinstance(limits, Categories):
                fixed[name] = _chosen(name, limits, settings)
                continue
            spread = Spread(limits.min, limits.max, limits.scale == "log")
            if name in settings and limits.scale == "periodic":  # a range may pass the end of the period
                period = limits.max - limits.min
                spread = Spread(limits.min - period, limits.max + period)
            if name in settings:
                spread = _narrowed(name, spread, settings[name], scatter)
            if spread.low < spread.high:
                free[name] = spread
            else:
                fixed[name] = spread.low
        if not free:
            raise InputError(
                f"all parameters ({', '.join(fixed)}) are fixed; leave at least one free to vary"
            )
        return cls(free, fixed)

    def values(self, unit: np.ndarray) -> dict[str, Any]:
        """From (k, free), arrays of k values; from (free,), numbers."""
        values = {name: spread.quantile(unit[..., j]) for j, (name, spread) in enumerate(self.free.items())}
        values |= {name: np.full(unit.shape[:-1], value) for name, value in self.fixed.items()}
        return values if unit.ndim > 1 else {name: value.item() for name, value in values.items()}

    def survey(self, count: int) -> np.ndarray:
        """Points that fill the cube, the same each time. `count` is a power of two."""
        from scipy.stats import qmc

        return qmc.Sobol(len(self.free), rng=0).random(count)

    def on_bounds(self, unit: np.ndarray) -> dict[str, str]:
        ends = {name: share for name, share in zip(self.free, unit, strict=True) if abs(share - 0.5) > 0.499}
        return {name: "lower" if share < 0.5 else "upper" for name, share in ends.items()}


@contextmanager
def roaming() -> Iterator[None]:
    """A search passes through corners of the box that no run is near. Only its answer deserves a warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r".* outside the trained region \(", Notice)
        yield


def as_model(source: Model | PathLike) -> Model:
    model = source if isinstance(source, Model) else load(source)
    if not isinstance(model, Model):
        raise InputError(f"{source} is not a model of whole runs; make one with `stpod train` or `stpod fit`")
    return model


def number(text: Any, what: str) -> float:
    try:
        value = math.nan if isinstance(text, bool) else float(text)
    except (TypeError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        comma = "; write a decimal point, not a comma" if re.search(r"\d,\d", str(text)) else ""
        raise InputError(f"{what}: '{text}' is not a finite number{comma}")
    return value


def amount(text: Any, what: str) -> tuple[float, bool]:
    """A size above zero, and whether it is a fraction because it was written with %."""
    is_relative = str(text).strip().endswith("%")
    value = number(str(text).strip().removesuffix("%"), what)
    if value <= 0:
        raise InputError(f"{what} must be above 0, not {text}")
    return value / 100 if is_relative else value, is_relative


def _chosen(name: str, limits: Categories, settings: Mapping[str, Any]) -> str:
    if name not in settings and len(limits.values) > 1:
        raise InputError(
            f"{name} is a category, which cannot vary here; ask once for each of {', '.join(limits.values)}, "
            f"by setting it as in {name}={limits.values[0]}"
        )
    return limits.known(name, settings.get(name, limits.values[0]))


def _narrowed(name: str, trained: Spread, setting: Any, scatter: bool) -> Spread:
    def inside(text: Any) -> float:
        value, slack = number(text, name), _SLACK * ((trained.high - trained.low) or abs(trained.high))
        if not trained.low - slack <= value <= trained.high + slack:
            raise InputError(
                f"{name} = {value:g} is outside the trained range, {trained.low:g} to {trained.high:g}; "
                "stay inside it, or train on a wider one"
            )
        return min(max(value, trained.low), trained.high)

    if isinstance(setting, str) and len(parts := re.split(r"\+/?-|±", setting)) == 2:
        if not scatter:
            raise InputError(f"{name}={setting}: give a number or a range LOW:HIGH here, not a scatter")
        mean, (size, is_relative) = inside(parts[0]), amount(parts[1], f"the deviation of {name}")
        deviation = size * abs(mean) if is_relative else size
        if not deviation:
            return Spread(mean, mean)
        lost = ndtr((trained.low - mean) / deviation) + ndtr((mean - trained.high) / deviation)
        if lost > 0.005:
            notify(
                f"{lost:.1%} of the scatter in {name} lies outside the trained range ({trained.low:g} to "
                f"{trained.high:g}) and is left out, so the spread and the chance of passing a "
                f"limit may be greater"
            )
        return Spread(trained.low, trained.high, normal=(mean, deviation))
    ends = setting.split(":") if isinstance(setting, str) else list(np.atleast_1d(setting))
    if len(ends) not in (1, 2) or inside(ends[0]) > inside(ends[-1]):
        raise InputError(f"{name}={setting}: write a range as LOW:HIGH")
    return Spread(inside(ends[0]), inside(ends[-1]), trained.log)
