import numpy as np
import pytest

import stpod_fenicsx as st
from stpod_fenicsx.case.templates import template_path
from stpod_fenicsx.results.compare import compare


def errors(model, setting):
    differences = compare(model.predict(setting), st.solve(model.case.with_values(setting)))[1]
    return {name: difference.frobenius for name, difference in differences.items()}


def varying(case, **parameters):
    return case.with_values({"parameters": {key.replace("__", "."): v for key, v in parameters.items()}})


def test_training_to_a_tolerance(case, tmp_path):
    model = st.train(case, tmp_path, tolerance=2e-4)
    training = model.info["training"]
    assert training["stopped"] == "tolerance"
    assert training["history"][0]["error"] > 2e-4 >= training["error"]
    for m in (0.11, 0.37):
        assert errors(model, {"friction.m": m})["velocity"] < 4e-4


def test_the_limit_on_runs_stops_it_and_more_runs_go_on_from_there(case, tmp_path, written):
    with pytest.warns(st.Notice, match="not reached with 6 runs"):
        assert st.train(case, tmp_path, 6, 1e-9).info["training"]["stopped"] == "runs"
    before, counts = written(), []
    with pytest.warns(st.Notice, match="not reached with 7 runs"):
        st.train(case, tmp_path, 7, 1e-9, progress=lambda *count: counts.append(count))
    assert len(before) == 6 and len(written()) == 7
    assert before.items() <= written().items()
    assert counts[-1] == (7, 7)


def test_sizes_speed_and_reduction_as_parameters(case, tmp_path):
    case = varying(
        case,
        billet__height={"min": 16, "max": 26},
        press__reduction={"min": 0.1, "max": 0.25},
        press__speed={"min": 1, "max": 100, "scale": "log"},
    )
    setting = {"billet.height": 23.0, "press.reduction": 0.13, "press.speed": 40.0}
    st.train(case, tmp_path, 16)
    model = st.load(tmp_path / "model.h5")
    predicted, true = model.predict(setting), st.solve(case.with_values(setting))
    assert predicted.case == true.case
    np.testing.assert_allclose(predicted.points, true.points, atol=1e-9)
    np.testing.assert_allclose(predicted.times, true.times)
    np.testing.assert_allclose(model.evaluate("stroke", setting), true["stroke"])
    assert predicted.dies[0].outline[:, 1].min() == pytest.approx(11.5)
    assert abs(predicted.info["volume_drift"]) < 1e-3
    assert (
        max(errors(model, setting)[name] for name in ("position", "velocity", "temperature", "load")) < 0.02
    )


def test_before_the_first_step_a_chilled_billet_starts_from_its_own_temperature(case, tmp_path):
    chilled = {"billet.shape": "cylinder", "billet.width": None, "billet.diameter": 20.0}
    chilled |= {"dies.temperature": 200.0, "dies.heat_transfer": 20_000.0}
    model = st.train(varying(case.with_values(chilled), billet__temperature=[900, 1000, 1200]), tmp_path)
    setting, top = {"billet.temperature": 1100.0}, [[3.0, 9.9], [-3.0, 9.9]]
    assert model.evaluate("temperature", setting, fractions=0) == pytest.approx(1100)
    assert model.evaluate("temperature", setting, place=top, times=0) == pytest.approx(1100)
    assert model.derivative("temperature", setting, fractions=0)["billet.temperature"] == pytest.approx(1)
    fine = st.solve(model.case.with_values(setting | {"press.steps": 16}))
    node = np.linalg.norm(fine.points - [0, 10], axis=1).argmin()
    low, high = model.interval("temperature", setting, nodes=node, times=fine.times[1])
    assert low < fine["temperature"][1, node] < high < 1100.001


def test_a_crank_press_gives_its_times_exactly(case, tmp_path):
    crank = {"motion": "crank", "crank_radius": 10, "strokes_per_minute": 60, "speed": None}
    case = case.with_values({f"press.{key}": value for key, value in crank.items()})
    model = st.train(varying(case, press__reduction=[0.1, 0.3]), tmp_path)
    np.testing.assert_allclose(model.predict({"press.reduction": 0.2}).times, st.solve(case).times)


def test_a_changed_case_neither_reuses_nor_destroys_runs(case, tmp_path, written):
    load = st.train(case, tmp_path, 2).evaluate("load", {"friction.m": 0.3})
    first = written()
    with pytest.warns(st.Notice, match="different case: 2 runs and the model"):
        stronger = st.train(case.with_values({"material.strength": 2000}), tmp_path, 2)
    np.testing.assert_allclose(stronger.evaluate("load", {"friction.m": 0.3}), 2 * load, rtol=1e-4)
    assert len(written()) == 2 and written().keys().isdisjoint(first)
    assert st.load(tmp_path / "earlier/model.h5").case == case
    with pytest.warns(st.Notice, match="different case"):
        assert st.train(case, tmp_path, 2).info["training"]["simulated"] == 0
    assert written() == first
    assert len(list(tmp_path.glob("earlier/*.h5"))) == 2


def test_a_damaged_run_is_simulated_again(case, tmp_path):
    victim = tmp_path / st.train(case, tmp_path, 3).info["training"]["files"][1]
    victim.write_bytes(victim.read_bytes()[:5000])
    with pytest.warns(st.Notice, match="truncated or damaged.*simulated again"):
        assert st.train(case, tmp_path, 3).info["training"]["simulated"] == 1


def test_a_failed_simulation_is_recorded_and_skipped(case, tmp_path):
    """Three iterations are enough for a linear fluid, but only without friction."""
    case = case.with_values({"material.rate_exponent": 1, "solver.max_iterations": 3})
    case = varying(case, friction__m=[0, 1], material__strength=[100, 200])
    with pytest.warns(st.Notice, match="friction.m = 1, .*failed and is skipped.*likewise in 1 other run"):
        model = st.train(case, tmp_path)
    assert [each["parameters"]["friction.m"] for each in model.info["training"]["failed"]] == [1, 1]
    assert model.outside({"friction.m": 0.5, "material.strength": 100})
    records = {path: path.stat().st_mtime_ns for path in tmp_path.glob("failed/*.json")}
    with pytest.warns(st.Notice, match="failed and is skipped"):
        st.train(case, tmp_path)
    assert len(records) == 2 and all(path.stat().st_mtime_ns == time for path, time in records.items())
    with pytest.raises(st.ComputationError, match="2 of 2 simulations failed"):
        st.train(varying(case, friction__m=[0.8, 0.9]), tmp_path / "hopeless")


def test_training_to_a_tolerance_outlasts_a_design_that_mostly_fails(tmp_path):
    ring = st.Case.load(template_path("ring")).with_values({"mesh.cells": 3, "press.steps": 2})
    with pytest.warns(st.Notice, match="inner_diameter must be below"):
        model = st.train(
            varying(ring, billet__inner_diameter={"min": 20, "max": 200}), tmp_path, tolerance=0.5
        )
    assert model.info["training"]["stopped"] == "tolerance"
    assert model.describe()["runs"] >= 4 and model.parameters["billet.inner_diameter"].max < 60


def test_a_combination_that_the_case_forbids_is_skipped(tmp_path):
    ring = st.Case.load(template_path("ring")).with_values({"mesh.cells": 3, "press.steps": 2})
    with pytest.warns(st.Notice, match="inner_diameter must be below"):
        model = st.train(varying(ring, billet__diameter=[40, 60], billet__inner_diameter=[30, 45]), tmp_path)
    assert model.describe()["runs"] == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 1}, "2 or more"),
        ({"runs": 10**9}, "limit of 2,000"),
        ({"tolerance": 5}, "0.01 is 1 %"),
        ({"tolerance": float("nan")}, "0.01 is 1 %"),
        ({"ranks_per_run": 2}, "mpiexec -n 2"),
        ({"fields": ["load"]}, "go with a tolerance"),
    ],
)
def test_bad_options_are_refused_before_any_work(case, tmp_path, options, message):
    with pytest.raises(st.InputError, match=message):
        st.train(case, tmp_path, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_surrogate_of_the_hub(tmp_path):
    case = st.Case.load(template_path("hub"))
    model = st.train(case, tmp_path, 8)
    for share in (0.3, 0.8):
        shares = dict(zip(model.parameters, (share, 1 - share), strict=True))
        found = errors(model, {n: r.min + shares[n] * (r.max - r.min) for n, r in model.parameters.items()})
        assert found["load"] < 0.03 and found["temperature"] < 0.03


def test_an_alloy_is_a_category(case, tmp_path):
    alloys = {"material.name": ["C45", "AA6063"], "friction.m": [0.1, 0.3, 0.5]}
    hot = case.with_values({"material.name": "C45", "billet.temperature": 500.0, "mesh.cells": 2})
    model = st.train(hot, tmp_path, parameters=alloys)
    values = {"material.name": "AA6063", "friction.m": 0.2}
    run, exact = st.load(tmp_path).predict(values), st.solve(hot.with_values(values))
    assert run.case.material == exact.case.material
    np.testing.assert_allclose(run["load"], exact["load"], rtol=0.02)
    lightest = st.optimize(model, "billet_mass", settings={"material.name": "AA6063"}, confirm=False)
    assert lightest.figures["billet_mass"].surrogate == pytest.approx(
        20 * 20 * 1e-9 * exact.case.material.density
    )
    assert st.train(hot, tmp_path, parameters=alloys).info["training"]["reused"] == 6
