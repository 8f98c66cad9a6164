"""The pictures of a single run that the commands draw."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import BinaryIO

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.results import Run
from stpod_fenicsx.view.curves import draw_histories
from stpod_fenicsx.view.labels import setting
from stpod_fenicsx.view.operations import operations
from stpod_fenicsx.view.part import Look
from stpod_fenicsx.view.pictures import Panel, animate, draw_panels
from stpod_fenicsx.view.quantities import die_quantities, moment, quantities, quantity
from stpod_fenicsx.view.scene import Scene
from stpod_fenicsx.view.symmetry import Symmetry
from stpod_fenicsx.view.warping import Warp
from stpod_fenicsx.view.wear_curves import WEAR_PROFILE, draw_wear

_MOST_PARAMETERS_IN_A_LINE, _MOST_STAGES_IN_A_ROW = 3, 4


def usual_look(
    run: Run,
    field: str | None = None,
    view: str | None = None,
    mesh: bool = False,
    dies: bool = True,
    working: bool = True,
) -> Look:
    shown = quantity(run, field)
    if shown.on_dies and (view not in (None, "section") or not dies):
        raise InputError(f"{shown.name} is drawn on the dies in a section; leave out --view and --no-dies")
    view = Symmetry(run, "section" if shown.on_dies else view).view
    return Look(shown, view=view, mesh=mesh, flow_lines=not mesh, dies=dies, working=working)


def curves_asked_for(run: Run, field: str | None) -> list[str]:
    """The history of that name, or all of them if the run has nothing else. A die's field goes first."""
    if field is None:
        return [] if quantities(run) else list(run.fields)
    is_history = field in run and run[field].ndim == 1 and field not in die_quantities(run)
    return [field] if is_history or field == WEAR_PROFILE else []


def draw_step(
    target: PathLike | BinaryIO, run: Run, step: int, look: Look, name: str, warp: Warp | None = None
) -> None:
    """One `step` of the `run` under the heading `name`, on a mesh that the `warp` has moved."""
    warp = warp or Warp()
    with Scene() as scene:
        title = ": ".join(filter(None, (name, moment(run, step))))
        subtitle = "; ".join(filter(None, (_subtitle(run), warp.remark)))
        look = replace(look, flow_lines=False) if warp.field else look
        draw_panels(scene, target, [Panel(warp(run), step, subtitle)], look, title)


def draw_stages(scene: Scene, target: PathLike | BinaryIO, run: Run, look: Look, title: str = "") -> None:
    """The end of each operation that has something to colour, all at one scale."""
    ends = [each.last for each in operations(run)]
    panels = [
        Panel(run, k, moment(run, k)) for k in ends if not look.quantity or look.quantity.at_step(run, k).size
    ]
    columns = 3 if len(panels) == 3 else min(math.ceil(math.sqrt(len(panels))), _MOST_STAGES_IN_A_ROW)
    draw_panels(scene, target, panels, look, title, columns)


def draw_animation(path: PathLike, run: Run, look: Look, name: str) -> None:
    warp = Warp.of([run])
    with Scene() as scene:
        subtitle = "; ".join(filter(None, (_subtitle(run), warp.remark)))
        look = replace(look, flow_lines=False) if warp.field else look
        animate(scene, path, [Panel(warp(run), title=subtitle)], look, name)


def draw_curves(path: PathLike, run: Run, names: list[str], name: str) -> None:
    if names == [WEAR_PROFILE]:
        draw_wear(path, run, name)
    else:
        draw_histories(path, names, {"": run}, name)


def _subtitle(run: Run) -> str:
    if not run.info.get("predicted"):
        return ""
    pairs, size = list(run.parameters.items()), _MOST_PARAMETERS_IN_A_LINE
    texts = [
        f"{name} = {value}" if isinstance(value, str) else setting({name: value}) for name, value in pairs
    ]
    lines = [", ".join(texts[start : start + size]) for start in range(0, len(pairs), size)]
    return ("Extrapolated to " if run.info.get("outside") else "Predicted at ") + ",\n".join(lines)
