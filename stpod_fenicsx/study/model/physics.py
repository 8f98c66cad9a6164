"""Keeping a predicted forging physical."""

from __future__ import annotations

import numpy as np

from stpod_fenicsx.errors import notify
from stpod_fenicsx.results import Die, Run
from stpod_fenicsx.results.elements import total_volume, volume_kept
from stpod_fenicsx.results.operations import operation_of_steps, volume_change
from stpod_fenicsx.results.working import zero_planes

ZERO_AT_THE_START = ("time", "position", "stroke", "strain", "damage", "die_wear")
CARRIED_OVER = ("time", "position", "strain", "damage", "temperature", "die_temperature", "die_wear")
_BOUNDS = {
    "strain": (0, None),
    "strain_rate": (0, None),
    "effective_stress": (0, None),
    "damage": (0, None),
    "contact_pressure": (0, None),
    "die_stress": (0, None),
    "die_wear": (0, None),
    "fill": (0, 1),
}
_DRIFT_WORTH_A_NOTICE = 0.01
_ON_A_PLANE = 5e-5  # of the part's size


def bounded(name: str, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Scalar fields that cannot be negative are cut off at zero."""
    return values.clip(*_BOUNDS[name]) if name in _BOUNDS and len(shape) < 2 else values


def keep_out_of_dies(run: Run, strokes: np.ndarray, points: np.ndarray, steps: np.ndarray) -> float:
    """Put the `points` that lie in a die at their `steps` on its surface; the answer is the longest move.

    Those on the axis or on a plane of symmetry stay on it.
    """
    planes, slack = list(zero_planes(run)), _ON_A_PLANE * np.ptp(run.points, axis=0).max()
    operations, deepest = operation_of_steps(run)[steps], 0.0
    for die in run.dies:
        if die.share is None and f"travel_{die.name}" not in run:
            continue
        own = np.flatnonzero(operations == die.operation)
        travel = run[f"travel_{die.name}"] if die.share is None else die.travel(1.0) * strokes
        relative = points[own]
        relative[:, -1] -= travel[steps[own]]
        near = np.ones(len(own), dtype=bool) if die.flat else _within(die, relative)
        if near.any():
            moves = die.push_out(relative[near], 0.0) - relative[near]
            moves[:, planes] *= np.abs(points[own[near]][:, planes]) > slack
            points[own[near]] += moves
            deepest = max(deepest, float(np.sqrt((moves**2).sum(axis=1).max())))
    return deepest


def put_on_planes(run: Run, points: np.ndarray) -> None:
    """Compression leaves the points of the axis, or of a plane of symmetry, a little beside it."""
    planes = list(zero_planes(run))
    points[:, planes] *= np.abs(points[:, planes]) > _ON_A_PLANE * np.ptp(run.points, axis=0).max()


def measure_volume(run: Run, ratio: np.ndarray, simulated: np.ndarray) -> None:
    """The volume is that of the predicted shape. `simulated` is what a simulation would keep.

    Without working meshes, `ratio` makes up for what the material points miss.
    """
    if run.working:
        volumes = [total_volume(m.cells, m.points, run.axisymmetric) for m in run.working]
        volume = np.array(volumes) / total_volume(run.cells, run.points, run.axisymmetric)
    else:
        volume = ratio * volume_kept(run.cells, run.points, run["position"], run.axisymmetric)
    run.fields["volume"] = volume
    run.info["volume_drift"] = float(max(volume_change(run), key=abs))
    miss = float(np.linalg.norm(volume - simulated) / np.linalg.norm(simulated))
    run.info["error"]["volume"] = float(np.hypot(run.info["error"].get("volume", 0.0), miss))
    if np.abs(volume - simulated).max() > _DRIFT_WORTH_A_NOTICE:
        notify(
            f"the predicted shape's volume is more than {100 * _DRIFT_WORTH_A_NOTICE:g} % off what the "
            "simulations keep; train with more runs near this setting"
        )


def _within(die: Die, points: np.ndarray) -> np.ndarray:
    """In 3D, within the die's bounds."""
    from shapely import Polygon, contains_xy

    return contains_xy(Polygon(die.outline), points[:, 0], points[:, -1])
