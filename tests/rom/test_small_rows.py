"""Rows in metres beside rows in pascals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stpod_fenicsx import SpaceTimePOD
from stpod_fenicsx.rom import frobenius_error

X, T = np.linspace(0, 1, 60)[:, None], np.linspace(0.1, 1, 6)
KNOWN, UNSEEN = np.linspace(1, 3, 8), np.array([1.1, 1.9, 2.6])


def stress(a):
    return 1e8 * a * np.cos(2 * X) * T


def displacement(a):
    return 1e-3 * np.sin(2 * a * X + T) / a


def spot(a):
    return 1e8 * np.exp(-(((X - 0.05 * a) / 0.1) ** 2)) * T


def interleaved(a):
    return np.stack([stress(a), displacement(a)], axis=1).reshape(-1, len(T))


LAYOUTS = {  # the field, and its rows in metres
    "stacked": (lambda a: np.r_[stress(a), displacement(a)], slice(60, None)),
    "on top": (lambda a: np.r_[displacement(a), stress(a)], slice(60)),
    "interleaved": (interleaved, slice(1, None, 2)),
    "one row": (lambda a: np.r_[stress(a), displacement(a)[-1:]], slice(60, None)),
    "microns": (lambda a: np.r_[10 * stress(a), 1e-3 * displacement(a)], slice(60, None)),
    "beside megapascals": (lambda a: np.r_[1e-6 * stress(a), displacement(a)], slice(60, None)),
    "under a tail": (lambda a: np.r_[spot(a), displacement(a)], slice(60, None)),
    "three units": (lambda a: np.r_[stress(a), 300 * np.exp(-a * X * T), displacement(a)], slice(120, None)),
    "steady vectors": (lambda a: np.r_[stress(a), displacement(a)][:, -1], slice(60, None)),
    "zero in a run": (lambda a: np.r_[stress(a), (a - 1) * displacement(a)], slice(60, None)),
}


def fitted(field, **options):
    return SpaceTimePOD(**options).fit(KNOWN, [field(a) for a in KNOWN])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_small_rows_are_kept(layout):
    field, rows = LAYOUTS[layout]
    model = fitted(field)
    for points, most in ((KNOWN, 1e-5), (UNSEEN, 2e-3)):
        found, true = model.predict(points), np.array([field(a) for a in points])
        assert frobenius_error(found[:, rows], true[:, rows]) < most
        assert frobenius_error(found, true) < most


def test_the_estimate_is_that_of_the_worse_block():
    field, rows = LAYOUTS["stacked"]
    model = fitted(field)
    error = np.mean([frobenius_error(model.predict(a, rows), field(a)[rows]) for a in UNSEEN])
    assert 0.5 < model.estimate_error(UNSEEN).mean() / error < 10
    assert model.cv_error == pytest.approx(fitted(displacement).cv_error, rel=0.01)


@pytest.mark.parametrize("rows", [[5, -1, 2, 5], slice(None, None, -3), [0, 2], []])
def test_chosen_rows_and_derivatives(rows):
    model, step = fitted(interleaved, modes=1), 1e-5
    assert_allclose(model.predict(UNSEEN, rows, [2]), model.predict(UNSEEN)[:, rows][..., [2]], rtol=1e-6)
    slope = (interleaved(1.9 + step) - interleaved(1.9 - step)) / (2 * step)
    assert_allclose(model.derivative(1.9, rows)[0], slope[rows], rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize("size", [1e-8, 1e-2])
def test_round_off_and_solver_noise_are_not_kept(size):
    rng = np.random.default_rng(0)
    model = fitted(lambda a: np.r_[stress(a), size * rng.normal(size=(60, 6))])
    assert "small_rows" not in model.describe()
    assert model.cv_error < 1e-6


def test_a_tail_is_no_other_unit():
    assert "small_rows" not in fitted(spot).describe()


def test_a_node_where_the_field_passes_zero_does_not_raise_the_estimate():
    x, crossing = np.linspace(0, 1, 400), dict(zip(KNOWN, [3, 1, 2, 5, 2, 4, 1, 3], strict=True))
    model = fitted(lambda a: np.r_[1e-7 * crossing[a], a * (1 + x)])
    assert model.describe()["small_rows"]["rows"] == 1
    assert model.cv_error < 1e-3
