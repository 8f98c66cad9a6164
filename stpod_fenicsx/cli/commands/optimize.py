"""`stpod optimize`: the best setting, confirmed by a simulation."""

from pathlib import Path
from typing import Annotated

import typer

from stpod_fenicsx.cli.answers import check_run_path
from stpod_fenicsx.cli.shared import Json, ModelFile, assignments, emit, progress_bar, table
from stpod_fenicsx.digits import to_error, with_error


def command(
    model: ModelFile,
    figure: Annotated[
        str,
        typer.Argument(
            metavar="FIGURE",
            help="peak_load, peak_temperature, damage, strain_spread, underfill, outer_diameter, bore, "
            "billet_mass, billet_volume, energy, blows, fold_depth, die_stress, die_temperature, die_wear; "
            "OPERATION.peak_load, .fill, .underfill, .energy or .blows; "
            "or max_, min_, mean_ or final_ and a field.",
        ),
    ],
    limit: Annotated[
        list[str] | None, typer.Option(metavar="'FIGURE<=VALUE'", help="A limit to keep; >= works too.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Fix a parameter, or narrow it with KEY=LOW:HIGH."),
    ] = None,
    maximize: Annotated[bool, typer.Option("--maximize", help="Seek the highest value.")] = False,
    confirm: Annotated[bool, typer.Option(help="Simulate the optimum.")] = True,
    trust: Annotated[
        bool, typer.Option("--trust", help="Let the model's stored case run commands and write files.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Save the run at the optimum, as .vtkhdf.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Minimise a figure under limits on others, and confirm the optimum with a real simulation."""
    from stpod_fenicsx.study.decisions.box import as_model
    from stpod_fenicsx.study.decisions.optimisation import optimize

    if output:
        check_run_path(output)
    surrogate = as_model(model)
    if trust and surrogate.case:
        surrogate.case = surrogate.case.trusted()
    with progress_bar("simulating the optimum") as advance:
        best = optimize(
            surrogate,
            figure,
            limit or (),
            assignments(settings),
            maximize=maximize,
            confirm=confirm,
            progress=advance,
        )
    if output:
        (best.run or surrogate.predict(best.parameters)).save(output)

    parameters = [
        (name, value, f"on its {best.on_bounds[name]} bound" if name in best.on_bounds else "")
        for name, value in best.parameters.items()
    ]
    figures = []
    for name, outcome in best.figures.items():
        aims = ["highest" if maximize else "lowest"] * (name == figure)
        aims += [
            f"{each}: {'met' if best.is_met(each) else 'NOT met'}"
            for each in best.limits
            if each.figure == name
        ]
        simulated = "-" if outcome.simulation is None else to_error(outcome.simulation, outcome.error)
        figures.append(
            (
                name,
                with_error(outcome.surrogate, outcome.error),
                simulated,
                outcome.unit,
                ", ".join(aims),
            )
        )
    emit(
        best.describe(),
        as_json,
        table(("parameter", "value", ""), parameters),
        "",
        table(("figure", "surrogate", "simulation", "unit", "aim"), figures),
        "± gives the surrogate's 90 % interval.",
        *([f"\nWrote the {'simulated' if best.run else 'predicted'} run to {output}"] if output else []),
    )
