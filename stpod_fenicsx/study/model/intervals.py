"""Intervals for any number that is read off a model: a probe, a history or a figure.

The question is put again to copies of the model, in each of which every interpolated quantity is off by one
plausible error. The spread of their answers is the answer's own error, however it is derived.
"""

from __future__ import annotations

import copy
import dataclasses
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from stpod_fenicsx.errors import Notice
from stpod_fenicsx.rom import SpaceTimePOD
from stpod_fenicsx.rom.intervals import MOST_DRAWS, widening
from stpod_fenicsx.rom.model import PerturbedPOD
from stpod_fenicsx.study.model.mesh_margins import margin_of_values
from stpod_fenicsx.study.model.queries import Sampler, Selection
from stpod_fenicsx.study.model.steps import between, wanted_places, with_start
from stpod_fenicsx.study.model.storage import ModelParts

_BOW_MARGIN = 1.3  # on the estimated error between two steps, for 90 %


def field_interval(
    model: Any, field: str, values: Mapping[str, Any], where: Selection, level: float
) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper ends about what the `evaluate` of a `Model` gives."""
    answer, margin = with_margin(model, lambda each: each._answer(field, values, where, slope=False), level)
    sampler, points = model._sampler, model._region.query(values)[0]
    where = sampler.resolved(field, where)
    meshes = np.nan_to_num(margin_of_values(sampler, field, points, where))
    margin = np.maximum(margin, widening(level) * np.reshape(meshes, answer.shape if np.ndim(meshes) else ()))
    if where.fractions is not None or where.times is not None:
        bow = _error_between_steps(sampler, field, points, where)
        margin = np.hypot(margin, widening(level) * _BOW_MARGIN * np.nan_to_num(bow).reshape(answer.shape))
    return sampler.bounded(field, answer - margin), sampler.bounded(field, answer + margin)


def with_margin[M: ModelParts](model: M, ask: Callable[[M], Any], level: float = 0.9) -> tuple[Any, Any]:
    """What `ask(model)` gives, and the half-width of its interval at `level`, in the same shape."""
    reach, answer = widening(level), np.asarray(ask(model))
    draws, squares = min(len(model._region.values), MOST_DRAWS), np.zeros(answer.shape)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)  # the first answer gave them
        for draw in range(draws):
            squares += np.nan_to_num(ask(_perturbed(model, draw)) - answer) ** 2  # a place may fall outside
    return answer, reach * np.sqrt(squares / draws)


def _error_between_steps(sampler: Sampler, field: str, points: np.ndarray, where: Selection) -> np.ndarray:
    """A straight line between steps at a and b misses by f″ (t − a)(t − b) / 2."""
    geometry = sampler.geometry
    steps = sampler.sample(field, points, dataclasses.replace(where, fractions=None, times=None))
    if where.times is not None:
        grid, places = geometry.times(points), wanted_places(where.times, "times", len(points))
    else:
        assert where.fractions is not None
        grid, places = geometry.fractions[None], wanted_places(where.fractions, "fractions", len(points))
        if where.operation is not None:
            grid = grid[:, geometry.operations[geometry.operation_named(where.operation)].steps]
    if sampler.knows_start(field) and not geometry.is_chain:
        start = sampler.sample(field, points, dataclasses.replace(where, fractions=None, times=[0.0]))
        steps, grid = with_start(steps, grid, start)
    lasting = np.r_[True, (np.diff(grid) > 0).all(axis=0)]  # a trim takes no time
    grid, steps = grid[:, lasting], steps[:, lasting]
    if grid.shape[1] < 3:
        return np.zeros((len(points), places.shape[1], *steps.shape[2:]))

    def widened(array: np.ndarray) -> np.ndarray:
        return array.reshape(*array.shape, *[1] * (steps.ndim - 2))

    slopes = np.diff(steps, axis=1) / widened(np.diff(grid))
    bends = np.abs(np.diff(slopes, axis=1)) / widened(grid[:, 2:] - grid[:, :-2])
    bends = np.concatenate([bends[:, :1], bends, bends[:, -1:]], axis=1)
    after = (places[:, :, None] > grid[:, None, 1:-1]).sum(axis=2) + 1
    start, end = (np.take_along_axis(grid, index, axis=1) for index in (after - 1, after))
    reach = np.abs((places - start) * (places - end))
    bow = widened(reach) * between(bends, grid, places.clip(grid[:, :1], grid[:, -1:]), "steps")
    if field != "temperature" or not sampler.knows_start(field):
        return bow
    # A skin chills as √t or faster, so it may have done all the first step's change at any time within it.
    early = (places > 0) & (places < grid[:, 1:2])
    rest = np.where(early, grid[:, 1:2] - places, 0)
    return np.maximum(bow, widened(rest) * np.abs(slopes[:, :1]) / _BOW_MARGIN)


def _perturbed(node: Any, draw: int) -> Any:
    """A copy in which each `SpaceTimePOD` errs. What holds none is shared with the original."""
    if isinstance(node, SpaceTimePOD):
        return PerturbedPOD(node, draw)
    if type(node) in (list, tuple):
        items = [_perturbed(item, draw) for item in node]
        return node if all(new is old for new, old in zip(items, node, strict=True)) else type(node)(items)
    if isinstance(node, dict):
        entries = {key: _perturbed(item, draw) for key, item in node.items()}
        return node if all(entries[key] is item for key, item in node.items()) else entries
    if dataclasses.is_dataclass(node) and hasattr(node, "__dict__") and not isinstance(node, type):
        attributes = _perturbed(vars(node), draw)
        if attributes is not vars(node):
            node = copy.copy(node)
            vars(node).update(attributes)
    return node
