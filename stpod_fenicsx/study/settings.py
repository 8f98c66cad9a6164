"""Settings of a model's parameters that are worth showing unasked."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from stpod_fenicsx.errors import InputError, Notice
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.summary import value_text
from stpod_fenicsx.study.loading import MODEL_FILE, load, stored_path
from stpod_fenicsx.study.model import Model
from stpod_fenicsx.study.model.ranges import Categories, Range


def typical(model: Model) -> dict[str, Any]:
    """For each parameter of the `model`, its case's own value if that was trained, or else a middle one."""
    values: dict[str, Any] = {}
    for name, trained in model.parameters.items():
        if isinstance(trained, Categories):
            values[name] = next((v for v in trained.values if _is_own(model, name, v)), trained.values[0])
            continue
        low, high = trained.min, trained.max
        middle = math.sqrt(low * high) if trained.scale == "log" else (low + high) / 2
        liked = (_own_value(model, name), float(f"{middle:.3g}"), middle)
        values[name] = next((value for value in liked if low <= value <= high), low)
    if model.outside(values):
        central = len(next(iter(model.samples.values()))) // 2
        order = next(iter(model.samples.values())).argsort()
        return {name: column[order[central]].item() for name, column in model.samples.items()}
    return values


def extremes(model: Model, fields: Sequence[str] | None = None) -> dict[str, tuple[Run, Run]]:
    """For each parameter of the `model` that varies, the `fields` at its two ends, with the others typical.

    A period's ends are the same, so its start and its middle stand in. A category gives its first and last.
    """
    middle = typical(model)
    return {
        name: (
            predict_quietly(model, middle | {name: _ends(trained)[0]}, fields),
            predict_quietly(model, middle | {name: _ends(trained)[-1]}, fields),
        )
        for name, trained in model.parameters.items()
        if trained.min < trained.max
    }


def predict_quietly(model: Model, values: Mapping[str, Any], fields: Sequence[str] | None = None) -> Run:
    """The `fields` of the `model` at the `values`, for callers that show `info["outside"]` themselves."""
    with warnings.catch_warnings(action="ignore", category=Notice):
        return model.predict(values, fields)


def open_showable(path: PathLike) -> Run | Model:
    """The run or model at `path`."""
    source = load(path)
    if not isinstance(source, Run | Model):
        raise InputError(f"{path}: is a bare SpaceTimePOD, which has no mesh or fields; use `stpod fit`")
    return source


def name_of(path: PathLike) -> str:
    """What to call a file in a heading: a study's model goes by its folder."""
    file = stored_path(path).resolve()
    return file.parent.name or file.stem if file.name == MODEL_FILE else file.stem


def run_at(source: Run | Model, values: Mapping[str, Any]) -> Run:
    """A run as it is, or a model's prediction, with typical values for the parameters left out."""
    if isinstance(source, Model):
        return source.predict(typical(source) | dict(values))
    if values:
        raise InputError(f"{', '.join(values)} cannot be set: this is a finished run, not a model")
    return source


def example_arguments(model: Model) -> list[str]:
    """The `typical` setting of the `model` as KEY=VALUE, for a command that the user might give next."""
    return [f"{name}={value_text(value)}" for name, value in typical(model).items()]


def _ends(trained: Range) -> Sequence[float | str]:
    if isinstance(trained, Categories):
        return trained.values
    return trained.min, (trained.min + trained.max) / 2 if trained.scale == "periodic" else trained.max


def _is_own(model: Model, name: str, value: str) -> bool:
    return bool(model.case and model.case.with_values({name: value}) == model.case)


def _own_value(model: Model, name: str) -> float:
    try:
        value = model.case.value(name) if model.case else None
    except InputError:
        value = None
    return float(value) if isinstance(value, int | float) else math.nan
