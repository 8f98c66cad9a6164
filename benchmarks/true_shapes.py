"""Parts that remesh: models of 10 runs against 4 unseen runs, on the true shape and on material points.

Prints the tables of docs/true-shape.md. The simulations take some minutes; a folder given as the first
argument keeps them for the next time. Further arguments name the parts.
"""

import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from forged_parts import part
from scipy.stats import qmc

import stpod_fenicsx as st
from stpod_fenicsx.case.settings import Parameter
from stpod_fenicsx.results.compare import comparison
from stpod_fenicsx.results.working import triangulated
from stpod_fenicsx.study.decisions.surrogate_error import figure_margin
from stpod_fenicsx.study.metrics import model_figure, run_figure
from stpod_fenicsx.study.training.design import Box

RUNS, UNSEEN = 10, 4
GEAR = {"friction.m": {"min": 0.15, "max": 0.5}, "billet.diameter": {"min": 84.0, "max": 88.0}}
PARTS = {
    "h_section": "h_section",
    "cup_backward": "cup",
    "gear_blank": "gear_blank",
    "flange": "solid/flange",
    "finer_flange": "solid/flange",
    "flashless": "flashless",
}
FIELDS = (
    "strain_rate",
    "strain",
    "velocity",
    "temperature",
    "effective_stress",
    "damage",
    "contact_pressure",
)
FIGURES = ("damage", "peak_temperature", "max_strain", "strain_spread", "final_temperature", "outer_diameter")
FIGURES += ("peak_load", "underfill")


def simulated(name: str, folder: Path) -> tuple[list[Path], list[dict[str, float]]]:
    """The files and settings of the design that `train` takes, and then those of the unseen runs."""
    case = part(PARTS[name], {"mesh.size": 2.5} if name == "finer_flange" else {})
    box = Box(case.parameters or {key: Parameter(**limits) for key, limits in GEAR.items()})
    settings = [*box.design(RUNS), *box.settings(qmc.LatinHypercube(box.dimension, rng=5).random(UNSEEN))]
    files = [folder / f"{name}-{k}.vtkhdf" for k in range(len(settings))]
    for file, setting in zip(files, settings, strict=True):
        if not file.exists():
            st.solve(case.with_values(setting)).save(file)
    return files, settings


def fitted(files: list[Path], settings: list[dict[str, float]], fields: Sequence[str] = ()) -> st.Model:
    table = {key: [each[key] for each in settings[:RUNS]] for key in settings[0]}
    return st.Model.fit(files[:RUNS], table, fields=[*fields, "stroke"] if fields else None)


def measured(model: st.Model, setting: dict[str, float], file: Path) -> dict[str, list[float]]:
    """For the shape and each field: the error, its estimate, and the error on material points alone."""
    true, run = st.load(file), model.predict(setting)
    found, on_points = comparison(run, true), comparison(replace(run, working=()), true)
    assert found.misplaced is not None and on_points.misplaced is not None
    return {
        "shape": [found.misplaced.mean(), run.info["misplaced"], on_points.misplaced.mean()],
        "shape, worst step": [found.misplaced.max(), np.nan, on_points.misplaced.max()],
        **{
            name: [found.fields[name].frobenius, run.info["error"][name], on_points.fields[name].frobenius]
            for name in FIELDS
        },
    }


def covered(model: st.Model, setting: dict[str, float], file: Path) -> list[float]:
    """The shares within their intervals: of final values at places drawn by volume, and of figures."""
    true = st.load(file)
    shape, inside = triangulated(true.working[-1]), []
    middles, volumes = shape.quadrature(true.axisymmetric)
    places = np.random.default_rng(0).choice(middles, 200, p=volumes / volumes.sum())
    for name, values in shape.sampled({n: true.working[-1].fields[n] for n in FIELDS[:4]}, places).items():
        low, high = model.interval(name, setting, place=places, fractions=1)
        inside.append(np.mean((low <= values) & (values <= high)))
    misses = {name: abs(model_figure(model, name, setting) - run_figure(true, name)) for name in FIGURES}
    return [
        np.mean(inside),
        np.mean([miss <= figure_margin(model, n, setting) for n, miss in misses.items()]),
    ]


def report(name: str, folder: Path) -> None:
    files, settings = simulated(name, folder)
    start = time.process_time()
    model = fitted(files, settings)
    seconds = time.process_time() - start
    model.save(path := folder / f"{name}.h5")
    print(f"\n{name}: fitted in {seconds:.0f} s of CPU time, to {path.stat().st_size / 1e6:.0f} MB\n")
    print("| error, % | mean | worst run | material points | estimate / error | least | most |")
    print("| --- " * 7 + "|")
    pairs = list(zip(settings[RUNS:], files[RUNS:], strict=True))
    unseen = [measured(model, *each) for each in pairs]
    for row in unseen[0]:
        error, estimate, on_points = 100 * np.array([each[row] for each in unseen]).T
        ratios = estimate / error
        cells = error.mean(), error.max(), on_points.mean(), estimate.mean() / error.mean()
        texts = ["" if np.isnan(x) else f"{x:.3g}" for x in (*cells, ratios.min(), ratios.max())]
        print("|", " | ".join([row, *texts]), "|")
    places, figures = np.mean([covered(model, *each) for each in pairs], axis=0)
    print(
        f"\nThe 90 % intervals hold {places:.0%} of the values at places, and {figures:.0%} of the figures."
    )


def for_each_part(work: Callable[[str, Path], None]) -> None:
    warnings.simplefilter("ignore", st.Notice)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(sys.argv[1] if sys.argv[1:] else temporary)
        folder.mkdir(parents=True, exist_ok=True)
        for name in sys.argv[2:] or PARTS:
            work(name, folder)


if __name__ == "__main__":
    for_each_part(report)
