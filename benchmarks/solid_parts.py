"""Forgings in 3D, against the same parts in axisymmetry and on finer meshes, and in seeded random dies.

Prints the tables of "Parts in 3D" in docs/validation.md, in about half an hour.
"""

import tempfile
import time
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from _random_solids import random_case
from validation import Row, loads_by_step, print_rows, solved

import stpod_fenicsx as st
from stpod_fenicsx.case.templates import template_path

DISC = Path(__file__).with_name("solids") / "disc.toml"
GOOD_ENDS = ("stroke", "lap")


def forged(case: st.Case, values: dict[str, Any] | None = None) -> st.Run:
    with warnings.catch_warnings(action="ignore", category=st.Notice):
        return st.solve(case.with_values(values or {}))


def revolved(case: st.Case, size: float) -> st.Case:
    """A round part as a solid, of which the solver meshes a quarter or an eighth."""
    sides = ["upper"] if case.dies.mirror else ["upper", "lower"]
    return case.with_values({"mesh": {"size": size}} | {f"dies.{side}.revolve": True for side in sides})


def deepest_node(run: st.Run) -> float:
    """How far any node of any step lies inside a die."""
    return -min(
        die.clearance(mesh.points, stroke)[0].min()
        for mesh, stroke in zip(run.working, run["stroke"], strict=True)
        for die in run.dies
    )


def against_axisymmetry(name: str, case: st.Case, size: float) -> Iterator[Row]:
    """The reference is on cells of half the case's own size."""
    solid, section = forged(revolved(case, size)), forged(case, {"mesh.refine": 1})
    name = f"{name}, cells of {size} mm, against axisymmetry"
    yield from loads_by_step(name, solid, section)
    yield Row(name, "peak load", solid["load"].max(), section["load"].max(), 3)
    yield Row(name, "volume kept", solid["volume"], 1, 0.3)
    yield Row(name, "deepest node in a die, % of a cell", 100 * deepest_node(solid) / size, 0, 2, "points")


def disc() -> Iterator[Row]:
    return against_axisymmetry("disc", st.Case.load(DISC), 2.0)


def hub() -> Iterator[Row]:
    return against_axisymmetry("hub", st.Case.load(template_path("hub")), 2.0)


def connecting_rod() -> Iterator[Row]:
    run = solved("connecting_rod")
    fine = solved("connecting_rod", {"mesh.size": 0.75 * run.case.mesh.size})
    name = "connecting rod, against cells of 3/4 the size"
    yield Row(name, f"load, {len(run.times)} steps", run["load"], fine["load"], 5)
    yield Row(name, "peak load", run["load"].max(), fine["load"].max(), 5)
    yield Row("connecting rod", "die fill", run["fill"][-1], 1, 0.5)
    yield Row("connecting rod", "volume kept", run["volume"], 1, 0.3)


class Ending(NamedTuple):
    """`end` is one of `GOOD_ENDS`, or else the solver's message."""

    seed: int
    end: str
    volume_error: float
    seconds: float


def random_endings(seeds: Iterable[int]) -> Iterator[Ending]:
    for seed in seeds:
        started = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            try:
                run, end = forged(random_case(seed, Path(folder))), "stroke"
            except st.SolveError as error:
                run, end = error.run, "lap" if error.run and "lap" in error.run.info else str(error)
        volume_error = np.abs(run["volume"] - 1).max() if run else np.nan
        yield Ending(seed, end, volume_error, time.perf_counter() - started)


CHECKS = (disc, hub, connecting_rod)

if __name__ == "__main__":
    print_rows(row for check in CHECKS for row in check())
    print("\n| seed | end | volume off by | time |\n| --- | --- | --- | --- |")
    for each in random_endings(range(20)):
        print(f"| {each.seed} | {each.end} | {each.volume_error:.3%} | {each.seconds:.0f} s |", flush=True)
