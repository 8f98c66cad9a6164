"""The weak forms on a distorted mesh: against finite differences, and against the paper's own form."""

import numpy as np
import pytest
import ufl
from validation import template_path

import stpod_fenicsx as st
import stpod_fenicsx.fem

# isort: split
from dolfinx import fem
from mpi4py import MPI

from stpod_fenicsx.case.surroundings import Ambient
from stpod_fenicsx.fem.contact.constraints import find_contact
from stpod_fenicsx.fem.contact.dies import Die, ThermalCondition
from stpod_fenicsx.fem.contact.projection import near_dies
from stpod_fenicsx.fem.operations.setup import set_up
from stpod_fenicsx.fem.physics.heat import loads_in_air
from stpod_fenicsx.fem.physics.primal_dual import FlowProblem
from stpod_fenicsx.fem.stepping.solvers import Solvers
from stpod_fenicsx.fem.stepping.state import Body, Log
from stpod_fenicsx.geometry.dies import Plane


def prepared(template, values):
    """Solvers, and a problem on a distorted mesh whose guess is a rough velocity that is no solution."""
    case = st.Case.load(template_path(template)).with_values({"mesh.cells": 3} | values)
    setup, rng = set_up(case), np.random.default_rng(0)
    shift = rng.uniform(-0.6, 0.6, setup.mesh.points.shape)
    shift[setup.mesh.boundary.closed_facets] = 0
    mesh = setup.mesh.moved_to(setup.mesh.points + shift)
    body, speed = Body.undeformed(mesh, 1000.0), case.press.schedule(mesh.height).speed(0)
    velocity = speed * (body.velocity + rng.normal(0, 0.02, shift.shape))
    motion = -np.eye(mesh.dim)[-1] / 2
    dies = [Die("upper", Plane(mesh.height / 2, -1), motion, case.friction, ThermalCondition(20, 0))]
    contact = find_contact(mesh, dies, speed, near_dies(mesh, dies), velocity)
    problem = FlowProblem(
        mesh, contact, body.strain + 0.2, body.temperature, velocity, body.pressure, None, 1e-6
    )
    return Solvers(case.material, (), case.solver, case.mesh, MPI.COMM_SELF, Log()), problem


def loaded(solvers, problem):
    """The flow's system, with the problem's equations in it."""
    solver = solvers.flow(problem.mesh)
    equations = solver.system.newton._equations = solver.equations(problem)
    return solver.system, equations, problem.guess[solver.system.distributed.nodes]


def residual(system, values):
    iterate, result = system.matrix.createVecs()
    iterate.array[:] = values.ravel()
    system.snes.computeFunction(iterate, result)
    return result.array.copy()


def dense(matrix):
    indices = np.arange(matrix.size[0], dtype=np.int32)
    return matrix.getValues(indices, indices)


def differences(system, values, step):
    moves = step * np.eye(values.size).reshape(-1, *values.shape)
    return np.array([residual(system, values + d) - residual(system, values - d) for d in moves]).T / (
        2 * step
    )


@pytest.mark.parametrize("template", ["bar", "ring", "block"])
def test_the_flow_jacobian_is_exact_when_the_dual_directions_are_the_true_ones(template, monkeypatch):
    for stiff in ("boundary_forces._STIFFNESS", "flow_system._PENALTY_OVER_VISCOSITY"):
        monkeypatch.setattr(f"stpod_fenicsx.fem.physics.{stiff}", 3.0)  # or they would hide the other terms
    monkeypatch.setattr("stpod_fenicsx.fem.contact.friction.STICKING_SHARE_OF_SPEED", 0.1)
    solvers, problem = prepared(template, {"mesh.cells": 2} if template == "block" else {})
    with solvers:
        system, equations, velocity = loaded(solvers, problem)
        residual(system.newton, velocity)
        lagged = equations.iterate.friction_force
        monkeypatch.setattr(equations.friction, "full_force", lambda *_: lagged)
        expected = differences(system.newton, velocity, 1e-6)
        residual(system.newton, velocity)
        now, values = equations.iterate, system.coefficients
        slip, size = equations.friction.slip(now.velocity, np.arange(len(velocity)))
        values.direction[:] = values.dual_direction[:] = now.e / now.floored_rate[..., None]
        values.dual_slip[:], values.rate_sensitivity[:] = slip / size, now.sensitivity
        system.assemble_jacobian()
        assert lagged.max() > 0
        assert dense(system.newton.matrix) == pytest.approx(expected, abs=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize("template", ["bar", "ring", "block"])
def test_the_heat_jacobian_is_exact(template):
    solvers, problem = prepared(template, {"solver.theta": 0.6})
    with solvers:
        mesh, heat = problem.mesh, solvers.heat(problem.mesh)
        loads = loads_in_air(mesh, problem.temperature, Ambient(convection=5000))
        heat.advance(mesh, problem.temperature, 0.5, loads, substeps=1)
        expected = differences(heat.system, heat.coefficients.temperature.copy(), 1.0)
        assert dense(heat.system.matrix) == pytest.approx(expected, abs=1e-9 * np.abs(expected).max())


def test_the_residual_is_the_sum_of_the_papers_two_integrals_assembled_apart():
    solvers, problem = prepared("paper", {"friction.m": 0})
    with solvers:
        system, _, velocity = loaded(solvers, problem)
        ours = residual(system.newton, velocity).reshape(-1, 2)
        v = system.bound.functions["unknown"]
        w = ufl.TestFunction(v.function_space)
        rate = ufl.sqrt(2 / 3 * ufl.inner(ufl.sym(ufl.grad(v)), ufl.sym(ufl.grad(v))))
        deviatoric = (
            2 / 3 * 1000 * ufl.max_value(rate, 0.01) ** -0.9 * ufl.inner(ufl.sym(ufl.grad(v)), ufl.grad(w))
        )
        parts = [deviatoric * ufl.dx(degree=2), 1e5 * ufl.div(v) * ufl.div(w) * ufl.dx(degree=1)]
        papers = sum(fem.assemble_vector(fem.form(part)).array for part in parts).reshape(-1, 2)
        inner = ~np.isin(system.distributed.nodes, problem.mesh.boundary.closed_facets)
        assert inner.sum() == 4
        assert ours[inner] == pytest.approx(papers[inner], rel=1e-10)
