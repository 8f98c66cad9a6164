"""Parts that remesh: made-up forgings with flash, whose shape and fields have a closed form."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely

import stpod_fenicsx as st
from stpod_fenicsx.geometry.surfaces import Surface
from stpod_fenicsx.results import Die, Run, WorkingMesh
from stpod_fenicsx.results.compare import comparison
from stpod_fenicsx.results.foreign.frames import grid_cells
from stpod_fenicsx.results.operations import dies_at
from stpod_fenicsx.results.summary import describe_run
from stpod_fenicsx.results.triangulation import Triangulation
from stpod_fenicsx.results.working import triangulated
from stpod_fenicsx.study.decisions.surrogate_error import figure_margin
from stpod_fenicsx.study.metrics import model_figure, run_figure
from stpod_fenicsx.study.model.physics import keep_out_of_dies

STORED = Path(__file__).with_name("remeshed.h5")
EXPECTED = [17.4000986452, 4.99999980513, 1.0, 1068.76402223, 3325.0, 7.58918305263e-05]
SETTINGS = (0.0, 0.2, 0.45, 0.7, 1.0)


def ceiling(x, m):
    """The die's face when it is closed: a cavity, a shoulder that moves with m, and a flash land."""
    return np.interp(x, [6 + m, 9 + m], [6, 1])


def front(m, stroke):
    return 11 + (2 + 2 * m) * stroke


def heat(points, m):
    return 900 + 10 * points[..., 0] * (1 + m) + 20 * points[..., -1]


def block(m, length, lift, counts):
    """Up to the die, with nodes at the corners of its shoulder."""
    unit = np.stack(np.meshgrid(*(np.linspace(0, 1, n + 1) for n in counts), indexing="ij"), axis=-1)
    points = unit.reshape(-1, len(counts)) * 5
    points[:, 0] = np.interp(points[:, 0], [0, 5 / 3, 10 / 3, 5], [0, 6 + m, 9 + m, length])
    points[:, -1] *= (ceiling(points[:, 0], m) + lift) / 5
    return points, grid_cells(unit.shape[:-1], "xyz"[: len(counts)])


def upper_die(m, dimension, pieces):
    points, cells = block(m, 30, 2.0, (3 * pieces, *[pieces] * (dimension - 1)))
    face = ceiling(points[:, 0], m) + 2
    points[:, -1] = face + (12 - face) * points[:, -1] / face
    points[:, :-1] = np.where(points[:, :-1] == 0, -2, points[:, :-1])
    if dimension == 3:
        points[:, 1] *= 2
        used, facets = np.unique(Triangulation.of(points, cells).facets, return_inverse=True)
        return Die.solid(Surface(points[used], facets.reshape(-1, 3)), -1, share=1.0)
    x = np.unique(points[:, 0])
    outline = np.vstack([np.column_stack([x, ceiling(x, m) + 2]), [[30, 12], [-2, 12]]])
    return Die(outline, -1, share=1.0)


def cavity(m, dimension):
    """Its outline begins at another corner in each run, and runs either way round."""
    corners = [[0, 0], [9 + m, 0], [9 + m, 1], [6 + m, 6], [0, 6]]
    corners = corners if dimension == 2 else [[-9 - m, -5], [9 + m, -5], [9 + m, 5], [-9 - m, 5]]
    ring = np.roll(corners, round(10 * m), axis=0)[:: 1 if m < 0.5 else -1].tolist()
    about = {"left": 0, "right": 9 + m, "open": False, "outlines": []}
    return about | {"outlines" if dimension == 2 else "plan": [[*ring, ring[0]]]}


def forging(m, dimension=2, strokes=(1.0, 2.0), seed=0):
    """Each step has another mesh, and each run another tessellation of its die."""
    random, working = np.random.default_rng([seed, round(100 * m)]), []
    for stroke in strokes:
        along, across = (3, 3) if dimension == 2 else (2, 2)
        counts = 3 * random.integers(along, along + 2), *random.integers(across, across + 2, dimension - 1)
        points, cells = block(m, front(m, stroke), 2 - stroke, counts)
        nodes = cells.table() if dimension == 2 else Triangulation.of(points, cells).simplices
        fields = {"temperature": heat(points, m), "velocity": points * stroke}
        working.append(WorkingMesh(points, nodes, fields))
    points, cells = block(0, 11, 2.0, [3] * dimension)
    position = np.array([block(m, front(m, s) - 1, 2 - s, [3] * dimension)[0] for s in strokes])
    stroke = np.array(strokes)
    fields = {"position": position, "temperature": heat(position, m), "stroke": stroke}
    fields["velocity"] = position * stroke[:, None, None]
    die = upper_die(m, dimension, 1 + round(10 * m) % 3)
    mirrors = tuple(range(dimension))
    operation = {"name": "forge", "kind": "forge", "first_step": 0, "steps": len(stroke)}
    info = {"operations": [operation | {"cavity": cavity(m, dimension)}]}
    return Run(
        stroke, points, cells, fields, {}, {"m": m}, None, (die,), mirrors, False, (), (*working,), info
    )


@pytest.fixture(scope="module", params=[2, 3])
def model(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("remeshed") / "model.h5"
    st.Model.fit([forging(m, request.param) for m in SETTINGS]).save(path)
    return st.load(path)


def test_a_prediction_has_the_true_shape_with_its_fields(model, tmp_path):
    model.predict({"m": 0.6}).save(tmp_path / "run.vtkhdf")
    run = st.load(tmp_path / "run.vtkhdf")
    dimension = run.points.shape[1]
    found = comparison(run, forging(0.6, dimension, seed=1))
    assert found.misplaced.max() < 0.005
    assert found.fields["velocity"].frobenius < 0.005
    assert run.info["misplaced"] < 0.01
    for step, mesh in enumerate(run.working):
        assert mesh.nodes.shape[1] == 4
        assert mesh.points[:, 0].max() == pytest.approx(front(0.6, step + 1), abs=0.05)
        assert mesh.fields["temperature"] == pytest.approx(heat(mesh.points, 0.6), abs=3)
        assert upper_die(0.6, dimension, 1).clearance(mesh.points, step + 1)[0].min() > -0.02
        assert dies_at(run, step)[0].clearance(mesh.points, 0)[0].min() > -1e-9


def test_a_die_is_predicted_although_its_tessellations_differ(model):
    run = model.predict({"m": 0.6})
    die, true = run.dies[0], upper_die(0.6, run.points.shape[1], 4)
    for first, second in ((die, true), (true, die)):
        corners = first.surface.points if first.surface else first.outline
        assert np.abs(second.clearance(corners, 0)[0]).max() < 0.02


def test_a_prediction_has_its_cavity(model):
    run = model.predict({"m": 0.6})
    found, true = run.info["cavity"], cavity(0.6, run.points.shape[1])
    key = "plan" if "plan" in true else "outlines"
    assert (found["left"], found["right"], found["open"]) == (0, 9.6, False)
    assert (shapely.Polygon(*found[key]) ^ shapely.Polygon(*true[key])).area < 1e-6


def test_cavities_that_differ_in_kind_give_none():
    runs = [forging(m) for m in SETTINGS[::2]]
    runs[1].info["operations"][0]["cavity"]["open"] = True
    assert "cavity" not in st.Model.fit(runs).predict({"m": 0.6}).info


def test_nodes_that_are_put_on_a_die_stay_on_their_plane_of_symmetry():
    wedge = Die(np.array([[-5.0, 0], [5, 10], [-5, 10]]), -1, share=0.0)
    run, points = replace(forging(0), dies=(wedge,)), np.array([[0.0, 5.2], [1, 6.2]])
    keep_out_of_dies(run, run["stroke"], points, np.zeros(2, dtype=int))
    assert points[0, 0] == 0 and points[0, 1] < 5.2
    assert points[1] == pytest.approx([1.1, 6.1])


def test_the_figures_are_those_of_the_true_shape(model):
    run = model.predict({"m": 0.6})
    true = forging(0.6, run.points.shape[1])
    middles, volumes = triangulated(true.working[-1]).quadrature(False)
    expected = {
        "outer_diameter": 2 * front(0.6, 2),
        "final_temperature": volumes @ heat(middles, 0.6) / volumes.sum(),
        "peak_temperature": heat(np.array([front(0.6, 2), 1]), 0.6),
    }
    for name, value in expected.items():
        batch = model_figure(model, name, {"m": [0.0, 0.6]})
        assert [run_figure(run, name), run_figure(true, name), batch[1]] == pytest.approx([value] * 3, 3e-3)


def test_a_place_in_space_is_empty_until_the_flash_arrives(model):
    dimension = model.shapes["position"][1]
    places = np.array([[16, 2, 0.5], [-3, 2, -4], [12, 2, 5]])[:, [0, 2] if dimension == 2 else [0, 1, 2]]
    found = model.evaluate("temperature", {"m": 0.6}, place=places)
    assert np.isnan(found).tolist() == [[True, False, True], [False, False, True]]
    assert found[1, :2] == pytest.approx(heat(np.abs(places[:2]), 0.6), abs=2)
    assert model.evaluate("velocity", {"m": 0.6}, place=places[1], times=1.5) == pytest.approx(
        1.5 * places[1], abs=0.05
    )
    at_times = model.evaluate("temperature", {"m": [0.0, 0.6]}, place=places[0], times=[1.4, 1.8, 2])
    assert np.isnan(at_times).tolist() == [[True, True, True], [True, False, False]]
    low, high = model.interval("temperature", {"m": 0.6}, place=places[1])
    assert (low < found[:, 1]).all() and (found[:, 1] < high).all()


def test_the_table_of_fields_is_that_of_the_true_shape(model):
    fields = describe_run(model.predict({"m": 0.6}))["fields"]
    assert fields["position"]["max"] == pytest.approx(front(0.6, 2), abs=0.05)
    assert fields["velocity"]["max"] == pytest.approx(2 * front(0.6, 2), abs=0.1)


def test_a_place_in_a_part_that_never_remeshed(forged, forge):
    setting = {"m": 0.3, "speed": 2.0, "height": 20.0}
    found = forged.evaluate("velocity", setting, place=[[-4, 3], [2, 8]], fractions=1)
    assert found[0] == pytest.approx(np.array([-4, -3]) * 2 / 12, rel=0.01)
    assert np.isnan(found[1]).all()
    for field, where, message in [
        ("load", {}, "history"),
        ("position", {}, "follow a material point"),
        ("strain", {"at": [1, 1]}, "either a `place`"),
    ]:
        with pytest.raises(st.InputError, match=message):
            forged.evaluate(field, setting, place=[1, 1], **where)


def test_runs_with_other_steps_are_morphed_between_their_own():
    runs = [forging(m, strokes=(0.5, 2.0) if m == 0.45 else (0.5, 1.2, 2.0)) for m in SETTINGS]
    with pytest.warns(st.Notice, match="resampled"):
        run = st.Model.fit(runs).predict({"m": 0.45})
    assert comparison(run, forging(0.45, strokes=(0.5, 1.2, 2.0))).misplaced.max() < 0.01


def test_the_estimate_knows_of_noise_even_beside_a_run():
    def noisy(m, seed=0):
        run, random = forging(m, strokes=(2.0,), seed=seed), np.random.default_rng([seed, round(1e3 * m)])
        mesh = run.working[0]
        noise = 30 * random.standard_normal(len(mesh.points))
        return replace(run, working=(replace(mesh, fields={"temperature": heat(mesh.points, m) + noise}),))

    model, setting = st.Model.fit([noisy(m) for m in np.linspace(0, 1, 7)]), {"m": 0.501}
    run = model.predict(setting)
    error = comparison(run, noisy(0.501, seed=1)).fields["temperature"].frobenius
    assert 0.7 < run.info["error"]["temperature"] / error < 1.5
    places = np.random.default_rng(0).uniform(0, 5, (50, 2))
    low, high = model.interval("temperature", setting, place=places, fractions=1)
    others = [noisy(0.501, seed) for seed in range(1, 31)]
    meshes = [other.working[0] for other in others]
    true = np.array([triangulated(mesh).sampled(mesh.fields, places)["temperature"] for mesh in meshes])
    assert 0.8 < np.mean((low < true) & (true < high)) < 0.99
    for name in ("peak_temperature", "final_temperature"):
        misses = np.abs([run_figure(other, name) - run_figure(run, name) for other in others])
        assert 0.5 < figure_margin(model, name, setting) / np.quantile(misses, 0.9) < 2.5


def test_the_interval_of_a_noisy_load_does_not_close_beside_a_run():
    def noisy(m):
        run, noise = forging(m), np.random.default_rng(round(1e3 * m)).standard_normal()
        return replace(run, fields=run.fields | {"load": np.array([50, 100 + 20 * m + 3 * noise])})

    model = st.Model.fit([noisy(m) for m in np.linspace(0, 1, 9)])
    assert 0.7 < figure_margin(model, "peak_load", {"m": 0.501}) / (1.645 * 3) < 2


def test_only_the_fields_asked_for_are_fitted_and_predicted(tmp_path):
    for m in SETTINGS[::2]:
        forging(m).save(tmp_path / f"{m}.vtkhdf")
    model = st.Model.fit(sorted(tmp_path.iterdir()), fields=["temperature", "velocity", "stroke"])
    assert list(model.predict({"m": 0.5}, ["temperature"]).working[0].fields) == ["temperature"]
    assert not model.predict({"m": 0.5}, ["stroke"]).working


def test_the_commands_export_and_compare_the_true_shape(stpod, tmp_path):
    import meshio

    stpod("export", STORED, "m=0.6", "--working", "--step", "2", "-o", tmp_path / "a.vtu")
    assert meshio.read(tmp_path / "a.vtu").points[:, 0].max() == pytest.approx(front(0.6, 2), abs=0.05)
    st.load(STORED).predict({"m": 0.6}).save(tmp_path / "a.vtkhdf")
    true = forging(0.7, 3)
    true.save(tmp_path / "b.vtkhdf")
    answer = json.loads(stpod("compare", tmp_path / "a.vtkhdf", tmp_path / "b.vtkhdf", "--json").stdout)
    assert answer["misplaced"][1] == pytest.approx((0.5 + 0.4) / (6.7 * 6 + 10.5 + 8.1), rel=0.1)


def test_a_stored_model_keeps_its_values():
    run = st.load(STORED).predict({"m": 0.6})
    mesh = run.working[1]
    found = [*mesh.points[-1], mesh.fields["temperature"].mean(), run.dies[0].surface.volume]
    assert [*found, run.info["misplaced"]] == pytest.approx(EXPECTED, rel=1e-9)
    assert shapely.Polygon(*run.info["cavity"]["plan"]).bounds == (-9.6, -5, 9.6, 5)
