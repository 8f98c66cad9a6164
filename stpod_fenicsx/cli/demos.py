"""Each demo from end to end: compute, draw, and say what came of it."""

from __future__ import annotations

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from stpod_fenicsx.cli.shared import progress_bar, table
from stpod_fenicsx.results.compare import compare
from stpod_fenicsx.results.summary import operation_tables
from stpod_fenicsx.study.decisions import rings
from stpod_fenicsx.study.demos.paper import PUBLISHED_SECONDS, run_paper_study
from stpod_fenicsx.study.demos.templates import (
    CASE_FILE,
    DEMOS,
    RUN_FILE,
    Outcome,
    run_template,
    simulate,
    trained,
)
from stpod_fenicsx.study.metrics import figure_table, run_figures
from stpod_fenicsx.view.decision_plots import plot_ring_chart
from stpod_fenicsx.view.demos.paper import paper_figures
from stpod_fenicsx.view.demos.templates import template_figures
from stpod_fenicsx.view.labels import percent, setting
from stpod_fenicsx.view.operations import is_chain
from stpod_fenicsx.view.report.checks import volume_change
from stpod_fenicsx.view.scene import Scene


@dataclass
class Told:
    """`figures(scene)` gives what draws each file. `next_steps` are commands, with why to type them."""

    result: dict[str, Any]
    for_people: list[Any]
    figures: Callable[[Scene], dict[str, Callable[[Path], None]]]
    next_steps: dict[str, str]


def paper(folder: Path) -> Told:
    study = run_paper_study(folder, progress_bar)
    errors, seconds = study.error_ranges(), study.seconds()
    rows = [[row["field"], row["m"], *(_range(*each) for each in row["errors"].items())] for row in errors]
    lines = [
        "Trained at m = 0.1, 0.5 and 0.9, and checked against fresh simulations.",
        "Relative L2 error in %, least and greatest over the 7 steps:\n",
        table(["field", "m", *errors[0]["errors"]], rows),
        "\np: the paper's method with p modes. plain: Lagrange interpolation of the\n"
        "snapshots. auto: our default method. paper: as published.\n",
        f"A simulation takes {seconds['simulation']:.2f} s and a query {1000 * seconds['query']:.2f} ms: "
        f"{_speed_up(seconds)} times as fast (paper: {_speed_up(PUBLISHED_SECONDS)}).",
    ]
    steps = _explore(folder) | {
        f"stpod predict {_typed(folder)} friction.m=0.65": "any other friction, at once",
        "stpod demo hot": "or bar, ring, cylinder, block, hub, gear, rod",
        "stpod new mypart": "a case of your own",
    }
    return Told({"errors": errors, "seconds": seconds}, lines, partial(paper_figures, study), steps)


def ring(folder: Path) -> Told:
    model = trained(rings.ring_case(), folder, progress_bar)
    tests = rings.calibrate_rings(model)
    found = {lubricant: test.parameters["friction.m"] for lubricant, test in tests.items()}
    dry = tests["dry"].values
    run = simulate(rings.ring_case().with_values(dry), folder / RUN_FILE, progress_bar)
    rows = [[name, f"{m.value:.3f}", f"{m.low:.3f} to {m.high:.3f}"] for name, m in found.items()]
    lines = [f"Measured: {rings.SOURCE}.", f"Assumed: {rings.ASSUMED_LAW}.\n"]
    friction = {name: {"value": m.value, "low": m.low, "high": m.high} for name, m in found.items()}
    outcome = Outcome(run, model, model.predict(dry))
    return Told(
        {"friction": friction, "source": rings.SOURCE, "assumed": rings.ASSUMED_LAW},
        [*lines, table(["lubricant", "m", "95 % interval"], rows)],
        lambda scene: (
            {"calibration-chart.png": partial(plot_ring_chart, model, tests)}
            | template_figures(DEMOS["ring"], outcome, scene)
        ),
        _explore(folder) | {f"stpod calibrate {_typed(folder)} bores.csv": "your own rings of this size"},
    )


def template(name: str, folder: Path) -> Told:
    outcome = run_template(name, folder, progress_bar)
    run, predicted, case = outcome.simulated, outcome.predicted, _typed(folder / CASE_FILE)
    result: dict[str, Any] = {"figures": run_figures(run), "volume_change": volume_change(run)}
    lines = [
        *(part for each in operation_tables(run) for part in (table(*each), "")),
        table(*figure_table(run, result["figures"])),
        f"\nChange of volume{', but for trimming' * is_chain(run)}: {percent(volume_change(run))}.",
    ]
    steps = {f"stpod view {_typed(folder / RUN_FILE)}": "look at it"}
    if run.points.shape[1] == 3:
        steps[f"stpod view {_typed(folder / RUN_FILE)} --section x=0 --field strain"] = "cut it open"
    if predicted:
        actual, estimated = compare(predicted, run)[1], predicted.info["error"]
        names = [name for name in estimated if name not in ("stroke", "volume")]
        result["errors"] = {n: {"estimated": estimated[n], "actual": actual[n].frobenius} for n in names}
        rows = [[field, *map(percent, pair.values())] for field, pair in result["errors"].items()]
        lines = [f"Checked against a fresh simulation at {setting(predicted.parameters)}:\n"]
        lines.append(table(["field", "estimated error", "actual error"], rows))
        steps = _explore(folder)
    elif run.case and run.case.parameters:
        steps[f"stpod train {case} -o {_typed(folder)}"] = "train a surrogate of it"
    steps[f"stpod new {DEMOS[name].template or name}"] = "a copy of the case, to edit"
    return Told(result, lines, partial(template_figures, DEMOS[name], outcome), steps)


def _explore(folder: Path) -> dict[str, str]:
    return {f"stpod explore {_typed(folder)}": "sliders in the browser"}


def _typed(path: Path) -> str:
    return shlex.quote(str(path))


def _speed_up(seconds: dict[str, float]) -> str:
    return f"{seconds['simulation'] / seconds['query']:,.0f}"


def _range(label: str, ends: tuple[float, float] | None) -> str:
    if ends is None:
        return ""
    low, high = (format(100 * end, "g" if label == "paper" else ".1f") for end in ends)
    return f"{low}–{high}" if ends[0] else f"< {high}"
