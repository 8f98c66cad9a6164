from __future__ import annotations

from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stpod_fenicsx.cli import reading
from stpod_fenicsx.cli.showing import (
    FieldName,
    Section,
    SeeThrough,
    ShowMesh,
    Shown,
    Step,
    Values,
    View,
    about,
)
from stpod_fenicsx.errors import InputError

if TYPE_CHECKING:
    from stpod_fenicsx.results import Run
    from stpod_fenicsx.view.part import Look


@reading.with_options
def command(
    file: Shown,
    values: Values = None,
    screenshot: Annotated[
        Path | None,
        typer.Option("--screenshot", "-o", metavar="PNG", help="Write a picture (.png, .jpg, .svg or .pdf)."),
    ] = None,
    field: FieldName = None,
    step: Step = None,
    view: View = None,
    section: Section = None,
    see_through: SeeThrough = None,
    mesh: ShowMesh = False,
    dies: Annotated[bool, typer.Option(help="Draw the dies.")] = True,
    working: Annotated[
        bool,
        typer.Option("--working/--material", help="After remeshing: the solver's mesh, or the first one."),
    ] = True,
    warp: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A vector that moves the mesh; by default one named displacement."),
    ] = None,
    warp_scale: Annotated[
        float | None,
        typer.Option(metavar="X", help="The factor on it; 0 for none. [1, or enough to show a small one]"),
    ] = None,
    modes: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=12,
            metavar="N",
            help="Draw a model's first N modes of the field: over all runs, or at the values given.",
        ),
    ] = None,
    *,
    read: dict[str, Any],
) -> None:
    """Look at a run or a model's prediction: in a window, or as a picture."""
    from stpod_fenicsx.errors import notify
    from stpod_fenicsx.study.settings import name_of
    from stpod_fenicsx.view import stills
    from stpod_fenicsx.view.quantities import step_index
    from stpod_fenicsx.view.scene import has_display
    from stpod_fenicsx.view.warping import Warp
    from stpod_fenicsx.view.window import open_window

    run = reading.open_run(file, values, screenshot, read, field)
    for line in reading.lines_about(run):
        print(line)
    name, curves = name_of(file).replace("*", "").strip("._-") or "run", stills.curves_asked_for(run, field)
    with about(file):
        look = (
            None if curves else stills.usual_look(run, field, view, mesh, dies, working, section, see_through)
        )
        index = step_index(run, step, look.quantity if look else None)
        moved = Warp.of([run], warp, warp_scale)
    if modes:
        screenshot = screenshot or _unused(Path(f"{name}-modes.png"))
        with about(file):
            _draw_modes(screenshot, file, run, look, curves, modes, at_the_run=bool(values))
        return print(f"Wrote {screenshot}")
    if not screenshot and look and has_display():
        look = replace(look, flow_lines=False) if moved.field else look
        return open_window(moved(run), index, look, "; ".join(filter(None, (name, moved.remark))))
    if not screenshot:
        screenshot = _unused(Path(f"{name}.png"))
        if look:
            notify("there is no display for a window, so this is a picture; --screenshot names it")
    if look:
        stills.draw_step(screenshot, run, index, look, name, moved)
    else:
        with about(file):
            stills.draw_curves(screenshot, run, curves, name)
    print(f"Wrote {screenshot}")


def _draw_modes(
    picture: Path, file: Path, run: Run, look: Look | None, curves: list[str], count: int, at_the_run: bool
) -> None:
    from stpod_fenicsx.results.summary import setting_text
    from stpod_fenicsx.study.loading import load
    from stpod_fenicsx.study.model import Model
    from stpod_fenicsx.view.modes import draw_modes

    if not isinstance(model := load(file) if run.info.get("predicted") else None, Model):
        raise InputError("--modes needs a model, and this is a run")
    field = look.quantity.field if look and look.quantity else curves[0]
    found = model.modes(field, run.parameters if at_the_run else None, count)
    scope = f"at {setting_text(run.parameters)}" if at_the_run else "over all training runs"
    draw_modes(
        picture,
        found,
        run,
        look,
        f"Modes of {look.quantity.name if look and look.quantity else field} {scope}",
    )


def _unused(path: Path) -> Path:
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return next(candidate for candidate in chain([path], numbered) if not candidate.exists())
