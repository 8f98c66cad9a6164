"""A slider for each parameter, which runs a little past the trained range where the case allows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.study.model import Model
from stpod_fenicsx.study.model.ranges import Categories
from stpod_fenicsx.view.labels import number, parameter_unit

_OVERRUNS = (0.15, 0.1, 0.05, 0.02)
_STRIPS = 200


def sliders(model: Model) -> list[dict[str, Any]]:
    """What the page needs to draw a slider for each parameter of the `model`.

    `ends` and `trained` are in the slider's own scale, which for a log parameter is the logarithm. A category
    has `choices` and no length, and a periodic parameter spans exactly its period.
    """
    described = []
    for name, limits in model.parameters.items():
        log = limits.scale == "log"
        low, high = (np.log10 if log else np.asarray)([limits.min, limits.max]).tolist()
        if limits.scale in ("category", "periodic"):
            ends = [low, high if limits.scale == "periodic" else low]
        else:
            ends = [_end(model, name, low, low - high, log), _end(model, name, high, high - low, log)]
        described.append(
            {
                "name": name,
                "unit": parameter_unit(model.case, name),
                "log": log,
                "periodic": limits.scale == "periodic",
                "choices": list(limits.values) if isinstance(limits, Categories) else None,
                "ends": ends,
                "trained": [low, high],
                "labels": [number(limits.min), number(limits.max)],
            }
        )
    return described


def failing_stretches(
    model: Model, described: list[dict[str, Any]], values: Mapping[str, Any]
) -> list[list[list[float]]]:
    """For each slider, from where to where moving it alone leads to laps or failures, as shares of it."""
    edges = np.linspace(0, 1, _STRIPS + 1)
    found: list[list[list[float]]] = []
    for slider in described:
        if slider["choices"]:
            found.append([])
            continue
        places = np.interp((edges[:-1] + edges[1:]) / 2, (0, 1), slider["ends"])
        along = {**values, slider["name"]: 10**places if slider["log"] else places}
        fails = [each is not None for each in model.nearby_failure(along)]
        found.append(edges[np.flatnonzero(np.diff([False, *fails, False]))].reshape(-1, 2).tolist())
    return found


def _end(model: Model, name: str, trained: float, outwards: float, log: bool) -> float:
    for overrun in _OVERRUNS:
        end = trained + overrun * outwards
        if _allowed(model, name, 10**end if log else end):
            return end
    return trained


def _allowed(model: Model, name: str, value: float) -> bool:
    """Without a case to ask, a parameter that was never negative is taken to be one that cannot be."""
    if model.case is None:
        return value > 0 or model.parameters[name].min < 0
    try:
        model.case.with_values({name: value})
    except InputError:
        return False
    return True
