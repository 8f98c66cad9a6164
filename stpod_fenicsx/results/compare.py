"""How far a run is from a reference, by the paper's two measures."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.results.cells import WorkingMesh
from stpod_fenicsx.results.matching import check_comparable, have_same_topology, numbered_like
from stpod_fenicsx.results.overlap import misplaced
from stpod_fenicsx.results.resample import Alignment, Timeline, align
from stpod_fenicsx.results.run import Run
from stpod_fenicsx.results.triangulation import Triangulation, applied
from stpod_fenicsx.results.working import lined_up_meshes, triangulated
from stpod_fenicsx.rom.arrays import real_array
from stpod_fenicsx.rom.measures import frobenius_error, l2_error


@dataclass(frozen=True, eq=False)
class Difference:
    """`frobenius` is ‖S̃ − S‖/‖S‖ over all steps and `l2` the same at each step, as fractions.

    `largest` is the greatest difference of any entry, in the field's unit.
    """

    frobenius: float
    l2: np.ndarray
    largest: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """`times` are the reference's, at the common steps.

    Where the meshes differ, `misplaced` is by step the volume in only one of the two shapes, as a share of
    the reference's.
    """

    times: np.ndarray
    fields: dict[str, Difference]
    misplaced: np.ndarray | None = None


def compare(
    run: Run, reference: Run, labels: tuple[str, str] = ("the run", "the reference")
) -> tuple[np.ndarray, dict[str, Difference]]:
    """The reference's times at the common steps, and the difference in each field that both runs have."""
    found = comparison(run, reference, labels)
    return found.times, found.fields


def comparison(
    run: Run, reference: Run, labels: tuple[str, str] = ("the run", "the reference")
) -> Comparison:
    """Runs on one mesh are compared node by node. Others are compared in space, over the reference's volume.

    That is so for runs that remeshed too, but for the "position" of their material points.
    """
    run = numbered_like(run, reference.points, reference.cells)
    check_comparable(run, reference, *labels)
    names = [name for name in reference.fields if name in run]
    if not names:
        raise InputError(f"{labels[0]} and {labels[1]} have no field in common")
    if lone := [name for name in (*run.fields, *reference.fields) if name not in names]:
        notify(f"only one of the runs has {', '.join(lone)}")
    alignment = align(
        [Timeline.of(each, label) for each, label in zip((run, reference), labels, strict=True)]
    )
    if alignment.notice:
        notify(alignment.notice)
    differences: dict[str, Difference] = {}
    shares = None
    is_on_one_mesh = have_same_topology(run, reference)
    if any(reference[n].ndim > 1 for n in names) and (run.working or reference.working or not is_on_one_mesh):
        ours, theirs = lined_up_meshes(run, alignment, 0), lined_up_meshes(reference, alignment, 1)
        differences, shares = _in_space(ours, theirs, reference.axisymmetric, labels)
    if not is_on_one_mesh and "position" in names:
        run = _at_material_points(run, reference)
    for name in names:
        if name not in differences:
            differences[name] = _by_entry(name, run, reference, alignment, labels)
    times = alignment.resampled_field(1, "time", reference.times)
    return Comparison(times, {name: differences[name] for name in names}, shares)


def _by_entry(name: str, run: Run, reference: Run, steps: Alignment, labels: tuple[str, str]) -> Difference:
    ours, theirs = (
        steps.resampled_field(k, name, np.asarray(each[name], dtype=float))
        for k, each in enumerate((run, reference))
    )
    if ours.shape != theirs.shape:
        raise InputError(f"'{name}' has shape {ours.shape} in {labels[0]} but {theirs.shape} in {labels[1]}")
    ours, theirs = (values.reshape(len(values), -1).T for values in (ours, theirs))
    try:
        measures = frobenius_error(ours, theirs), l2_error(ours, theirs)
    except InputError as error:
        raise InputError(f"{labels[0]} against {labels[1]}, field '{name}': {error}") from None
    return Difference(*measures, float(np.abs(ours - theirs).max()))


def _in_space(
    meshes: list[WorkingMesh], references: list[WorkingMesh], axisymmetric: bool, labels: tuple[str, str]
) -> tuple[dict[str, Difference], np.ndarray | None]:
    """A place that only the reference reaches gets the values of the nearest place in the run."""
    found, shares = defaultdict(list), []
    for mesh, reference in zip(meshes, references, strict=True):
        shape, true = triangulated(mesh), triangulated(reference)
        places, volumes = true.quadrature(axisymmetric)
        values, true_values = shape.sampled(mesh.fields, places), true.sampled(reference.fields, places)
        for name in values.keys() & true_values.keys():
            ours, theirs = (
                real_array(each[name], f"{label}, field '{name}'").reshape(len(places), -1)
                for each, label in zip((values, true_values), labels, strict=True)
            )
            if ours.shape != theirs.shape:
                raise InputError(f"'{name}' has other components in {labels[0]} than in {labels[1]}")
            norms = [np.sqrt(volumes @ (each**2).sum(axis=1)) for each in (ours - theirs, theirs)]
            found[name].append([*norms, np.abs(ours - theirs).max()])
        shares += [misplaced(shape, true, axisymmetric)] if shape.is_solid and true.is_solid else []
    differences = {}
    for name, rows in found.items():
        misses, sizes, largest = np.array(rows).T
        overall = _relative(np.linalg.norm(misses), np.linalg.norm(sizes))
        differences[name] = Difference(float(overall), _relative(misses, sizes), float(largest.max()))
    return differences, np.array(shares) if shares else None


def _relative(miss: np.ndarray | np.floating, size: np.ndarray | np.floating) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(miss == 0, 0.0, miss / size)


def _at_material_points(run: Run, reference: Run) -> Run:
    """The run with its "position" at the reference's nodes."""
    mesh = Triangulation.of(run.points, run.cells)
    matrix = mesh.interpolation(mesh.locate(reference.points))
    moves = applied(matrix, (run["position"] - run.points).swapaxes(0, 1)).swapaxes(0, 1)
    return replace(run, fields=run.fields | {"position": reference.points + moves})
