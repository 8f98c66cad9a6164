from pathlib import Path
from typing import Annotated

import typer

from stpod_fenicsx.cli.answers import check_run_path
from stpod_fenicsx.cli.shared import Json, ModelFile, assignments, emit, table


def command(
    model_file: ModelFile,
    values: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="KEY=VALUE...", help="The setting; a parameter left out takes a typical value."
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="RUN.vtkhdf", help="Write the predicted run.")
    ] = None,
    fields: Annotated[
        list[str] | None, typer.Option("--field", metavar="NAME", help="Predict only the fields named.")
    ] = None,
    as_json: Json = False,
) -> None:
    """The surrogate's run at any setting, with its estimated error."""
    from stpod_fenicsx.digits import with_error
    from stpod_fenicsx.errors import InputError, notify
    from stpod_fenicsx.parallel import on_root, world
    from stpod_fenicsx.results import summary
    from stpod_fenicsx.study.decisions.box import roaming
    from stpod_fenicsx.study.decisions.surrogate_error import figure_margin
    from stpod_fenicsx.study.loading import stored_path
    from stpod_fenicsx.study.metrics import figure_table, run_figures
    from stpod_fenicsx.study.model import read_model
    from stpod_fenicsx.study.settings import typical

    path, setting = stored_path(model_file), assignments(values)
    model = read_model(path)
    if output and output.exists() and output.samefile(path):
        raise InputError(
            f"{output}: is the model itself; give the run another name, such as prediction.vtkhdf"
        )
    if output:
        check_run_path(output)
    for key, value in setting.items():
        is_a_name = key in model.parameters and model.parameters[key].scale == "category"
        if not is_a_name and (isinstance(value, bool) or not isinstance(value, int | float)):
            cure = "it has a decimal comma; write a point" if "," in str(value) else "it must be one number"
            raise InputError(f"{key} = {value}: {cure}")
    defaults = {name: value for name, value in typical(model).items() if name not in setting}
    try:
        run = model.predict(defaults | setting, fields)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if varied := {
        n: value for n, value in defaults.items() if model.parameters[n].min < model.parameters[n].max
    }:
        notify(f"left out, and so taken as typical: {summary.setting_text(varied)}")
    if output:
        on_root(world(), lambda: run.save(output))
    metrics = run_figures(run)
    with roaming():
        margins = {name: figure_margin(model, name, run.parameters) for name in metrics}
    intervals = {name: [value - margins[name], value + margins[name]] for name, value in metrics.items()}
    header, rows = figure_table(run, metrics)
    rows = [[name, with_error(metrics[name], margins[name]), *rest] for name, _, *rest in rows]
    emit(
        {"run": output, "parameters": run.parameters, "figures": metrics, "intervals": intervals, **run.info},
        as_json,
        summary.run_headline(run),
        *summary.run_remarks(run),
        table(*summary.field_table(run)),
        "",
        table(header, rows),
        "± gives the surrogate's 90 % interval.",
        f"Wrote {output}" if output else "Add -o RUN.vtkhdf to keep the run.",
    )
