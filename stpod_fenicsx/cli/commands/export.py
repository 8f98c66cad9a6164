import math
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from stpod_fenicsx.cli import reading
from stpod_fenicsx.cli.shared import Json, emit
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

_OPTIONS = {
    ".pvd": ("whole", "working", "dies"),
    ".vtu": ("whole", "working", "dies", "step"),
    ".csv": ("at",),
    ".gif": ("field", "view", "section", "see-through", "opaque", "mesh"),
}


@reading.with_options
def command(
    file: Shown,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A .pvd series, a .vtu step, .csv histories or a .gif.")
    ],
    values: Values = None,
    whole: Annotated[
        bool, typer.Option("--whole", help="Mirror the mesh in its planes of symmetry.")
    ] = False,
    working: Annotated[bool, typer.Option("--working", help="The solver's meshes, after remeshing.")] = False,
    dies: Annotated[
        bool, typer.Option("--dies", help="The dies and their fields, in place of the part.")
    ] = False,
    step: Step = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="X,Y", help="Add the fields of the node that starts nearest to this point."),
    ] = None,
    field: FieldName = None,
    view: View = None,
    section: Section = None,
    see_through: SeeThrough = None,
    mesh: ShowMesh = False,
    as_json: Json = False,
    *,
    read: dict[str, Any],
) -> None:
    """Write a run or a model's prediction for ParaView, for a spreadsheet, or as an animation."""
    kind = output.suffix.lower()
    given = {
        "whole": whole,
        "working": working,
        "dies": dies,
        "step": step,
        "at": at,
        "field": field,
        "view": view,
        "section": section,
        "see-through": see_through,
        "opaque": see_through is False,
        "mesh": mesh,
    }
    _check_options(
        output, kind, [name for name, value in given.items() if value is not None and value is not False]
    )

    if dies and working:
        raise InputError("--dies writes the dies and --working the part; export them one after the other")

    from stpod_fenicsx.results.operations import dies_at
    from stpod_fenicsx.study.settings import name_of
    from stpod_fenicsx.view import export, stills
    from stpod_fenicsx.view.quantities import step_index

    run = reading.open_run(file, values, output, read, field)
    files = [output]
    with about(file):
        if kind == ".pvd":
            files = export.write_series(run, output, whole, working, dies)
        elif kind == ".vtu":
            held = [index for index in range(len(run.times)) if dies and step is None and dies_at(run, index)]
            export.write_step(run, held[-1] if held else step_index(run, step), output, whole, working, dies)
        elif kind == ".csv":
            export.write_histories(run, output, [_point(text) for text in at or ()])
        else:
            look = stills.usual_look(run, field, view, mesh, section=section, see_through=see_through)
            stills.draw_animation(output, run, look, name_of(file))
    steps = f", and its {len(files) - 1} steps in {files[-1].parent}" if kind == ".pvd" else ""
    emit(
        {"files": files, "parameters": run.parameters, "read": run.info.get("read")},
        as_json,
        *reading.lines_about(run),
        f"Wrote {output}{steps}",
    )


def _check_options(output: Path, kind: str, given: list[str]) -> None:
    if kind not in _OPTIONS:
        raise InputError(f"{output}: the name chooses the format, so it must end in {', '.join(_OPTIONS)}")
    for name in given:
        if name not in _OPTIONS[kind]:
            kinds = " and ".join(suffix for suffix, names in _OPTIONS.items() if name in names)
            raise InputError(f"--{name} applies to {kinds} files, not to {output}")


def _point(text: str) -> list[float]:
    with suppress(ValueError):
        point = [float(part) for part in text.split(",")]
        if all(map(math.isfinite, point)):
            return point
    raise InputError(f"--at {text} is not a point; write its coordinates as in 5,2.5")
