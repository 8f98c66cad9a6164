"""Whether interpolation on the manifolds (p > 0) beats the plain one on the true shape of parts that remesh.

The model's frame has a mesh for each step, so a run is one column and p is at most 1. A grid that is fixed in
space gives the paper's matrix of places by steps. Takes the arguments of true_shapes.py, and shares its runs.
"""

from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from true_shapes import RUNS, fitted, for_each_part, simulated

import stpod_fenicsx as st
from stpod_fenicsx.results.triangulation import applied
from stpod_fenicsx.results.working import mesh_at, triangulated
from stpod_fenicsx.rom import SpaceTimePOD

FIELDS = ("strain_rate", "strain", "velocity", "temperature")
MORPHED, FIXED = (0, 1), (0, 1, 2, 4, 8, None)
LINES = {2: 90, 3: 24}  # of the grid, along each axis


def report(name: str, folder: Path) -> None:
    files, settings = simulated(name, folder)
    model, runs = fitted(files, settings, FIELDS), [st.load(file) for file in files]
    values, steps = np.array([list(each.values()) for each in settings]), range(len(runs[0].times))
    meshes = [[mesh_at(run, step) for step in steps] for run in runs]
    shapes = [[triangulated(mesh) for mesh in each] for each in meshes]
    unseen = range(RUNS, len(runs))
    gauss = {(k, s): shapes[k][s].quadrature(runs[k].axisymmetric) for k in unseen for s in steps}
    true = {(k, s): shapes[k][s].sampled(meshes[k][s].fields, gauss[k, s][0]) for k, s in gauss}

    def error(field: str, k: int, by_step: list[np.ndarray]) -> float:
        pairs = [np.stack([found - true[k, s][field], true[k, s][field]]) for s, found in enumerate(by_step)]
        squares = [
            (p**2).reshape(2, p.shape[1], -1).sum(axis=2) @ gauss[k, s][1] for s, p in enumerate(pairs)
        ]
        return 100 * np.sqrt(np.divide(*np.sum(squares, axis=0)))

    predicted = [model.predict(setting).working for setting in settings]
    starts = np.cumsum([len(mesh.points) for mesh in predicted[0]])[:-1]
    to_gauss = {}
    for (k, s), (places, _) in gauss.items():
        shape = triangulated(predicted[k][s])
        to_gauss[k, s] = shape.interpolation(shape.locate(places))

    def morphed(field: str, modes: int) -> float:
        stack = np.array([np.concatenate([mesh.fields[field] for mesh in each]) for each in predicted[:RUNS]])
        rom = SpaceTimePOD(modes=modes).fit(values[:RUNS], stack.reshape(RUNS, -1, 1))
        found = {
            k: np.split(rom.predict(values[k], warn=False).reshape(stack.shape[1:]), starts) for k in unseen
        }
        return np.mean(
            [error(field, k, [applied(to_gauss[k, s], found[k][s]) for s in steps]) for k in unseen]
        )

    points = np.concatenate([mesh.points for each in meshes for mesh in each])
    axes = np.linspace(points.min(axis=0), points.max(axis=0), LINES[points.shape[1]]).T
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    on_grid = [
        [shapes[k][s].sampled(meshes[k][s].fields, grid.reshape(-1, len(axes))) for s in steps]
        for k in range(RUNS)
    ]

    def fixed(field: str, modes: int | None) -> str:
        stack = np.array([np.stack([step[field] for step in each], axis=-1) for each in on_grid])
        rom = SpaceTimePOD(modes=modes, cap_modes=True).fit(
            values[:RUNS], stack.reshape(RUNS, -1, len(steps))
        )
        errors = []
        for k in unseen:
            found = rom.predict(values[k], warn=False).reshape(*grid.shape[:-1], *stack.shape[2:])
            errors.append(
                error(field, k, [RegularGridInterpolator(axes, found[..., s])(gauss[k, s][0]) for s in steps])
            )
        return f"{np.mean(errors):.3g}" + (f" (p = {rom.describe()['modes']})" if modes is None else "")

    header = [
        *(f"morphed, p = {p}" for p in MORPHED),
        *(f"grid, p = {p}" for p in FIXED[:-1]),
        "grid, chosen",
    ]
    print(f"\n| {name}: error, % | {' | '.join(header)} |\n{'| --- ' * (1 + len(header))}|")
    for field in FIELDS:
        cells = [*(f"{morphed(field, p):.3g}" for p in MORPHED), *(fixed(field, p) for p in FIXED)]
        print(f"| {field} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    for_each_part(report)
