import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline, RBFInterpolator
from scipy.optimize import approx_fprime
from scipy.stats import qmc

from stpod_fenicsx import SpaceTimePOD
from stpod_fenicsx.rom import frobenius_error
from stpod_fenicsx.rom.kriging import Kriging
from stpod_fenicsx.rom.likelihood import Posterior, Prior, fit_kernel
from stpod_fenicsx.rom.time_warp import fit_time_warp
from stpod_fenicsx.rom.weights import CAUTIOUS

X, T = np.linspace(0, 1, 60)[:, None], np.linspace(0.1, 1, 10)
FIELDS = {
    "decay": lambda a, b, c: (1 + c) * np.exp(-(0.3 + 8 * a) * X * T) * np.cos(4 * b * X),
    "contact": lambda a, b, c: np.sqrt(np.maximum((0.3 + 0.4 * a + 0.2 * b) ** 2 - X**2, 0)) * (1 + c),
    "front": lambda a, b, c: 1 + np.tanh((X - 0.2 * c - (0.3 + 0.4 * a) * T) / (0.05 + 0.05 * b)),
}


def mean_error(model, points, snapshots):
    predictions = model.predict(points, warn=False)
    return np.mean([frobenius_error(*pair) for pair in zip(predictions, snapshots, strict=True)])


def test_public_heat_data(shared_data):
    data = np.load(shared_data / "unsteady-heat.npz")
    model = SpaceTimePOD().fit(data["parameters"], data["snapshots"])
    error = mean_error(model, data["test_parameters"], data["test_snapshots"])
    assert error < 0.015
    assert 0.5 < model.cv_error / error < 2


@pytest.mark.parametrize("runs", [4, 8, 24])
@pytest.mark.parametrize("name", FIELDS)
def test_the_error_estimate(name, runs):
    """On the median of three designs: a mean over 40 unseen runs can hang on a single one in a corner."""
    ratios = []
    for seed in range(3):
        known = qmc.LatinHypercube(3, rng=seed).random(runs)
        unseen = qmc.scale(qmc.LatinHypercube(3, rng=9).random(40), known.min(axis=0), known.max(axis=0))
        model = SpaceTimePOD().fit(known, [FIELDS[name](*point) for point in known])
        error = mean_error(model, unseen, [FIELDS[name](*point) for point in unseen])
        ratios.append([model.cv_error / error, model.estimate_error(unseen).mean() / error])
        report = json.loads(json.dumps(model.describe(), allow_nan=False))
        assert report["leave_one_out_error"] <= report["plain_error"] == report["candidates"][0]["error"]
    for ratio in np.median(ratios, axis=0):
        assert 0.5 < ratio < (2 if runs >= 20 else 6)


def test_the_estimate_is_nil_at_runs_and_largest_in_the_widest_gap(wave):
    values, line = [0, 0.1, 0.2, 0.3, 0.9, 1], np.linspace(0, 1, 101)
    model = SpaceTimePOD().fit(values, wave(values))
    estimates = model.estimate_error(line)
    assert 0.4 < line[estimates.argmax()] < 0.8
    assert model.estimate_error(values).max() < estimates.max() / 30


def test_a_travelling_pulse_is_ten_times_better_than_by_splines():
    def pulses(speeds):
        return np.exp(-(((X - 0.1 - speeds[:, None, None] * T) / 0.06) ** 2))

    known, unseen = np.linspace(0.3, 0.8, 6), np.linspace(0.32, 0.78, 9)
    splines = frobenius_error(CubicSpline(known, pulses(known))(unseen), pulses(unseen))
    assert mean_error(SpaceTimePOD().fit(known, pulses(known)), unseen, pulses(unseen)) < splines / 10


def test_modes_are_chosen_where_they_help():
    """A shape and a history that both move. Their product changes faster than either does."""

    def moving(values):
        return np.array([np.exp(-(((X - a) / 0.25) ** 2) - ((T[::3] - a) / 0.4) ** 2) for a in values])

    known, unseen = np.linspace(0.2, 0.8, 7), np.linspace(0.22, 0.78, 12)
    auto, plain = (SpaceTimePOD(modes=modes).fit(known, moving(known)) for modes in (None, 0))
    assert auto.describe()["modes"] == 1
    assert mean_error(auto, unseen, moving(unseen)) < mean_error(plain, unseen, moving(unseen))


def test_a_front_that_depends_on_a_product_of_parameters():
    def fronts(points):
        return np.tanh((X[:, 0] - 0.15 * points[:, :1] * points[:, 1:]) / 0.05)

    known, unseen = (qmc.scale(qmc.LatinHypercube(2, rng=n).random(n), 1, 2.4) for n in (24, 40))
    splines = frobenius_error(RBFInterpolator(known, fronts(known))(unseen), fronts(unseen))
    assert mean_error(SpaceTimePOD().fit(known, fronts(known)), unseen, fronts(unseen)) < splines / 3


def test_a_polynomial_is_exact():
    known = np.array([0, 1, 2.5, 3, 5])
    model = SpaceTimePOD().fit(known, [1 + a * X - a**2 * T for a in known])
    assert_allclose(model.predict(4), 1 + 4 * X - 16 * T, atol=1e-9)


@pytest.mark.parametrize("log", [True, False])
def test_a_parameter_over_four_decades(log):
    known, unseen = np.geomspace(1e-4, 1, 9), np.geomspace(2e-4, 0.5, 6)
    model = SpaceTimePOD().fit(known, [np.exp(-X / a**0.5) for a in known], log=log)
    assert mean_error(model, unseen, [np.exp(-X / a**0.5) for a in unseen]) < 0.005


@pytest.mark.parametrize("prior", [Prior(power=-1.0, sheared=True), CAUTIOUS])
@pytest.mark.parametrize("timed", [False, True])
def test_the_likelihoods_gradient(timed, prior):
    rng = np.random.default_rng(0)
    posterior = Posterior(rng.random((12, 3)), rng.normal(size=(12, 4)), prior, timed)
    x = 0.5 + 0.3 * rng.normal(size=posterior.start.shape)
    assert_allclose(posterior(x)[1], approx_fprime(x, lambda y: posterior(y)[0], 1e-6), atol=1e-4)


def test_leave_one_out_formulas_equal_refitting(wave, design):
    runs = wave(design)
    kernel = fit_kernel(design, runs.reshape(len(runs), -1), Prior(sheared=True))
    refitted = Kriging.of(design[1:], [kernel])(design[:1])[0, 0]
    assert_allclose(Kriging.of(design, [kernel]).left_out()[0, 0], [0, *refitted], atol=1e-5)

    time_warp, left_out = fit_time_warp(design, runs)
    weights = Kriging.of(time_warp.samples[4:], [time_warp.kernel])(time_warp.samples[:4])[0]
    assert_allclose(left_out[0].T, weights @ np.concatenate(runs[1:].mT), atol=1e-5)
