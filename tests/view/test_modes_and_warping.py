"""Pictures of a displacement and of modes, for a strip whose bending has a closed form."""

import base64
import io
import re
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import stpod_fenicsx as st
from stpod_fenicsx.results import Cells
from stpod_fenicsx.view import stills
from stpod_fenicsx.view.explorer.session import Session
from stpod_fenicsx.view.warping import Warp

POINTS = np.stack(np.meshgrid(np.linspace(0, 10, 11), [0.0, 1.0]), axis=-1).reshape(-1, 2)
QUADS = Cells.uniform(9, np.arange(10)[:, None] + [0, 1, 12, 11])


def strip(size=1e-3, name="displacement", alloy="steel", angle=0.0):
    x, t = POINTS[:, 0] / 10, np.array([0.5, 1.0])[:, None]
    sag = -size * (1 + (alloy != "steel")) * (2 + np.cos(np.radians(angle))) / 3 * t * x ** (1 + t)
    fields = {name: np.stack([0 * sag, sag], axis=-1), "tip": sag[:, 10]}
    return st.Run(t.ravel(), POINTS, QUADS, fields, parameters={"alloy": alloy, "angle": angle})


@pytest.fixture(scope="module")
def model():
    runs = [strip(alloy=alloy, angle=angle) for alloy in ("steel", "brass") for angle in (0, 90, 200, 290)]
    return st.Model.fit(runs, periodic={"angle": 360})


def test_a_small_displacement_is_magnified_and_says_so():
    warp = Warp.of([run := strip(1.5e-3)])
    assert (warp.scale, warp.remark) == (500, "displacement drawn × 500")
    np.testing.assert_allclose(warp(run)["position"][-1, 10], [10, -0.75])
    assert (Warp.of([strip(2.0)]).scale, Warp.of([strip(2.0)]).remark) == (1, "")


def test_a_vector_of_another_name_moves_nothing_unless_it_is_named():
    run = strip(name="u")
    assert Warp.of([run])(run) is run and Warp.of([run], "u", 3) == Warp("u", 3)
    with pytest.raises(st.InputError, match="'tip' is no vector"):
        Warp.of([run], "tip")


def test_the_picture_is_bent():
    def coloured_rows(warp):
        stills.draw_step(stream := io.BytesIO(), run, -1, stills.usual_look(run), "", warp)
        pixels = np.asarray(Image.open(stream).convert("RGB")).astype(int)
        return (np.ptp(pixels[:, : int(0.8 * pixels.shape[1])], axis=2) > 70).any(axis=1).sum()

    run = strip(3.0)
    assert coloured_rows(Warp.of([run])) > 3 * coloured_rows(Warp())


def test_the_explorer_takes_a_category_and_any_angle(model):
    session = Session(model, "strip")
    alloy, angle = session.setup()["sliders"]
    assert alloy["choices"] == ["steel", "brass"] and angle["ends"] == [0, 360]
    assert "displacement drawn ×" in session.setup()["summary"]
    frame = session.frame(session.first_controls() | {"values": ["brass", 450]})
    session.stage.close()
    assert frame["strays"] == [False, False] and not frame["outside"]
    np.testing.assert_allclose(session.answer.predicted["tip"], strip(alloy="brass", angle=90)["tip"], 1e-3)


def test_the_command_draws_modes(model, stpod, tmp_path):
    model.save(tmp_path / "strip.h5")
    stpod("view", "strip.h5", "alloy=brass", "--modes", 2, "--field", "displacement.y", cwd=tmp_path)
    assert len(Image.open(tmp_path / "strip-modes.png").getcolors(10**6)) > 200


IN_A_NOTEBOOK = """
import sys
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
import stpod_fenicsx as st
model = st.load(sys.argv[1])
for shown in (model, model.predict({"alloy": "brass", "angle": 10})):
    print(shell.display_formatter.format(shown)[0]["text/html"])
"""


def test_a_model_and_a_run_draw_themselves_in_a_notebook(model, tmp_path):
    model.save(tmp_path / "strip.h5")
    command = [sys.executable, "-c", IN_A_NOTEBOOK, tmp_path / "strip.h5"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert len(lines) == 2 and "one of steel, brass" in lines[0] and "alloy = brass" in lines[1]
    for line in lines:
        picture = Image.open(io.BytesIO(base64.b64decode(re.search('base64,([^"]+)', line)[1])))
        assert len(picture.getcolors(10**6)) > 200
