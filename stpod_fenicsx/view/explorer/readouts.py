"""The numbers beside the picture, as text for the page."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from stpod_fenicsx.results import Run
from stpod_fenicsx.results.compare import comparison
from stpod_fenicsx.study.metrics import run_figure, run_figures
from stpod_fenicsx.view.explorer.charts import tick_labels, ticks
from stpod_fenicsx.view.labels import figure_reading, number, percent, spoken
from stpod_fenicsx.view.quantities import Limits, Quantity
from stpod_fenicsx.view.style import colour_map

_MOST_FIGURES = 8


def figure_rows(predicted: Run, simulated: Run | None) -> list[dict[str, str]]:
    rows = []
    for name, value in list(run_figures(predicted).items())[:_MOST_FIGURES]:
        label, unit, factor = figure_reading(predicted, name, value)
        checked = number(run_figure(simulated, name) * factor) if simulated else ""
        rows.append(
            {"name": name, "label": label, "unit": unit, "value": number(value * factor), "checked": checked}
        )
    return rows


def error_rows(predicted: Run, simulated: Run | None) -> list[dict[str, str]]:
    """The estimated error of the shape and of each field, and the true one if there is a simulation."""
    found = comparison(predicted, simulated) if simulated else None
    actual = {name: each.frobenius for name, each in found.fields.items()} if found else {}
    rows = [
        (name, spoken(name), error, actual.get(name))
        for name, error in predicted.info["error"].items()
        if name not in ("stroke", "volume")
    ]
    if "misplaced" in predicted.info:
        checked = None if found is None or found.misplaced is None else float(found.misplaced.mean())
        rows.insert(0, ("misplaced", "Shape", predicted.info["misplaced"], checked))
    return [
        {
            "name": name,
            "label": label,
            "value": percent(error),
            "checked": "" if true is None else percent(true),
        }
        for name, label, error, true in rows
    ]


def legend(shown: Quantity, limits: Limits, now: np.ndarray) -> dict[str, Any]:
    marks = np.array(
        [tick for tick in ticks(limits.low, limits.high, 6) if limits.low <= tick <= limits.high]
    )
    shares = 100 * (marks - limits.low) / (limits.high - limits.low)
    return {
        "label": shown.label,
        "colours": [to_hex(colour) for colour in colour_map(shown.field)(np.linspace(0, 1, 17))],
        "ticks": list(zip(shares.tolist(), tick_labels(marks), strict=True)),
        "least": number(np.nanmin(now)),
        "most": number(np.nanmax(now)),
    }


def scale_bar(width: float, unit: str) -> dict[str, Any]:
    """A round length, and its share of a picture `width` wide."""
    length = np.diff(ticks(0, width, 10))[0]
    return {"share": 100 * length / width, "label": f"{number(length)} {unit}".strip()}
