from pathlib import Path
from typing import Annotated, Any

import typer

from stpod_fenicsx.cli.shared import (
    Json,
    Settings,
    assignments,
    emit,
    load_case,
    progress_bar,
    table,
)
from stpod_fenicsx.errors import InputError, did_you_mean, notify


def command(
    case_file: Annotated[
        Path, typer.Argument(metavar="CASE", help="A case file, or a study file with a [simulation] command.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The study's folder.")],
    runs: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Simulations to run (8 a parameter), or with --tolerance the most (32 a parameter).",
        ),
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(metavar="E", help="Add runs until the expected error is below this; 0.01 is 1 %."),
    ] = None,
    fields: Annotated[
        list[str] | None,
        typer.Option(
            "--field",
            metavar="NAME",
            help="A field that --tolerance applies to; else all, "
            "or for a forging position, velocity, temperature and load.",
        ),
    ] = None,
    ranks_per_run: Annotated[int, typer.Option(metavar="N", help="MPI ranks that share one simulation.")] = 1,
    skip_bad: Annotated[
        bool, typer.Option("--skip-bad", help="Leave out runs that end early or diverge without an error.")
    ] = False,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Run a case or your own program over its [parameters], and fit a model.

    Run it again to go on where it stopped.
    """
    import shlex

    from stpod_fenicsx.study.loading import MODEL_FILE
    from stpod_fenicsx.study.model import summary
    from stpod_fenicsx.study.settings import example_arguments
    from stpod_fenicsx.study.training import train
    from stpod_fenicsx.study.training.study_file import is_study_file

    case = case_file if is_study_file(case_file) else _case(case_file, settings)
    parameters = _with_some_fixed(case_file, settings) if case is case_file else None
    with progress_bar("Training") as advance:
        model = train(
            case,
            output,
            runs,
            tolerance,
            parameters=parameters,
            skip_bad=skip_bad,
            fields=fields,
            ranks_per_run=ranks_per_run,
            progress=advance,
        )
    path, about = output / MODEL_FILE, model.describe()
    training = about["training"]
    middle = shlex.join(example_arguments(model))
    emit(
        {"model": path, "runs": about["runs"], "cv_error": model.cv_error, **training},
        as_json,
        summary.model_headline(model)
        + (f" ({training['reused']} runs reused)" if training["reused"] else ""),
        table(*summary.error_table(about["fields"], model.units)),
        *summary.model_remarks(model),
        f"Wrote {path}. Next: stpod predict {shlex.quote(str(path))} {middle} -o prediction.vtkhdf",
    )


def _case(file: Path, settings: list[str] | None) -> Any:
    case = load_case(file, settings)
    for key in assignments(settings):
        if key in case.parameters:
            notify(f"{key} is set with --set, so it does not vary")
            case = case.with_values({f"parameters.{key}": None})
    if not case.parameters:
        example = '"friction.m" = { min = 0.1, max = 0.9 }'
        raise InputError(f"{file}: nothing varies; add a [parameters] section, such as {example}")
    return case


def _with_some_fixed(file: Path, settings: list[str] | None) -> dict[str, Any]:
    """The parameters of a study file, of which --set replaces some."""
    from stpod_fenicsx.study.training.study_file import read_study_file

    parameters, given = read_study_file(file).parameters, assignments(settings)
    for key in given.keys() - parameters.keys():
        raise InputError(f"{file} with --set: unknown parameter '{key}'; {did_you_mean(key, parameters)}")
    return parameters | given
