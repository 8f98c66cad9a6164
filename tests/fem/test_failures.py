"""Whatever goes wrong in a simulation, its finished steps are kept."""

import numpy as np
import pytest
import shapely
from forged_parts import forged, part
from validation import solved, template_path

import stpod_fenicsx as st
from stpod_fenicsx.fem.stepping.schemes import Schemes

SMALL = {"mesh.cells": 4, "press.steps": 4, "parameters": {"friction.m": [0.1, 0.2, 0.3, 0.4]}}


@pytest.fixture
def library_fails_at_high_friction(monkeypatch):
    step = Schemes.midpoint

    def failing(self, state, time, stroke):
        if stroke > 4 and state.dies[0].friction.m > 0.35:
            shapely.LinearRing([(0, 0), (1, 1)])
        return step(self, state, time, stroke)

    monkeypatch.setattr(Schemes, "midpoint", failing)


def test_a_librarys_exception_is_a_failed_computation(library_fails_at_high_friction):
    with pytest.raises(st.SolveError, match=r"step 3 of 4.*linearring requires") as stopped:
        solved("bar", SMALL | {"friction.m": 0.4})
    assert len(stopped.value.run.times) == 2


def test_training_goes_on_after_it(library_fails_at_high_friction, tmp_path):
    with pytest.warns(st.Notice, match="linearring"):
        model = st.train(st.Case.load(template_path("bar")).with_values(SMALL), tmp_path)
    expected = solved("bar", SMALL | {"friction.m": 0.2})["load"]
    assert model.predict({"friction.m": 0.2})["load"] == pytest.approx(expected, rel=1e-3)


def test_a_restarted_run_equals_an_uninterrupted_one_through_its_remeshings(tmp_path):
    values, checkpoint = {"mesh.cells": 8, "press.steps": 5}, tmp_path / "run.checkpoint"
    whole = forged("h_section", values)

    def interrupt(done, _):
        raise KeyboardInterrupt

    for _ in range(4):
        with pytest.raises(KeyboardInterrupt):
            st.solve(part("h_section", values), progress=interrupt, checkpoint=checkpoint, checkpoint_every=0)
    with pytest.warns(st.Notice, match="going on from step 4"):
        resumed = st.solve(part("h_section", values), checkpoint=checkpoint)
    assert whole.info["remeshings"][-1]["stroke"] > whole["stroke"][-2]
    for key in ("remeshings", "iterations", "cavity", "final_climb"):
        assert resumed.info[key] == whole.info[key], key
    for name, expected in whole.fields.items():
        assert np.array_equal(resumed[name], expected), name


def test_petsc_options_that_fail_are_named_as_the_cause():
    with pytest.raises(st.InputError, match=r"PETSc rejects.*nosuch"):
        solved("paper", {"solver.petsc": {"pc_factor_mat_solver_type": "nosuch"}})
    with pytest.raises(st.SolveError, match=r"DIVERGED_MAX_IT\)\. Try without the options"):
        solved("paper", {"solver.petsc": {"pc_type": "none", "ksp_max_it": 2}})


@pytest.mark.filterwarnings("ignore::stpod_fenicsx.errors.Notice")
@pytest.mark.parametrize(("alloy", "flips"), [("42CrMo4", True), ("C45", False)])
def test_a_flow_that_flips_between_two_like_dies_gets_a_notice(alloy, flips):
    profile = [[0, 8], [7, 8, 1.5], [8, 4, 2], [45, 4]]
    values = {
        "billet": {"shape": "cylinder", "diameter": 30, "height": 24, "temperature": 1100},
        "mesh.cells": 8,
        "material": {"name": alloy},
        "dies.upper.profile": profile,
        "dies.lower.profile": [[x, -y, *radius] for x, y, *radius in profile],
        "press": {"speed": 50, "stroke": 1, "steps": 8},
    }
    run = solved("hub", values)
    centre = run["velocity"][:, np.abs(run.points).sum(axis=1).argmin(), 1]
    assert (np.abs(centre).max() > 5) == flips
    assert any("flips to and fro" in each for each in run.info["notices"]) == flips
