"""A whole run at one point of the parameters."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from stpod_fenicsx.errors import notify
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.operations import history_of_peaks
from stpod_fenicsx.study.model.geometry import OperationLaw, schedule
from stpod_fenicsx.study.model.physics import keep_out_of_dies, measure_volume, put_on_planes
from stpod_fenicsx.study.model.queries import Sampler, Selection

if TYPE_CHECKING:
    from stpod_fenicsx.case import Case

_SAME_VOLUME = 1e-3  # the cells of a part that never remeshed hold its volume


def predicted_run(sampler: Sampler, point: np.ndarray, names: Sequence[str], case: Case | None) -> Run:
    """A chain also gets its "operation", and a position the histories that place the dies beside it."""
    geometry = sampler.geometry

    @cache
    def whole(name: str) -> np.ndarray:
        return np.ascontiguousarray(sampler.sample(name, point, Selection())[0])

    points = geometry.points(point)[0, 0]
    if case and geometry.scheduled:
        times, strokes = schedule(case, float(np.ptp(points[:, -1])), points.shape[1] - 1 in geometry.mirrors)
    else:
        times = geometry.times(point)[0]
        strokes = whole("stroke") if geometry.forging and "stroke" in sampler.quantities else np.zeros(0)
    placing = [name for name in sampler.quantities if name.startswith("travel_") and geometry.dies]
    placing += ["stroke"] * (geometry.is_chain and bool(len(strokes)))
    has_shape = geometry.remeshed and any(sampler.quantity(name).shape or name == "volume" for name in names)
    names = list(dict.fromkeys([*names, *(placing if "position" in names or has_shape else ())]))
    measures_volume = geometry.volume_ratio is not None and not {"position", "volume"}.isdisjoint(names)
    needed = dict.fromkeys([*names, *(("position", "volume") if measures_volume else ())])
    run = Run(
        times=times,
        points=points,
        cells=geometry.cells,
        fields={name: strokes if name == "stroke" and len(strokes) else whole(name) for name in needed},
        case=case,
        dies=tuple(law(point) for law in geometry.dies),
        mirrors=geometry.mirrors,
        axisymmetric=geometry.axisymmetric,
        on_cells=tuple(name for name in geometry.on_cells if name in names),
    )
    run.info["predicted"] = True
    run.info["error"] = {name: float(sampler.shown(name).estimate_error(point)[0]) for name in names}
    if geometry.shape_error:
        run.info["misplaced"] = float(geometry.shape_error.estimate(geometry.points, point)[0])
    if geometry.is_chain:
        counts = [each.about["steps"] for each in geometry.operations]
        run.fields["operation"] = np.repeat(np.arange(len(counts), dtype=float), counts)
        run.info["error"]["operation"], names = 0.0, [*names, "operation"]
    if geometry.operations:
        peaks = history_of_peaks(sampler.quantities)
        known = {"peaks": whole(peaks)} if peaks in names else {}
        known |= {"volume": whole("volume")} if geometry.is_chain and "volume" in sampler.quantities else {}
        known |= {"stroke": strokes} if len(strokes) else {}
        run.info["operations"] = [_summary(each, point, known) for each in geometry.operations]
        if not geometry.is_chain and geometry.operations[0].cavity:
            run.info["cavity"] = run.info["operations"][0]["cavity"]
    if "position" in run and len(strokes):
        steps, nodes, dimension = run["position"].shape
        positions = run["position"].reshape(-1, dimension)
        run.info["pushed_out"] = keep_out_of_dies(run, strokes, positions, np.arange(steps).repeat(nodes))
    if has_shape:
        _add_true_shape(run, sampler, point, names, strokes)
    if measures_volume and geometry.volume_ratio:
        ratio = geometry.volume_ratio(point)[0]
        measure_volume(run, ratio, run["volume"])
        if run.dies and not run.working and np.abs(ratio - 1).max() > _SAME_VOLUME:
            notify(
                "this model has only the material points of a part that remeshed, whose outline can be far "
                "from the true one; train it again in the same folder, which reuses its runs"
            )
    run.fields = {name: run[name] for name in names}
    run.info["error"] = {name: run.info["error"][name] for name in names}
    return run


def _add_true_shape(
    run: Run, sampler: Sampler, point: np.ndarray, names: Sequence[str], strokes: np.ndarray
) -> None:
    law = sampler.geometry.remeshed
    assert law
    positions = sampler.on_true_shape("position", point)[0]
    put_on_planes(run, positions)
    if len(strokes):
        surface = positions[law.surface]
        run.info["pushed_out"] = keep_out_of_dies(run, strokes, surface, law.steps_of_surface)
        positions[law.surface] = surface
    fields = {name: sampler.on_true_shape(name, point)[0] for name in names if name in law.fields}
    run.working = tuple(law.meshes(positions, fields))
    run.info["misplaced"] = float(law.shape.estimate_error(point)[0])


def _summary(operation: OperationLaw, point: np.ndarray, histories: dict[str, np.ndarray]) -> dict[str, Any]:
    """An entry of info["operations"], with as much of a simulation's as the `histories` give."""
    summary, steps = dict(operation.about), operation.steps
    summary |= {name: float(operation.total(name, point)[0]) for name in operation.totals}
    if operation.cavity:
        summary["cavity"] = operation.cavity(point)
    if summary["kind"] == "trim" and "volume" in histories:
        before, after = np.r_[1.0, histories["volume"]][[steps[0], steps[-1] + 1]]
        summary["trimmed"] = max(float(1 - after / before), 0.0)
    if summary["kind"] == "forge" and "stroke" in histories:
        summary["stroke"] = float(histories["stroke"][steps[-1]])
    if summary["kind"] == "forge" and "peaks" in histories:
        summary["peak_load"] = float(histories["peaks"][steps].max())
    return summary
