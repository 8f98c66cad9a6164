"""The estimate must not fall far below the true error, however small that is."""

from decimal import Decimal
from itertools import product
from pathlib import Path

import _surrogate_tuning  # noqa: F401  (registers its problems)
import numpy as np
import pytest
from _surrogate_holdout import HELD_OUT
from _surrogate_problems import dataset
from _surrogate_tools import unseen_errors

from stpod_fenicsx import SpaceTimePOD
from stpod_fenicsx.rom.kernel import Kernel
from stpod_fenicsx.rom.kriging import Kriging


def estimate_over_truth(data):
    model = SpaceTimePOD().fit(data["parameters"], data["snapshots"])
    return model.estimate_error(data["test_parameters"]).mean() / unseen_errors(model, data).mean()


def test_a_smooth_hyperelastic_beam():
    beam = np.load(Path(__file__).with_name("data") / "beam_tips.npz")
    model = SpaceTimePOD().fit(beam["P"], beam["tip"])
    error = unseen_errors(model, {"test_parameters": beam["P_test"], "test_snapshots": beam["tip_test"]})
    assert 0.5 < model.estimate_error(beam["P_test"]).mean() / error.mean() < 2
    assert 0.5 < model.cv_error / error.mean() < 3
    low, high = model.interval(beam["P_test"])
    assert np.mean((low <= beam["tip_test"]) & (beam["tip_test"] <= high)) > 0.85


def test_the_deviation_of_a_smooth_kernel_is_not_round_off():
    """Gauss's kernel with a condition number of 10¹², against its variance in 28 digits."""
    sites, points = np.linspace(0, 1, 6), np.array([0.1, 0.9, 1.2])
    axes = np.array([0.0, -50, 0, 0]).reshape(1, 4, 1)
    kriging = Kriging.of(sites[:, None], [Kernel(axes, np.zeros((1, 1, 1)), np.full((1, 4), -80.0))])
    weights, deviations = kriging.with_deviation(points[:, None])
    exact = np.vectorize(Decimal)
    for point, row, deviation in zip(points, weights[0], deviations[0], strict=True):
        places, signed = exact(np.r_[sites, point]), exact(np.r_[row, -1])
        variance = signed @ np.exp(-((places[:, None] - places) ** 2) / 6) @ signed
        assert deviation == pytest.approx(float(variance.sqrt()), rel=0.2)


@pytest.mark.parametrize("name", ["cooling fin", "hanging cable", "rubber strip"])
def test_smooth_problems_with_tiny_errors(name):
    ratios = [estimate_over_truth(dataset(name, 32, seed)) for seed in range(20, 25)]
    assert min(ratios) > 0.5
    assert np.median(ratios) < 6


@pytest.mark.slow
def test_at_most_one_design_in_fifty_is_under_half():
    designs = product(HELD_OUT, (4, 8, 16, 32), range(50, 55))
    ratios = np.array([estimate_over_truth(dataset(*design)) for design in designs])
    assert np.mean(ratios < 0.5) <= 1 / 50
    assert np.median(ratios) < 2.5
