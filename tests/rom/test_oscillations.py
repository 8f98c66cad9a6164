"""The lift behind a cylinder: its frequency, and so its phase, moves with the Reynolds number."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stpod_fenicsx import Notice, SpaceTimePOD
from stpod_fenicsx.rom import frobenius_error
from stpod_fenicsx.rom.phases import find_phases

pytestmark = pytest.mark.filterwarnings("error")
X, T = np.linspace(0, 6, 20)[:, None], np.linspace(0, 100, 400)
EVEN, UNEVEN = np.linspace(60, 200, 7), np.array([60, 76, 103, 121, 152, 171, 200])
UNSEEN = np.linspace(65, 195, 11)


def frequency(reynolds):
    return 2 * np.pi * (0.27 - 1 / np.sqrt(reynolds))


def lift(reynolds, t=T):
    return np.sqrt(reynolds - 47) * np.tanh(t * reynolds / 2000) * np.sin(frequency(reynolds) * t)


IN_STEP_AT_FIRST = {
    "a vector": lift,
    "a history": lambda re: lift(re)[None],
    "lift and drag": lambda re: np.array([lift(re), 30 + np.sin(2 * frequency(re) * T)]),
    "a ripple on a large mean": lambda re: 1 + 10 / re + 0.002 * lift(re),
    "a wake": lambda re: 1 + np.sin(X * (1 + re / 400) - frequency(re) * T),
    "overtones": lambda re: sum(np.sin(h * frequency(re) * T / 2) / h for h in (1, 2, 3)),
    "only the phase moves": lambda re: np.sin(T / 4 + re / 25)[None],
}
TOO_FAR_APART = {
    "a late record": lambda re: lift(re, 150 + T / 3),
    "whole turns apart": lambda re: np.sin((1 + re / 300) * (100 + T / 3)),
    "large steps in phase": lambda re: np.sin(T / 4 + re / 5),
    "two frequencies": lambda re: np.sin(frequency(re) * T) + 0.8 * np.sin(2.3 * frequency(re) * T),
}


def fitted(field, known=EVEN):
    return SpaceTimePOD().fit(known, [field(re) for re in known])


def mean_error(model, field, points):
    return np.mean([frobenius_error(model.predict(re, warn=False), field(re)) for re in points])


@pytest.mark.parametrize("known", [EVEN, UNEVEN], ids=["even", "uneven"])
@pytest.mark.parametrize("name", IN_STEP_AT_FIRST)
def test_the_phase_is_aligned(name, known):
    field = IN_STEP_AT_FIRST[name]
    model = fitted(field, known)
    error = mean_error(model, field, UNSEEN)
    assert error < 0.01
    assert error / 2 < model.estimate_error(UNSEEN).mean() < 0.03
    assert mean_error(model, field, known) < 1e-5


@pytest.mark.parametrize("known", [EVEN, UNEVEN], ids=["even", "uneven"])
@pytest.mark.parametrize("name", TOO_FAR_APART)
def test_runs_that_are_too_far_apart_say_so(name, known):
    field = TOO_FAR_APART[name]
    with pytest.warns(Notice, match="too far apart"):
        model = fitted(field, known)
    with pytest.warns(Notice, match="too far apart"):
        model.predict(100)
    assert model.estimate_error(UNSEEN).mean() > mean_error(model, field, UNSEEN) / 2
    assert model.estimate_error(known).max() < 0.01


def test_whole_turns_that_are_lost_before_the_record_are_told_by_its_times():
    known, late = np.linspace(3, 4.5, 6), np.linspace(20, 30, 100)
    with pytest.warns(Notice, match="too far apart"):
        SpaceTimePOD().fit(known, np.sin(known[:, None] * late), times=late)
    early = late - 19.9
    model = SpaceTimePOD().fit(known, np.sin(known[:, None] * early), times=early)
    assert frobenius_error(model.predict(3.75), np.sin(3.75 * early)) < 0.01


def test_the_intervals_of_a_damped_oscillator_hold():
    def swing(points):
        rate, damping = points.T[:, :, None]
        return (np.exp(-damping * rate * T / 10) * np.cos(rate * np.sqrt(1 - damping**2) * T / 10))[:, None]

    rng, inside = np.random.default_rng(0), []
    for runs in (8, 12, 16, 20):
        known, unseen = (rng.uniform([3, 0.01], [6, 0.06], (count, 2)) for count in (runs, 40))
        low, high = SpaceTimePOD().fit(known, swing(known)).interval(unseen, warn=False)
        inside.append(np.mean((low <= swing(unseen)) & (swing(unseen) <= high)))
    assert 0.8 < np.mean(inside) < 0.99


def test_two_parameters_and_noise():
    rng = np.random.default_rng(0)
    known, unseen = rng.uniform([60, 1], [200, 2], (12, 2)), rng.uniform([90, 1.2], [170, 1.8], (8, 2))
    noisy = [size * lift(re) + 0.1 * rng.normal(size=T.shape) for re, size in known]
    predicted = SpaceTimePOD().fit(known, noisy).predict(unseen)
    assert frobenius_error(predicted, [size * lift(re) for re, size in unseen]) < 0.05


def test_a_noisy_history_is_no_oscillation():
    rng = np.random.default_rng(0)
    model = fitted(lambda re: np.sqrt(re * T)[None] + 3 * rng.normal(size=T.shape))
    assert model.cv_error < 0.1


@pytest.mark.parametrize("seed", range(8))
def test_a_jolt_and_then_a_plateau_is_no_oscillation(seed):
    """As the stress in a billet that first yields here and there, and then everywhere."""
    rng = np.random.default_rng(seed)
    runs = 1 + 1e-4 * rng.random((7, 1, 12)) * (-1) ** np.arange(12)
    runs[..., :3] = [0.5, 0.8, 0.5] + 0.1 * rng.random((7, 1, 3))
    runs[::2, :, 1:] = runs[::2, :, :-1].copy()
    assert find_phases(np.linspace(0, 1, 7)[:, None], runs) is None


@pytest.mark.parametrize("name", ["a vector", "a wake"])
def test_chosen_rows_and_derivatives(name):
    field, step = IN_STEP_AT_FIRST[name], 1e-4
    model = fitted(field)
    assert_allclose(model.predict(UNSEEN, [3, -1]), model.predict(UNSEEN)[:, [3, -1]], atol=1e-8)
    slope = (field(120 + step) - field(120 - step)) / (2 * step)
    assert frobenius_error(model.derivative(120)[0], slope) < 0.01
