import weakref
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pytest

from stpod_fenicsx import InputError, Model, Notice, SpaceTimePOD
from stpod_fenicsx.results import Cells, Die, Run
from stpod_fenicsx.results.compare import compare
from stpod_fenicsx.study.model.laws import whole_powers

UNSEEN = {"m": 0.4, "speed": 7.0, "height": 22.0}


def decay(grid, rate, times):
    points, cells = grid(3)
    times = np.asarray(times, dtype=float)
    field = np.exp(-rate * times)[:, None] * (1 + points[:, 0])
    return Run(times, points, cells, {"u": field}, parameters={"rate": rate})


def test_an_unseen_run_is_predicted_with_an_honest_estimate(forged, forge):
    predicted = forged.predict(UNSEEN)
    for name, difference in compare(predicted, forge(**UNSEEN))[1].items():
        assert difference.frobenius < 0.01, name
        assert difference.frobenius < 5 * max(predicted.info["error"][name], 1e-6), name


def test_mesh_times_stroke_and_dies_are_exact_even_far_outside(forged, forge):
    far = {"m": 0.4, "speed": 1000.0, "height": 50.0}
    with pytest.warns(
        Notice, match="speed = 1000, trained from 1 to 100; height = 50, trained from 15 to 30"
    ):
        predicted, true = forged.predict(far, ["stroke"]), forge(**far)
    assert predicted.info["outside"]
    np.testing.assert_allclose(predicted.points, true.points, atol=1e-10)
    np.testing.assert_allclose(predicted.times, true.times)
    np.testing.assert_allclose(predicted["stroke"], true["stroke"])
    np.testing.assert_allclose(predicted.dies[0].outline, true.dies[0].outline)


def test_two_runs_give_velocity_and_time_at_any_speed(forge):
    model = Model.fit([forge(speed=1.0), forge(speed=100.0)], log=["speed"])
    predicted, true = model.predict({"speed": 10.0}), forge(speed=10.0)
    np.testing.assert_allclose(predicted["velocity"], true["velocity"], atol=1e-10)
    np.testing.assert_allclose(predicted.times, true.times)
    assert model.describe()["fields"]["velocity"]["powers"] == {"speed": 1}


def test_a_proportional_field_is_exact_down_to_zero(grid):
    points, cells = grid(2)
    runs = [Run(np.ones(1), points, cells, {"u": k * points.T[:1]}, parameters={"k": k}) for k in (1, 3)]
    model = Model.fit(runs)
    with pytest.warns(Notice, match="outside"):
        assert not model.evaluate("u", {"k": 0}).any()
        np.testing.assert_allclose(model.derivative("u", {"k": 0})["k"], points.T[:1])


def test_a_power_that_does_not_help_is_not_used(grid):
    points, cells = grid(2)
    runs = [
        Run(np.ones(1), points, cells, {"u": 0.2 + k * points.T[:1]}, parameters={"k": k})
        for k in (5, 10, 20, 40)
    ]
    assert (
        whole_powers(np.array([[5], [10], [20], [40]]), np.array([np.linalg.norm(r["u"]) for r in runs])) == 1
    )
    assert Model.fit(runs).describe()["fields"]["u"]["powers"] == {}


def test_the_papers_method_is_applied_as_published(forge):
    frictions = [0.1, 0.5, 0.9]
    runs = [forge(m) for m in frictions]
    predicted = Model.fit(runs, {"m": frictions}, method="paper", modes=2).predict({"m": 0.3})
    bare = SpaceTimePOD("paper", 2).fit(frictions, [run["velocity"].reshape(8, -1).T for run in runs])
    np.testing.assert_allclose(predicted["velocity"].reshape(8, -1).T, bare.predict(0.3), atol=1e-10)
    np.testing.assert_allclose(predicted["load"], forge(0.3)["load"])  # quadratic in m, so Lagrange is exact


def test_modes_are_capped_at_each_fields_rank(forge):
    fields = Model.fit([forge(m) for m in (0.1, 0.5, 0.9)], method="paper", modes=7).describe()["fields"]
    assert (fields["strain"]["modes"], fields["temperature"]["modes"], fields["load"]["modes"]) == (1, 2, 0)


def test_files_give_the_same_model_as_runs_in_any_order(forge, tmp_path):
    runs = [forge(m) for m in (0.1, 0.3, 0.6, 0.9)]
    for k, run in enumerate(runs):
        run.save(tmp_path / f"{k}.vtkhdf")
    from_files = Model.fit(sorted(tmp_path.iterdir(), reverse=True), fields=["strain"])
    assert from_files.fields == ("strain",)
    expected = Model.fit(runs).evaluate("strain", {"m": 0.5})
    np.testing.assert_allclose(from_files.evaluate("strain", {"m": 0.5}), expected, atol=1e-5)


def test_forgings_line_up_by_stroke(forge):
    runs = [forge(0.1, speed=1.0, steps=8), forge(0.1, speed=2.0, steps=12), forge(0.1, speed=4.0, steps=8)]
    with pytest.warns(Notice, match="resampled to 8 steps, from fractions 0.125 to 1 of the stroke"):
        model = Model.fit(runs)
    predicted, true = model.predict({"speed": 2.0}), forge(0.1, speed=2.0, steps=8)
    np.testing.assert_allclose(predicted["load"], true["load"], rtol=1e-4)
    np.testing.assert_allclose(predicted.times, true.times)


def test_other_runs_line_up_by_time(grid):
    steps = {1.0: np.linspace(0, 1, 11), 1.5: np.linspace(0, 1.2, 31), 2.0: np.linspace(0, 1, 11)}
    with pytest.warns(Notice, match="resampled to 11 steps, from time 0 to 1"):
        predicted = Model.fit([decay(grid, rate, times) for rate, times in steps.items()]).predict(
            {"rate": 1.5}
        )
    np.testing.assert_allclose(predicted["u"], decay(grid, 1.5, steps[1.0])["u"], atol=1e-4)


def test_steady_data(grid):
    model = Model.fit([decay(grid, rate, [1.0]) for rate in np.linspace(1, 2, 6)])
    np.testing.assert_allclose(model.predict({"rate": 1.33})["u"], decay(grid, 1.33, [1.0])["u"], rtol=1e-3)


def test_a_field_that_a_run_lacks_is_left_out(forge):
    runs = [forge(0.1), forge(0.9)]
    del runs[1].fields["strain"]
    with pytest.warns(Notice, match="'strain' is left out, because run 1 lacks it"):
        assert "strain" not in Model.fit(runs).fields


def test_a_run_without_positions_stood_still(grid):
    runs = [decay(grid, rate, [1.0]) for rate in (0.0, 1.0)]
    runs[1].fields["position"] = 3 * runs[1].points[None]
    np.testing.assert_allclose(
        Model.fit(runs).predict({"rate": 0.5})["position"][0], 2 * runs[0].points, atol=1e-9
    )


def test_dies_with_different_numbers_of_corners(forge):
    low, high = forge(height=10.0), forge(height=30.0)
    high.dies = (Die(np.insert(high.dies[0].outline, 1, [0, 15], axis=0), -1, True),)
    assert Model.fit([low, high]).predict({"height": 20.0}).dies[0].outline[:, 1].min() == pytest.approx(10)


def with_field(run, name, change):
    return replace(run, fields=run.fields | {name: change(run[name])})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda run, _: with_field(run, "strain", lambda v: v * np.nan), "second, field 'strain': NaN"),
        (lambda run, _: with_field(run, "load", lambda v: v * np.inf), "second, field 'load': infinity"),
        (lambda run, _: with_field(run, "load", lambda v: v * 1j), "second, field 'load': complex"),
        (lambda run, _: with_field(run, "strain", lambda v: v.T), "second, field 'strain'.*first axis"),
        (lambda run, _: with_field(run, "strain", lambda v: v[:, :9]), "second, field 'strain'.*topology"),
        (
            lambda _, forge: replace(forge(0.5, cells=5), mirrors=(0,)),
            "second has 36 nodes.*first has 49.*same symmetry",
        ),
        (
            lambda run, _: replace(run, cells=Cells.uniform(1, np.arange(49)[:, None])),
            "second has 49 nodes.*same topology",
        ),
        (lambda run, _: replace(run, times=run.times[::-1]), "second: its times"),
        (lambda run, _: replace(run, parameters={"m": 0.5}), "second gives no value for speed, height"),
        (lambda run, _: replace(run, parameters=run.parameters | {"m": np.nan}), "second.*NaN"),
        (lambda run, _: replace(run, parameters=run.parameters | {"m": 0.1}), "second.*same parameters"),
    ],
)
def test_a_bad_run_is_named(forge, spoil, message):
    with pytest.raises(ValueError, match=message):
        Model.fit([forge(0.1), spoil(forge(0.5), forge), forge(0.9)], labels=["first", "second", "third"])


@pytest.mark.parametrize(
    ("count", "options", "message"),
    [
        (1, {}, "at least two runs, but there is one .run 0"),
        (2, {"parameters": {"m": [0.1]}}, "m needs one value for each of the 2 runs"),
        (2, {"parameters": {"m": [0.1, 0.1]}}, "same parameters"),
        (2, {"log": ["sped"]}, "did you mean 'speed'"),
        (2, {"log": ["m"], "parameters": {"m": [0, 1]}}, "must be positive"),
        (2, {"fields": ["lode"]}, "did you mean 'load'"),
        (2, {"method": "papr"}, "did you mean 'paper'"),
    ],
)
def test_bad_arguments(forge, count, options, message):
    with pytest.raises(InputError, match=message):
        Model.fit([forge(0.1), forge(0.9)][:count], **options)


def test_runs_are_held_one_at_a_time(grid):
    class Lazy(Sequence):
        def __init__(self):
            self.fields, self.most_alive = [], 0

        def __len__(self):
            return 8

        def __getitem__(self, k):
            self.most_alive = max(self.most_alive, sum(field() is not None for field in self.fields))
            run = decay(grid, 1 + k / 8, [1.0, 2.0])
            self.fields.append(weakref.ref(run["u"]))
            return run

    runs = Lazy()
    Model.fit(runs)
    assert runs.most_alive <= 2
