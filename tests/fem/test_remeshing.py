from pathlib import Path

import numpy as np
import pytest
from validation import solved, template_path

import stpod_fenicsx as st
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.billet import billet_mesh
from stpod_fenicsx.fem.mesh.interpolation import locate, nodal_at, pointwise_at


def test_linear_fields_are_read_exactly_anywhere_in_a_distorted_mesh():
    rng = np.random.default_rng(1)
    square, _ = billet_mesh(solved("paper").case)
    mesh = ArrayMesh(square.points + rng.uniform(-0.25, 0.25, square.points.shape), square.cells)
    points, values = rng.uniform(0.5, 9.5, (200, 2)), mesh.points @ [2, -3]
    assert nodal_at(mesh, values, locate(mesh, points)) == pytest.approx(points @ [2, -3])
    gauss_points = np.column_stack([mesh.at_gauss_points(x).ravel() for x in mesh.points.T])
    rough = rng.normal(size=mesh.weights.shape)
    assert pointwise_at(mesh, rough, locate(mesh, gauss_points)) == pytest.approx(rough.ravel())


def test_snapshots_stay_on_the_same_material_points_with_their_history():
    values = {"friction.m": 0.3, "press.steps": 8, "press.reduction": 0.4, "mesh.cells": 12}
    plain, remeshed = solved("cylinder", values), solved("cylinder", values | {"mesh.remesh_every": 3})
    assert len(remeshed.info["remeshings"]) == 2
    assert not plain.working
    assert [len(mesh.points) == len(plain.points) for mesh in remeshed.working] == [True] * 3 + [False] * 5
    for name, allowed in {"position": 0.003, "temperature": 0.03, "strain": 0.05, "damage": 0.1}.items():
        assert np.linalg.norm(remeshed[name] - plain[name]) < allowed * np.linalg.norm(plain[name]), name


@pytest.mark.slow
def test_the_hub_fills_its_die_on_one_rank_and_on_two(mpiexec, tmp_path):
    run = solved("hub", {"mesh.cells": 12})
    assert len(run.info["remeshings"]) >= 3
    assert run["fill"][-1] > 0.998
    assert run["volume"] == pytest.approx(1, abs=0.005)
    for stroke, mesh, tracers in zip(run["stroke"], run.working, run["position"], strict=True):
        for die in run.dies:
            assert die.clearance(np.vstack([mesh.points, tracers]), stroke)[0].min() > -1e-3
    script = Path(__file__).with_name("every_rank.py")
    mpiexec(2, script, "solve", template_path("hub"), "--set", "mesh.cells=12", cwd=tmp_path)
    assert st.load(tmp_path / "hub.vtkhdf")["load"] == pytest.approx(run["load"], rel=1e-4)


def test_a_notch_that_closes_is_reported_as_a_lap_with_its_place_and_stroke(tmp_path):
    corners = [(0, -10), (10, -10), (10, -0.4), (7, 0), (10, 0.4), (10, 10), (0, 10)]
    lines = [f"Point({i + 1}) = {{{x}, {y}, 0, 3}};" for i, (x, y) in enumerate(corners)]
    lines += [f"Line({i + 1}) = {{{i + 1}, {(i + 1) % 7 + 1}}};" for i in range(7)]
    source = tmp_path / "notched.geo"
    source.write_text("\n".join([*lines, "Curve Loop(1) = {1:7}; Plane Surface(1) = {1};\n"]))
    with pytest.raises(st.SolveError, match=r"at a stroke of [\d.]+ mm: a lap formed at \(") as stopped:
        solved(
            "bar", {"billet": {"shape": "file", "file": str(source), "symmetry": ["x"]}, "press.steps": 70}
        )
    run = stopped.value.run
    (x, y), stroke = run.info["lap"]["place"], run.info["lap"]["stroke"]
    assert 7 <= x < 11
    assert abs(y) < 0.3
    assert run["stroke"][-1] < stroke < 1.6


def test_a_dead_zone_that_reaches_the_centre_is_remeshed_and_not_taken_for_a_lap():
    values = {"friction.m": 1, "material.rate_exponent": 0, "press.reduction": 0.7, "press.steps": 5}
    coarse, fine = (solved("bar", values | {"mesh.cells": cells}) for cells in (8, 16))
    assert coarse["load"][-1] == pytest.approx(fine["load"][-1], rel=0.05)
