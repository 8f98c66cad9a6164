"""Seeded cases from all over the documented ranges."""

import numpy as np
import pytest

import stpod_fenicsx as st
from stpod_fenicsx.case.templates import template_path
from stpod_fenicsx.fem.mesh.array_mesh import CYCLIC_ORDER, ArrayMesh


def random_case(seed):
    rng = np.random.default_rng(seed)

    def logarithmic(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def fraction():
        return float(np.clip(rng.uniform(-0.1, 1.1), 0, 1))

    shape = str(rng.choice(["bar", "cylinder", "ring", "block"], p=[0.4, 0.3, 0.2, 0.1]))
    height = logarithmic(1, 1000)
    across = float(np.clip(height * logarithmic(0.4, 4), 1, 1000))
    sizes = {
        "bar": {"width": across},
        "cylinder": {"diameter": across},
        "ring": {"diameter": 3 * height, "inner_diameter": height * rng.uniform(1.5, 2)},
        "block": {"width": across, "depth": across * rng.uniform(0.7, 1.4)},
    }[shape]
    values = {
        "billet": {"shape": shape, "height": height, **sizes},
        "mesh.cells": int(rng.integers(3, 7) if shape == "block" else rng.integers(6, 21)),
        "material.strength": logarithmic(10, 2000),
        "material.hardening": rng.choice([0, logarithmic(1, 500)]),
        "material.rate_exponent": fraction() ** 2,
        "friction.m": fraction(),
        "friction.heat_share": fraction(),
        "dies.heat_transfer": logarithmic(10, 1e5),
        "press.speed": logarithmic(0.01, 1000),
        "press.reduction": min(rng.uniform(0.05, 0.8), 0.7),
        "press.steps": int(rng.integers(1, 21)),
    }
    return st.Case.load(template_path("bar")).with_values(values)


def untangled(points, cells):
    return ArrayMesh(points, cells[:, CYCLIC_ORDER[points.shape[1]]]).determinants.min() > 0


def check(run):
    """After a remeshing the first mesh's nodes are tracers, whose cells truly fold in a band of shear."""
    assert all(np.isfinite(values).all() for values in run.fields.values())
    assert np.abs(run["volume"] - 1).max() < 1e-3
    assert all(untangled(mesh.points, mesh.quadrilaterals) for mesh in run.working)
    remeshed_at = min((each["stroke"] for each in run.info["remeshings"]), default=np.inf)
    before = run["position"][run["stroke"] <= remeshed_at]
    assert all(untangled(points, run.cells.table()) for points in before)


@pytest.mark.parametrize("seed", range(12))
def test_a_random_case_finishes_sound(seed):
    check(st.solve(random_case(seed)))


@pytest.mark.slow
def test_99_in_100_random_cases_finish_and_the_rest_say_why():
    stopped = []
    for seed in range(200):
        try:
            check(st.solve(random_case(seed)))
        except st.SolveError as error:
            stopped.append(f"seed {seed}: {error}")
    print(*stopped, sep="\n")
    assert len(stopped) <= 2
    assert all("stopped in step" in message for message in stopped)
