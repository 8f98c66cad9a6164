import json

import numpy as np
import pytest

import stpod_fenicsx as st
from stpod_fenicsx.case.templates import template_path


@pytest.fixture(scope="module")
def study(stpod, tmp_path_factory):
    folder = tmp_path_factory.mktemp("études") / "the paper"
    said = stpod("train", template_path("paper"), "-o", folder).stdout
    assert "Model: 3 runs" in said and "stpod predict" in said
    return folder


def test_predict_then_compare_and_info(stpod, study, tmp_path):
    predicted, true = tmp_path / "predicted.vtkhdf", tmp_path / "true.vtkhdf"
    result = json.loads(
        stpod("predict", study / "model.h5", "friction.m=0.3", "-o", predicted, "--json").stdout
    )
    assert result["figures"]["peak_load"] == pytest.approx(29366, rel=0.02)
    assert result["volume_drift"] == pytest.approx(-0.041, abs=0.01)
    assert not result["outside"]
    st.solve(st.Case.load(template_path("paper"))).save(true)
    fields = json.loads(stpod("compare", predicted, true, "--json").stdout)["fields"]
    ours, theirs = st.load(predicted)["velocity"], st.load(true)["velocity"]
    assert fields["velocity"]["frobenius"] == pytest.approx(
        np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)
    )
    assert 0.02 < min(fields["velocity"]["l2"]) < max(fields["velocity"]["l2"]) < 0.06
    assert "estimated" in stpod("compare", predicted, true).stdout
    said = stpod("info", predicted).stdout
    assert "Predicted run: 7 steps" in said and "peak_load" in said


def test_info_says_what_was_chosen_and_why(stpod, study):
    about = json.loads(stpod("info", study / "model.h5", "--json").stdout)
    assert (about["kind"], about["format"], about["runs"]) == ("model", 1, 3)
    assert (about["fields"]["velocity"]["modes"], about["fields"]["velocity"]["reference"]) == (4, 1)
    said = stpod("info", study, "--field", "velocity").stdout
    assert "singular values" in said and "chosen" in said


def test_info_of_a_bare_surrogate(stpod, tmp_path):
    st.SpaceTimePOD().fit([0, 1, 2], np.arange(18).reshape(3, 3, 2) ** 2).save(tmp_path / "rom.h5")
    assert "3 runs of shape (3, 2)" in stpod("info", tmp_path / "rom.h5").stdout


def test_one_warning_outside_the_trained_region(stpod, study):
    assert stpod("predict", study, "friction.m=0.92").stderr.count("outside the trained region") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["predict", "model.h5", "fricton.m=0.3"], "did you mean 'friction.m'"),
        (["predict", "model.h5", "friction.m=1.7"], "from 0 to 1"),
        (["predict", "model.h5", "friction.m=0,3"], "decimal comma"),
        (["predict", "model.h5", "friction.m=0.3", "-o", "model.h5"], "is the model itself"),
        (["predict", "model.h5", "friction.m=0.3", "-o", "run.vtu"], "ends in .vtkhdf"),
        (["compare", "model.h5", "model.h5"], "where a run file is needed"),
        (["info", "absent.h5"], "absent.h5: cannot be read"),
        (["train", template_path("paper"), "-o", "model.h5"], "cannot be used as a study's folder"),
        (["train", template_path("paper"), "-o", "other", "--set", "friction.m=0.2"], "nothing varies"),
    ],
)
def test_wrong_input(stpod, study, arguments, message):
    assert message in stpod(*arguments, cwd=study, code=2).stderr


def test_predict_takes_typical_values_and_gives_intervals(stpod, study):
    done = stpod("predict", study, "--json")
    answer = json.loads(done.stdout)
    assert "taken as typical: friction.m" in done.stderr
    low, high = answer["intervals"]["peak_load"]
    assert low < answer["figures"]["peak_load"] < high
    assert " ± " in stpod("predict", study, "friction.m=0.3").stdout
