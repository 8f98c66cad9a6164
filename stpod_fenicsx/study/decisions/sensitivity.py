"""How much each parameter matters, and what scatter in the parameters does to figures and fields."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy.stats import qmc, sobol_indices

from stpod_fenicsx.errors import InputError, did_you_mean, notify
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.results import Run
from stpod_fenicsx.study.decisions.box import Box, as_model, roaming
from stpod_fenicsx.study.decisions.limits import Limit
from stpod_fenicsx.study.decisions.surrogate_error import field_moments, figure_margin
from stpod_fenicsx.study.metrics import Figure, figure_unit, find_figure, key_figures, model_figure
from stpod_fenicsx.study.model import Model

_FIELD_SAMPLES = 256
_MOST_SAMPLES = 2**20
_VALUES_IN_A_MOMENT = 50_000_000


@dataclass(frozen=True)
class Variation:
    """A figure under scatter. 95 % of it lies from `low` to `high`.

    `error` is the surrogate's own: the typical half-width of its 90 % interval.
    `first_order` is the share of its variance that a parameter causes alone, and `total` with others too.
    """

    unit: str
    mean: float
    deviation: float
    low: float
    high: float
    error: float
    first_order: dict[str, float]
    total: dict[str, float]


@dataclass(frozen=True)
class Risk:
    """The chance of passing a limit; `low` and `high` at the ends of the surrogate's interval."""

    limit: Limit
    chance: float
    low: float
    high: float


@dataclass(frozen=True)
class Sensitivity:
    """`fields` holds the mean of each field, and its standard deviation as FIELD_std."""

    box: Box
    figures: dict[str, Variation]
    risks: list[Risk]
    draws: dict[str, np.ndarray]
    fields: Run

    def widest_spreads(self) -> dict[str, dict[str, Any]]:
        """Each field's greatest standard deviation, with its step (from 1) and undeformed place."""
        spreads, run = {}, self.fields
        for name in (name for name in run.fields if f"{name}_std" in run):
            deviation = run[f"{name}_std"]
            step, *place = np.unravel_index(deviation.argmax(), deviation.shape)
            on_nodes = place and name not in run.on_cells and deviation.shape[1] == len(run.points)
            spreads[name] = {
                "unit": run.units.get(name, ""),
                "deviation": float(deviation.max()),
                "step": int(step) + 1,
                "at": run.points[place[0]].tolist() if on_nodes else None,
            }
        return spreads

    def describe(self) -> dict[str, Any]:
        return {
            "scatter": {name: str(spread) for name, spread in self.box.free.items()},
            "fixed": self.box.fixed,
            "figures": {name: asdict(variation) for name, variation in self.figures.items()},
            "limits": [vars(risk) | {"limit": str(risk.limit)} for risk in self.risks],
            "fields": self.widest_spreads(),
        }


@roaming()
def sensitivity(
    model: Model | PathLike,
    figures: Sequence[str] = (),
    scatter: Mapping[str, Any] | None = None,
    limits: Sequence[str] = (),
    *,
    fields: Sequence[str] | None = None,
    samples: int | None = None,
) -> Sensitivity:
    """Find how much each parameter matters, and how far figures and fields spread under scatter.

    Args:
        model: A model, or the path of its file or study.
        figures: The names of the figures to study; by default the key ones.
        scatter: For some parameters, a number, a uniform range (low, high) or a normal "MEAN+-DEVIATION".
            The others are uniform over their trained range. Once any entry is a scatter, they are held at
            the case's value instead, or else at their middle.
        limits: Limits such as "peak_load<=45000", for the chance of passing each.
        fields: The fields whose spread to give; by default all.
        samples: The size of the design, which takes `samples` × (parameters + 2) evaluations. By default it
            is 16,384 for histories and small fields, and down to 1,024 for large ones.

    Returns:
        The result. Each of its `figures` has a `mean`, a `deviation`, the range from `low` to `high` that
        holds 95 %, and the Sobol indices `first_order` and `total`. `risks` has the `chance` of passing each
        limit, and `fields` is a run with the mean of each field and its deviation as FIELD_std.
    """
    model = as_model(model)
    box = _box(model, scatter or {})
    if samples is not None and not 2 <= samples <= _MOST_SAMPLES:
        raise InputError(f"samples must be from 2 to {_MOST_SAMPLES:,}, not {samples}")
    for name in fields or ():
        if name not in model.fields:
            raise InputError(f"the model has no field '{name}'; {did_you_mean(name, model.fields)}")
    bounds = [Limit.parse(text, model) for text in ([limits] if isinstance(limits, str) else limits)]
    asked = [figures] if isinstance(figures, str) else figures or key_figures(model)
    units = {name: figure_unit(model, name) for name in (*asked, *(limit.figure for limit in bounds))}

    # Saltelli's design: two samples A and B, then A with each column in turn taken from B.
    count = len(box.free)
    read = [find_figure(model, name) for name in units]
    sizes = [np.prod(model.shapes[each.field]) if isinstance(each, Figure) else 1 for each in read]
    entries = sum(sizes) * len(model.fractions)
    samples = samples or int(np.clip(_VALUES_IN_A_MOMENT / (entries * (count + 2)), 1024, 16384))
    a, b = np.hsplit(qmc.Sobol(2 * count, rng=0).random_base2(int(np.ceil(np.log2(samples)))), 2)
    design = box.values(np.vstack([a, b, *(np.where(column, b, a) for column in np.eye(count, dtype=bool))]))
    few = box.values(box.survey(_FIELD_SAMPLES))
    if (share := model.outside(few).mean()) > 0.05:
        notify(f"{share:.0%} of the samples lie where no training run is near, so expect a larger error")
    if share := np.mean([each is not None for each in model.nearby_failure(few)]):
        notify(f"{share:.1%} of the samples lie nearest to a run that lapped or failed, but count as sound")
    variations, draws = {}, {}
    for name, unit in units.items():
        found = model_figure(model, name, design).reshape(count + 2, 1, len(a))
        draws[name] = found[:2].ravel()
        first, total = (dict(zip(box.free, shares.tolist(), strict=True)) for shares in _indices(found))
        low, high = np.quantile(draws[name], [0.025, 0.975]).tolist()
        mean, deviation = float(draws[name].mean()), float(draws[name].std())
        variations[name] = Variation(
            unit,
            mean,
            deviation,
            low,
            high,
            figure_margin(model, name, box.values(box.survey(32))),
            first,
            total,
        )
    risks = []
    for limit in bounds:
        excess, error = limit.excess(draws[limit.figure]), variations[limit.figure].error
        risks.append(Risk(limit, *(float(np.mean(excess > shift * error)) for shift in (0, 1, -1))))
    return Sensitivity(box, variations, risks, draws, _field_spreads(model, box, few, fields or model.fields))


def _box(model: Model, scatter: Mapping[str, Any]) -> Box:
    box = Box.of(model, scatter, scatter=True)
    if not set(scatter) & set(box.free):
        return box
    middle = box.values(np.full(len(box.free), 0.5))
    held = {}
    for name in (name for name in box.free if name not in scatter):
        stated, spread = model.case and model.case.value(name), box.free[name]
        held[name] = (
            stated if isinstance(stated, float) and spread.low <= stated <= spread.high else middle[name]
        )
    return Box({name: spread for name, spread in box.free.items() if name in scatter}, box.fixed | held)


def _indices(found: np.ndarray) -> np.ndarray:
    """First-order and total indices as (2, parameters). Round-off in a constant figure has no cause."""
    if np.ptp(found) <= 1e-10 * np.abs(found).max():
        return np.zeros((2, len(found) - 2))
    # Twice over, since SciPy fails on a single figure of a single parameter.
    centred = (found - found[:2].mean()).repeat(2, axis=1)
    indices = sobol_indices(
        func={"f_A": centred[0], "f_B": centred[1], "f_AB": centred[2:]}, n=found.shape[2]
    )
    return np.reshape([indices.first_order, indices.total_order], (2, 2, -1))[:, 0].clip(0, 1)


def _field_spreads(model: Model, box: Box, points: dict[str, np.ndarray], names: Sequence[str]) -> Run:
    frame = [name for name in ("position", "stroke") if name in model.fields]
    run = model.predict(box.values(np.full(len(box.free), 0.5)), fields=list(dict.fromkeys([*frame, *names])))
    fields, units, on_cells = dict(run.fields), dict(run.units), run.on_cells
    for name in names:
        fields[name], variance = field_moments(model, name, points)
        fields[f"{name}_std"], units[f"{name}_std"] = np.sqrt(variance), units.get(name, "")
    cellwise = tuple(name for name in fields if name.removesuffix("_std") in on_cells)
    return replace(run, fields=fields, units=units, on_cells=cellwise, info={})
