import json

import numpy as np
import pytest
from validation import solved, template_path

import stpod_fenicsx as st
from stpod_fenicsx.fem.mesh.billet import billet_mesh
from stpod_fenicsx.geometry.gmsh_session import gmsh_model
from stpod_fenicsx.study.mesh_check import mesh_check, verdict


def settings(values):
    return [f"--set={key}={value}" for key, value in values.items()]


def test_check_gives_each_figures_change_and_the_report_shows_it(stpod, tmp_path):
    values = {"mesh.cells": 2, "press.steps": 3, "friction.m": 1}
    done = stpod("solve", template_path("bar"), *settings(values), "--check", "--json", cwd=tmp_path)
    result = json.loads(done.stdout)
    first, second = (solved("bar", values | {"mesh.cells": cells})["load"].max() for cells in (2, 4))
    load = result["mesh_check"]["figures"]["peak_load"]
    assert load == pytest.approx({"first": first, "second": second, "change": second / first - 1})
    assert abs(load["change"]) > 0.03
    assert "this run's figures depend on its mesh" in result["notices"]
    stpod("report", "bar.vtkhdf", "-o", "bar.html", cwd=tmp_path)
    page = (tmp_path / "bar.html").read_text()
    assert f"the peak load changes by {100 * load['change']:+.1f} %, which is over 3 %" in page
    assert f"{second:.6g}" in page


def test_the_summary_names_the_cavity_the_moved_volume_and_a_steep_end(stpod, tmp_path):
    done = stpod(
        "solve", template_path("flashless"), "--set=mesh.cells=8", "--set=press.steps=3", cwd=tmp_path
    )
    for words in ("from r = 0 to 25 mm", "% of the volume", "the last 0.1 mm of stroke move it by +"):
        assert words in done.stdout
        assert words in stpod("info", "flashless.vtkhdf", cwd=tmp_path).stdout


def test_a_block_is_checked_on_larger_cells():
    run = solved("block", {"mesh.cells": 8, "press.steps": 1, "press.reduction": 0.02})
    check = mesh_check(run, run.case, st.solve)
    assert check["cell_size"] == 2
    assert verdict(check).passed


def test_a_second_run_that_stops_fails_the_check():
    run = solved("paper", {"press.reduction": 0.8, "friction.m": 1, "mesh.cells": 2})
    passed, sentence = verdict(mesh_check(run, run.case.with_values({"press.reduction": 0.99}), st.solve))
    assert not passed
    assert "did not finish: stopped in step" in sentence


@pytest.mark.parametrize("suffix", [".geo", ".msh"])
def test_refine_halves_the_cells_of_a_file_and_follows_its_curves(suffix, tmp_path):
    source = tmp_path / "disc.geo"
    source.write_text('SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 10}; MeshSize{:} = 8;\n')
    with gmsh_model() as gmsh:
        gmsh.merge(str(source))
        gmsh.model.mesh.generate(2)
        gmsh.write(str(source.with_suffix(".msh")))
    case = st.Case.load(template_path("bar"))
    case = case.with_values({"billet": {"shape": "file", "file": str(source.with_suffix(suffix))}})
    with pytest.warns(st.Notice, match="triangle"):
        coarse, fine = (billet_mesh(case.with_values({"mesh.refine": times}))[0] for times in (0, 1))
    lacking = [100 * np.pi - mesh.cell_volumes.sum() for mesh in (coarse, fine)]
    assert len(fine.cells) == 4 * len(coarse.cells)
    assert lacking[1] == pytest.approx(lacking[0] / (4 if suffix == ".geo" else 1), rel=0.05)


def test_tetrahedra_are_compared_with_smaller_ones_whatever_sets_their_size():
    values = {"mesh": {"tetrahedra": True, "size": 4}, "press.steps": 1, "press.reduction": 0.02}
    run = solved("block", values)
    check = mesh_check(run, run.case, st.solve)
    assert check["cell_size"] == 2 / 3
    assert 1e-4 < abs(check["figures"]["peak_load"]["change"]) < 0.05
