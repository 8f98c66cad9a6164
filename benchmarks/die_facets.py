"""Time and memory to read a die of very many facets and set it on the billet: the hub's upper die, in STL."""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import stpod_fenicsx as st
from stpod_fenicsx.case.templates import template_path
from stpod_fenicsx.fem.operations.setup import set_up
from stpod_fenicsx.geometry.die_shapes import die_solid
from stpod_fenicsx.geometry.solids import as_manifold, as_surface
from stpod_fenicsx.geometry.stl import stl_bytes

HUB = st.Case.load(template_path("hub"))


def write(path, count):
    die = die_solid(HUB.dies.upper, -1, 0.0, True)
    area = np.linalg.norm(die.area_vectors, axis=1).sum()
    fine = as_surface(as_manifold(die).refine_to_length(np.sqrt(2 * area / count)))
    path.write_bytes(stl_bytes(fine.points[fine.triangles]))
    return len(fine.triangles)


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(path):
    memory, start = peak_megabytes(), time.process_time()
    setup = set_up(HUB.with_values({"dies.upper.file": str(path), "mesh.cells": 8}))
    setup.die_set(setup.stages[0], setup.mesh)
    return f"{time.process_time() - start:.1f} | {peak_megabytes() - memory:.0f}"


if __name__ == "__main__":
    print("| facets | CPU s | added MB |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:
        for count in map(int, sys.argv[1:] or (100_000, 1_000_000)):
            path = Path(folder, "die.stl")
            facets = fresh.submit(write, path, count).result()
            print(f"| {facets:,} | {fresh.submit(measure, path).result()} |", flush=True)
