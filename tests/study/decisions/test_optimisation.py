import copy
import json

import numpy as np
import pytest

import stpod_fenicsx as st
from stpod_fenicsx import InputError, Notice
from stpod_fenicsx.study.decisions.optimisation import optimize


@pytest.fixture(scope="module")
def bowl(model_of):
    def fields(t, x, y, a, b):
        return {"load": 1000 * t / 2 * (1 + a**2 + 2 * b**2), "size": (a + b) * np.ones_like(t)}

    return model_of(fields, {"a": (-1, 2), "b": (-1, 2)}, 30, units={"load": "N"})


@pytest.mark.parametrize(
    ("figure", "options", "expected"),
    [
        ("peak_load", {}, (0, 0)),
        ("peak_load", {"limits": ["final_size>=1.5"]}, (1, 0.5)),  # Lagrange: 2a = 4b
        ("peak_load", {"limits": ["final_size >= 1.5"], "settings": {"b": 0.2}}, (1.3, 0.2)),
        ("peak_load", {"settings": {"a": "0.5:1"}}, (0.5, 0)),
        ("final_size", {"limits": ["peak_load<=2.5kN"], "maximize": True}, (1, 0.5)),
    ],
)
def test_known_optima(bowl, figure, options, expected):
    best = optimize(bowl, figure, confirm=False, **options)
    np.testing.assert_allclose(list(best.parameters.values()), expected, atol=5e-3)
    assert all(map(best.is_met, best.limits))
    assert best.on_bounds == ({"a": "lower"} if "a" in options.get("settings", {}) else {})


def test_the_deeper_of_two_wells(model_of):
    wells = model_of(
        lambda t, x, y, a: {"cost": t * (2 + (a**2 - 1) ** 2 + 0.05 * a)}, {"a": (-1.5, 1.5)}, 20
    )
    with pytest.warns(Notice, match="not confirmed.*your own solver"):
        assert optimize(wells, "max_cost").parameters["a"] == pytest.approx(-1.006, abs=0.01)


@pytest.mark.parametrize(
    ("figure", "limits", "message"),
    [
        ("peak_load", ["final_size>=5"], "the highest final_size found is 4"),
        ("peak_load", ["final_size>=3", "peak_load<=2000"], "not all together"),
        ("peak_lod", [], "did you mean 'peak_load'"),
        ("peak_load", ["final_size"], "FIGURE<=VALUE"),
        ("peak_load", ["peak_load<=3mm"], "is in mm, but peak_load is in N"),
        ("peak_load", ["peak_load<=1,5"], "decimal point"),
    ],
)
def test_refusals(bowl, figure, limits, message):
    with pytest.raises(InputError, match=message):
        optimize(bowl, figure, limits, confirm=False)


def test_the_command_confirms_with_a_simulation(stpod, ring_model, tmp_path):
    ring_model.save(tmp_path / "model.h5")
    arguments = ("model.h5", "peak_load", "--limit", "bore<=12.5", "-o", "best.vtkhdf", "--json")
    result = json.loads(stpod("optimize", *arguments, cwd=tmp_path).stdout)
    load, bore = result["figures"]["peak_load"], result["figures"]["bore"]
    assert bore["surrogate"] == pytest.approx(12.5, abs=1e-3)
    assert bore["simulation"] == pytest.approx(12.5, abs=0.1)
    assert load["surrogate"] == pytest.approx(load["simulation"], rel=0.01)
    fresh = st.solve(ring_model.case.with_values(result["parameters"]))
    assert load["simulation"] == pytest.approx(fresh["load"].max(), rel=1e-6)
    np.testing.assert_allclose(st.load(tmp_path / "best.vtkhdf")["load"], fresh["load"], rtol=1e-6)


def test_a_simulation_outside_the_interval_gets_a_notice(ring_model):
    mistaken = copy.copy(ring_model)
    mistaken.case = ring_model.case.with_values({"billet.height": 0.8 * ring_model.case.billet.height})
    with pytest.warns(Notice, match="outside the surrogate's 90 % interval for peak_load"):
        optimize(mistaken, "peak_load")
