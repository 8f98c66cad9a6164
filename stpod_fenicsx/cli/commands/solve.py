from __future__ import annotations

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stpod_fenicsx.cli.shared import CaseFile, Json, Settings, emit, load_case, progress_bar, table
from stpod_fenicsx.errors import InputError, SolveError, notify
from stpod_fenicsx.files import check_writable
from stpod_fenicsx.parallel import on_root, world

if TYPE_CHECKING:
    from rich.console import RenderableType

    from stpod_fenicsx.case import Case
    from stpod_fenicsx.results import Run

_FINDINGS = ("volume_moved", "final_climb", "cavity", "folds", "mesh_check", "operations", "billet_centre")


def command(
    case_file: CaseFile,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The run to write; default: CASE's name with .vtkhdf."),
    ] = None,
    settings: Settings = None,
    checkpoint_every: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="How often to save what a restart needs.")
    ] = 30.0,
    as_json: Json = False,
    check: Annotated[
        bool, typer.Option("--check", help="Repeat the run on a second mesh, and compare the key figures.")
    ] = False,
) -> None:
    """Run one simulation. If it is interrupted, the same command goes on from its last checkpoint."""
    comm, case = world(), load_case(case_file, settings)
    output = output or Path(case_file.with_suffix(".vtkhdf").name)
    if output.suffix not in (".vtkhdf", ".hdf"):
        raise InputError(f"{output}: a run's file ends in .vtkhdf")
    on_root(comm, lambda: check_writable(output))
    from stpod_fenicsx.fem.simulation import solve

    checkpoint, partial = output.with_suffix(".checkpoint"), output.with_suffix(".partial.vtkhdf")

    def keep(result: Run, path: Path) -> None:
        on_root(comm, lambda: result.save(path))
        on_root(comm, lambda: checkpoint.unlink(missing_ok=True))

    try:
        with progress_bar("Solving") as advance:
            run = solve(
                case, comm, progress=advance, checkpoint=checkpoint, checkpoint_every=checkpoint_every
            )
    except InputError as error:
        raise InputError(f"{case_file}: {error}") from None
    except SolveError as error:
        if (finished := error.run) is None:
            raise
        keep(finished, partial)
        for sentence in finished.info["notices"]:
            notify(sentence)
        raise SolveError(f"{error}. The {len(finished.times)} finished steps are in {partial}") from None
    keep(run, output)
    if check:
        _check_mesh(run, case)
        keep(run, output)
    _summarise(run, output, as_json)


def _check_mesh(run: Run, case: Case) -> None:
    from stpod_fenicsx.fem.simulation import solve
    from stpod_fenicsx.study.mesh_check import mesh_check, verdict

    with progress_bar("Solving on a second mesh") as advance:
        run.info["mesh_check"] = mesh_check(run, case, lambda second: solve(second, progress=advance))
    if not verdict(run.info["mesh_check"]).passed:
        notify("this run's figures depend on its mesh")


def _summarise(run: Run, output: Path, as_json: bool) -> None:
    from stpod_fenicsx.results.operations import volume_change
    from stpod_fenicsx.results.remarks import simulation_remarks
    from stpod_fenicsx.results.summary import operation_tables
    from stpod_fenicsx.study.metrics import run_figure

    iterations = run.info["iterations"]
    result = {
        "file": output,
        "steps": len(run.times),
        "peak_load": run_figure(run, "peak_load"),
        "peak_temperature": run_figure(run, "peak_temperature"),
        "volume": run["volume"][-1],
        "mean_iterations": sum(iterations) / max(len(iterations), 1),
        "remeshings": len(run.info["remeshings"]),
        "seconds": run.info["seconds"],
    } | ({"fill": run["fill"][-1]} if "fill" in run else {})
    result |= {key: run.info[key] for key in _FINDINGS if key in run.info}
    cavities = [each["cavity"] for each in run.info["operations"] if "cavity" in each]
    fill = f", die fill {result['fill']:.1%}" if cavities and not cavities[-1]["open"] else ""
    emit(
        result,
        as_json,
        f"Peak load {result['peak_load']:,.0f} {run.units['load']}, peak temperature "
        f"{result['peak_temperature']:.1f} °C, volume kept {1 + volume_change(run)[-1]:.2%}{fill}.",
        *(table(*each) for each in operation_tables(run)),
        *simulation_remarks(run.info, run.axisymmetric),
        *(_comparison(run) if "mesh_check" in run.info else ()),
        f"Wrote {output} in {result['seconds']:.1f} s. Next: stpod view {shlex.quote(str(output))}",
    )


def _comparison(run: Run) -> list[RenderableType]:
    from stpod_fenicsx.study.mesh_check import check_table, verdict

    header, rows = check_table(run)
    return [verdict(run.info["mesh_check"]).sentence, *([table(header, rows)] if rows else [])]
