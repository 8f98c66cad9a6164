"""A new mesh for each geometry, in which a hole or a notch moves by more than its own size."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

import stpod_fenicsx as st
from stpod_fenicsx.geometry.gmsh_session import gmsh_model
from stpod_fenicsx.results import Cells, Run
from stpod_fenicsx.results.compare import comparison
from stpod_fenicsx.study.decisions.surrogate_error import figure_margin

pytestmark = pytest.mark.filterwarnings("ignore::stpod_fenicsx.Notice")
RADIUS = 0.25
PLATE, SLAB = (-2, -1, 0, 4, 2), (-2, -1, 0, 4, 2, 0.4)
CUTS = {  # the dimension, and what is cut out at x
    "hole": (2, lambda occ, x: occ.addDisk(x, 0, 0, RADIUS, RADIUS)),
    "round notch": (2, lambda occ, x: occ.addDisk(x, 1, 0, RADIUS, RADIUS)),
    "keyway": (2, lambda occ, x: occ.addRectangle(x - RADIUS, 0.7, 0, 2 * RADIUS, 1)),
    "bore": (3, lambda occ, x: occ.addCylinder(x, 0, -1, 0, 0, 2, RADIUS)),
}


@cache
def plate(cut, x):
    """The field is 3 at the radius of the cut from its centre, and falls to 1 far from it."""
    dim, add_cut = CUTS[cut]
    with gmsh_model() as gmsh:
        occ = gmsh.model.occ
        occ.cut(
            [(dim, occ.addRectangle(*PLATE) if dim == 2 else occ.addBox(*SLAB))], [(dim, add_cut(occ, x))]
        )
        occ.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeMax", 0.12 * (dim - 1))
        gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 48 // dim)
        gmsh.model.mesh.generate(dim)
        tags, points, _ = gmsh.model.mesh.getNodes()
        cells = gmsh.model.mesh.getElementsByType(2 * dim - 2)[1].reshape(-1, dim + 1).astype(int) - 1
    points = points.reshape(-1, 3)[np.argsort(tags), :dim]
    distances = np.linalg.norm(points[:, :2] - [x, cut in ("round notch", "keyway")], axis=1)
    u = 1 + 2 * (RADIUS / distances) ** 2
    return Run(np.ones(1), points, Cells.uniform(5 * dim - 5, cells), {"u": u[None]}, {}, {"x": x})


@pytest.mark.parametrize("cut", CUTS)
def test_the_cut_keeps_its_shape_between_the_runs(cut):
    model = st.Model.fit([plate(cut, x) for x in (-0.9, -0.3, 0.3, 0.9)])
    run, true = model.predict({"x": 0.6}), plate(cut, 0.6)
    found = comparison(run, true)
    assert found.misplaced.max() < 0.001  # the cut is a hundredth of the plate or more
    assert found.fields["u"].frobenius < 0.03
    assert run["u"].max() == pytest.approx(true["u"].max(), rel=0.03)
    assert 0.3 < run.info["misplaced"] / found.misplaced.max() < 10


def test_such_a_model_is_stored_and_takes_further_runs(tmp_path):
    files = [tmp_path / f"{x}.vtkhdf" for x in (-0.9, 0.3, 0.9, -0.3, 0.6)]
    for file in files:
        plate("hole", float(file.stem)).save(file)
    model = st.Model.fit(files[:3])
    model.save(tmp_path / "model.h5")
    stored = st.load(tmp_path / "model.h5")
    assert stored.predict({"x": 0}).info["misplaced"] == model.predict({"x": 0}).info["misplaced"] > 0
    assert len(stored.extend(files[3:]).samples["x"]) == 5
    plate("hole", 0.6).save(files[0])
    with pytest.raises(st.InputError, match="no longer holds the run"):
        stored.extend(files[3:4])


def test_the_interval_of_a_peak_holds_what_the_common_mesh_loses_of_it():
    def peaked(x):
        run = plate("hole", x)
        u = np.ones_like(run["u"])
        u[0, np.linalg.norm(run.points - [x + 0.5, 0.5], axis=1).argmin()] = 2
        return Run(run.times, run.points, run.cells, {"u": u}, {}, run.parameters)

    places = (-0.9, -0.3, 0.3, 0.9)
    model = st.Model.fit([peaked(x) for x in places])
    peaks = [model.predict({"x": x})["u"].max() for x in places]
    assert min(peaks) < 1.8
    assert all(
        2 - peak <= figure_margin(model, "max_u", {"x": x}) for x, peak in zip(places, peaks, strict=True)
    )


def test_a_stored_model_keeps_the_errors_of_its_shape_and_its_peak():
    model = st.load(Path(__file__).with_name("moving_hole.h5"))
    run, lost = model.predict({"x": 0.6}), model.describe()["fields"]["u"]["mesh_error"]["highest"]
    assert [run["u"].max(), run.info["misplaced"], lost] == pytest.approx(
        [2.99923968095, 8.69197214356e-07, 8.881784197e-16], rel=1e-6
    )
