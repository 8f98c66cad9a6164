"""A coarse H section, which remeshes: its prediction in pictures and in the explorer."""

import shutil

import h5py
import numpy as np
import pytest
import shapely

import stpod_fenicsx as st
from stpod_fenicsx.case.templates import template_path
from stpod_fenicsx.geometry.cavity import volume
from stpod_fenicsx.view.explorer.readouts import error_rows
from stpod_fenicsx.view.marks import marks_at
from stpod_fenicsx.view.part import Look, part_layers

SETTING = {"friction.m": 0.3}

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::stpod_fenicsx.Notice")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    coarse = {"mesh.cells": 8, "press.steps": 3, "parameters.dies.upper.profile.1.2": None}
    path = tmp_path_factory.mktemp("h_section")
    st.train(st.Case.load(template_path("h_section")).with_values(coarse), path, runs=3)
    return path


def section(run):
    return shapely.union_all(shapely.polygons(run.working[-1].points[run.working[-1].quadrilaterals]))


def test_flow_lines_stay_in_the_part_and_its_underfill_is_marked(folder):
    run, look = st.load(folder).predict(SETTING), Look(view="section", flow_lines=True)
    lines = part_layers(run, -1, look, look.symmetry(run))["flow"]
    segments = np.abs(lines.points[lines.lines.reshape(-1, 3)[:, 1:]][..., ::2])
    assert len(segments) > 100
    assert section(run).buffer(1e-3).contains(shapely.multilinestrings(segments))
    cavity = shapely.Polygon(*run.info["cavity"]["outlines"])
    assert volume(cavity & section(run), False) / cavity.area == pytest.approx(run["fill"][-1], abs=0.003)
    assert marks_at(run, -1, look).underfill.area / cavity.area == pytest.approx(
        1 - run["fill"][-1], abs=0.005
    )


def test_the_explorer_checks_the_shape_against_a_simulation(folder):
    run = st.load(folder).predict(SETTING)
    true = st.solve(run.case)
    assert (section(run) ^ section(true)).area < 0.01 * section(true).area
    row = error_rows(run, true)[0]
    assert row["label"] == "Shape" and 0 < float(row["checked"].removesuffix(" %")) < 0.5


def test_a_model_of_the_first_release_says_that_it_has_only_material_points(folder, tmp_path):
    with h5py.File(shutil.copy(folder / "model.h5", tmp_path), "a") as file:
        del file["remeshed"], file["cavities"]
    with pytest.warns(st.Notice, match="only the material points"):
        assert not st.load(tmp_path).predict(SETTING).working
