"""`stpod suggest`: settings for people who run their simulations on a queue of their own."""

import csv
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from stpod_fenicsx.cli.shared import Json, ModelFile, emit, table
from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.files import atomic_path


def command(
    model_file: ModelFile,
    runs: Annotated[int, typer.Option("--runs", "-n", metavar="N", min=1, help="How many settings.")] = 4,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="TABLE.csv", help="Write them as a table to fill in."),
    ] = None,
    fields: Annotated[
        list[str] | None, typer.Option("--field", metavar="NAME", help="Count only this field's error.")
    ] = None,
    as_json: Json = False,
) -> None:
    """The settings at which further runs would help a model most."""
    from stpod_fenicsx.results.summary import counted, value_text
    from stpod_fenicsx.study.loading import stored_path
    from stpod_fenicsx.study.model import read_model

    model = read_model(stored_path(model_file))
    if output and (output.exists() or output.suffix.lower() != ".csv"):
        raise InputError(f"{output}: give a name that ends in .csv and is free, so that no results are lost")
    settings = model.suggest(runs, fields)
    if len(settings) < runs:
        notify(f"there are only {counted(len(settings), 'setting')} left to try")
    rows = [[value_text(value, 15) for value in setting.values()] for setting in settings]
    holds_results = model.describe()["nodes"] == 1 and len(model.fractions) == 1
    blanks = list(model.fields) if holds_results else ["file"]
    if output:
        _write(output, [[*model.parameters, *blanks], *(row + [""] * len(blanks) for row in rows)])
    emit(
        {"settings": settings, "table": output},
        as_json,
        table(list(model.parameters), rows),
        f"Wrote {output}. Run these, fill in {', '.join(blanks)}, and then:\n  "
        + shlex.join(["stpod", "extend", str(model_file), str(output)])
        if output
        else "Add -o next.csv for a table to fill in.",
    )


def _write(path: Path, rows: list[list[Any]]) -> None:
    with atomic_path(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
