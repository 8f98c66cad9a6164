"""The temperature, stress and wear of dies in 3D."""

from dataclasses import replace

import die_analysis_3d
import numpy as np
import pytest
import pyvista
import shapely
from mpi4py import MPI
from processes import solved
from scipy.spatial import KDTree
from validation import misses

import stpod_fenicsx as st
from stpod_fenicsx.case.attachment import Attachment
from stpod_fenicsx.fem.die_analysis import mounting, record, stress
from stpod_fenicsx.fem.die_analysis.solid import shadows, sizes
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.geometry.solids import box
from stpod_fenicsx.geometry.stl import stl_bytes
from stpod_fenicsx.results.remarks import simulation_remarks

HOT = {"shape": "cylinder", "diameter": 20, "height": 12, "temperature": 900}
PRESS = {"speed": 10, "stroke": 1, "steps": 2}
COARSE = {"refinement": 0.4, "heat_transfer": 1e4, "temperature": 200, "mirror": True, "align": True}
EVERYTHING = COARSE | {"conduction": True, "stress": True, "wear": True}
DISH = {"profile": [[0, 6], [12, 6, 3], [15, 4], [20, 4]], "revolve": True}
RINGS = [{"diameter": 60, "radial_interference": 0.02}]
PROCESS = {"billet": HOT, "mesh": {"size": 4}, "friction": {"m": 0.3, "heat_share": 1}}


def with_bodies(**sections):
    """The run, and its dies' bodies under the traction that their stress was found for."""
    bodies = []

    def noting(body, comm):
        bodies.append(body)
        return stress.stress_fields(body, comm)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(record, "stress_fields", noting)
        return solved(**PROCESS | sections), bodies


def heat_in(die):
    """In J above 200 °C, of the meshed side of a die of the default steel."""
    volumes = ArrayMesh(die.body.points, die.body.nodes).node_volumes
    return 7800 * 500e-9 * volumes @ (die.body.fields["temperature"][-1] - 200)


def force_on_the_back(body):
    """From the stress there, which the solve does not make to balance."""
    facets = body.mesh.boundary.facets
    traction = stress._components(body, MPI.COMM_SELF)[facets, 2].mean(axis=1)
    return -(body.facet_areas * body.at_the_back(facets)) @ traction


@pytest.fixture(scope="module")
def quarter():
    run, (body,) = with_bodies(
        press=PRESS, dies=EVERYTHING | {"upper": DISH, "rings": RINGS, "thickness": 12}
    )
    return run, body


@pytest.mark.parametrize(
    "check",
    [
        *die_analysis_3d.CHECKS,
        *(pytest.param(check, marks=pytest.mark.slow) for check in die_analysis_3d.SLOW_CHECKS),
    ],
)
def test_each_value_is_within_its_tolerance(check):
    assert misses(check()) == []


def test_the_clipped_moments_are_those_of_shapely():
    rings = shapely.polygons(np.random.default_rng(0).uniform(-1, 2, (300, 3, 2)))
    triangles = shapely.orient_polygons(rings, exterior_cw=True)
    found = shadows._moments_in_the_unit_triangle(shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3])
    shared = shapely.intersection(triangles, shapely.Polygon([(0, 0), (1, 0), (0, 1)]))
    areas = shapely.area(shared)
    assert 50 < (areas > 0).sum() < 280
    assert found[:, 0] == pytest.approx(areas, abs=1e-12)
    centres = shapely.get_coordinates(shapely.centroid(shared[areas > 0]))
    assert found[areas > 0, 1:] == pytest.approx(centres * areas[areas > 0, None], abs=1e-12)


def test_the_die_gets_the_whole_load_and_heat_and_passes_the_load_to_its_bolster(quarter):
    run, body = quarter
    assert body.mesh.mirrors == (0, 1)
    assert 4 * body.facet_areas @ body.traction[:, 2] == pytest.approx(run["load"].max(), rel=1e-6)
    assert 4 * force_on_the_back(body) == pytest.approx(run["load"].max(), rel=0.03)
    assert 8 * heat_in(run.dies[0]) == pytest.approx(run.info["heat_lost"], rel=1e-6)
    assert 195 < run.dies[0].body.fields["temperature"].min() < run["die_temperature"].max() < 900


def unfolded(body, axis):
    """With its mirror image, under the mirror image of its traction."""
    mesh, flip = body.mesh.unfolded(axis), np.where(np.arange(3) == axis, -1, 1)
    old, new = (each.points[each.boundary.facets].mean(axis=1) for each in (body.mesh, mesh))
    signs = np.where(new[:, [axis]] < 0, flip, 1)
    traction = body.traction[KDTree(old).query(new * signs)[1]] * signs
    return replace(body, mesh=mesh, regions=np.tile(body.regions, 2), traction=traction)


@pytest.mark.slow
def test_a_quarter_a_half_and_the_whole_die_have_one_stress(quarter):
    run, body = quarter
    for axis in (0, 1):
        body = unfolded(body, axis)
        original = KDTree(quarter[1].mesh.points).query(np.abs(body.mesh.points))[1]
        fields = stress.stress_fields(body, MPI.COMM_SELF)
        for name in ("effective_stress", "max_principal_stress", "hoop_stress"):
            expected = run.dies[0].body.fields[name][original]
            assert np.abs(fields[name] - expected).max() < 0.03 * np.abs(expected).max(), name


def test_multigrid_converges_in_rings_and_the_factorisation_takes_over_where_it_does_not(
    quarter, monkeypatch
):
    (_, body), iterated, options, outcomes = quarter, stress._iterated, stress.two_levels.options, []
    monkeypatch.setattr(stress, "_iterated", lambda *given: outcomes.append(iterated(*given)) or outcomes[-1])
    found = []
    for most in (60, 1):
        monkeypatch.setattr(
            stress.two_levels, "options", lambda fits, n=most: options(fits) | {"ksp_max_it": n}
        )
        found.append(stress._components(body, MPI.COMM_SELF))
    assert outcomes == [True, False]
    assert found[0] == pytest.approx(found[1], abs=0.01)


def test_the_fields_are_stored_and_their_peaks_placed(quarter, tmp_path):
    run = quarter[0]
    run.save(tmp_path / "run.vtkhdf")
    assert_same(st.load(tmp_path / "run.vtkhdf"), run, 1e-6)
    line = next(each for each in simulation_remarks(run.info, False) if "von Mises" in each)
    assert f"{run['die_stress'][-1]:.4g} MPa, at x = " in line
    assert ", z = " in line


@pytest.mark.slow
def test_a_face_in_metres_far_from_the_origin_is_meshed(tmp_path):
    """Its numbers have only seven digits, so the planes of symmetry cut slivers off its facets."""
    radii, heights = np.array([[0, 3, 4.4, 5, 5, 5.9, 8, 25], [18, 18, 17.4, 16, 13, 10.9, 10, 10]])
    line = pyvista.lines_from_points(np.column_stack([radii, 0 * radii, heights]))
    face = line.extrude_rotate(resolution=72, capping=False).triangulate().clean(tolerance=1e-8)
    block, centre = box(np.array([-9.0, -9, -10]), np.array([9.0, 9, 10])), np.array([100, 50, 20])
    (tmp_path / "face.stl").write_bytes(stl_bytes((face.points[face.regular_faces] + centre) / 1000))
    (tmp_path / "billet.stl").write_bytes(stl_bytes(block.points[block.triangles] + centre))
    upper = {"file": Attachment.of(tmp_path / "face.stl"), "scale": 1000, "stress": True, "thickness": 15}
    billet = {"shape": "file", "file": Attachment.of(tmp_path / "billet.stl")}
    run, (body,) = with_bodies(billet=billet, mesh={"size": 3}, press=PRESS, dies={"upper": upper})
    assert 4 * force_on_the_back(body) == pytest.approx(run["load"].max(), rel=0.03)


@pytest.mark.slow
def test_a_die_from_a_file_bears_a_side_thrust_on_its_back(tmp_path):
    """Only a sloping face is drawn, so one plane of symmetry is left."""
    corners = np.array([[-20, -16, 7.5], [20, -16, 5.5], [20, 16, 5.5], [-20, 16, 7.5]])
    (tmp_path / "face.stl").write_bytes(stl_bytes(corners[[[0, 1, 2], [0, 2, 3]]]))
    upper = {"file": Attachment.of(tmp_path / "face.stl"), "stress": True, "refinement": 0.6, "thickness": 15}
    run, (body,) = with_bodies(press=PRESS | {"stroke": 2.5}, dies={"upper": upper, "align": True})
    assert body.mesh.mirrors == (1,)
    assert np.ptp(body.mesh.points[:, 2]) == pytest.approx(17)
    assert "hoop_stress" not in run.dies[0].body.fields
    assert 2 * force_on_the_back(body) == pytest.approx(run["load"].max(), rel=0.03)
    mesh, forces = body.mesh, body.facet_areas[:, None] * body.traction
    x, _, z = (mesh.points[mesh.boundary.facets].mean(axis=1) - [0, 0, mesh.points[:, 2].max()]).T
    assert abs(forces[:, 0].sum()) > 0.01 * forces[:, 2].sum()
    # By virtual work, with the thrust shared evenly over a back whose middle is at x = 0:
    xx, _, zz, _, xz, _ = mesh.node_volumes @ stress._components(body, MPI.COMM_SELF)
    assert [xx, zz, xz] == pytest.approx([x @ forces[:, 0], z @ forces[:, 2], z @ forces[:, 0]], rel=1e-3)


def test_a_die_in_two_pieces_is_refused(tmp_path):
    pieces = [box(np.array([x, -20, 6]), np.array([x + 18, 20, 16])) for x in (-15, 5)]
    (tmp_path / "two.stl").write_bytes(stl_bytes(np.vstack([each.points[each.triangles] for each in pieces])))
    with pytest.raises(st.InputError, match=r"dies\.upper must be in one piece"):
        solved(
            **PROCESS, press=PRESS, dies=EVERYTHING | {"upper": {"file": Attachment.of(tmp_path / "two.stl")}}
        )


def test_a_die_that_was_coarsened_is_named_and_one_that_is_too_fine_is_refused(quarter, monkeypatch):
    assert "times as large" not in " ".join(quarter[0].info["notices"])
    monkeypatch.setattr(sizes, "_MOST_SURFACE_NODES", 60)
    process = PROCESS | {"press": PRESS | {"steps": 1}}
    dies = COARSE | {"upper": DISH, "refinement": 1}
    notices = " ".join(solved(**process, dies=dies | {"wear": True}).info["notices"])
    assert "check them with a higher dies.upper.refinement" in notices
    monkeypatch.setattr(mounting, "_MOST_NODES_FOR_STRESS", 20)
    with pytest.raises(st.InputError, match=r"at most 20; lower dies\.upper\.refinement"):
        solved(**process, dies=dies | {"stress": True})


def assert_same(run, expected, tolerance):
    for ours, theirs in zip(run.dies, expected.dies, strict=True):
        assert ours.body.points == pytest.approx(theirs.body.points, abs=10 * tolerance)
        assert ours.body.fields.keys() == theirs.body.fields.keys()
        for name, values in theirs.body.fields.items():
            assert np.abs(ours.body.fields[name] - values).max() <= tolerance * np.abs(values).max(), name


@pytest.mark.slow
def test_two_ranks_give_the_same(quarter, mpiexec, tmp_path):
    (tmp_path / "solve.py").write_text(
        "import stpod_fenicsx as st\nfrom mpi4py import MPI\nfrom stpod_fenicsx.fem.backend import ranks\n"
        "ranks.FEWEST_CELLS_PER_RANK[3] = 1\n"
        f"run = st.solve(st.Case.from_json({quarter[0].case.to_json()!r}))\n"
        f"MPI.COMM_WORLD.rank or run.save({str(tmp_path / 'run.vtkhdf')!r})\n"
    )
    mpiexec(2, tmp_path / "solve.py")
    assert_same(st.load(tmp_path / "run.vtkhdf"), quarter[0], 1e-3)


@pytest.mark.slow
def test_a_restarted_run_is_the_same(quarter, tmp_path):
    def interrupt(done, steps):
        if done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        st.solve(quarter[0].case, progress=interrupt, checkpoint=tmp_path / "c", checkpoint_every=0)
    assert_same(st.solve(quarter[0].case, checkpoint=tmp_path / "c"), quarter[0], 1e-4)


@pytest.mark.slow
def test_a_flat_die_that_the_part_outgrows_keeps_its_heat_and_wear():
    blows = [{"press": PRESS}, {"wait": 0.1, "resting": True}, {"press": PRESS | {"stroke": 5}}]
    dies = {key: value for key, value in EVERYTHING.items() if key not in ("mirror", "align")}
    run = solved(
        **PROCESS
        | {"mesh": {"cells": 3}, "billet": die_analysis_3d.BLOCK | {"height": 12, "temperature": 900}},
        dies=dies,
        operation=blows,
    )
    first, last = run.dies[0].body, run.dies[-2].body
    assert last.points[:, 0].max() > first.points[:, 0].max()
    assert 4 * (heat_in(run.dies[-2]) + heat_in(run.dies[-1])) == pytest.approx(
        run.info["heat_lost"], rel=0.01
    )
    assert last.fields["wear"].max() > first.fields["wear"].max() > 0
