"""The power law by which one member of the blend scales the runs."""

import numpy as np
from numpy.testing import assert_allclose

from stpod_fenicsx.rom.growth import Growth, left_out_gains

SITES = np.random.default_rng(0).random((400, 3))


def norms(points):
    return 1e6 * np.prod((1 + 1.7 * points) ** [2, -1, 0], axis=1)


def test_a_product_of_powers_is_found():
    points = np.random.default_rng(1).random((5, 3))
    gains = Growth.of(SITES, norms(SITES)).gains(SITES, points)
    assert_allclose(gains, norms(points)[:, None] / norms(SITES), rtol=0.03)


def test_a_run_that_is_left_out_has_no_say_in_its_own_gains():
    sites, sizes = SITES[:6], norms(SITES[:6])
    before, after = (left_out_gains(sites, sizes * [first, 1, 1, 1, 1, 1]) for first in (1, 10))
    assert_allclose(after[0], before[0])
    assert not np.allclose(after[1], before[1])


def test_far_outside_the_size_stays_bounded():
    sizes = Growth.of(SITES, norms(SITES))(SITES, np.array([[1e9, -1e9, 0], [-1e9, 1e9, 0]]))
    assert ((sizes >= 0) & (sizes < 100)).all()
