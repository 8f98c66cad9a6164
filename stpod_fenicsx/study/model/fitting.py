"""From training runs to the parts of a model."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.parallel import for_large_messages, together
from stpod_fenicsx.study.model.die_laws import cavity_law, die_law
from stpod_fenicsx.study.model.geometry import (
    TOTALS,
    Geometry,
    OperationLaw,
    operations_with_totals,
    schedule,
)
from stpod_fenicsx.study.model.laws import Fitter
from stpod_fenicsx.study.model.noise import MeshError, ShapeError, noise_of
from stpod_fenicsx.study.model.quantity import AnyQuantity, Quantity
from stpod_fenicsx.study.model.region import Region
from stpod_fenicsx.study.model.remeshed import Remeshed
from stpod_fenicsx.study.model.scan_runs import RunScan

if TYPE_CHECKING:
    from stpod_fenicsx.case import Case

_VALUES_THAT_ONE_RANK_HOLDS = 10_000_000
_STEPS_THAT_TELL_THE_NOISE = 4


def common_case(scan: RunScan, region: Region) -> Case | None:
    """The case that gives every run when its parameters are set, if there is one."""
    cases = [notes.outline.case for notes in scan.notes]
    if cases[0] is None:
        return None
    for case, values in zip(cases, region.settings, strict=True):
        if case is None:
            return None
        values |= {"press.steps": case.press.steps} if case.press else {}
        try:
            if cases[0].with_values(values).fingerprint() != case.fingerprint():
                return None
        except InputError:
            return None
    if not (cases[0].press and cases[0].press.is_planned):
        return cases[0]
    steps = scan.alignment.steps
    return cases[0].with_values({"press.steps": round(1 / (steps[-1] - steps[-2])) if len(steps) > 1 else 1})


def billet_temperature(case: Case | None, region: Region) -> AnyQuantity | None:
    """The temperature at time 0, which is the case's own or else a parameter."""
    if case is None:
        return None
    varies = np.array([name == "billet.temperature" for name in region.names], dtype=float)
    trend = np.r_[0.0, varies] if varies.any() else np.array([case.billet.temperature])
    return Quantity((), np.zeros_like(varies), trend[:, None, None])


def fit_fields(
    scan: RunScan,
    region: Region,
    options: dict[str, Any],
    comm: Any,
    progress: Callable[[int, int], None],
) -> dict[str, AnyQuantity]:
    """Ranks share out the small fields whole, and split the rows of the large ones."""

    def fit(name: str, ranks: Any) -> AnyQuantity:
        shape = scan.shapes[name]
        plain = {"method": options["method"], "modes": 0} if options["method"] == "paper" else {}
        times = scan.notes[0].timeline.times
        if not shape:
            chosen: dict[str, Any] = {"affine": scan.alignment.by_stroke} if name == "stroke" else plain
            operations = scan.alignment.operations
            return Fitter(region, times=times).by_operation(
                scan.history(name), scan.labels, operations, **chosen
            )
        quantity = Fitter(region, ranks, times).field(scan.field(name), shape, scan.norms(name), **options)
        if name == "position":
            quantity.error_share = float(np.mean([notes.displacement_share for notes in scan.notes]))
        return quantity

    per_entry = len(scan.labels) * len(scan.alignment.steps)
    copies = _copies_of_the_load(scan)
    sizes = {name: per_entry * np.prod(shape) for name, shape in scan.shapes.items() if name not in copies}
    small = sorted(
        (name for name in sizes if sizes[name] <= _VALUES_THAT_ONE_RANK_HOLDS), key=lambda n: -sizes[n]
    )
    rank, ranks = (comm.rank, comm.size) if comm else (0, 1)
    fitted = {}
    with together(comm):
        for place in range(rank, len(small), ranks):
            progress(place, len(sizes))
            fitted[small[place]] = fit(small[place], None)
    for share in for_large_messages(comm).allgather(fitted) if ranks > 1 else ():
        fitted |= share
    for name in [name for name in sizes if name not in fitted]:
        progress(len(fitted), len(sizes))
        fitted[name] = fit(name, comm)
    progress(len(sizes), len(sizes))
    return {name: fitted["load" if name in copies else name] for name in scan.shapes}


def _copies_of_the_load(scan: RunScan) -> list[str]:
    histories = [name for name, shape in scan.shapes.items() if not shape]
    runs = [notes.outline for notes in scan.notes]
    return [
        name
        for name in histories
        if name.startswith("load_")
        and "load" in histories
        and all(np.allclose(run[name], run["load"], rtol=1e-9, atol=0) for run in runs)
    ]


def fit_geometry(scan: RunScan, region: Region, has_case: bool, remeshed: Remeshed | None) -> Geometry:
    fitter, first, steps = Fitter(region), scan.first, scan.alignment.steps

    def history(name: str, values: list[Any], **options: Any) -> AnyQuantity:
        operations = scan.alignment.operations
        return fitter.by_operation(scan.history(name, values), scan.labels, operations, **options)

    ratios = [n.outline["volume"] / n.cell_volume for n in scan.notes if n.cell_volume is not None]
    forging = scan.alignment.by_stroke
    dies = zip(*(notes.outline.dies for notes in scan.notes), strict=False)
    closing = forging or all(notes.timeline.stroke is not None for notes in scan.notes)
    is_a_fraction = len(ratios) == len(scan.notes) and all(0.5 < ratio[0] < 2 for ratio in ratios)
    return Geometry(
        cells=first.cells,
        points=fitter.geometry(scan.points(), first.points.shape),
        times=history("time", [n.timeline.times for n in scan.notes], running=True, affine=forging),
        fractions=steps if forging else (steps - steps[0]) / np.ptp(steps) if len(steps) > 1 else np.ones(1),
        dies=[die_law(versions, scan.labels, fitter) for versions in dies],
        volume_ratio=history("volume_ratio", ratios) if closing and is_a_fraction else None,
        mirrors=tuple(first.mirrors),
        axisymmetric=first.axisymmetric,
        on_cells=tuple(first.on_cells),
        forging=forging,
        scheduled=has_case and forging and _follow_their_press(scan),
        operations=_operation_laws(scan, fitter) if forging else [],
        remeshed=remeshed,
        mesh_errors=_mesh_errors(scan, region),
        shape_error=_shape_error(scan, region),
    )


def _mesh_errors(scan: RunScan, region: Region) -> dict[str, MeshError]:
    """A few steps tell the noise."""
    errors, steps = {}, slice(None, None, -1 - len(scan.alignment.steps) // _STEPS_THAT_TELL_THE_NOISE)
    for name in (name for name, shape in scan.shapes.items() if shape and name != "position"):
        if scan.carrier:
            runs = scan.field(name)
            samples = np.array([runs[k][:, steps].copy() for k in range(len(runs))])
            size = float(np.sqrt(np.mean(samples**2)))
            noise, extremes = noise_of(samples, len(region.names)), scan.carrier.lost_extremes(name)
            errors[name] = MeshError(scan.carrier.floor(name), noise, size, *extremes)
    return errors


def _shape_error(scan: RunScan, region: Region) -> ShapeError | None:
    carrier = scan.carrier
    if not (carrier and carrier.shapes[0].is_solid and any(notes.moved_mesh for notes in scan.notes)):
        return None
    return ShapeError.of(carrier.shapes, carrier.misfits, region.unit(region.values))


def _operation_laws(scan: RunScan, fitter: Fitter) -> list[OperationLaw]:
    """None if a run does not list its operations, as those of the first release do not."""
    listed = [operations_with_totals(notes.outline.info) for notes in scan.notes]
    if any(len(each) != len(scan.alignment.operations) for each in listed):
        return []
    laws, case = [], scan.first.case
    for index, (steps, *versions) in enumerate(zip(scan.alignment.operations, *listed, strict=True)):
        for label, each in zip(scan.labels, versions, strict=True):
            if each["kind"] != versions[0]["kind"]:
                raise InputError(
                    f"operation '{each['name']}' of {label} is a {each['kind']}, but a {versions[0]['kind']} "
                    f"in {scan.labels[0]}; the runs need the same operations"
                )
        about = {key: versions[0][key] for key in ("name", "kind", "motion") if key in versions[0]}
        about |= {"first_step": steps.start, "steps": steps.stop - steps.start}
        about |= {"flip": True} if case and case.operation and case.operation[index].flip else {}
        columns = {name: [each.get(name) for each in versions] for name in TOTALS}
        totals = {
            name: fitter.history(np.array(column, dtype=float)[:, None], scan.labels)
            for name, column in columns.items()
            if None not in column
        }
        cavity = cavity_law([each.get("cavity") for each in versions], scan.labels, fitter)
        laws.append(OperationLaw(about, totals, cavity))
    return laws


def _follow_their_press(scan: RunScan) -> bool:
    mirrored = scan.first.points.shape[1] - 1 in scan.first.mirrors
    for notes in scan.notes:
        assert notes.outline.case is not None
        if not (notes.outline.case.press and notes.outline.case.press.is_planned):
            return False
        planned = np.array(schedule(notes.outline.case, notes.height, mirrored))
        reported = np.array([notes.timeline.times, notes.timeline.stroke])
        if planned.shape[1] != len(scan.alignment.steps) or planned.shape != reported.shape:
            return False
        if not np.allclose(planned, reported, rtol=1e-8, atol=0):
            return False
    return True
