"""Categories, periodic parameters, modes, and further runs, on fields with a closed form."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import stpod_fenicsx as st
from stpod_fenicsx.case.settings import Parameter
from stpod_fenicsx.results import Cells
from stpod_fenicsx.study.training.design import Box

X, T = np.linspace(0, 1, 21), np.linspace(0.25, 1, 4)
LINES = Cells.uniform(3, np.stack([np.arange(20), np.arange(1, 21)], axis=1))
DECAY = {"steel": 1.0, "copper": 3.0, "brass": 0.3}  # in no order, so no line runs through them


def field(alloy="steel", angle=0.0, k=1.0):
    return (2 + np.sin(3 * X + np.radians(angle))) * np.exp(-DECAY[alloy] * k * T[:, None] * (1 + X) / 2)


def run_at(**values):
    u = field(**values)
    return st.Run(T, X[:, None], LINES, {"u": u, "mean": u.mean(axis=1)}, parameters=values)


def design(count, **parameters):
    return Box({name: Parameter.model_validate(each) for name, each in parameters.items()}).design(count)


def error(found, exact):
    return np.linalg.norm(found - exact) / np.linalg.norm(exact)


@pytest.fixture(scope="module")
def mixed():
    turn = {"min": 0, "max": 360, "scale": "periodic"}
    settings = design(40, alloy=list(DECAY), angle=turn, k={"min": 0.5, "max": 1.5})
    return st.Model.fit([run_at(**each) for each in settings], periodic={"angle": 360}, fields=["u"])


def test_each_category_is_predicted_and_the_estimate_is_honest(mixed):
    random, errors = np.random.default_rng(0), []
    for alloy in [*DECAY] * 10:
        values = {"alloy": alloy, "angle": random.uniform(0, 360), "k": random.uniform(0.5, 1.5)}
        run = mixed.predict(values)
        assert run.parameters == values and not run.info["outside"]
        errors.append(error(run["u"], field(**values)))
    assert np.mean(errors) < 0.01 and 0.5 < mixed.cv_error["u"] / np.mean(errors) < 5


def test_a_period_has_no_ends(mixed):
    found = mixed.evaluate("u", {"alloy": "brass", "k": 1, "angle": [-10, 350, 710, 0, 360 - 1e-7]})
    np.testing.assert_allclose(found[[1, 2, 4]], found[[0, 0, 3]], rtol=1e-6)


def test_derivatives_are_by_the_angle_itself_and_by_no_category(mixed):
    values = {"alloy": "steel", "angle": 359.0, "k": 1.0}
    slopes = mixed.derivative("u", values)
    exact = (field(**values | {"angle": 359.01}) - field(**values | {"angle": 358.99})) / 0.02
    assert list(slopes) == ["angle", "k"] and error(slopes["angle"], exact) < 0.05
    batch = mixed.derivative("u", values | {"alloy": ["copper", "steel"]}, nodes=3)
    np.testing.assert_allclose(batch["angle"][1], slopes["angle"][:, 3], rtol=1e-4)


@pytest.mark.parametrize(("alloy", "cure"), [("coper", "did you mean 'copper'"), (0.5, "steel, ")])
def test_nothing_lies_between_categories(mixed, alloy, cure):
    with pytest.raises(st.InputError, match=cure):
        mixed.predict({"alloy": alloy, "angle": 0, "k": 1})


def test_an_angle_far_from_all_runs_is_outside():
    model = st.Model.fit([run_at(angle=a) for a in (-20, 0, 30, 60)], periodic={"angle": 360})
    assert model.outside({"angle": [350, 45, 60, 90, 200]}).tolist() == [False, False, False, True, True]
    with pytest.warns(st.Notice, match="angle = 90, in over half a period"):
        model.predict({"angle": 90})


def test_the_kinds_survive_in_files(mixed, tmp_path):
    values = {"alloy": "copper", "angle": 123.0, "k": 0.9}
    mixed.save(tmp_path / "model.h5")
    again = st.load(tmp_path / "model.h5")
    assert again.parameters == mixed.parameters and list(again.samples["alloy"]) == list(
        mixed.samples["alloy"]
    )
    again.predict(values).save(tmp_path / "run.vtkhdf")
    assert st.load(tmp_path / "run.vtkhdf").parameters == values
    np.testing.assert_allclose(again.predict(values)["u"], mixed.predict(values)["u"], rtol=1e-10)


def test_a_stored_model_with_both_kinds_keeps_its_values():
    """Written when these kinds were added. Never write it again."""
    model = st.load(Path(__file__).with_name("category_and_angle.h5"))
    assert model.parameters["alloy"].values == ("steel", "copper")
    found = model.evaluate("mean", {"alloy": "copper", "angle": 100.0})
    np.testing.assert_allclose(found, field("copper", 100.0).mean(axis=1), rtol=0.01)
    assert found[-1] == pytest.approx(0.26133446844055297, rel=1e-7)


def test_a_table_names_categories(tmp_path):
    rows = [f"{a};{k};x{a}{k};{DECAY[a] * k}".replace(".", ",") for a in DECAY for k in (1.0, 1.5, 2.0)]
    (table := tmp_path / "runs.csv").write_text("\n".join(["alloy;k;remark;y", *rows]))
    with pytest.warns(st.Notice, match="'remark' holds no numbers"):
        model = st.Model.fit(table, fields=["y"])  # without its alloy, a row would repeat another
    assert model.evaluate("y", {"alloy": "copper", "k": 1.2}) == pytest.approx([3.6], rel=1e-3)
    table.write_text("oil,k,y\n1,1,1\n1,2,2\n7,1.5,6\n7,3,12\n2,1.2,0.6\n2,2.5,1.25\n")
    assert st.Model.fit(table, fields=["y"], categories=["oil"]).parameters["oil"].values == ("1", "7", "2")


def test_modes_are_those_of_the_svd():
    runs = [run_at(k=k) for k in (0.5, 0.8, 1.1, 1.5)]
    model = st.Model.fit(runs)
    modes = model.modes("u")
    _, sigma, vectors = np.linalg.svd(np.vstack([run["u"] for run in runs]))
    np.testing.assert_allclose(modes.singular_values[:3], sigma[:3], rtol=1e-3)
    np.testing.assert_allclose(np.abs(modes.vectors[:2] @ vectors[:2].T), np.eye(2), atol=1e-3)
    assert error(modes.coefficients[2] @ modes.vectors, runs[2]["u"]) < 1e-3
    one = model.modes("u", {"k": 1.0}, count=2)
    assert one.vectors.shape == (2, 21) and one.coefficients.shape == (1, 4, 2)
    np.testing.assert_allclose(one.singular_values[:2], np.linalg.svd(field())[1][:2], rtol=0.01)
    curves = model.modes("mean")
    assert error(curves.coefficients @ curves.vectors, np.array([run["mean"] for run in runs])) < 1e-3


@pytest.fixture
def sparse(tmp_path):
    """A model whose folder has been moved, with a gap between its runs."""
    files = [tmp_path / f"old/{k}.vtkhdf" for k in (0.1, 0.3, 0.5, 8.0)]
    for file in files:
        run_at(k=float(file.stem)).save(file)
    st.Model.fit(files, log=["k"], fields=["u"]).save(tmp_path / "old/model.h5")
    return shutil.move(tmp_path / "old", tmp_path / "new")


def test_suggested_runs_fill_the_gap_and_the_model_takes_them(sparse):
    model = st.load(sparse)
    settings = model.suggest(2)
    assert len(settings) == 2 and all(0.6 < each["k"] < 7.9 for each in settings)
    better = model.extend([run_at(**each) for each in settings], settings)
    assert better.fields == ("u",) and better.parameters["k"].scale == "log"
    before, after = (error(each.predict({"k": 3})["u"], field(k=3)) for each in (model, better))
    assert after < before / 4


def test_a_model_that_is_all_but_exact_suggests_no_setting_twice():
    turn = {"min": 0, "max": 360, "scale": "periodic"}
    runs = [run_at(**each) for each in design(24, angle=turn, k={"min": 0.99, "max": 1.01})]
    settings = st.Model.fit(runs, periodic={"angle": 360}, fields=["u"]).suggest(40)
    assert len({tuple(each.values()) for each in settings}) == 40


def test_a_model_refuses_further_runs_if_its_own_are_changed_or_gone(sparse):
    run_at(k=0.35).save(sparse / "0.3.vtkhdf")
    with pytest.warns(st.Notice), pytest.raises(st.InputError, match=r"no longer holds the run at k = 0\.3"):
        st.load(sparse).extend([run_at(k=2.0)], skip_bad=True)
    (sparse / "0.3.vtkhdf").unlink()
    with pytest.raises(st.InputError, match="needed again"):
        st.load(sparse).extend([run_at(k=2.0)])


def test_decisions_need_a_category_set_and_go_round_a_period():
    runs = [run_at(alloy=a, angle=x) for a in ("steel", "copper") for x in range(0, 360, 45)]
    model, angles = st.Model.fit(runs, periodic={"angle": 360}, fields=["mean"]), np.arange(0, 360, 0.1)
    with pytest.raises(st.InputError, match=r"alloy is a category.*steel, copper"):
        st.optimize(model, "max_mean", confirm=False)
    exact = angles[np.argmin([field("copper", angle).mean(axis=1).max() for angle in angles])]
    best = st.optimize(model, "max_mean", settings={"alloy": "copper"}, confirm=False).parameters
    assert best == {"alloy": "copper", "angle": pytest.approx(exact, abs=1)}
    spread = st.sensitivity(model, "max_mean", {"alloy": "steel", "angle": "0+-5"}, samples=256)
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    variance = np.cov([field(angle=5 * x).mean(axis=1).max() for x in nodes], aweights=weights, ddof=0)
    assert spread.figures["max_mean"].deviation == pytest.approx(np.sqrt(variance), rel=0.03)
    measured = run_at(alloy="copper", angle=100)
    readings = {"time": measured.times, "mean": measured["mean"]}
    found = st.calibrate(model, readings, settings={"alloy": "copper", "angle": "60:140"})
    assert found.values == {"alloy": "copper", "angle": pytest.approx(100, abs=2)}
