"""Studies of several operations and of presses that feel the load, on a cylinder of ideal metal.

Between smooth dies it stays a cylinder, with the load σV/h and the work σV ln(H/h).
"""

import numpy as np
import pytest

import stpod_fenicsx as st
from stpod_fenicsx.errors import InputError, Notice
from stpod_fenicsx.results.compare import compare
from stpod_fenicsx.results.operations import dies_at
from stpod_fenicsx.study.metrics import model_figure, run_figure
from stpod_fenicsx.study.model import Model
from stpod_fenicsx.study.training.folder import kind_of_failure

STRESS, AREA, DENSITY = 100.0, np.pi * 10**2, 7800.0
METAL = {"law": "power", "strength": STRESS, "rate_exponent": 0.0, "density": DENSITY}
CYLINDER = {
    "billet": {"shape": "cylinder", "diameter": 20, "height": 30, "temperature": 500},
    "mesh": {"cells": 4},
    "material": METAL | {"specific_heat": 500.0, "conductivity": 40.0},
    "friction": {"m": 0},
}
HEIGHTS = {"billet.height": {"min": 28, "max": 34}}
AT = {"billet.height": 30.3}
VOLUME = AREA * 30.3


def case_of(**sections):
    return st.Case.model_validate(CYLINDER | {"parameters": HEIGHTS} | sections)


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    operations = [
        {"name": "transfer", "wait": 2.0},
        {"name": "upset", "press": {"speed": 10, "gap": 24, "steps": 3, "moving": "upper"}},
        {"name": "finish", "flip": True, "press": {"speed": 5, "gap": 10, "max_load": 55e3, "steps": 8}},
        {"name": "trim", "trim": {"outside": 12}},
    ]
    folder = tmp_path_factory.mktemp("chain")
    st.train(case_of(operation=operations, ambient={"convection": 500.0}), folder, runs=6)
    assert not (folder / ".shared").exists()
    assert len({len(st.load(path).times) for path in folder.glob("runs/*.vtkhdf")}) > 1
    return st.load(folder)


def test_a_predicted_chain_has_its_clocks_dies_and_volume(chain):
    run, height = chain.predict(AT), STRESS * VOLUME / 55e3
    transfer, upset, finish, trim = run.info["operations"]
    assert [each["kind"] for each in run.info["operations"]] == ["wait", "forge", "forge", "trim"]
    assert run["operation"].tolist() == [0, 1, 1, 1, *[2] * finish["steps"], 3]
    assert (transfer["name"], upset["first_step"], trim["first_step"]) == ("transfer", 1, len(run.times) - 1)
    assert run["stroke"][:4] == pytest.approx([0, 2.1, 4.2, 6.3])
    assert run.times[:4] == pytest.approx([2, 2.21, 2.42, 2.63])
    assert run["stroke"][-2] == pytest.approx(24 - height, rel=0.01)
    assert run.times[-2] == pytest.approx(2.63 + (24 - height) / 5, rel=0.005)
    assert np.diff(run.times).min() > 0
    kept = np.pi * 12**2 * height / VOLUME
    assert run["volume"] == pytest.approx([1] * (len(run.times) - 1) + [kept], abs=0.005)
    assert trim["trimmed"] == pytest.approx(1 - kept, abs=0.005)
    assert abs(run.info["volume_drift"]) < 0.005
    shape = chain.predict(AT, ["position"])
    for step in range(1, len(run.times) - 1):
        gaps = [die.clearance(shape["position"][step], 0)[0].min() for die in dies_at(shape, step)]
        assert gaps == pytest.approx([0, 0], abs=0.05)
    assert run.info["pushed_out"] < 0.05


def test_a_prediction_is_compared_with_a_simulation_by_operation(chain):
    predicted = chain.predict({"billet.height": 33.5})
    simulated = st.solve(predicted.case)
    assert len(simulated.times) < len(predicted.times)
    differences = compare(predicted, simulated)[1]
    assert max(differences[name].frobenius for name in ("load", "stroke", "position", "operation")) < 0.01


def test_values_between_steps_stay_in_their_operation(chain):
    times = [1.0, 2.0, 2.1, 2.63, 2.65]
    assert chain.evaluate("stroke", AT, times=times) == pytest.approx([0, 0, 1, 6.3, 0.1], abs=1e-3)
    loads = STRESS * VOLUME / np.array([np.inf, np.inf, 29.3, 24, 23.9])
    assert chain.evaluate("load", AT, times=times) == pytest.approx(loads, rel=0.02)
    assert chain.evaluate("operation", AT, times=times) == pytest.approx([0, 0, 1, 1, 2])
    top = chain.evaluate("position", AT, at=[0, 15.15], times=[2.0, 2.1, 2.63, 2.65])[:, 1]
    assert top == pytest.approx([15.15, 14.15, 8.85, -15.1], abs=0.05)
    both = chain.evaluate("stroke", {"billet.height": [28, 34]}, times=2.5)
    assert both == pytest.approx([0.5, 5], abs=1e-3)
    assert chain.evaluate("time", AT, operation="upset", fractions=[0, 0.5]) == pytest.approx([2, 2.315])
    assert chain.derivative("stroke", AT, operation="upset")["billet.height"] == pytest.approx(
        [1 / 3, 2 / 3, 1]
    )


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ({"fractions": 0.5}, "give an `operation` of transfer, upset"),
        ({"operation": "upsett"}, "did you mean 'upset'"),
        ({"times": 1.0}, "known only at the end of operation 'transfer'"),
        ({"times": 9.0}, "times must lie from 0"),
    ],
)
def test_what_a_chain_cannot_answer_is_refused(chain, query, message):
    with pytest.raises(InputError, match=message):
        chain.evaluate("temperature", AT, **query)


def test_a_load_curve_is_not_calibrated_across_operations(chain):
    with pytest.raises(InputError, match="several operations"):
        st.calibrate(chain, {"stroke (mm)": [1, 2, 3], "load (kN)": [32, 33, 35]})


@pytest.mark.parametrize(
    ("figure", "value"),
    [
        ("billet_volume", VOLUME),
        ("billet_mass", VOLUME * DENSITY * 1e-9),
        ("upset.peak_load", STRESS * VOLUME / 24),
        ("finish.peak_load", 55e3),
        ("upset.energy", STRESS * VOLUME * np.log(30.3 / 24) / 1000),
        ("energy", STRESS * VOLUME * np.log(55e3 / STRESS / AREA) / 1000),
    ],
)
def test_figures_of_a_chain(chain, figure, value):
    assert model_figure(chain, figure, AT) == pytest.approx(value, rel=0.01)
    assert run_figure(chain.predict(AT), figure) == pytest.approx(model_figure(chain, figure, AT))


def test_the_heaviest_billet_that_one_operations_load_allows(chain):
    best = st.optimize(chain, "billet_mass", ["upset.peak_load<=40kN"], maximize=True)
    assert best.parameters["billet.height"] == pytest.approx(40e3 * 24 / STRESS / AREA, rel=0.005)
    assert best.figures["upset.peak_load"].simulation == pytest.approx(40e3, rel=0.005)
    assert st.sensitivity(chain, ["energy"]).figures["energy"].total["billet.height"] > 0.99


def test_a_hammer(tmp_path):
    press = {"motion": "hammer", "energy": 150, "mass": 20, "blows": 2, "steps": 6}
    model = st.train(case_of(press=press), tmp_path, runs=4)
    run = model.predict(AT)
    assert run["stroke"][-1] == pytest.approx(30.3 * (1 - np.exp(-300e3 / STRESS / VOLUME)), rel=0.01)
    assert run["load"] == pytest.approx(STRESS * VOLUME / (30.3 - run["stroke"]), rel=0.01)
    assert run["stroke"] / run["stroke"][-1] == pytest.approx(model.fractions, abs=1e-3)
    assert (run_figure(run, "blows"), model_figure(model, "blows", AT)) == (2, 2)
    assert model_figure(model, "energy", AT) == pytest.approx(300, rel=0.01)


@pytest.mark.slow
def test_a_die_on_a_spring_is_placed_by_its_travel(tmp_path):
    pad = {
        "outline": [[0, 15], [30, 15], [30, 25], [0, 25]],
        "moves_with": "upper",
        "spring": {"stiffness": 2e4},
    }
    dies = {"upper": {"profile": [[0, 40], [30, 40]]}, "pad": pad}
    case = case_of(
        dies=dies, press={"speed": 10, "stroke": 6, "steps": 3}, parameters={"billet.diameter": [18, 20, 22]}
    )
    run = st.train(case, tmp_path).predict({"billet.diameter": 21})
    simulated = st.solve(run.case)
    assert [die.attributes() for die in run.dies] == [die.attributes() for die in simulated.dies]
    assert run["travel_pad"] == pytest.approx(simulated["travel_pad"], abs=0.02)
    (placed,) = (die for die in dies_at(run, -1) if die.name == "pad")
    assert placed.clearance(run["position"][-1], 0)[0].min() == pytest.approx(0, abs=0.02)


@pytest.fixture(scope="module")
def too_weak(tmp_path_factory):
    """The press cannot move a billet of over 22.6 mm in diameter."""
    case = case_of(
        press={"speed": 10, "stroke": 1, "max_load": 40e3, "steps": 2},
        parameters={"billet.diameter": [18, 19, 20, 21, 26]},
    )
    folder = tmp_path_factory.mktemp("weak")
    st.train(case, folder)
    return st.train(case, folder)


def test_predictions_near_a_failure_say_so(too_weak):
    found = too_weak.nearby_failure({"billet.diameter": [20, 23.4, 23.6]})
    assert [each and each["kind"] for each in found] == [None, None, "stopped"]
    assert "failure" not in too_weak.predict({"billet.diameter": 20.5}).info
    with pytest.warns(Notice) as heard:
        run = too_weak.predict({"billet.diameter": 25})
    assert run.info["failure"]["parameters"] == {"billet.diameter": 26}
    assert any("billet.diameter = 26, could not be finished" in str(each.message) for each in heard)


def with_failure(model, diameter, kind):
    record = {"parameters": {"billet.diameter": diameter}, "message": "", "kind": kind}
    info = {"training": {"failed": [record]}}
    return Model(model._region, model._geometry, model._quantities, model.units, model.case, info)


@pytest.mark.parametrize(("kind", "best"), [("lap", 19.2), ("machine", 19.5), ("forbidden", 19.5)])
def test_the_optimum_keeps_out_of_laps_but_not_of_mishaps(too_weak, kind, best):
    model = with_failure(too_weak, 19.4, kind)
    found = st.optimize(
        model, "billet_mass", settings={"billet.diameter": (18, 19.5)}, maximize=True, confirm=False
    )
    assert found.parameters["billet.diameter"] == pytest.approx(best, abs=1e-3)


def test_a_range_that_only_laps_is_refused(too_weak):
    with pytest.raises(InputError, match=r"every setting .* lapped or failed"):
        st.optimize(
            with_failure(too_weak, 19.4, "lap"), "peak_load", settings={"billet.diameter": (19.3, 19.5)}
        )


def test_a_tube_that_buckles_marks_a_lap(tmp_path):
    tube = {"shape": "ring", "diameter": 50, "inner_diameter": 40, "height": 40}
    case = case_of(
        billet=tube,
        mesh={"cells": 6},
        friction={"m": 0.8},
        press={"speed": 20, "stroke": 4, "steps": 6},
        parameters={"press.stroke": [2, 4, 32]},
    )
    assert st.train(case, tmp_path).nearby_failure({"press.stroke": 30})["kind"] == "lap"


def test_a_lack_of_memory_is_no_fault_of_the_setting():
    assert (
        kind_of_failure("stopped in step 2 of 4: MemoryError: std::bad_alloc. Use fewer cells") == "machine"
    )


def test_runs_without_the_newer_fields_are_resumed(case, tmp_path):
    st.train(case, tmp_path, runs=2)
    for path in tmp_path.glob("runs/*.vtkhdf"):
        run = st.load(path)
        run.fields = {k: v for k, v in run.fields.items() if k != "contact_pressure" and k[:5] != "load_"}
        del run.info["operations"]
        run.save(path)
    model = st.train(case, tmp_path, runs=4)
    assert model.info["training"]["reused"] == 2
    assert "load" in model.fields and "contact_pressure" not in model.fields
