"""Other solvers' runs whose meshes differ: made anew for each geometry, or adapted in time."""

from dataclasses import replace
from pathlib import Path

import meshio
import numpy as np
import pytest
from scipy.spatial import Delaunay

import stpod_fenicsx as st
from stpod_fenicsx.results import Cells, Run
from stpod_fenicsx.results.compare import comparison


def ring(inner, seed=0):
    """Steady conduction from a bore at 1 to a rim at 0, with the flux on cells."""
    random = np.random.default_rng([seed, round(100 * inner)])
    radii, around = np.geomspace(inner, 3, random.integers(7, 11)), random.integers(30, 40)
    places = (radii[:, None] * np.exp(2j * np.pi * (np.arange(around) / around + random.random()))).ravel()
    points = np.column_stack([places.real, places.imag])
    triangles = Delaunay(points).simplices
    triangles = triangles[(triangles >= around).any(axis=1)]
    fields = {
        "u": np.log(np.abs(places) / 3)[None] / np.log(inner / 3),
        "flux": 1 / np.abs(places[triangles].mean(axis=1))[None] / np.log(3 / inner),
    }
    return Run(np.ones(1), points, Cells.uniform(5, triangles), fields, {}, {"a": inner}, on_cells=("flux",))


def pulse(points, speed, time):
    return np.exp(-(((points[:, 0] - 0.2 - speed * time) / 0.08) ** 2)) * (1 + points[:, 1])


def adapted(folder, speed):
    """A series whose mesh is fine where the pulse is."""
    folder.mkdir()
    for step in range(3):
        x = np.r_[np.linspace(0, 1, 6), 0.2 + speed * step + np.linspace(-0.17, 0.17, 18 + step)]
        points = np.stack(np.meshgrid(x, np.linspace(0, 0.1, 4)), axis=-1).reshape(-1, 2)
        cells = [("triangle", Delaunay(points).simplices)]
        mesh = meshio.Mesh(np.pad(points, ((0, 0), (0, 1))), cells, {"u": pulse(points, speed, step)})
        mesh.write(folder / f"step{step}.vtu")
    return folder / "step*.vtu"


def test_a_mesh_for_each_geometry():
    with pytest.warns(st.Notice, match="different meshes"):
        model = st.Model.fit([ring(inner) for inner in np.linspace(0.6, 1.6, 5)])
    run = model.predict({"a": 1.25})
    radii = np.linalg.norm(run.points, axis=1)
    assert [radii.min(), radii.max()] == pytest.approx([1.25, 3], rel=0.01)
    assert run["u"][0] == pytest.approx(np.log(radii / 3) / np.log(1.25 / 3), abs=0.015)
    found = comparison(run, ring(1.25, seed=1))
    assert found.misplaced.max() < 0.01
    assert found.fields["flux"].frobenius < 0.05
    assert 0.5 < run.info["error"]["u"] / found.fields["u"].frobenius < 3
    low, high = model.interval("u", {"a": 1.1}, place=[0, 2])  # a training run, whose mesh has its own error
    assert low < np.log(2 / 3) / np.log(1.1 / 3) < high < low + 0.05
    values = model.evaluate("u", {"a": 1.25}, place=[[0, 2], [1, 0]])[0]
    assert values == pytest.approx([np.log(2 / 3) / np.log(1.25 / 3), np.nan], abs=0.01, nan_ok=True)


@pytest.mark.filterwarnings("ignore::stpod_fenicsx.Notice")
def test_a_derivative_at_a_point_does_not_slide_with_the_mesh():
    model = st.Model.fit([ring(inner) for inner in np.linspace(0.6, 1.6, 5)])
    exact = -np.log(2 / 3) / np.log(1.25 / 3) ** 2 / 1.25
    around = 2 * np.exp(1j * np.arange(12))
    slopes = model.derivative("u", {"a": 1.25}, at=np.column_stack([around.real, around.imag]))["a"]
    assert slopes.mean() == pytest.approx(exact, rel=0.05)


def test_a_stored_model_keeps_the_error_of_its_meshes():
    model = st.load(Path(__file__).with_name("other_meshes.h5"))
    run, meshes = model.predict({"a": 1.25}), model.describe()["fields"]["u"]["mesh_error"]
    found = [run["u"].mean(), run.info["error"]["u"], meshes["floor"], meshes["noise"], meshes["size"]]
    assert found == pytest.approx(
        [0.489621519015, 0.00662245561541, 0.00439427669803, 0.00324026450479, 0.575755355584], rel=1e-9
    )


def test_a_shape_that_cannot_be_matched_is_refused():
    plain = ring(1.5)
    split = replace(plain, cells=Cells.uniform(5, plain.cells.table()[::2]), fields={"u": plain["u"]})
    with pytest.raises(st.InputError, match="is so unlike the other runs in shape"):
        st.Model.fit([ring(0.8), ring(1.0), ring(1.2), ring(1.3), split], fields=["u"])


@pytest.mark.filterwarnings("ignore::stpod_fenicsx.Notice")
def test_meshes_that_are_adapted_in_time(tmp_path):
    speeds = np.linspace(0.2, 0.3, 5)
    files = [adapted(tmp_path / str(k), speed) for k, speed in enumerate(speeds)]
    run = st.load(files[0], rename={"u": "c"})
    assert [len(mesh.points) for mesh in run.working] == [96, 100, 104] and "position" not in run
    for step, mesh in enumerate(run.working):
        assert mesh.fields["c"] == pytest.approx(pulse(mesh.points, 0.2, step))
        assert run["c"][step] == pytest.approx(pulse(run.points, 0.2, step), abs=0.02)
    model, errors, estimates = st.Model.fit(files, {"speed": speeds}), [], []
    for speed in (0.21, 0.24, 0.26, 0.29):
        predicted, true = model.predict({"speed": speed}), st.load(adapted(tmp_path / str(speed), speed))
        errors.append(comparison(predicted, true).fields["u"].frobenius)
        estimates.append(predicted.info["error"]["u"])
    assert max(errors) < 0.03
    crest = np.array([[0.68, 0.05]])
    assert model.evaluate("u", {"speed": 0.24}, at=crest, times=2) == pytest.approx(1.05, abs=0.03)
    assert 0.5 < sum(estimates) / sum(errors) < 2
