"""The pictures of a single run that the commands draw."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import BinaryIO

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.results import Run
from stpod_fenicsx.view.camera import all_steps, extent
from stpod_fenicsx.view.curves import draw_histories
from stpod_fenicsx.view.labels import number, setting
from stpod_fenicsx.view.operations import operations
from stpod_fenicsx.view.part import Look
from stpod_fenicsx.view.pictures import Panel, animate, draw_panels
from stpod_fenicsx.view.quantities import die_quantities, moment, quantities, quantity
from stpod_fenicsx.view.scene import Scene
from stpod_fenicsx.view.symmetry import SectionPlane, Symmetry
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
    section: str | None = None,
    see_through: bool | None = None,
) -> Look:
    """The look that the options of a command ask for. A `section` reads as "y" or "y=2.5"."""
    shown, plane = quantity(run, field), None if section is None else section_plane(run, section)
    if plane and view == "whole":
        raise InputError("--section cuts the part open, so its --view is cutaway or section")
    if shown.on_dies and Symmetry(run).is_solid:
        if not dies:
            raise InputError(f"{shown.name} is drawn on the dies; leave out --no-dies")
        view = view or (None if plane else "whole")
    elif shown.on_dies:
        if view not in (None, "section") or not dies:
            raise InputError(
                f"{shown.name} is drawn on the dies in a section; leave out --view and --no-dies"
            )
        view = "section"
    look = Look(shown, mesh=mesh, flow_lines=not mesh, dies=dies, working=working, see_through=see_through)
    return replace(look, view=Symmetry(run, view, plane).view, section=plane)


def section_plane(run: Run, text: str) -> SectionPlane:
    if not Symmetry(run).is_solid:
        raise InputError("--section needs a 3D mesh of solid cells; for any other there is --view")
    name, equals, reading = (part.strip() for part in text.lower().partition("="))
    try:
        axis, position = "xyz".index(name if len(name) == 1 else "?"), float(reading) if equals else None
    except ValueError:
        raise InputError(f"--section {text} is no plane; write it as y, or as y=2.5") from None
    low, high = extent(all_steps(run))[:, axis]
    if position is not None and not low < position <= high:
        raise InputError(
            f"--section {text} misses the part, whose {name} is from {number(low)} to {number(high)}"
        )
    return SectionPlane(axis, position)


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
    lines = [setting(dict(pairs[start : start + size])) for start in range(0, len(pairs), size)]
    return ("Extrapolated to " if run.info.get("outside") else "Predicted at ") + ",\n".join(lines)
