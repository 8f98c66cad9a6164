from pathlib import Path
from typing import Annotated, Any

import typer

from stpod_fenicsx.cli import reading
from stpod_fenicsx.cli.shared import Json, emit, table


@reading.with_options
def command(
    run_file: Annotated[Path, typer.Argument(metavar="RUN", help="A run, such as a prediction.")],
    reference_file: Annotated[
        Path,
        typer.Argument(
            metavar="REFERENCE", help="The run taken as true, in any format that `stpod fit` reads."
        ),
    ],
    as_json: Json = False,
    *,
    read: dict[str, Any],
) -> None:
    """Relative errors of a run against a reference: Frobenius by field, and L2 by field and step."""
    from stpod_fenicsx.files import is_stored
    from stpod_fenicsx.results.compare import comparison
    from stpod_fenicsx.results.foreign import read_result
    from stpod_fenicsx.results.summary import percent

    files = run_file, reference_file
    both_ours = all(map(is_stored, files))
    run, reference = (read_result(file, **read if both_ours or not is_stored(file) else {}) for file in files)
    accounts = [
        {"file": str(f)} | r.info["read"]
        for f, r in zip(files, (run, reference), strict=True)
        if "read" in r.info
    ]
    found = comparison(run, reference, (str(run_file), str(reference_file)))
    times, differences, misplaced = found.times, found.fields, found.misplaced
    estimates = run.info.get("error", {}) if run.info.get("predicted") else {}
    by_field = [
        [
            name,
            percent(each.frobenius),
            percent(each.l2.max()),
            f"{each.largest:.3g} {run.units.get(name, '')}",
        ]
        + [percent(estimates.get(name))] * bool(estimates)
        for name, each in differences.items()
    ]
    by_step = [
        [step + 1, float(time), *(percent(each.l2[step]) for each in differences.values())]
        + ([] if misplaced is None else [percent(misplaced[step])])
        for step, time in enumerate(times)
    ]
    header = ["field", "Frobenius", "worst step", "largest difference"] + ["estimated"] * bool(estimates)
    shape = []
    if misplaced is not None:
        estimate = f" (estimated: {percent(run.info['misplaced'])})" if "misplaced" in run.info else ""
        shape.append(
            f"The shape misplaces {percent(misplaced.mean())} of the volume{estimate}, and at worst "
            f"{percent(misplaced.max())}, in step {misplaced.argmax() + 1}."
        )
    emit(
        {
            "times": times,
            "fields": {name: vars(each) for name, each in differences.items()},
            "misplaced": misplaced,
            "read": accounts,
        },
        as_json,
        *reading.account_lines(accounts),
        table(
            ["step", "time", *differences, *["misplaced"] * len(shape)], by_step, "Relative L2 error by step"
        ),
        "",
        table(header, by_field, "Relative error by field"),
        *shape,
    )
