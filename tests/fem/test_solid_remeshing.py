"""New meshes of tetrahedra: what they keep, and what happens when the remesher fails."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from validation import template_path

import stpod_fenicsx as st
from stpod_fenicsx.fem.backend.failures import StepFailed
from stpod_fenicsx.fem.contact.solid_folds import deepest_crevice
from stpod_fenicsx.fem.operations.setup import set_up
from stpod_fenicsx.fem.remesh.solid import mmg, tet_remesh
from stpod_fenicsx.fem.remesh.solid.size_field import SolidSizeField
from stpod_fenicsx.fem.remesh.transfer import transferred
from stpod_fenicsx.fem.stepping.state import Body

SIZES = SolidSizeField(size=2.5, span=20.0, least_zone=20.0)


@pytest.fixture(scope="module")
def body():
    """An eighth of a block of 30 × 20 × 16, with a temperature that is linear in space."""
    billet = {"shape": "block", "width": 30, "depth": 20, "height": 16}
    values = {"billet": billet, "mesh": {"size": 4, "tetrahedra": True}}
    mesh = set_up(st.Case.load(template_path("bar")).with_values(values)).mesh
    return replace(Body.undeformed(mesh, 0.0), temperature=mesh.points @ [1.0, 2.0, 3.0])


def on_each_plane(mesh):
    """The area of the facets on each plane of symmetry."""
    skin = mesh.surface
    lies = (skin.points[skin.triangles] == 0).all(axis=1)
    return np.linalg.norm(skin.area_vectors, axis=1) @ lies


def test_a_new_mesh_keeps_edges_planes_volume_and_a_linear_field(body):
    new = tet_remesh.tet_remesh(body, SIZES, ())
    assert len(new.cells) > 2 * len(body.mesh.cells)
    assert new.cell_volumes.sum() == pytest.approx(15 * 10 * 8, rel=1e-6)
    assert np.linalg.norm(new.points - [15, 10, 8], axis=1).min() < 1e-6
    assert on_each_plane(new) == pytest.approx([80, 120, 150], rel=1e-6)
    assert transferred(body, new, ()).temperature == pytest.approx(new.points @ [1, 2, 3], abs=1e-4)


def test_the_surface_is_rebuilt_when_the_remesher_fails(body, monkeypatch):
    adapted = tet_remesh._adapted

    def fail_on_the_old_mesh(mesh, *arguments):
        if mesh is body.mesh:
            raise StepFailed("MMG failed")
        return adapted(mesh, *arguments)

    monkeypatch.setattr(tet_remesh, "_adapted", fail_on_the_old_mesh)
    new = tet_remesh.tet_remesh(body, SIZES, ())
    assert new.cell_volumes.sum() == pytest.approx(15 * 10 * 8, rel=3e-3)
    assert on_each_plane(new) == pytest.approx([80, 120, 150], rel=0.02)
    assert new.quality.min() > 0.05


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("import signal; signal.signal(15, signal.SIG_IGN)\nwhile True: pass", "hung"),
        ("import os; os.abort()", "failed"),
    ],
)
def test_a_remesher_that_hangs_or_crashes_only_fails_the_step(code, message, tmp_path, monkeypatch):
    monkeypatch.setattr(mmg, "_LEAST_SECONDS", 1)
    with pytest.raises(StepFailed, match=message):
        mmg.run_isolated([sys.executable, "-c", code], tmp_path, 0, "MMG")


def test_a_wrinkled_surface_is_no_fold(body):
    mesh = body.mesh
    is_on_top = mesh.points[:, 2] == 8
    bumps = np.random.default_rng(0).uniform(-0.5, 1.5, len(mesh.points)) * is_on_top
    wrinkled = mesh.moved_to(mesh.points + np.outer(bumps, [0, 0, 1]))
    assert deepest_crevice(wrinkled, np.ones(len(mesh.boundary.facets), bool)) is None
