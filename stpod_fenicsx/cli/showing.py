"""Arguments that `view`, `export` and `report` share."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stpod_fenicsx.cli.shared import assignments
from stpod_fenicsx.errors import InputError

if TYPE_CHECKING:
    from stpod_fenicsx.results import Run
    from stpod_fenicsx.study.model import Model

Shown = Annotated[Path, typer.Argument(metavar="FILE", help="A run, a model, or a study's folder.")]
Values = Annotated[
    list[str] | None,
    typer.Argument(metavar="KEY=VALUE...", help="For a model, where to predict; else at typical values."),
]
FieldName = Annotated[
    str | None,
    typer.Option(
        "--field", metavar="NAME", help="The field to draw, such as strain, velocity.x or die_stress."
    ),
]
Step = Annotated[int | None, typer.Option("--step", metavar="N", help="From 1; by default the last.")]
View = Annotated[str | None, typer.Option("--view", metavar="NAME", help="cutaway, section or whole.")]
Section = Annotated[
    str | None,
    typer.Option("--section", metavar="AXIS[=X]", help="Cut a 3D part and its dies in this plane, as y=2.5."),
]
SeeThrough = Annotated[
    bool | None,
    typer.Option(
        "--see-through/--opaque",
        help="Make all dies transparent, or none; by default those that hide the part.",
    ),
]
ShowMesh = Annotated[bool, typer.Option("--mesh", help="Draw the cells in place of flow lines.")]


def open_run(file: Path, values: list[str] | None, output: Path | None) -> tuple[Run, Model | None]:
    """The run in a file, or a model and its prediction."""
    from stpod_fenicsx.study.loading import stored_path
    from stpod_fenicsx.study.settings import open_showable, run_at

    source = open_showable(file)
    if output and output.exists() and output.samefile(stored_path(file)):
        raise InputError(f"{output}: is the file to show; give the output another name")
    with about(file):
        run = run_at(source, assignments(values))
    return run, None if source is run else source  # type: ignore[return-value]


@contextmanager
def about(file: Path) -> Iterator[None]:
    """Name the file in what goes wrong."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
