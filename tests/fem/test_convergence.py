import numpy as np
import pytest
from validation import solved

import stpod_fenicsx as st


def test_the_shape_converges_at_second_order_in_time_before_the_side_folds():
    def shape(inner_steps):
        values = {"mesh.cells": 6, "press.reduction": 0.16, "press.steps": 1, "solver.tolerance": 1e-9}
        return solved("bar", values | {"solver.inner_steps": inner_steps})["position"][-1]

    exact = shape(128)
    errors = [np.linalg.norm(shape(count) - exact) for count in (4, 8, 16)]
    assert np.all(np.log2(errors[:-1]) - np.log2(errors[1:]) > 1.85)


@pytest.mark.parametrize("m", [0, 0.05, 0.3, 0.7, 1])
@pytest.mark.parametrize("template", ["paper", "bar"])
@pytest.mark.parametrize("cells", [10, *(pytest.param(n, marks=pytest.mark.slow) for n in (20, 40, 80))])
def test_newton_takes_at_most_12_iterations_on_average(cells, template, m):
    run = solved(template, {"mesh.cells": cells, "friction.m": m, "press.steps": 7})
    assert np.mean(run.info["iterations"]) <= 12


def test_the_direct_iteration_finds_the_same_flow_more_slowly():
    newton, direct = solved("paper"), solved("paper", {"solver.iteration": "direct"})
    assert direct["load"] == pytest.approx(newton["load"], rel=1e-5)
    assert sum(direct.info["iterations"]) > 8 * sum(newton.info["iterations"])


def test_the_load_has_no_stairs_where_nodes_land():
    coarse, fine = (solved("bar", {"friction.m": 0.9, "mesh.cells": cells})["load"] for cells in (10, 20))
    assert coarse == pytest.approx(fine, rel=0.02)


def test_a_wall_that_the_bulge_has_not_reached_adds_no_load():
    values = {"mesh.cells": 4, "mesh.remesh": False, "press.reduction": 0.3, "press.steps": 2}
    free = solved("cylinder", values)
    radius = free["position"][-1, :, 0].max() + 0.01
    wall = {"outline": [[radius, -40], [40, -40], [40, 40], [radius, 40]], "moves_with": "lower"}
    walled = solved("cylinder", values | {"dies.wall": wall})
    assert walled["load"][-1] == pytest.approx(free["load"][-1], rel=0.005)


def test_petsc_options_reach_snes():
    with pytest.raises(st.SolveError, match=r"linear solver did not converge.*DIVERGED_MAX_IT"):
        solved("paper", {"solver.petsc": {"ksp_type": "cg", "pc_type": "none", "ksp_max_it": 1}})
    with pytest.raises(ValueError, match=r"solver\.petsc.*PC type nonsense$"):
        solved("paper", {"solver.petsc": {"pc_type": "nonsense"}})
    searched = solved("paper", {"solver.petsc": {"snes_linesearch_type": "cp"}})
    assert searched["load"] == pytest.approx(solved("paper")["load"], rel=1e-5)


def test_a_misspelt_petsc_option_is_named_and_one_in_use_is_not():
    options = {"ksp_tpye": "cg", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 30}
    with pytest.warns(st.Notice, match=r"did not use ksp_tpye of \[solver.petsc\]"):
        st.solve(solved("paper").case.with_values({"solver.petsc": options}))


def test_a_factorisation_that_runs_out_of_memory_says_so():
    starved = {"mesh.cells": 70, "solver.petsc": {"mat_mumps_icntl_23": 1}}
    with pytest.raises(st.SolveError, match=r"ran out of memory \(MUMPS's INFOG\(1\) = -\d+\). Use fewer"):
        solved("paper", starved)


def test_newton_that_is_given_too_few_iterations_gives_petscs_reason():
    with pytest.raises(st.SolveError, match=r"did not converge in 2 iterations .*SNES DIVERGED_MAX_IT"):
        solved("paper", {"solver.max_iterations": 2})


@pytest.mark.parametrize("missing", ["metis", "mumps"])
def test_a_petsc_without_an_outside_package_finds_the_same_flow(missing, monkeypatch):
    small = {"mesh.cells": 4, "press.steps": 1, "press.reduction": 0.02}
    usual = solved("block", small)
    monkeypatch.setattr("stpod_fenicsx.fem.backend.linear_solvers._MOST_UNKNOWNS_WITHOUT_MUMPS", 0)
    monkeypatch.setattr("stpod_fenicsx.fem.backend.linear_solvers._has_package", lambda name: name != missing)
    assert solved("block", small)["load"] == pytest.approx(usual["load"], rel=1e-6)


def test_ctrl_c_within_a_newton_iteration_stays_a_keyboard_interrupt(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("stpod_fenicsx.fem.physics.flow_system.PenaltySystem.assemble_jacobian", interrupt)
        solved("paper")
    assert solved("paper")["load"][0] == pytest.approx(19470, rel=1e-4)


def test_conjugate_gradients_on_old_factors_find_the_flow_that_fresh_factors_find(monkeypatch):
    small = {"mesh.cells": 5, "press.steps": 2, "press.reduction": 0.2}
    monkeypatch.setattr("stpod_fenicsx.fem.backend.linear_solvers._MOST_UNKNOWNS_WITHOUT_MUMPS", 0)
    fresh = solved("block", small)
    monkeypatch.setattr("stpod_fenicsx.fem.backend.linear_solvers._FEWEST_UNKNOWNS_TO_RECYCLE", 0)
    recycled = solved("block", small)
    assert not np.array_equal(recycled["velocity"], fresh["velocity"])
    assert recycled["velocity"] == pytest.approx(fresh["velocity"], abs=1e-5 * 25)
