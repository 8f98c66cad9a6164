"""How much a run's key figures change on a second mesh."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from stpod_fenicsx.case import Case
from stpod_fenicsx.errors import InputError, Notice, SolveError
from stpod_fenicsx.results import Run
from stpod_fenicsx.study.metrics import figure_unit, run_figures

LOAD_TOLERANCE = 0.03
_FEWEST_CELLS_TO_HALVE = 8
_FINER_TETRAHEDRA = 2 / 3


class Verdict(NamedTuple):
    passed: bool
    sentence: str


def mesh_check(run: Run, case: Case, solve: Callable[[Case], Run]) -> dict[str, Any]:
    """The entry "mesh_check" of a run's info. `cell_size` is the second mesh's over the first's."""
    cell_size, values = _second_mesh(case, run)
    try:
        with warnings.catch_warnings(action="ignore", category=Notice):
            second = run_figures(solve(case.with_values(values)))
    except (SolveError, InputError) as error:
        return {"cell_size": cell_size, "figures": {}, "stopped": str(error)}
    figures = {
        name: {"first": first, "second": second[name], "change": second[name] / first - 1 if first else None}
        for name, first in run_figures(run).items()
    }
    return {"cell_size": cell_size, "figures": figures}


def _second_mesh(case: Case, run: Run) -> tuple[float, dict[str, float]]:
    """Cells of half the size, but for those 3D meshes on which that would take thirty times as long."""
    mesh, file = case.mesh, case.billet.file
    is_tetrahedral = run.points.shape[1] == 3 and run.cells.table().shape[1] == 4
    if is_tetrahedral and not (file and file.suffix == ".msh"):
        if mesh.size:
            return _FINER_TETRAHEDRA, {"mesh.size": _FINER_TETRAHEDRA * mesh.size}
        cells = round(mesh.cells / _FINER_TETRAHEDRA)
        return mesh.cells / cells, {"mesh.cells": cells}
    if case.billet.shape == "block" and mesh.cells >= _FEWEST_CELLS_TO_HALVE:
        return mesh.cells / (mesh.cells // 2), {"mesh.cells": mesh.cells // 2}
    return 0.5, {"mesh.refine": (mesh.refine or 0) + 1}


def verdict(check: dict[str, Any]) -> Verdict:
    size = check["cell_size"]
    cells = "With cells of half the size" if size == 0.5 else f"With cells {size:.2g} times as large"
    if "stopped" in check:
        return Verdict(False, f"{cells} the run did not finish: {check['stopped']}.")
    change = check["figures"]["peak_load"]["change"] or 0.0
    found = f"{cells} the peak load changes by {100 * change:+.1f} %"
    if abs(change) <= LOAD_TOLERANCE:
        return Verdict(True, f"{found}.")
    return Verdict(False, f"{found}, which is over {100 * LOAD_TOLERANCE:g} %: use smaller cells.")


def check_table(run: Run) -> tuple[list[str], list[list[str]]]:
    """A temperature's change is given in kelvin, and that of a share of the cavity in points."""
    rows = []
    for name, figure in run.info["mesh_check"]["figures"].items():
        first, second, unit = figure["first"], figure["second"], figure_unit(run, name)
        if unit == "°C":
            change = f"{second - first:+.1f} K"
        elif name == "underfill":
            change = f"{100 * (second - first):+.2f} points"
        else:
            change = "" if figure["change"] is None else f"{100 * figure['change']:+.2f} %"
        rows.append([name, f"{first:.6g}", f"{second:.6g}", unit, change])
    return ["figure", "this mesh", "second mesh", "unit", "change"], rows
