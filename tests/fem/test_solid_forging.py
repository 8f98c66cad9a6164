"""Forging on tetrahedra: closed forms, the same parts in axisymmetry, ranks, restarts, presses and laps."""

from pathlib import Path

import numpy as np
import pytest
import solid_parts
from solid_parts import DISC, deepest_node, forged, revolved
from validation import misses, solved

import stpod_fenicsx as st
from stpod_fenicsx.fem.backend import saddle_point

pytestmark = pytest.mark.filterwarnings("ignore::stpod_fenicsx.errors.Notice")
BLOCK = {
    "billet": {"shape": "block", "width": 20, "depth": 30, "height": 20, "temperature": 0},
    "mesh": {"size": 4, "tetrahedra": True},
    "press.steps": 2,
    "press.reduction": 0.1,
}


@pytest.fixture(scope="module")
def disc():
    case = st.Case.load(DISC).with_values({"press.stroke": 15, "press.steps": 5})
    return forged(revolved(case, 3.5)), forged(case, {"mesh.cells": 12})


def test_a_smooth_block_has_the_load_strain_and_mean_stress_of_the_closed_form():
    run = solved("bar", BLOCK | {"friction.m": 0, "dies.heat_transfer": 0})
    height = 20 - run["stroke"]
    stress = 1000 * (2 / height) ** 0.1
    assert run["load"] == pytest.approx(stress * 600 * 20 / height, rel=5e-4)
    assert run["strain"][-1] == pytest.approx(np.log(20 / 18), rel=1e-3)
    assert run["mean_stress"][-1] == pytest.approx(-stress[-1] / 3, rel=1e-3)


def test_iterations_the_fallback_and_a_direct_solver_agree(monkeypatch):
    values = BLOCK | {"friction.m": 0.6, "press.steps": 1, "press.reduction": 0.03}
    direct = solved("bar", values | {"solver.petsc": {"pc_type": "lu"}})
    runs = [solved("bar", values)]
    monkeypatch.setattr(saddle_point, "_MOST_ITERATIONS", 1)
    for run in [*runs, solved("bar", values)]:
        for name in ("load", "velocity", "mean_stress"):
            assert run[name] == pytest.approx(direct[name], abs=1e-4 * np.abs(direct[name]).max())


def test_a_coarse_disc_follows_the_axisymmetric_run_through_its_new_meshes(disc):
    solid, section = disc
    assert len(solid.info["remeshings"]) > 1
    assert solid["load"] == pytest.approx(section["load"], rel=0.05)
    assert solid["volume"] == pytest.approx(1, abs=1e-3)
    assert deepest_node(solid) < 0.02 * 3.5
    radii = [np.linalg.norm(run.working[-1].points[:, :-1], axis=1).max() for run in disc]
    assert radii[0] == pytest.approx(radii[1], rel=0.015)
    assert solid.info["heat_made"] == pytest.approx(section.info["heat_made"], rel=0.04)


def test_a_run_that_remeshes_is_repeatable_to_the_last_bit(disc):
    again = forged(disc[0].case)
    assert np.array_equal(again.working[-1].points, disc[0].working[-1].points)


def test_a_solid_goes_on_from_its_checkpoint_on_two_ranks(disc, mpiexec, tmp_path):
    whole = disc[0]

    def interrupt(done, _):
        if done == 3:
            raise KeyboardInterrupt

    values = ["press.stroke=15", "press.steps=5", "mesh={size=3.5}", "dies.upper.revolve=true"]
    command = ["solve", DISC, *(f"--set={each}" for each in values)]
    with pytest.raises(KeyboardInterrupt):
        st.solve(whole.case, progress=interrupt, checkpoint=tmp_path / "disc.checkpoint", checkpoint_every=0)
    done = mpiexec(2, Path(__file__).with_name("every_rank.py"), *command, cwd=tmp_path)
    assert "from step 3 of 5" in done.stderr
    assert st.load(tmp_path / "disc.vtkhdf")["load"] == pytest.approx(whole["load"], rel=0.01)


def test_a_hammer_spends_its_energy_on_a_smooth_block():
    """With a constant flow stress the work is σ̄ V ln(h₀/h)."""
    press = {"motion": "hammer", "energy": 1200.0, "mass": 100.0, "steps": 3}
    run = solved("bar", BLOCK | {"friction.m": 0, "material.rate_exponent": 0, "press": press})
    assert run["stroke"][-1] == pytest.approx(20 * (1 - np.exp(-1200e3 / (1000 * 12000))), rel=0.01)


@pytest.mark.parametrize("shift", [None, [0, 1]])
def test_a_trimmed_block_keeps_its_faces_and_planes_and_so_has_the_exact_load_at_once(shift):
    operations = [
        {"press": {"speed": 10, "stroke": 0.1, "steps": 1}},
        {"trim": {"inside": 4}},
        {"trim": {"outline": [[-30, -30], [15, -30], [15, 30], [-30, 30]]}},
        {"press": {"speed": 10, "stroke": 0.1, "steps": 2}},
    ]
    billet = {"shape": "block", "width": 41.6, "depth": 18, "height": 16, "shift": shift}
    values = {"billet": billet, "mesh": BLOCK["mesh"], "friction.m": 0, "material.rate_exponent": 0}
    run = solved("bar", values | {"press": None, "parameters": {}, "operation": operations})
    volume = run["volume"][-1] * 41.6 * 18 * 16
    assert run["load"][-2:] == pytest.approx(1000 * volume / np.array([15.85, 15.8]), rel=2e-3)


def test_a_block_of_hexahedra_with_sticking_friction_goes_on_to_three_quarters():
    run = solved("block", {"mesh.cells": 4, "friction.m": 1, "press.reduction": 0.75, "press.steps": 5})
    assert run.working[-1].nodes.shape[1] == 4
    assert run["volume"] == pytest.approx(1, abs=3e-3)
    assert np.all(np.diff(run["load"]) > 0)


def test_a_groove_that_closes_is_a_lap_with_its_place(tmp_path):
    corners = [(0, -10), (10, -10), (10, -0.4), (6, 0), (10, 0.4), (10, 10), (0, 10)]
    lines = ['SetFactory("OpenCASCADE");']
    lines += [f"Point({i + 1}) = {{{x}, 0, {z + 3}}};" for i, (x, z) in enumerate(corners)]
    lines += [f"Line({i + 1}) = {{{i + 1}, {(i + 1) % 7 + 1}}};" for i in range(7)]
    lines += ["Curve Loop(1) = {1:7}; Plane Surface(1) = {1};"]
    lines += ["Extrude {{0, 0, 1}, {0, 0, 0}, 2 * Pi} { Surface{1}; }\n"]
    (tmp_path / "grooved.geo").write_text("\n".join(lines))
    billet = {"shape": "file", "file": str(tmp_path / "grooved.geo")}
    with pytest.raises(st.SolveError, match="a lap formed at") as stopped:
        solved("bar", {"billet": billet, "mesh": {"size": 2.5, "tetrahedra": True}, "press.steps": 70})
    lap = stopped.value.run.info["lap"]
    assert 6 <= np.hypot(*lap["place"][:2]) < 11
    assert lap["stroke"] < 3


@pytest.mark.slow
@pytest.mark.parametrize("check", solid_parts.CHECKS)
def test_each_value_is_within_its_tolerance(check):
    assert misses(check()) == []


@pytest.mark.slow
def test_19_of_20_random_die_sets_end_at_the_stroke_or_a_lap():
    endings = list(solid_parts.random_endings(range(20)))
    print(*endings, sep="\n")
    assert sum(each.end in solid_parts.GOOD_ENDS and each.volume_error < 3e-3 for each in endings) >= 19
