"""`view`, `export`, `report` and `demo` called in this process, for what they write and what they refuse."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from made_runs import under_a_pocket, upset, wave
from PIL import Image
from typer.testing import CliRunner

import stpod_fenicsx as st
from stpod_fenicsx.cli.app import build_app
from stpod_fenicsx.view.scene import has_display


@pytest.fixture
def call(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    upset("bar").save("run.vtkhdf")
    return lambda *words: CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)


def test_the_picture_of_a_model_follows_the_values(call, study):
    for name, m in (("low", 0.1), ("high", 0.8)):
        call("view", study, f"friction.m={m}", "--field", "strain", "--screenshot", f"{name}.png")
    low, high = (np.asarray(Image.open(f"{name}.png"))[100:400] for name in ("low", "high"))
    assert (low != high).mean() > 0.1


def test_a_3d_run_has_a_report_and_an_animation_of_any_section(call, tmp_path):
    under_a_pocket().save("block.vtkhdf")
    call("report", "block.vtkhdf")
    assert "The same field in a section" in (tmp_path / "block-report.html").read_text()
    call("export", "block.vtkhdf", "--view", "section", "--section", "z=7.5", "-o", "plan.gif")
    film, shows_the_part = Image.open("plan.gif"), []
    for frame in range(film.n_frames):
        film.seek(frame)
        shows_the_part.append(np.ptp(film.convert("RGB").getpixel((film.width // 2, film.height // 2))) > 60)
    assert shows_the_part == [True, True, False, False]


def test_a_history_is_drawn_as_a_curve(call, tmp_path):
    call("view", "run.vtkhdf", "--field", "load", "--screenshot", "load.svg")
    assert "Load (kN)" in (tmp_path / "load.svg").read_text()


def test_without_a_display_a_picture_is_written_and_none_is_lost(call, tmp_path):
    if has_display():
        pytest.skip("there is a display, so a window would open")
    (tmp_path / "run.png").write_text("mine")
    with pytest.warns(st.Notice, match="no display"):
        assert "run-2.png" in call("view", "run.vtkhdf").output
    assert (tmp_path / "run.png").read_text() == "mine"
    assert Image.open("run-2.png").width > 1000


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Xvfb"), reason="Xvfb is not on PATH")
def test_a_display_is_found_only_while_it_is_there():
    ask = [sys.executable, "-c", "from stpod_fenicsx.view.scene import has_display; print(has_display())"]
    with subprocess.Popen(["Xvfb", "-displayfd", "1", "-nolisten", "tcp"], stdout=subprocess.PIPE) as server:
        environment = os.environ | {"DISPLAY": f":{int(server.stdout.readline())}"}
        try:
            assert subprocess.check_output(ask, env=environment, text=True) == "True\n"
        finally:
            server.terminate()
    assert subprocess.check_output(ask, env=environment, text=True) == "False\n"


@pytest.mark.parametrize("kind", ["line", "cloud", "cells"])
def test_a_steady_run_of_any_kind_has_a_report_and_an_animation(call, tmp_path, kind):
    run = wave(kind)
    run.times, run.fields = run.times[:1], {"u": run["u"][:1]}
    run.save("steady.vtkhdf")
    call("report", "steady.vtkhdf")
    call("export", "steady.vtkhdf", "-o", "steady.gif")
    assert (tmp_path / "steady-report.html").read_text().count("<img") == 1
    assert Image.open("steady.gif").n_frames == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("view run.vtkhdf --field temprature", "run.vtkhdf: .*did you mean 'temperature'"),
        ("view run.vtkhdf --step 5", "from 1 to 4"),
        ("view run.vtkhdf --view cutaway", "no view 'cutaway'"),
        ("view run.vtkhdf --screenshot a.bmp", "must end in .png"),
        ("view run.vtkhdf friction.m=0.2", "a finished run"),
        ("view missing.vtkhdf", "cannot be read"),
        ("view run.vtkhdf --section x", "needs a 3D mesh"),
        ("export run.vtkhdf -o a.vtu --opaque", r"--opaque applies to \.gif"),
        ("export run.vtkhdf -o a.stl", r"must end in \.pvd"),
        ("export run.vtkhdf -o a.csv --whole", r"--whole applies to \.pvd and \.vtu"),
        ("export run.vtkhdf -o a.csv --at 1,2,3", "needs 2 coordinates"),
        ("export run.vtkhdf -o a.csv --at 1,nan", "not a point"),
        ("export run.vtkhdf -o a.pvd --working", "needs a run that remeshed"),
        ("report run.vtkhdf -o run.vtkhdf", "another name"),
        ("report run.vtkhdf -o a.pdf", r"must end in \.html"),
        ("explore run.vtkhdf", "a model file is needed"),
        ("demo hubb", "did you mean 'hub'"),
    ],
)
def test_wrong_input_is_explained_and_writes_nothing(call, tmp_path, words, message):
    with pytest.raises(st.InputError, match=message):
        call(*words.split())
    assert [path.name for path in tmp_path.iterdir()] == ["run.vtkhdf"]
