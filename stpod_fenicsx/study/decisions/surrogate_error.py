"""The surrogate's error in a quantity that is read off one of its fields."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from stpod_fenicsx.study.decisions.box import Box, roaming
from stpod_fenicsx.study.metrics import Figure, find_figure, mesh_margin, model_figure
from stpod_fenicsx.study.model import Model
from stpod_fenicsx.study.model.intervals import with_margin
from stpod_fenicsx.study.model.mesh_margins import margin_of_scatter
from stpod_fenicsx.study.model.ranges import Categories

_RUNS = 32


def some_runs(model: Model) -> dict[str, np.ndarray]:
    """The parameters of all training runs, or of a fair share if there are many."""
    return {name: values[:: 1 + (len(values) - 1) // _RUNS] for name, values in model.samples.items()}


def surrogate_error(
    model: Model,
    field: str,
    quantity: Callable[[dict[str, Any]], np.ndarray],
    around: Mapping[str, np.ndarray],
) -> np.ndarray:
    """One standard deviation of each entry of `quantity`, near the batch of points `around`.

    This is cautious, as a likelihood must be. A quantity that varies more from run to run than the field's
    average entry does gets an error that is greater in proportion, and no quantity gets a smaller one.
    """
    runs = some_runs(model)
    _, variance = field_moments(model, field, runs)
    growth = quantity(runs).std(axis=0) / (np.sqrt(variance.mean()) or 1.0)
    middle = model.evaluate(field, {name: np.sort(v)[len(v) // 2].item() for name, v in around.items()})
    nearby = np.sqrt(np.mean(model.estimate_error(around, [field])[field] ** 2))
    # A search is drawn to where the surrogate errs in its favour, so a low local estimate is not trusted.
    relative = min(max(nearby, model.cv_error[field]), 1.0)
    return relative * np.sqrt(np.mean(middle**2)) * np.maximum(growth, 1.0)


def figure_margin(model: Model, name: str, values: Mapping[str, Any]) -> float:
    """The half-width of a figure's 90 % interval at one point, or its root mean square over a batch."""
    return max(
        _interpolation_margin(model, name, values), mesh_margin(model, name), _noise_margin(model, name)
    )


def _interpolation_margin(model: Model, name: str, values: Mapping[str, Any]) -> float:
    _, margins = with_margin(model, lambda each: model_figure(each, name, values))
    return float(np.sqrt(np.mean(margins**2)))


@roaming()
def _noise_margin(model: Model, name: str) -> float:
    """Each run that remeshes meets the dies with nodes of its own, so its loads and its fill scatter.

    A kink, as where the die fills, also leaves scatter about a trend. So no more counts as noise than twice
    the interpolation's usual margin.
    """
    figure, runs = find_figure(model, name), model._region.values
    is_history = isinstance(figure, Figure) and not model.shapes[figure.field]
    names = {key: each.values[0] for key, each in model.parameters.items() if isinstance(each, Categories)}
    if not (model._geometry.remeshed and is_history) or len(names) == len(model.parameters):
        return 0.0
    scatter = margin_of_scatter(model_figure(model, name, model.samples), model._region.unit(runs))
    box = Box.of(model, names)
    return min(scatter, 2 * _interpolation_margin(model, name, box.values(box.survey(32))))


def field_moments(
    model: Model, field: str, points: Mapping[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """A field's mean and variance over a batch of points, with few whole fields in memory at a time."""
    count = len(next(iter(points.values())))
    first = model.evaluate(field, {name: values[0].item() for name, values in points.items()})
    total, squares = np.zeros_like(first), np.zeros_like(first)
    at_once = max(1, 2_000_000 // first.size)
    for start in range(0, count, at_once):
        change = (
            model.evaluate(field, {name: v[start : start + at_once] for name, v in points.items()}) - first
        )
        total += change.sum(axis=0)
        squares += (change**2).sum(axis=0)
    return first + total / count, np.maximum(squares / count - (total / count) ** 2, 0.0)
