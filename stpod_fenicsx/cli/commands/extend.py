"""`stpod extend`: a model takes further runs."""

from pathlib import Path
from typing import Annotated, Any

import typer

from stpod_fenicsx.cli import reading
from stpod_fenicsx.cli.shared import Json, ModelFile, emit, progress_bar, table
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import check_writable
from stpod_fenicsx.parallel import on_root, world


@reading.with_options
def command(
    model_file: ModelFile,
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="TABLE",
            help="The further runs: a table as `stpod suggest` writes it, filled in. "
            "Or .vtkhdf runs that state their own parameters.",
        ),
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The new model's file; else the model is replaced.")
    ] = None,
    skip_bad: Annotated[
        bool, typer.Option("--skip-bad", help="Leave out runs that are unreadable, short, diverged or NaN.")
    ] = False,
    as_json: Json = False,
    *,
    read: dict[str, Any],
) -> None:
    """Fit a model again, to its own runs and further ones."""
    from stpod_fenicsx.results.listing import is_table
    from stpod_fenicsx.results.summary import percent
    from stpod_fenicsx.study.loading import stored_path
    from stpod_fenicsx.study.model import read_model, summary

    comm, path = world(), stored_path(model_file)
    model, output = read_model(path), output or path
    if on_root(comm, lambda: output.exists() and not output.samefile(path)):
        raise InputError(f"{output}: exists; delete it, or choose another name with -o")
    on_root(comm, lambda: check_writable(output))
    with progress_bar("reading and fitting") as advance:
        runs = sources[0] if len(sources) == 1 and is_table(sources[0]) else sources
        better = model.extend(runs, skip_bad=skip_bad, comm=comm, progress=advance, **read)
    on_root(comm, lambda: better.save(output))
    errors = (
        (name, percent(model.cv_error.get(name)), percent(now)) for name, now in better.cv_error.items()
    )
    emit(
        {"model": output, "runs": better.describe()["runs"], "cv_error": better.cv_error},
        as_json,
        summary.model_headline(better),
        *summary.model_remarks(better),
        table(("field", "expected error before", "now"), errors),
        f"Wrote {output}",
    )
