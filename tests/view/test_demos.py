import json
from contextlib import nullcontext

import numpy as np
import pytest
from PIL import Image

import stpod_fenicsx as st
from stpod_fenicsx.case.templates import template_path
from stpod_fenicsx.study.demos.paper import PLAIN, PaperStudy, run_paper_study
from stpod_fenicsx.study.demos.templates import shipped_case

# The least and greatest error over the steps, in %, on the runs of an independent NumPy solver.
INDEPENDENT = {
    ("velocity", 0.3): {2: (2.4, 3.5), 4: (3.0, 5.6), 7: (3.8, 5.9), PLAIN: (1.6, 3.6)},
    ("velocity", 0.8): {2: (1.7, 7.4), 4: (1.4, 3.9), 7: (1.7, 4.7), PLAIN: (1.3, 2.6)},
    ("temperature", 0.3): {2: (1.0, 1.9), 4: (0.5, 1.0), 7: (0.8, 1.0), PLAIN: (0.5, 0.9)},
}
ITS_THERMAL_CONSTANTS = {
    "dies.heat_transfer": 4000.0,
    "material.specific_heat": 3.77e6 / 7833,
    "material.conductivity": 36.0,
}


@pytest.fixture(scope="module")
def demo(stpod, tmp_path_factory):
    place = tmp_path_factory.mktemp("demo")
    return place / "stpod-demo", stpod("demo", cwd=place).stdout


@pytest.fixture(scope="module")
def paper(demo):
    return run_paper_study(demo[0], lambda _: nullcontext())


def test_the_errors_are_those_of_an_independent_implementation(paper):
    case = st.Case.load(template_path("paper")).with_values(ITS_THERMAL_CONSTANTS)
    training, simulated = (
        {m: st.solve(case.with_values({"friction.m": m})) for m in ms} for ms in ((0.1, 0.5, 0.9), (0.3, 0.8))
    )
    study = PaperStudy(paper.model, training, simulated)
    for (name, m), ranges in INDEPENDENT.items():
        for modes, expected in ranges.items():
            errors = 100 * study.step_errors(name, m, modes)
            assert (errors.min(), errors.max()) == pytest.approx(expected, abs=0.1), (name, m, modes)


def test_the_table_is_about_the_model_that_the_demo_leaves(demo, paper):
    folder, printed = demo
    predicted, simulated = st.load(folder / "predicted-0.3.vtkhdf"), st.load(folder / "simulated-0.3.vtkhdf")
    for name in ("velocity", "temperature"):
        np.testing.assert_allclose(predicted[name], paper.predicted(name, 0.3, 4), atol=1e-7)
        gaps, sizes = (
            np.linalg.norm(x.reshape(7, -1), axis=1)
            for x in (predicted[name] - simulated[name], simulated[name])
        )
        row = next(line for line in printed.splitlines() if line.split()[:2] == [name, "0.3"])
        assert row.split()[3] == f"{100 * min(gaps / sizes):.1f}–{100 * max(gaps / sizes):.1f}"
    assert "1.75–3.8" in printed and "stpod explore stpod-demo" in printed


def test_integrated_velocity_gives_the_shape_of_a_training_run(paper):
    """But for the nanometres by which the solver puts nodes back on the die."""
    study = PaperStudy(paper.model, paper.training, paper.training)
    np.testing.assert_allclose(study.positions(0.1, 7), paper.training[0.1]["position"], atol=1e-5)


def test_every_figure_is_drawn(demo):
    pictures = {path.stem: Image.open(path) for path in demo[0].iterdir() if path.suffix in (".png", ".gif")}
    assert len(pictures) == 10 and pictures["prediction-and-simulation"].n_frames == 7
    for name, picture in pictures.items():
        assert (np.ptp(np.asarray(picture.convert("RGB")), axis=2) > 25).mean() > 0.005, name


def test_an_edited_case_is_not_overwritten(tmp_path):
    (tmp_path / "case.toml").write_text("mine")
    with pytest.warns(st.Notice, match="left as it is"):
        assert shipped_case("paper", tmp_path).press.steps == 7
    assert (tmp_path / "case.toml").read_text() == "mine"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "holds"),
    [
        (
            "ring",
            lambda r: (
                sorted(r["friction"], key=lambda x: r["friction"][x]["value"]) == ["graphite", "oil", "dry"]
            ),
        ),
        ("cylinder", lambda r: r["figures"]["outer_diameter"] == pytest.approx(33.068, rel=0.003)),
        ("bar", lambda r: all(e["actual"] < 2 * e["estimated"] < 0.3 for e in r["errors"].values())),
        ("hot", lambda r: max(r["errors"][field]["actual"] for field in ("load", "temperature")) < 0.03),
        ("block", lambda r: r["volume_change"] < 0.001 and r["figures"]["outer_diameter"] > 70),
        ("hub", lambda r: r["volume_change"] < 0.005 and r["figures"]["underfill"] < 0.01),
        (
            "gear",
            lambda r: (
                r["volume_change"] < 0.002
                and {"out/stages.png", "out/die-stress.png", "out/die-wear.png"} <= set(r["pictures"])
            ),
        ),
        (
            "rod",
            lambda r: (
                r["volume_change"] < 0.003
                and r["figures"]["underfill"] < 0.01
                and {"out/before-and-after.png", "out/strain.png"} <= set(r["pictures"])
            ),
        ),
    ],
)
def test_the_other_demos(stpod, tmp_path, name, holds):
    result = json.loads(stpod("demo", name, "--json", "-o", "out", cwd=tmp_path).stdout)
    assert holds(result), result
    assert min((tmp_path / file).stat().st_size for file in result["pictures"]) > 10_000
