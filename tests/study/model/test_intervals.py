"""Intervals of what is read off a model, against the closed form that it was trained on."""

import numpy as np
import pytest

from stpod_fenicsx import Model
from stpod_fenicsx.study.decisions.surrogate_error import figure_margin
from stpod_fenicsx.study.metrics import model_figure, run_figure

NAMES = ("m", "speed", "height")
UNSEEN = np.random.default_rng(0).uniform([0.1, 2, 17], [0.8, 8, 28], (12, 3))


@pytest.fixture(scope="module")
def rough(forge):
    """So few runs that the errors are far above round-off."""
    return Model.fit(
        [forge(*row) for row in np.random.default_rng(1).uniform([0, 1, 15], [0.9, 10, 30], (8, 3))]
    )


@pytest.mark.filterwarnings("ignore::stpod_fenicsx.Notice")
def test_fields_and_figures_lie_in_intervals_that_are_not_idly_wide(rough, forge):
    over_margins = []
    for row in UNSEEN:
        setting, run = dict(zip(NAMES, row, strict=True)), forge(*row)
        for field in ("load", "temperature", "strain"):
            low, high = rough.interval(field, setting)
            over_margins.append(np.median(np.abs(2 * run[field] - low - high) / (high - low)))
        for name in ("peak_load", "peak_temperature", "outer_diameter"):
            error = model_figure(rough, name, setting) - run_figure(run, name)
            over_margins.append(abs(error) / figure_margin(rough, name, setting))
    assert np.mean(np.less(over_margins, 1)) > 0.8
    assert np.median(over_margins) > 0.05


def test_an_interval_between_steps_allows_for_the_straight_line(forged, forge):
    setting = {"m": 0.4, "speed": 5.0, "height": 22.0}
    true = forge(**setting, steps=16)["load"][2::2]
    low, high = forged.interval("load", setting, fractions=np.arange(3, 16, 2) / 16)
    missed = np.abs((low + high) / 2 - true)
    assert ((missed < (high - low) / 2) & (missed > (high - low) / 20)).all()
