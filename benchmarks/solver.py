"""The solver's speed and memory. Prints the tables of docs/performance.md.

Each measurement runs in a process of its own, warm (after a small run of the same kind), and keeps the
best of a few repeats.
"""

import json
import os
import resource
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any

SHORT = {"press.steps": 7, "press.reduction": 0.1}
PETSC_EVENTS = ("MatCholFctrSym", "MatCholFctrNum", "MatSolve", "MatAXPY")


def measure_here(template: str, values: dict[str, Any], repeats: int) -> dict[str, Any]:
    from validation import solved

    brief = {} if template == "gear" else {"press.steps": 1, "press.reduction": 0.01}
    solved(template, {"mesh.cells": 6 if template == "gear" else 2} | brief)
    from dolfinx import fem
    from petsc4py import PETSc

    from stpod_fenicsx.fem.backend.snes import System
    from stpod_fenicsx.fem.physics.flow import FlowSolver
    from stpod_fenicsx.fem.physics.flow_system import PenaltySystem

    spent: Counter[str] = Counter()

    def time_calls(owner: Any, name: str, account: str) -> None:
        original = getattr(owner, name)

        def timed(*arguments: Any) -> Any:
            start = time.perf_counter()
            result = original(*arguments)
            spent[account] += time.perf_counter() - start
            return result

        setattr(owner, name, timed)

    def in_petsc() -> float:
        return sum(PETSc.Log.Event(name).getPerfInfo()["time"] for name in PETSC_EVENTS)

    PETSc.Log.begin()
    time_calls(FlowSolver, "solve", "flow")
    time_calls(fem, "assemble_vector", "assembly")
    time_calls(System, "assemble_matrix", "assembly")
    time_calls(PenaltySystem, "keep_volume", "assembly")
    results = []
    for _ in range(repeats):
        spent.clear()
        start, before = time.perf_counter(), in_petsc()
        run = solved(template, values)
        total = time.perf_counter() - start
        share = (spent["assembly"] + in_petsc() - before) / total
        results.append({"total": total, "flow": spent["flow"], "share": share})
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    sizes = {"MB": megabytes, "nodes": len(run.points), "iterations": run.info["iterations"]}
    return min(results, key=lambda result: result["total"]) | sizes


def measure(
    template: str, values: dict[str, Any], repeats: int = 1, ranks: int = 1, timeout: float | None = None
) -> dict[str, Any]:
    launcher = [str(Path(sys.executable).with_name("mpiexec")), "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, __file__, json.dumps([template, values, repeats])]
    return json.loads(
        subprocess.run(command, check=True, stdout=subprocess.PIPE, timeout=timeout, text=True).stdout
    )


def table(*header: str) -> None:
    print(f"\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def mean_iterations(result: dict[str, Any]) -> str:
    return f"{sum(result['iterations']) / len(result['iterations']):.1f}"


def against_direct_iteration() -> None:
    table("cells", "whole run", "in factorisation and assembly", "flow, Newton", "flow, direct", "ratio")
    for cells, repeats in ((10, 9), (40, 3), (80, 1)):
        newton = measure("paper", {"mesh.cells": cells}, repeats)
        direct = measure("paper", {"mesh.cells": cells, "solver.iteration": "direct"}, repeats)
        flows = [f"{each['flow']:.3f} s, {mean_iterations(each)} iterations" for each in (newton, direct)]
        ratio = f"{direct['flow'] / newton['flow']:.1f}"
        row(f"{cells} × {cells}", f"{newton['total']:.3f} s", f"{newton['share']:.0%}", *flows, ratio)


def on_two_ranks() -> None:
    table("cells", "one rank", "two ranks", "ratio")
    one, two = (measure("paper", SHORT | {"mesh.cells": 160}, 2, ranks)["total"] for ranks in (1, 2))
    row("160 × 160", f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}")


def between_shaped_dies() -> None:
    table("template", "time", "flow solves", "iterations a solve", "peak memory")
    for template in ("hub", "h_section", "flashless", "gear"):
        result = measure(template, {})
        solves = len(result["iterations"])
        row(template, f"{result['total']:.1f} s", solves, mean_iterations(result), f"{result['MB']:.0f} MB")


def at_ten_times_the_size() -> None:
    table("bar", "time", "peak memory")
    for cells, steps in ((20, 20), (64, 20), (20, 200)):
        result = measure("bar", {"mesh.cells": cells, "press.steps": steps})
        row(f"{cells} × {cells} cells, {steps} steps", f"{result['total']:.1f} s", f"{result['MB']:.0f} MB")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measured = measure_here(*json.loads(sys.argv[1]))
        if os.environ.get("PMI_RANK", "0") == "0":
            print(json.dumps(measured))
    else:
        against_direct_iteration()
        on_two_ranks()
        between_shaped_dies()
        at_ten_times_the_size()
