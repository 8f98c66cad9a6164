"""`stpod calibrate`: parameters from measurements."""

from pathlib import Path
from typing import Annotated, Any

import typer

from stpod_fenicsx.cli.shared import Json, ModelFile, assignments, emit, table
from stpod_fenicsx.cli.table_flags import with_table_flags
from stpod_fenicsx.digits import significant, to_error


@with_table_flags
def command(
    model: ModelFile,
    measured: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE", help="Stroke, reduction or time, and load, bore, diameter or a field."
        ),
    ],
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Fix a known parameter, or narrow it with KEY=LOW:HIGH."
        ),
    ] = None,
    noise: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[COLUMN=]SIZE", help="Scatter of a reading, such as 0.5% or bore=0.05. [estimated]"
        ),
    ] = None,
    probe: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=[FIELD@]X,Y", help="Where a sensor sat in the undeformed body."),
    ] = None,
    depth: Annotated[
        float | None, typer.Option(help="mm of a plane-strain billet that bore the load.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Where to plot the fit. [TABLE-fit.png]")] = None,
    as_json: Json = False,
    *,
    table_options: dict[str, Any],
) -> None:
    """Find the parameters that a measured test had, with 95 % intervals."""
    from stpod_fenicsx.errors import InputError
    from stpod_fenicsx.study.decisions.calibration import calibrate
    from stpod_fenicsx.study.decisions.likelihood import ABSURD_FIT, rms, typical_size
    from stpod_fenicsx.view.decision_plots import plot_calibration

    noise = noise or []
    if len(noise) > 1 and not all("=" in size for size in noise):
        raise InputError("give --noise one size for all columns, or COLUMN=SIZE for each")
    levels = noise[0] if noise and "=" not in noise[0] else assignments(noise)
    result = calibrate(
        model,
        measured,
        assignments(settings),
        noise=levels,
        probes=assignments(probe),
        depth=depth,
        **table_options,
    )
    plot = plot or Path(f"{measured.stem}-fit.png")
    plot_calibration(result, plot)

    about = result.describe()
    estimates = []
    for name, each in result.parameters.items():
        value, low, high = (
            to_error(x, (each.high - each.low) / 2) for x in (each.value, each.low, each.high)
        )
        estimates.append((name, value, f"{low} to {high}" if result.fits else "none: it does not fit"))
    columns = [
        (
            name,
            each["rows"],
            *(f"{significant(each[key], 2)} {each['unit']}" for key in ("misfit", "surrogate_error")),
        )
        for name, each in about["columns"].items()
    ]
    emit(
        about | {"plot": plot},
        as_json,
        f"{result.reading}\n",
        table(
            ("parameter", "value", "95 % interval"),
            estimates + [(*held, "fixed") for held in result.fixed.items()],
        ),
        "",
        table(("column", "rows", "misfit (rms)", "surrogate's error"), columns),
        f"\nWrote {plot}",
    )
    for misfit in result.misfits:
        if rms(result.residuals(misfit.series)) > ABSURD_FIT * typical_size(misfit.series):
            name = misfit.series.observable.name
            raise InputError(f"{measured}: the model misses '{name}' by more than half, which is no result")
