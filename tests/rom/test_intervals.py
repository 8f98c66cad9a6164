"""An interval holds the share of unseen values that it names."""

import numpy as np
import pytest
from _surrogate_holdout import HELD_OUT
from _surrogate_problems import dataset
from _surrogate_tools import coverage
from numpy.testing import assert_allclose

from stpod_fenicsx import InputError, SpaceTimePOD

X, T = np.linspace(0, 1, 30)[:, None], np.linspace(0.1, 1, 6)
KNOWN, UNSEEN = np.linspace(1, 3, 5), np.array([1.2, 1.8, 2.7])


def stacked(a):
    """Pascals above metres."""
    return np.r_[1e8 * np.exp(-a * X * T), 1e-3 * np.sin(2 * a * X + T)]


@pytest.fixture(scope="module")
def model():
    return SpaceTimePOD().fit(KNOWN, [stacked(a) for a in KNOWN])


def test_coverage_on_problems_that_set_no_constant():
    sets = [dataset(name, runs, 30) for name in HELD_OUT for runs in (6, 16)]
    fits = [(SpaceTimePOD().fit(data["parameters"], data["snapshots"]), data) for data in sets]
    for level, slack in ((0.5, 0.1), (0.9, 0.05), (0.99, 0.02)):
        assert np.mean([coverage(*fit, level) for fit in fits]) == pytest.approx(level, abs=slack)


def test_an_interval_closes_at_a_run(model):
    at_runs, between = (np.ptp(model.interval(points), axis=0).max() for points in (KNOWN, UNSEEN))
    assert at_runs < between / 100


def test_small_rows_have_intervals_of_their_own_size(model):
    low, high = model.interval(UNSEEN, slice(30, None))
    true = np.array([stacked(a)[30:] for a in UNSEEN])
    assert np.mean((low <= true) & (true <= high)) > 0.7
    assert (high - low).max() < 3e-4


def test_chosen_rows_and_steps(model):
    whole = np.array(model.interval(1.8))
    assert_allclose(model.interval(1.8, [40, 3], [-1]), whole[:, [40, 3]][..., [-1]], rtol=1e-9)
    assert_allclose(whole.mean(axis=0), model.predict(1.8), rtol=1e-9)


@pytest.mark.parametrize("level", [90, 0.0, 1.0, True, "0.9", np.nan])
def test_a_level_that_is_no_fraction(model, level):
    with pytest.raises(InputError, match="level must be a fraction"):
        model.interval(1.8, level=level)
