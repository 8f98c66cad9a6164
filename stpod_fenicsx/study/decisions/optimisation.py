"""The setting that minimises a figure under limits on others, checked by a real simulation."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.optimize import minimize

from stpod_fenicsx.errors import ComputationError, InputError, SolveError, notify
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.summary import value_text
from stpod_fenicsx.study.decisions.box import Box, as_model, roaming
from stpod_fenicsx.study.decisions.limits import Limit
from stpod_fenicsx.study.decisions.surrogate_error import figure_margin
from stpod_fenicsx.study.metrics import figure_unit, model_figure, run_figure
from stpod_fenicsx.study.model import Model
from stpod_fenicsx.study.model.failures import FailureRegion
from stpod_fenicsx.study.training.folder import kind_of_failure

_STARTS = 4  # each rules out at most 0.3 of an axis, so the survey never runs out
_SIMULATIONS = 4  # at most, where the optimum lies at the edge of what laps or fails
_MARGIN = 1e-6  # of a figure's range: the search aims this far inside a limit, so that it ends inside


@dataclass(frozen=True)
class Outcome:
    """A figure at the optimum: the surrogate's value, and the simulation's.

    `surrogate` ± `error` is a 90 % interval.
    """

    unit: str
    surrogate: float
    error: float
    simulation: float | None = None


@dataclass(frozen=True)
class Optimum:
    """`run` is the simulation that confirmed it, if there was one."""

    figure: str
    parameters: dict[str, float]
    on_bounds: dict[str, str]
    figures: dict[str, Outcome]
    limits: list[Limit]
    run: Run | None = None

    def is_met(self, limit: Limit) -> bool:
        outcome = self.figures[limit.figure]
        return limit.excess(outcome.surrogate if outcome.simulation is None else outcome.simulation) <= 0

    def describe(self) -> dict[str, Any]:
        return {
            "figure": self.figure,
            "parameters": self.parameters,
            "on_bounds": self.on_bounds,
            "figures": {name: vars(outcome) for name, outcome in self.figures.items()},
            "limits": [{"limit": str(limit), "met": self.is_met(limit)} for limit in self.limits],
            "simulated": self.run is not None,
        }


@roaming()
def optimize(
    model: Model | PathLike,
    figure: str,
    limits: Sequence[str] = (),
    settings: Mapping[str, Any] | None = None,
    *,
    maximize: bool = False,
    confirm: bool = True,
    progress: Callable[[int, int], None] | None = None,
) -> Optimum:
    """Find the setting that minimises a figure under limits on others, and confirm it by a simulation.

    The search covers the trained ranges, and keeps out of settings that have a `nearby_failure`.

    Args:
        model: A model, or the path of its file or study. A model from a file may do no more than compute
            when its case is simulated, unless you first set `model.case = model.case.trusted()`.
        figure: The name of the figure to minimise, such as "peak_load".
        limits: Limits to keep, such as "peak_temperature<=120".
        settings: For some parameters, a number that fixes one or (low, high) that narrows it.
        maximize: Whether to seek the highest value instead.
        confirm: Whether to simulate the optimum.
        progress: A function that is called with the steps done and their total during that simulation.

    Returns:
        The optimum. Its `parameters` are the setting, and `on_bounds` names those at an end of their range.
        Each of its `figures` has the `surrogate`'s value, the half-width `error` of its 90 % interval, and
        the `simulation`'s value. `run` is the simulation, or None.
    """
    model = as_model(model)
    box = Box.of(model, settings)
    bounds = [Limit.parse(text, model) for text in ([limits] if isinstance(limits, str) else limits)]
    failures, tries_left = model._failures, _SIMULATIONS
    while True:
        tries_left -= 1
        optimum = _on_the_surrogate(model, figure, bounds, box, maximize, failures)
        try:
            return _confirmed(model, optimum, progress) if confirm else optimum
        except ComputationError as error:
            kind = kind_of_failure(str(error)) if isinstance(error.__cause__, SolveError) else "machine"
            if kind == "machine" or not (failures.records and tries_left):
                raise
            notify(f"{error}. The search goes on, further from there")
            record = {"parameters": optimum.parameters, "kind": kind}
            failures = FailureRegion(model._region, [*failures.records, record])


def _on_the_surrogate(
    model: Model, figure: str, bounds: list[Limit], box: Box, maximize: bool, failures: FailureRegion
) -> Optimum:
    names = list(dict.fromkeys([figure, *(limit.figure for limit in bounds)]))

    def costs(unit: np.ndarray) -> np.ndarray:
        """In columns: the figure to minimise, each limit's excess, and the depth among failures."""
        found = {name: model_figure(model, name, box.values(unit)) for name in names}
        excesses = [limit.excess(found[limit.figure]) for limit in bounds]
        excesses += [failures.depth(model._region.query(box.values(unit))[0])] if failures.records else []
        return np.column_stack([-found[figure] if maximize else found[figure], *excesses])

    points, found = _search(costs, box.survey(512))
    allowed = np.flatnonzero((found[:, 1:] <= 0).all(axis=1))
    if not allowed.size:
        raise InputError(_why_nothing_meets(bounds, found[:, 1:]))
    best = points[allowed[found[allowed, 0].argmin()]]
    values = {name: box.values(best)[name] for name in model.parameters}
    outcomes = {
        name: Outcome(
            figure_unit(model, name),
            model_figure(model, name, values),
            figure_margin(model, name, values),
        )
        for name in names
    }
    if model.outside(values):
        notify("no training run lies near the optimum, so expect a larger error there")
    if failures.records and failures.depth(model._region.query(values)[0])[0] > -1e-3:
        notify(
            "the optimum lies at the edge of the settings that lap or fail, which is known only as midway "
            "between training runs; more runs would place it better"
        )
    return Optimum(figure, values, box.on_bounds(best), outcomes, bounds)


def _search(costs: Callable[[np.ndarray], np.ndarray], survey: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every point tried and its costs: the survey, then SLSQP from its best points that lie well apart."""
    points, found = [survey], [costs(survey)]
    scale = np.where(np.ptp(found[0], axis=0) > 0, np.ptp(found[0], axis=0), 1.0)
    origin = np.append(found[0][:, 0].min(), -_MARGIN * scale[1:])

    @cache
    def with_slopes(point: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
        centre = np.clip(point, 0, 1)
        steps = np.where(centre < 0.5, 1e-6, -1e-6)
        stencil = np.vstack([centre, centre + np.diag(steps)])
        answers = costs(stencil)
        points.append(stencil[:1])
        found.append(answers[:1])
        return (answers[0] - origin) / scale, ((answers[1:] - answers[0]) / steps[:, None] / scale).T

    kept = {
        "type": "ineq",
        "fun": lambda x: -with_slopes(tuple(x))[0][1:],
        "jac": lambda x: -with_slopes(tuple(x))[1][1:],
    }
    ranked = survey[np.lexsort((found[0][:, 0], (found[0] / scale)[:, 1:].clip(0).sum(axis=1)))]
    for _ in range(_STARTS):
        start = ranked[0]
        ranked = ranked[np.abs(ranked - start).max(axis=1) > 0.15]
        minimize(
            lambda x: with_slopes(tuple(x))[0][0],
            start,
            jac=lambda x: with_slopes(tuple(x))[1][0].copy(),
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints=[kept] if len(scale) > 1 else [],
            options={"ftol": 1e-10, "maxiter": 60},
        )
    return np.vstack(points), np.vstack(found)


def _why_nothing_meets(limits: list[Limit], excesses: np.ndarray) -> str:
    """`excesses` has a row for each point tried, and after the limits' columns perhaps that of failures."""
    sound = (excesses[:, len(limits) :] <= 0).all(axis=1)
    if not sound.any():
        return "every setting in the ranges searched lies nearest to a training run that lapped or failed"
    least_excesses = excesses[sound, : len(limits)].min(axis=0)
    causes = [
        f"the {'lowest' if limit.is_upper else 'highest'} {limit.figure} found is "
        f"{limit.value + (excess if limit.is_upper else -excess):.5g}"
        for limit, excess in zip(limits, least_excesses, strict=True)
        if excess > 0
    ]
    cause = "; ".join(causes) or "each can be met, but not all together"
    wanted = " and ".join(map(str, limits)) + ("" if sound.all() else " without a lap or a failure")
    return (
        f"no setting in the ranges searched meets {wanted}: {cause}. Relax a limit, or train on wider ranges"
    )


def _confirmed(model: Model, optimum: Optimum, progress: Callable[[int, int], None] | None) -> Optimum:
    if model.case is None:
        notify(
            "the optimum is not confirmed, since the model holds no case: run your own solver at this setting"
        )
        return optimum
    if find_spec("dolfinx") is None:
        notify("the optimum is not confirmed, since DOLFINx is not installed: install the extra 'fem'")
        return optimum
    from stpod_fenicsx.fem.simulation import solve

    setting = " ".join(f"{name}={value_text(value)}" for name, value in optimum.parameters.items())
    try:
        model.case.solver.petsc_options()
        run = solve(model.case.with_values(optimum.parameters), progress=progress)
    except InputError as error:
        raise InputError(
            f"the surrogate's optimum is {setting}, but it cannot be simulated: {error}"
        ) from None
    except ComputationError as error:
        raise ComputationError(
            f"the surrogate's optimum is {setting}, but its simulation failed: {error}"
        ) from error
    figures = {
        name: replace(each, simulation=run_figure(run, name)) for name, each in optimum.figures.items()
    }
    optimum = replace(optimum, figures=figures, run=run)
    if missed := [name for name, each in figures.items() if _misses_its_interval(each)]:
        notify(
            f"the simulation lies outside the surrogate's 90 % interval for {', '.join(missed)}, so a better "
            "setting may exist, and other intervals near here may be too narrow; more runs would help"
        )
    for limit in optimum.limits:
        if not optimum.is_met(limit):
            excess = limit.excess(figures[limit.figure].simulation)
            notify(
                f"the simulation breaks the limit {limit} by {excess:.3g}: tighten the limit by that much, "
                f"or train on more runs"
            )
    return optimum


def _misses_its_interval(outcome: Outcome) -> bool:
    """A miss in the fifth digit is the solver's tolerance, and no fault of the surrogate."""
    true = outcome.surrogate if outcome.simulation is None else outcome.simulation
    return abs(true - outcome.surrogate) > outcome.error + 1e-4 * abs(true)
