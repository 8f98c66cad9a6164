"""The operations of a forging run: which steps belong to each, and where its dies then are."""

from __future__ import annotations

from collections.abc import Container

import numpy as np

from stpod_fenicsx.results.dies import Die
from stpod_fenicsx.results.run import Run


def operation_of_steps(run: Run) -> np.ndarray:
    """Each step's operation, from 0. Any run that is no chain has one."""
    is_a_chain = "operation" in run and run["operation"].ndim == 1 and bool(run.dies or run.case)
    return np.rint(run["operation"]).astype(int) if is_a_chain else np.zeros(len(run.times), dtype=int)


def dies_at(run: Run, step: int) -> list[Die]:
    """The dies of a step's operation, standing still where they are at that step."""
    operation = operation_of_steps(run)[step]
    stroke = float(run["stroke"][step]) if run.dies and "stroke" in run else 0.0

    def travel(die: Die) -> float:
        history = f"travel_{die.name}"
        return float(run[history][step]) if die.share is None and history in run else die.travel(stroke)

    return [die.moved(travel(die)) for die in run.dies if die.operation == operation]


def history_of_peaks(fields: Container[str]) -> str:
    """The history that holds the peak load. A press that slows has that between two steps."""
    return "highest_load" if "highest_load" in fields else "load"


def volume_change(run: Run) -> np.ndarray:
    """By step, the share of its volume that the part has gained, apart from what was trimmed off."""
    expected = np.ones(len(run.times))
    for operation in run.info.get("operations", ()):
        expected[operation["first_step"] :] *= 1 - operation.get("trimmed", 0.0)
    return run["volume"] / expected - 1
