import re
from pathlib import Path

from mpi4py import MPI

# isort: split
import numpy as np
import pytest
import pyvista
import ufl
from basix.ufl import element, enriched_element, mixed_element, quadrature_element, real_element
from dolfinx import fem, mesh
from scipy.integrate import quad
from scipy.optimize import brentq

import stpod_fenicsx as st
from stpod_fenicsx.results.vtkhdf import read_run

SCRIPT = Path(__file__).with_name("recording.py")
MINI = enriched_element([element("P", "triangle", 1), element("Bubble", "triangle", 3)])


def unit(shape="triangle", cells=2, **options):
    if shape == "interval":
        return mesh.create_unit_interval(MPI.COMM_SELF, cells)
    if shape in ("triangle", "quadrilateral"):
        return mesh.create_unit_square(MPI.COMM_SELF, cells, 3, mesh.CellType[shape], **options)
    return mesh.create_unit_cube(MPI.COMM_SELF, cells, 2, 1, mesh.CellType[shape])


def function(domain, kind=("P", 1), values=None, **options):
    u = fem.Function(fem.functionspace(domain, kind), **options)
    if values is not None:
        u.interpolate(values)
    return u


def recorded(**functions):
    recorder = st.Recorder(functions)
    recorder.record()
    return recorder.run()


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("shape", ["interval", "triangle", "quadrilateral", "tetrahedron", "hexahedron"])
def test_one_value_for_each_point_and_cells_that_vtk_understands(shape, degree, tmp_path):
    def exact(x):
        return (1 + x[0] + 2 * x[1] + 3 * x[2]) ** degree

    u = function(unit(shape), ("P", degree), exact)
    recorded(u=u).save(tmp_path / "run.vtkhdf")
    run, grid = read_run(tmp_path / "run.vtkhdf"), pyvista.read(tmp_path / "run.vtkhdf")
    assert np.array_equal(np.sort(run["u"][0]), np.sort(u.x.array))
    assert run["u"][0] == pytest.approx(exact(grid.points.T))
    last = grid.GetCell(grid.n_cells - 1)
    reference = np.reshape(last.GetParametricCoords()[: 3 * last.GetNumberOfPoints()], (-1, 3))
    nodes, affine = grid.points[run.cells.table()[-1]], np.column_stack([reference, np.ones(len(reference))])
    lattice = affine @ np.linalg.lstsq(affine, nodes)[0]
    assert nodes == pytest.approx(
        lattice, abs=0.08 if degree == 3 else 1e-12
    )  # Lobatto nodes lie a little off
    sizes = grid.compute_cell_sizes()
    assert (sizes["Length"] + sizes["Area"] + sizes["Volume"]).sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("shape", "kind"),
    [
        ("triangle", ("P", 2, (2,))),
        ("triangle", ("DG", 0)),
        ("triangle", ("DG", 0, (2, 2))),
        ("triangle", ("DG", 2, (3,))),
        ("triangle", element("P", "triangle", 2, shape=(2, 2), symmetry=True)),
        ("triangle", MINI),
        ("triangle", element("iso", "triangle", 1)),
        ("triangle", ("CR", 1)),
        ("triangle", real_element("triangle", ())),
        ("triangle", quadrature_element("triangle", value_shape=(3,), degree=2)),
        ("tetrahedron", ("N1curl", 2)),
        ("quadrilateral", ("RTCF", 1)),
        ("prism", ("P", 2)),
    ],
    ids=lambda value: str(value)[:30],
)
def test_any_function_comes_back_from_its_file(shape, kind, tmp_path):
    u = function(unit(shape), kind)
    u.x.array[:] = dofs = np.random.default_rng(1).normal(size=u.x.array.size)
    recorded(u=u).save(tmp_path / "run.vtkhdf")
    again = function(unit(shape), kind)
    st.Recorder({"u": again}).restore(read_run(tmp_path / "run.vtkhdf"))
    assert again.x.array == pytest.approx(dofs, abs=1e-11)


def test_several_spaces_share_the_nodes_of_the_highest():
    domain = unit()
    velocity = function(domain, ("P", 2, (2,)), lambda x: x[:2] ** 2)
    stress = function(domain, ("P", 1, (2, 2)), lambda x: [x[0], x[1], 2 * x[0], 3 + x[1]])
    run = recorded(velocity=velocity, stress=stress, centre=function(domain, ("DG", 0), lambda x: x[0]))
    x, y = run.points.T
    assert len(run.points) == 5 * 7
    assert run["velocity"][0] == pytest.approx(run.points**2)
    assert run["stress"][0] == pytest.approx(np.moveaxis([[x, y], [2 * x, 3 + y]], 2, 0))
    assert run.on_cells == ("centre",)
    assert run["centre"][0] == pytest.approx(x[run.cells.table()].mean(axis=1))
    alone = function(unit(), ("P", 1, (2, 2)))
    st.Recorder({"stress": alone}).restore(run)
    assert alone.x.array == pytest.approx(stress.x.array)


def test_a_jump_is_kept():
    u = function(unit(), ("DG", 1))
    u.interpolate(function(u.function_space.mesh, ("DG", 0), lambda x: x[0] > 0.5))
    run = recorded(u=u)
    assert set(run["u"][0, run.points[:, 0] == 0.5].round(12)) == {0, 1}


def test_a_mixed_function_is_recorded_by_parts():
    kind = mixed_element([element("P", "triangle", 2, shape=(2,)), element("P", "triangle", 1)])
    w, again = function(unit(), kind), function(unit(), kind)
    w.sub(0).interpolate(lambda x: x[:2] ** 2)
    w.sub(1).interpolate(lambda x: x[0] - x[1])
    run = recorded(w=w)
    assert run["w_0"][0] == pytest.approx(run.points**2)
    assert run["w_1"][0] == pytest.approx(run.points @ [1, -1])
    assert np.array_equal(recorded(p=w.sub(1))["p"], recorded(p=w.sub(1).collapse())["p"])
    st.Recorder({"w": again}).restore(run)
    assert again.x.array == pytest.approx(w.x.array)


def test_steps_histories_parameters_and_a_moving_mesh():
    domain = unit()
    u, start = function(domain, ("P", 2)), domain.geometry.x.copy()
    recorder = st.Recorder({"u": u}, parameters={"k": fem.Constant(domain, 2.0)}, units={"u": "K"})
    for t in range(3):
        u.x.array[:], domain.geometry.x[:] = t, start * (1 + t)
        recorder.record(t, flux=np.float32(t / 2))
    run = recorder.run()
    assert (run.times.tolist(), run["flux"].tolist()) == ([0, 1, 2], [0, 0.5, 1])
    assert (run.parameters, run.units) == ({"k": 2.0}, {"u": "K"})
    assert run["position"] == pytest.approx(np.multiply.outer([1, 2, 3], run.points))
    assert run["u"][:, 0].tolist() == [0, 1, 2]
    assert "position" not in recorded(u=u)
    u.x.array[:] = 0
    st.Recorder({"u": u}).restore(run, step=1)
    assert u.x.array == pytest.approx(1)


def test_curved_cells_on_a_surface_in_space():
    angle = np.array([0, 1, 0.5, 2, 1.5])
    arc = np.column_stack([np.cos(angle), np.sin(angle), angle])
    geometry = ufl.Mesh(element("P", "interval", 2, shape=(3,)))
    domain = mesh.create_mesh(MPI.COMM_SELF, np.array([[0, 1, 2], [1, 3, 4]]), geometry, arc)
    run = recorded(u=function(domain, ("P", 2), lambda x: x[2]))
    assert run.points == pytest.approx(arc)
    assert run["u"][0] == pytest.approx(angle)


def test_single_precision():
    u = function(unit(dtype=np.float32), ("P", 2), lambda x: x[0] ** 2, dtype=np.float32)
    run, dofs = recorded(u=u), u.x.array.copy()
    assert run["u"][0] == pytest.approx(run.points[:, 0] ** 2, abs=1e-6)
    u.x.array[:] = 0
    st.Recorder({"u": u}).restore(run)
    assert u.x.array == pytest.approx(dofs, abs=1e-6)


def test_wrong_use_is_named(tmp_path):
    u = function(unit())
    recorder, run = st.Recorder({"u": u}), recorded(u=u)
    recorder.record(1, flux=0)
    crossed = mesh.create_unit_square(MPI.COMM_SELF, 3, 2)
    mistakes = {
        "by name": lambda: st.Recorder(u),
        "not a dolfinx.fem.Function": lambda: st.Recorder({"u": 2 * u}),
        "complex": lambda: st.Recorder({"u": function(unit(), dtype=np.complex128)}),
        "different meshes": lambda: st.Recorder({"u": u, "v": function(unit())}),
        "moves the mesh": lambda: st.Recorder({"position": u}),
        "'k' must be one finite": lambda: st.Recorder({"u": u}, {"k": [1, 2]}),
        "nothing has been recorded": lambda: st.Recorder({"u": u}).save(tmp_path / "run.vtkhdf"),
        "times must increase": lambda: recorder.record(1, flux=0),
        "'flux' is given at some steps only": lambda: recorder.record(2),
        "no step 1": lambda: recorder.restore(run, 1),
        "no field 'v'": lambda: st.Recorder({"v": u}).restore(run),
        r"12 cells in 2D.*18 triangle": lambda: st.Recorder({"u": function(unit(cells=3))}).restore(run),
        "other cells": lambda: st.Recorder({"u": function(crossed)}).restore(run),
        "do not fit": lambda: st.Recorder({"u": function(unit(), ("P", 1, (2,)))}).restore(run),
    }
    for message, mistake in mistakes.items():
        with pytest.raises(ValueError, match=message):
            mistake()
    assert recorder.run().times.tolist() == [1]


def test_ranks_change_neither_the_file_nor_the_way_back(mpiexec, tmp_path):
    for ranks in (1, 2, 3):
        assert mpiexec(ranks, SCRIPT, "record", tmp_path / str(ranks)).stdout.count("done") == ranks
    for name in ("smooth", "broken", "one_cell", "moving", "part", "face"):
        serial, *others = (read_run(tmp_path / str(ranks) / f"{name}.vtkhdf") for ranks in (1, 2, 3))
        assert ("position" in serial) == (name == "moving")
        for run in others:
            if name == "face":  # DOLFINx lists a facet's vertices in an order that depends on the ranks
                np.testing.assert_allclose(run.points, serial.points, atol=1e-14)
                assert np.array_equal(np.sort(run.cells.table()), np.sort(serial.cells.table()))
            else:
                assert np.array_equal(run.points, serial.points)
                assert np.array_equal(run.cells.connectivity, serial.cells.connectivity)
            for field, values in serial.fields.items():
                np.testing.assert_allclose(run[field], values, atol=1e-13)
    assert mpiexec(3, SCRIPT, "restore", tmp_path / "2").stdout.count("done") == 3


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2])
def test_the_demo_trains_a_beam_that_bends_as_the_elastica_does(ranks, mpiexec, tmp_path):
    printed = mpiexec(ranks, Path(__file__).parents[2] / "demos" / "hyperelastic_beam.py", tmp_path).stdout
    error, _, sag, _ = map(float, re.findall(r"\d+\.\d+", printed))
    assert error < 0.1 and st.load(tmp_path).info["training"]["stopped"] == "tolerance"  # in per cent
    angle = brentq(lambda tip: _elastica(tip, lambda _: 1) - 1, 0.1, 1.5)
    assert sag == pytest.approx(100 * _elastica(angle, np.sin), rel=0.005)


def _elastica(tip, integrand):
    """∫ integrand(θ) ds / L along a cantilever with P L² / EI = 2, whose `tip` has turned by this angle."""
    return quad(lambda turn: integrand(turn) / np.sqrt(4 * (np.sin(tip) - np.sin(turn))), 0, tip)[0]
