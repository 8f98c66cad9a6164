"""From the runs as given to distinct runs in a fixed order, as coordinates in the joint basis."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.parallel import for_large_messages, together
from stpod_fenicsx.rom.arrays import Array
from stpod_fenicsx.rom.basis import JointBasis, stack_coordinates
from stpod_fenicsx.rom.options import DEFAULT_TOLERANCE, Options
from stpod_fenicsx.rom.runs import Runs
from stpod_fenicsx.rom.space import GRAIN, SLACK


@dataclass
class Samples:
    """The distinct runs, sorted by their parameters so that the order they came in does not matter."""

    sites: Array  # (runs, varying parameters), from 0 to 1
    coordinates: Array  # (runs, rank, steps)
    tolerance: float  # to which the coordinates hold each run
    indices: list[int]  # of each in the user's order
    labels: list[str]
    places: dict[int, int]  # of each of the user's runs here, repeats included
    row_sizes: Array  # the norm of each row, in the run where it is largest
    lead: float  # the time before the first step, over the length of the record


def compress(sites: Array, runs: Runs, options: Options, comm: Any) -> tuple[Samples, JointBasis]:
    """Read each run once."""
    sites = np.round(sites / GRAIN) * GRAIN
    order = np.lexsort([np.arange(len(sites)), *sites.T, *np.round(sites, 5).T[::-1]])
    basis, read, sizes = JointBasis(comm), [], np.zeros(1)
    for k in order.tolist():
        with together(comm):
            run = runs.read(k)
        tolerance = options.reading_tolerance(runs.dofs, len(order) * run.shape[1])
        read.append(basis.add(run, tolerance))
        sizes = np.maximum(sizes, np.sqrt(np.einsum("ij,ij->i", run, run)))
    coordinates = stack_coordinates(read)[np.argsort(order)]

    kept: list[int] = []
    places = {}
    for k in order.tolist():
        twin = _twin(k, kept, sites, coordinates, runs.labels, max(DEFAULT_TOLERANCE, 2 * tolerance))
        places[k] = len(kept) if twin is None else twin
        if twin is None:
            kept.append(k)
    if len(kept) < 2:
        raise InputError(
            "all runs have the same parameters, so they are one run; a surrogate needs at least two"
        )
    sizes = sizes if comm is None else np.concatenate(for_large_messages(comm).allgather(sizes))
    labels = [runs.labels[k] for k in kept]
    return Samples(sites[kept], coordinates[kept], tolerance, kept, labels, places, sizes, runs.lead), basis


def _twin(
    k: int, kept: list[int], sites: Array, coordinates: Array, labels: list[str], tolerance: float
) -> int | None:
    """The place among the kept runs of one that run k repeats."""
    gaps = np.abs(sites[kept] - sites[k]).max(axis=1, initial=0)
    for place in np.flatnonzero(gaps <= SLACK).tolist():
        first, second = coordinates[kept[place]], coordinates[k]
        difference, size = np.linalg.norm(first - second), max(np.linalg.norm(first), np.linalg.norm(second))
        if difference <= tolerance * size:
            return place
        if gaps[place] == 0:
            raise InputError(
                f"{labels[kept[place]]} and {labels[k]} have the same parameters but different results "
                f"({100 * difference / size:.3g} % apart); "
                "remove one, or add the parameter that tells them apart"
            )
    return None
