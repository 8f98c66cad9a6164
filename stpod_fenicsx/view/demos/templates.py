"""The pictures and the report of a study of a shipped case."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from stpod_fenicsx.results import Run
from stpod_fenicsx.study.demos.templates import Demo, Outcome
from stpod_fenicsx.view.curves import draw_histories
from stpod_fenicsx.view.operations import is_chain
from stpod_fenicsx.view.part import Look
from stpod_fenicsx.view.pictures import Panel, animate, draw_panels
from stpod_fenicsx.view.quantities import die_quantities, histories
from stpod_fenicsx.view.report.writing import write_report
from stpod_fenicsx.view.scene import Scene
from stpod_fenicsx.view.stills import draw_stages, usual_look
from stpod_fenicsx.view.wear_curves import draw_wear, wear_profiles

_DIE_PICTURES = ("die_stress", "die_temperature", "die_wear")


def template_figures(demo: Demo, outcome: Outcome, scene: Scene) -> dict[str, Callable[[Path], None]]:
    """By file name, what draws it."""
    simulated, predicted = outcome.simulated, outcome.predicted
    runs = {"Surrogate": predicted, "Simulation": simulated} if predicted else {"": simulated}
    panels = [Panel(run, title=label) for label, run in runs.items()]
    look = usual_look(simulated, demo.field)
    section = replace(look, view="section", mesh=bool(simulated.working), flow_lines=not simulated.working)
    is_shaped_in_3d = any(die.surface for die in simulated.dies)
    curves = [name for name in histories(simulated) if name != "volume"]
    figures = _process_figures(simulated, replace(look, view="section"), scene, demo.title)
    if is_shaped_in_3d:
        inside = usual_look(simulated, "strain", "cutaway")
        figures["strain.png"] = lambda path: draw_panels(scene, path, panels, inside, demo.title)
        ends = [Panel(simulated, 0, "After the first step"), Panel(simulated, -1, "At the end of the stroke")]
        figures["before-and-after.png"] = lambda path: draw_panels(
            scene, path, ends, look, demo.title, width=13
        )
    return figures | {
        f"{demo.field}.png": lambda path: draw_panels(scene, path, panels, look, demo.title),
        "load.png": lambda path: draw_histories(path, curves, runs, demo.title),
        "stroke.gif": lambda path: animate(
            scene, path, panels, look if is_shaped_in_3d else section, demo.title, width=9
        ),
        "report.html": lambda path: write_report(
            path, demo.title, predicted or simulated, outcome.model, path.parent
        ),
    }


def _process_figures(run: Run, look: Look, scene: Scene, title: str) -> dict[str, Callable[[Path], None]]:
    """The stages of a chain, and what the dies suffer."""
    looks = {"stages": look} if is_chain(run) else {}
    looks |= {name: usual_look(run, name) for name in _DIE_PICTURES if name in die_quantities(run)}
    figures: dict[str, Callable[[Path], None]] = {
        f"{name.replace('_', '-')}.png": partial(draw_stages, scene, run=run, look=each, title=title)
        for name, each in looks.items()
    }
    if wear_profiles(run):
        figures["die-wear-profile.png"] = partial(draw_wear, run=run, title=title)
    return figures
