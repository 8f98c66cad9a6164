from dataclasses import replace

import numpy as np
import pytest

from stpod_fenicsx import InputError, Notice
from stpod_fenicsx.results import Cells, Run
from stpod_fenicsx.results.compare import compare


def line(times, nodes=2, **fields):
    cells = Cells.uniform(3, np.arange(nodes - 1)[:, None] + [0, 1])
    arrays = {name: np.array(values, dtype=float) for name, values in fields.items()}
    return Run(np.array(times, dtype=float), np.arange(nodes)[:, None], cells, arrays)


def test_the_two_measures():
    _, found = compare(line([1, 2], u=[[3, 4], [0, 12]]), line([1, 2], u=[[3, 4], [1, 12]]))
    assert found["u"].frobenius == pytest.approx(1 / np.sqrt(170))
    assert found["u"].l2 == pytest.approx([0, 1 / np.sqrt(145)])
    assert found["u"].largest == 1


def test_runs_on_other_meshes_are_compared_in_space():
    coarse = replace(line([1], u=[[0, 2]]), points=np.array([[0.0], [2.0]]))
    _, found = compare(coarse, line([1], nodes=3, u=[[0, 2, 2]]))
    assert found["u"].frobenius == pytest.approx(np.hypot(0.5, 0.5) / np.hypot(1, 2))


def test_different_steps_are_resampled():
    with pytest.warns(Notice, match="resampled"):
        times, found = compare(line([1, 3], f=[2, 6]), line([1, 2, 3, 4], f=[2, 4, 6, 8]))
    assert times == pytest.approx([1, 2, 3])
    assert found["f"].frobenius == pytest.approx(0)


def test_a_forging_that_stopped_early_is_compared_as_far_as_it_went():
    whole = line([1, 2, 3, 4], stroke=[1, 2, 3, 4], load=[5, 6, 8, 11])
    part = line([1, 2], stroke=[1, 2], load=[5, 6])
    part.info["stopped"] = "a lap"
    with pytest.warns(Notice):
        times, found = compare(part, whole)
    assert times == pytest.approx([1, 2])
    assert found["load"].frobenius == pytest.approx(0)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (replace(line([1, 2], f=[1, 2]), points=np.eye(2)), "same dimension"),
        (line([1, 2], g=[1, 2]), "no field in common"),
        (line([5, 6], f=[1, 2]), "span of time in common"),
        (line([1], f=[1]), "one step"),
        (line([1, 2], f=[1, np.nan]), "field 'f'.*NaN"),
    ],
)
def test_runs_that_cannot_be_compared(other, message):
    with pytest.raises(InputError, match=message):
        compare(line([1, 2], f=[1, 2]), other)
