"""`stpod fit`: a model from any solver's results."""

import shlex
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from stpod_fenicsx.cli import reading
from stpod_fenicsx.cli.shared import Json, assignments, emit, progress_bar, table
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import check_writable
from stpod_fenicsx.parallel import on_root, world


@reading.with_options
def command(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="TABLE",
            help="A column `file`, with paths relative to the table, and one for each parameter. "
            "Or a table of parameters and results. Or several .vtkhdf runs that state their own parameters.",
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file.")] = Path("model.h5"),
    fields: Annotated[
        list[str] | None,
        typer.Option(
            "--field", metavar="NAME", help="Fit only this field, or column of results; repeatable."
        ),
    ] = None,
    log: Annotated[
        list[str] | None, typer.Option(metavar="KEY", help="A parameter that spans decades; repeatable.")
    ] = None,
    categories: Annotated[
        list[str] | None,
        typer.Option("--category", metavar="KEY", help="A column of names, such as alloys; repeatable."),
    ] = None,
    periodic: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=PERIOD", help="A parameter that repeats, as in angle=360; repeatable."),
    ] = None,
    skip_bad: Annotated[
        bool, typer.Option("--skip-bad", help="Leave out runs that are unreadable, short, diverged or NaN.")
    ] = False,
    by_stroke: Annotated[
        bool, typer.Option("--by-stroke", help="Line the runs up by their history 'stroke', as forgings.")
    ] = False,
    by_time: Annotated[
        bool, typer.Option("--by-time", help="Line up by time the runs that would be matched step by step.")
    ] = False,
    method: Annotated[Literal["auto", "paper"], typer.Option(help="Ours, or the paper's.")] = "auto",
    modes: Annotated[int | None, typer.Option(min=0, help="The rank p. [chosen by cross-validation]")] = None,
    as_json: Json = False,
    *,
    read: dict[str, Any],
) -> None:
    """Train on any results: VTK's formats, XDMF, VTX, Exodus, EnSight, OpenFOAM, arrays or a table."""
    from stpod_fenicsx.results.listing import listing_of
    from stpod_fenicsx.results.summary import counted, percent
    from stpod_fenicsx.study.model import Model
    from stpod_fenicsx.study.model.summary import parameter_table
    from stpod_fenicsx.study.settings import example_arguments

    comm = world()
    on_root(comm, lambda: _check_output(output))
    listing = on_root(comm, lambda: listing_of(sources, fields, skip_bad, categories or ()))
    with progress_bar("reading and fitting") as advance:
        model = Model.fit(
            listing,
            log=log or (),
            periodic=assignments(periodic),
            fields=fields,
            method=method,
            modes=modes,
            comm=comm,
            progress=advance,
            skip_bad=skip_bad,
            by_stroke=by_stroke,
            by_time=by_time,
            scratch=output.parent,
            **read,
        )
    on_root(comm, lambda: model.save(output))

    ranges, runs, steps = model.parameters, model.describe()["runs"], len(model.fractions)
    accounts, skipped = model.info.get("read", []), model.info.get("skipped", [])
    middle = example_arguments(model)
    emit(
        {"model": output, "runs": runs, "steps": steps, "cv_error": model.cv_error}
        | {"parameters": {name: vars(limits) for name, limits in ranges.items()}, "shapes": model.shapes}
        | {"columns": listing.columns, "read": accounts, "skipped": skipped},
        as_json,
        *reading.column_lines(listing.columns),
        *reading.account_lines(accounts),
        *(f"Skipped: {each['reason']}" for each in skipped),
        table(("parameter", "from", "to", "scale"), parameter_table(model)[1]),
        "",
        table(
            ("field", "values in a step", "expected error"),
            (
                (name, " × ".join(map(str, shape)) or "1", percent(model.cv_error[name]))
                for name, shape in model.shapes.items()
            ),
        ),
        f"\nWrote {output} from {runs} runs of {counted(steps, 'step')}. Next:",
        f"  {shlex.join(['stpod', 'predict', str(output), *middle, '-o', 'run.vtkhdf'])}",
    )


def _check_output(output: Path) -> None:
    """An XDMF result keeps its values in an .h5 file, which must not be mistaken for an old model."""
    from stpod_fenicsx.study.loading import read_stamp

    check_writable(output)
    try:
        replaceable = (
            not output.exists() or not output.stat().st_size or read_stamp(output)["kind"] == "model"
        )
    except InputError:
        replaceable = False
    if not replaceable:
        raise InputError(f"{output}: exists and is no model; delete it, or choose another name with -o")
