"""The sections in their order, and the file."""

from __future__ import annotations

import re
from datetime import date
from functools import partial
from pathlib import Path

import jinja2

from stpod_fenicsx.files import atomic_path
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.summary import run_headline
from stpod_fenicsx.study.model import Model
from stpod_fenicsx.study.model.summary import model_headline
from stpod_fenicsx.version import __version__
from stpod_fenicsx.view.labels import setting
from stpod_fenicsx.view.report import of_run, of_study
from stpod_fenicsx.view.report.blocks import Check, Picture, Section, Table
from stpod_fenicsx.view.report.checks import draw_checks, mesh_checks, prediction_checks, simulation_checks


def write_report(path: Path, title: str, run: Run, model: Model | None = None, folder: Path = Path()) -> None:
    """For a study, `run` is the prediction to show, and `folder` is where the model's file lies."""
    simulations = of_study.training_runs(model, folder) if model else [run]
    solved = simulation_checks(simulations)
    blocks: list[Check | Table | Picture] = [*solved, *prediction_checks(run), *mesh_checks(run)]
    checks = [block for block in blocks if isinstance(block, Check)]
    if solved:
        blocks.append(Picture.drawn(partial(draw_checks, runs=simulations), ""))
    sections = [
        of_run.operation_section(run),
        of_run.picture_section(run),
        of_run.history_section(run),
        of_run.die_section(run),
        *([of_study.parameter_section(model, run)] if model else []),
        of_study.error_section(run, model),
        Section("Checks", _scope(simulations, model) if solved else "", blocks),
        of_run.case_section(run.case),
    ]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    page = environment.get_template("report.html").render(
        title=title,
        headline=model_headline(model) if model else run_headline(run),
        shown=("Predicted at " if run.info.get("predicted") else "") + setting(run.parameters),
        tiles=of_run.tiles(run),
        warnings=[f"{check.name}: {check.finding}" for check in checks if not check.passed]
        + _notices(simulations),
        sections=[section for section in sections if section.blocks],
        version=__version__,
        date=date.today().isoformat(),
    )
    with atomic_path(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")


def _scope(simulations: list[Run], model: Model | None) -> str:
    if model:
        return f"Over all {len(simulations)} training runs."
    checked = "mesh_check" in simulations[0].info
    return "" if checked else "The mesh was not checked against a second one; stpod solve --check does that."


def _notices(runs: list[Run]) -> list[str]:
    """The first of each kind: those of a study's runs differ only in their numbers."""
    kinds: dict[str, str] = {}
    for run in runs:
        for notice in run.info.get("notices", ()):
            lead = "In a training run, " if len(runs) > 1 else "In this run, "
            kinds.setdefault(re.sub(r"[-+\d.]", "", notice), f"{lead}{notice}.")
    return list(kinds.values())
