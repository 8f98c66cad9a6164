"""What the user should know about a run before trusting its figures."""

from __future__ import annotations

from typing import Any

import numpy as np

from stpod_fenicsx.case import Case
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.geometry.surfaces import Surface
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.operations import history_of_peaks, volume_change
from stpod_fenicsx.results.remarks import LAST_STRETCH

_VOLUME_TOLERANCE = 0.002
_MOST_VOLUME_MOVED = {2: 0.002, 3: 0.01}  # by dimension: the coarser facets of 3D cut deeper into fillets
_OPPOSITE, _LARGE_CHANGE = 0.8, 0.15  # a cosine, and a share of the velocity
_FEWEST_CELLS_ACROSS = 3.0
_NO_LOAD = 1e-3  # of the peak


def findings(run: Run, case: Case, billet: ArrayMesh) -> dict[str, Any]:
    """Entries for the run's info. Those of a lone operation also stand at its top."""
    operations = [each | _loads(run, each) for each in run.info["operations"] if each["steps"]]
    alone = {} if case.operation else operations[0]
    lifted = {key: alone[key] for key in ("cavity", "final_climb") if key in alone}
    notices = [*_thin_walls(billet), *_notices(run, case, operations)]
    return lifted | {"operations": operations, "notices": notices}


def _thin_walls(billet: ArrayMesh) -> list[str]:
    """A few tetrahedra across a wall are too stiff in bending."""
    if not billet.is_tetrahedral:
        return []
    inside = np.vstack([billet.points, billet.points[billet.cells].mean(axis=1)])
    on_the_skin = Surface(billet.points, billet.boundary.triangles).closest(inside)[1]
    across = 2 * np.linalg.norm(inside - on_the_skin, axis=1).max() / billet.edge_lengths.mean()
    if across >= _FEWEST_CELLS_ACROSS:
        return []
    return [
        f"the billet is only about {across:.1f} cells thick, so if it bends the loads may be a tenth too "
        "high, and laps too early; lower mesh.size"
    ]


def _loads(run: Run, operation: dict[str, Any]) -> dict[str, float]:
    """A forging's peak load, and by what share it rose in the last stretch of a steady stroke."""
    if operation["kind"] != "forge":
        return {}
    steps = slice(operation["first_step"], operation["first_step"] + operation["steps"])
    strokes, loads, before = run["stroke"][steps], run["load"][steps], operation.get("load_near_end", 0.0)
    peak = {"peak_load": float(run[history_of_peaks(run.fields)][steps].max())}
    if not before and strokes[0] <= strokes[-1] - LAST_STRETCH:
        before = np.interp(strokes[-1] - LAST_STRETCH, strokes, loads)
    elif len(loads) > 1:  # more than the whole of the last step's change would be the mesh's noise
        before = before and np.clip(before, loads[-2:].min(), loads[-2:].max())
    if before <= 0 or operation["stop"] not in ("stroke", "gap") or operation["motion"] != "constant":
        return peak
    return peak | {"final_climb": float(loads[-1] / before - 1)}


def _values(run: Run, name: str, steps: np.ndarray) -> np.ndarray:
    """On the real meshes, which reach into flash where the first mesh's nodes do not."""
    if not run.working:
        return run[name][steps]
    return np.concatenate([run.working[step].fields[name] for step in np.flatnonzero(steps)])


def _flips(velocities: np.ndarray) -> bool:
    """In long steps, two zones of a metal that hardens fast and hardly feels the rate take turns to flow."""
    flat = velocities.reshape(len(velocities), -1)
    changes = np.diff(flat / np.linalg.norm(flat, axis=1, keepdims=True).clip(1e-300), axis=0)
    sizes = np.linalg.norm(changes, axis=1)
    undone = (changes[1:] * changes[:-1]).sum(axis=1) < -_OPPOSITE * sizes[1:] * sizes[:-1]
    flips = undone & (sizes[1:] > _LARGE_CHANGE)
    return bool((flips[2:] & flips[1:-1] & flips[:-2]).any())


def _notices(run: Run, case: Case, operations: list[dict[str, Any]]) -> list[str]:
    def named(index: int) -> str:
        return f"in operation '{run.info['operations'][index]['name']}', " if case.operation else ""

    found = [named(index) + text for index, each in enumerate(operations) for text in each.get("notices", ())]
    for index, each in enumerate(operations):
        if run[history_of_peaks(run.fields)][each["first_step"] + each["steps"] - 1] < _NO_LOAD * each.get(
            "peak_load", 0
        ):
            found.append(f"{named(index)}the ram no longer presses at the end: has the part slipped out?")
    kinds = np.repeat([each["kind"] for each in operations], [each["steps"] for each in operations])
    if (flowing := kinds == "forge").any():
        values = [_values(run, name, flowing) for name in ("strain", "strain_rate", "temperature")]
        found += case.material.range_warnings(*((each.min(), each.max()) for each in values))
        if _flips(run["velocity"][flowing]):
            found.append(
                "the flow flips to and fro from step to step, so velocity and strain rate cannot be trusted; "
                "solver.inner_steps = 20 lessens that"
            )
    if case.solver.scheme == "accurate" and (change := np.abs(volume_change(run)).max()) > _VOLUME_TOLERANCE:
        found.append(
            f"the volume changed by {change:.2%}, so the results are rough; "
            "use smaller cells, and check that the dies leave room for the billet"
        )
    if (moved := run.info["volume_moved"]) > _MOST_VOLUME_MOVED[run.points.shape[1]]:
        found.append(
            f"remeshing moved {moved:.2%} of the volume, so cavities may fill too early; use smaller cells"
        )
    if folds := run.info["folds"]:
        deepest = max(folds, key=lambda fold: fold["depth"])
        place = ", ".join(f"{x:.4g}" for x in deepest["place"])
        found.append(
            f"{named(deepest['operation'])}a fold of {deepest['depth']:.2g} mm was closed "
            f"at ({place}) mm at a stroke of {deepest['stroke']:.4g} mm; smaller cells will show "
            "whether it is a lap"
        )
    return found
