"""The parameters that a measured test had, with 95 % intervals."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from stpod_fenicsx.errors import InputError, did_you_mean, notify
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.study.decisions.box import Box, amount, as_model, roaming
from stpod_fenicsx.study.decisions.likelihood import POOR_FIT, Misfit, rms, typical_size
from stpod_fenicsx.study.decisions.observables import Observable
from stpod_fenicsx.study.decisions.observations import read_observations
from stpod_fenicsx.study.decisions.sampling import sample_posterior
from stpod_fenicsx.study.decisions.series import Clock, Series, is_within
from stpod_fenicsx.study.model import Model
from stpod_fenicsx.tables import Table, TableOptions, read_table
from stpod_fenicsx.tables.quantities import fold_name
from stpod_fenicsx.tables.reading import Reading
from stpod_fenicsx.tables.records import UNLOADED

_ASSUMED_NOISE = "1%"


@dataclass(frozen=True)
class Estimate:
    """`low` and `high` are NaN if the model does not fit the data."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Calibration:
    """`warnings` say where the data do not settle the answer. `samples` are draws from the posterior."""

    parameters: dict[str, Estimate]
    fixed: dict[str, float]
    warnings: list[str]
    samples: dict[str, np.ndarray]
    misfits: list[Misfit]
    reading: Reading
    fits: bool  # whether the best values explain the data; if not, there are no intervals and no samples

    @property
    def values(self) -> dict[str, float]:
        """The best fit, as `Model.predict` takes it."""
        return {name: estimate.value for name, estimate in self.parameters.items()} | self.fixed

    def residuals(self, series: Series) -> np.ndarray:
        return series.residuals(self.values)

    def describe(self) -> dict[str, Any]:
        columns = {
            misfit.series.observable.name: {
                "rows": int(misfit.series.count.sum()),
                "unit": misfit.series.observable.unit,
                "misfit": rms(self.residuals(misfit.series)),
                "surrogate_error": rms(misfit.error),
            }
            for misfit in self.misfits
        }
        parameters = {name: vars(estimate) for name, estimate in self.parameters.items()}
        about = {"parameters": parameters, "fixed": self.fixed, "columns": columns, "warnings": self.warnings}
        return about | {"fits": self.fits, "read": self.reading.describe()}


@roaming()
def calibrate(
    model: Model | PathLike,
    measured: PathLike | Mapping[str, Any],
    settings: Mapping[str, Any] | None = None,
    *,
    noise: str | float | Mapping[str, str | float] | None = None,
    probes: Mapping[str, Any] | None = None,
    depth: float | None = None,
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    rows: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    direction: str | None = None,
    contact: float | None = None,
    tare: float | None = None,
) -> Calibration:
    """Find the parameters that a measured test had, with 95 % intervals.

    The arguments from `columns` on overrule what is guessed about the table.

    Args:
        model: A model, or the path of its file or study.
        measured: The path of a table, or its columns by header, such as {"load (kN)": [...]}.
        settings: For some parameters, a number that fixes one or (low, high) that narrows it.
        noise: The standard deviation of a reading, as "0.5%" or in the model's unit, for all columns or by
            column. By default it is estimated.
        probes: For a sensor's column, its place in the undeformed body.
        depth: The specimen's depth in mm. A model in plane strain needs it for loads that are not per mm.
        columns: The column that holds each quantity, as in {"stroke": "Ram"}.
        units: The unit of each quantity, as in {"load": "kN"}.
        rows: The rows to use untrimmed, as "FIRST:LAST" or "all".
        sheet: The name of a workbook's sheet.
        decimal: The decimal mark, "." or ",".
        direction: Whether the stroke's reading is "rising" or "falling" as the dies close.
        contact: The stroke's reading at which the die touches the billet.
        tare: The load's reading without a load.

    Returns:
        The calibration. Each of its `parameters` has a `value`, and an interval from `low` to `high`.
        `values` is the best fit as `Model.predict` takes it, `fits` says whether that explains the data,
        `warnings` say what the data leave open, and `samples` are draws from the posterior.
    """
    model = as_model(model)
    box = Box.of(model, settings)
    options = TableOptions.of(
        {"columns": columns, "units": units, "rows": rows, "sheet": sheet, "decimal": decimal}
        | {"direction": direction, "contact": contact, "tare": tare}
    )
    table = (
        Table.of(measured).with_options(options)
        if isinstance(measured, Mapping)
        else read_table(measured, options)
    )
    reading = Reading(table)
    allowed = reading.start(options, [])
    depth = None if depth is None else amount(depth, "the depth")[0]
    mesh = model.predict(box.values(np.full(len(box.free), 0.5)), fields=[])
    clock, observables = read_observations(model, mesh, reading, options, probes or {}, depth)
    loaded = allowed[~np.isin(allowed, clock.idle_rows, kind="table")]

    # The rows that the model reaches can depend on the parameters: first all that any do, then the fit's.
    trials = np.vstack([box.survey(256), np.zeros(len(box.free)), np.ones(len(box.free))])
    span = clock.span(box.values(trials))
    rough = _rough_fit(box, _usable(table, clock, observables, loaded, span), trials)
    span = clock.span(box.values(rough[None]))
    series = _usable(table, clock, observables, loaded, span)
    _tell_rows_left_out(reading, clock, observables, loaded, span)

    around = box.values(np.clip(rough + 0.1 * (trials[:32] - 0.5), 0, 1))
    noises = _noises(noise, series, len(box.free))
    misfits = [Misfit.of(model, each, around, level) for each, level in zip(series, noises, strict=True)]
    best, cloud = _posterior(box, misfits)

    value = box.values(best)
    missed, fits = _misses(misfits, value)
    if fits:
        ends = np.quantile(cloud, [0.025, 0.975], axis=0)
        low, high = box.values(np.minimum(ends[0], best)), box.values(np.maximum(ends[1], best))
    else:
        low = high = dict.fromkeys(value, np.nan)
    estimates = {name: Estimate(value[name], low[name], high[name]) for name in box.free}
    warnings = _open_questions(box, best, cloud if fits else None) + missed
    result = Calibration(
        estimates, box.fixed, warnings, box.values(cloud if fits else cloud[:0]), misfits, reading, fits
    )
    if model.outside(result.values):
        result.warnings.append(
            "no training run lies near the best fit: train on more runs before you trust it"
        )
    for warning in result.warnings:
        notify(warning)
    return result


def _misses(misfits: list[Misfit], values: Mapping[str, float]) -> tuple[list[str], bool]:
    """A warning for each column that the best fit misses, and whether it explains them all."""
    warnings, fits = [], True
    for misfit in misfits:
        residuals, name = misfit.series.residuals(values), misfit.series.observable.name
        share = rms(residuals) / typical_size(misfit.series)
        missed = f"the best fit misses '{name}' by {share:.{0 if share > 0.1 else 1}%}"
        if not misfit.is_explained(residuals):
            fits = False
            warnings.append(
                f"{missed}, so it has no interval. Check the columns and units that were read (--column, "
                "--unit), where the stroke counts from (--contact), and that the model describes this test"
            )
        elif share > POOR_FIT:
            warnings.append(f"{missed}, which the scatter of its rows or the surrogate's error may explain")
    return warnings, fits


def _usable(
    table: Table, clock: Clock, observables: list[Observable], rows: np.ndarray, span: tuple[float, float]
) -> list[Series]:
    series = [Series.within(observable, clock, rows, span) for observable in observables]
    series = [each for each in series if len(each.count)]
    if not series:
        known = clock.moments[np.isfinite(clock.moments)]
        cause = (
            "every row lacks a value" if len(rows) else "in none does the stroke grow under load; see --rows"
        )
        if known.size and not is_within(known, span).any():
            cause = (
                f"its {clock.name} runs from {known.min():g} to {known.max():g}, and the model's from "
                f"{span[0]:g} to {span[1]:g} {clock.unit}; check its --unit and its --contact"
            )
        raise InputError(f"{table.path} has no usable rows: {cause}")
    return series


def _tell_rows_left_out(
    reading: Reading,
    clock: Clock,
    observables: list[Observable],
    loaded: np.ndarray,
    span: tuple[float, float],
) -> None:
    path, allowed, inside = reading.table.path, reading.kept, is_within(clock.moments, span)
    is_outside = np.isfinite(clock.moments) & ~inside
    beyond = f"outside the model's {clock.name}, {span[0]:g} to {span[1]:g} {clock.unit}"
    if outside := np.sum(is_outside[allowed]):
        notify(f"{path}: {outside} of {len(reading.table)} rows lie {beyond}, and are left out")
    for each in observables:
        if gaps := np.sum((np.isnan(clock.moments) | (inside & np.isnan(each.readings)))[allowed]):
            notify(f"{path}: {gaps} rows of '{each.name}' lack a value and are left out")
    has_value = np.isfinite([each.readings for each in observables]).any(axis=0)
    reading.keep(np.flatnonzero(~is_outside), beyond)
    reading.keep(np.flatnonzero(inside & has_value), "with a missing value")
    reading.keep(loaded, UNLOADED)


def _noises(noise: Any, series: list[Series], unknowns: int) -> list[tuple[float, bool] | None]:
    names = [each.observable.name for each in series]
    by_name = noise if isinstance(noise, Mapping) else dict.fromkeys(names, noise)
    given = {fold_name(name): level for name, level in by_name.items()}
    for name in by_name:
        if fold_name(name) not in map(fold_name, names):
            raise InputError(f"noise: no column '{name}' is fitted; {did_you_mean(name, names)}")
    has_spare_rows = sum(len(each.count) for each in series) > unknowns + 1
    levels = []
    for name, each in zip(names, series, strict=True):
        level = given.get(fold_name(name))
        if level is None and not (has_spare_rows and len(each.count) > 1):
            notify(f"too few rows to tell the scatter of '{name}': {_ASSUMED_NOISE} is assumed; see --noise")
            level = _ASSUMED_NOISE
        levels.append(None if level is None else amount(level, f"the noise of '{name}'"))
    return levels


def _rough_fit(box: Box, series: list[Series], trials: np.ndarray) -> np.ndarray:
    def residuals(unit: np.ndarray) -> np.ndarray:
        values = box.values(unit)
        return np.hstack([(each.readings - each.predict(values)) / typical_size(each) for each in series])

    return _least_squares(residuals, trials[np.argmin((residuals(trials) ** 2).sum(axis=1))])


def _posterior(box: Box, misfits: Sequence[Misfit]) -> tuple[np.ndarray, np.ndarray]:
    """The best point and samples, in the unit cube. Each observable's σ and τ are sampled along with them."""
    free = len(box.free)

    def levels(points: np.ndarray) -> list[tuple[Misfit, np.ndarray]]:
        return list(zip(misfits, np.split(points[..., free:], len(misfits), axis=-1), strict=True))

    def log_likelihood(points: np.ndarray) -> np.ndarray:
        values = box.values(points[:, :free])
        return np.sum([misfit.log_likelihood(values, unit) for misfit, unit in levels(points)], axis=0)

    cloud, scores = sample_posterior(log_likelihood, free + 2 * len(misfits))
    typical = levels(np.median(cloud, axis=0))

    def residuals(unit: np.ndarray) -> np.ndarray:
        return np.hstack([misfit.standardised(box.values(unit), level)[0] for misfit, level in typical])

    return _least_squares(residuals, cloud[scores.argmax(), :free]), cloud[:, :free]


def _least_squares(residuals: Callable[[np.ndarray], np.ndarray], start: np.ndarray) -> np.ndarray:
    return least_squares(
        lambda unit: residuals(unit[None])[0], start, bounds=(0, 1), gtol=1e-12, max_nfev=50
    ).x


def _open_questions(box: Box, best: np.ndarray, cloud: np.ndarray | None) -> list[str]:
    """Where the data do not settle the answer. Without samples, only the bounds can be judged."""
    questions, loose = ([], []) if cloud is None else _ties_and_loose_ends(box, cloud)
    for name, end in box.on_bounds(best).items():
        if name not in loose:
            bound = box.free[name].low if end == "lower" else box.free[name].high
            questions.append(f"{name} sits on its {end} bound, {bound:g}: the true value may lie beyond it")
    return questions


def _ties_and_loose_ends(box: Box, cloud: np.ndarray) -> tuple[list[str], list[str]]:
    """Warnings about the intervals, and the parameters that are not determined at all."""
    names, widths = list(box.free), np.ptp(np.quantile(cloud, [0.025, 0.975], axis=0), axis=0)
    # The partial correlation of ranks shows a ridge even when it is curved or takes in a third parameter.
    precision = np.linalg.pinv(np.atleast_2d(np.cov(cloud.argsort(axis=0).argsort(axis=0).T)))
    tied = [
        (i, j)
        for i, j in combinations(range(len(names)), 2)
        if precision[i, j] ** 2 > 0.65 * precision[i, i] * precision[j, j]
        and max(widths[i], widths[j]) > 0.15
    ]
    questions = [
        f"the data cannot tell {names[i]} and {names[j]} apart: a change in one makes up for the other. "
        "Fix one with --set, or add another kind of measurement"
        for i, j in tied
    ]
    loose = [name for j, name in enumerate(names) if widths[j] > 0.7]
    questions += [f"the data do not determine {name}: its interval is most of its range" for name in loose]
    return questions, loose
