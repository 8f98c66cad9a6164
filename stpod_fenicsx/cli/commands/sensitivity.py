"""`stpod sensitivity`: what matters, and what scatter does."""

from pathlib import Path
from typing import Annotated, Any

import typer

from stpod_fenicsx.cli.answers import check_run_path
from stpod_fenicsx.cli.shared import Json, ModelFile, assignments, emit, table
from stpod_fenicsx.digits import significant, to_error


def command(
    model: ModelFile,
    figures: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FIGURE]...", help="As for `stpod optimize`. [the key figures]"),
    ] = None,
    scatter: Annotated[
        list[str] | None,
        typer.Option(
            "--scatter",
            "--set",
            metavar="KEY=MEAN+-SD",
            help="Normal scatter; KEY=LOW:HIGH is uniform and KEY=VALUE fixed. [the trained ranges]",
        ),
    ] = None,
    limit: Annotated[
        list[str] | None,
        typer.Option(metavar="'FIGURE<=VALUE'", help="Give the chance of passing this limit."),
    ] = None,
    field: Annotated[list[str] | None, typer.Option(help="A field whose spread to give. [all]")] = None,
    samples: Annotated[
        int | None, typer.Option(help="More give finer indices and chances. [1024 to 16384]")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Save each field's mean and FIELD_std, as .vtkhdf.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Plot the indices and spreads, as .png.")] = None,
    as_json: Json = False,
) -> None:
    """Sobol indices, the spread of figures and fields under scatter, and the chance of passing a limit."""
    from stpod_fenicsx.study.decisions.sensitivity import sensitivity

    if output:
        check_run_path(output)
    result = sensitivity(
        model, figures or (), assignments(scatter), limit or (), fields=field, samples=samples
    )
    if output:
        result.fields.save(output)
    if plot:
        from stpod_fenicsx.view.decision_plots import plot_sensitivity

        plot_sensitivity(result, plot)

    about, free = result.describe(), list(result.box.free)
    indices = [
        (name, *(f"{each.first_order[key]:.2f} / {each.total[key]:.2f}" for key in free))
        for name, each in result.figures.items()
    ]
    spreads = [
        (
            name,
            to_error(v.mean, v.error),
            significant(v.deviation, 2),
            f"{to_error(v.low, v.error)} to {to_error(v.high, v.error)}",
            f"± {significant(v.error, 2)}",
            v.unit,
        )
        for name, v in result.figures.items()
    ]
    fields = [
        (
            name,
            f"{significant(each['deviation'], 2)} {each['unit']}",
            each["step"],
            ", ".join(f"{x:.4g}" for x in each["at"] or ()),
        )
        for name, each in about["fields"].items()
    ]
    parts: list[Any] = [
        table(("parameter", "scatter"), [*about["scatter"].items(), *result.box.fixed.items()]),
        "\nSobol indices: the share of the variance from each parameter, alone / with others",
        table(("figure", *free), indices),
        "",
        table(("figure", "mean", "deviation", "95 % lie from", "surrogate's error", "unit"), spreads),
        "",
        table(("field", "greatest deviation", "at step", "at point"), fields),
    ]
    if result.risks:
        risks = [
            (risk.limit, f"{risk.chance:.1%}", f"{risk.low:.1%} to {risk.high:.1%}") for risk in result.risks
        ]
        parts += ["", table(("limit", "chance of passing it", "with the surrogate's error"), risks)]
    emit(about, as_json, *parts, *(f"Wrote {path}" for path in (output, plot) if path))
