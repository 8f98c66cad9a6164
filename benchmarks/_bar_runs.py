"""Simulations of the `bar` and `paper` templates. The first are cached by case and by the solver's source."""

import hashlib
from functools import cache

import numpy as np
from _surrogate_tools import CACHE, ROOT
from scipy.stats import qmc

import stpod_fenicsx as st
from stpod_fenicsx.case.templates import template_path

FIELDS = ("velocity", "temperature", "load")


def snapshots(run, field):
    return run[field].reshape(len(run.times), -1).T


def bar_datasets(runs=32, tests=16):
    """One data set for each field: a scrambled Sobol design to train on, and random settings to test."""
    case = st.Case.load(template_path("bar"))
    ranges = case.parameters
    log = np.array([span.scale == "log" for span in ranges.values()])
    low, high = np.array([(span.min, span.max) for span in ranges.values()]).T
    unit = np.r_[qmc.Sobol(len(low), rng=0).random(runs), np.random.default_rng(1).random((tests, len(low)))]
    points = np.where(log, low * (high / low) ** unit, low + (high - low) * unit)
    sources = b"".join(path.read_bytes() for path in sorted((ROOT / "stpod_fenicsx" / "fem").glob("*.py")))
    file = (
        CACHE
        / f"bar-{hashlib.sha256(sources + case.to_json().encode() + points.tobytes()).hexdigest()[:16]}.npz"
    )
    if not file.exists():
        solved = [
            st.solve(case.with_values(dict(zip(ranges, point.tolist(), strict=True)))) for point in points
        ]
        CACHE.mkdir(parents=True, exist_ok=True)
        np.savez(file, **{field: [snapshots(run, field) for run in solved] for field in FIELDS})
    design = {"parameters": points[:runs], "test_parameters": points[runs:], "log": log}
    return {
        f"bar, {field}": design | {"snapshots": values[:runs], "test_snapshots": values[runs:]}
        for field, values in np.load(file).items()
    }


def paper_datasets(runs):
    """The same fields for the paper's case, with friction evenly spaced from 0.1 to 0.9."""
    design = {"parameters": np.linspace(0.1, 0.9, runs), "test_parameters": np.linspace(0.13, 0.87, 8)}
    return {
        field: design
        | {
            f"{prefix}snapshots": np.array(
                [snapshots(_paper_run(m), field) for m in design[f"{prefix}parameters"]]
            )
            for prefix in ("", "test_")
        }
        for field in FIELDS
    }


@cache
def _paper_run(friction):
    return st.solve(st.Case.load(template_path("paper")).with_values({"friction.m": float(friction)}))
