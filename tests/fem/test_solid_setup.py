"""Billets, dies and operations in 3D, up to where the forging begins."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import shapely

import stpod_fenicsx as st
from stpod_fenicsx.case.templates import mesh_source, template_path
from stpod_fenicsx.fem.contact.dies import at_stroke
from stpod_fenicsx.fem.contact.full_die import stroke_when_full
from stpod_fenicsx.fem.mesh.interpolation import locate, nodal_at
from stpod_fenicsx.fem.operations.die_placement import extent
from stpod_fenicsx.fem.operations.handling import handled
from stpod_fenicsx.fem.operations.setup import set_up
from stpod_fenicsx.fem.stepping.state import Body
from stpod_fenicsx.geometry.gmsh_session import gmsh_model
from stpod_fenicsx.geometry.solids import as_manifold, as_surface, box, prism
from stpod_fenicsx.geometry.stl import stl_bytes

pytestmark = pytest.mark.filterwarnings("ignore::stpod_fenicsx.errors.Notice")
CYLINDER = {"shape": "cylinder", "diameter": 20, "height": 30}
BLOCK = {"shape": "block", "width": 30, "depth": 20, "height": 10}
PRESS = {"speed": 1.0, "stroke": 2.0}


def case_of(billet=CYLINDER, **values):
    values = {key.replace("__", "."): value for key, value in values.items()}
    start = {
        "billet": dict(billet),
        "mesh": {"size": 4, "tetrahedra": True},
        "press": dict(PRESS),
        "parameters": {},
    }
    start |= {"press": None} if "operation" in values else {}
    return st.Case.load(template_path("bar")).with_values(start | values)


def dies_of(case):
    setup = set_up(case)
    return setup.mesh, setup.die_set(setup.stages[0], setup.mesh)


def volume(mesh):
    return mesh.cell_volumes.sum() * 2 ** len(mesh.mirrors)


def saved(path, solid, factor=1.0):
    path.write_bytes(stl_bytes(solid.points[solid.triangles] * factor))
    return str(path)


def plate(low=(-30, -30, 20), high=(30, 30, 30)):
    return box(np.array(low, float), np.array(high, float))


@pytest.mark.parametrize(
    ("billet", "true_volume", "height", "mirrors"),
    [
        (CYLINDER, 3000 * np.pi, 30, (0, 1, 2)),
        (CYLINDER | {"shape": "ring", "inner_diameter": 10}, 2250 * np.pi, 30, (0, 1, 2)),
        (CYLINDER | {"rotate": [0, 90, 0]}, 3000 * np.pi, 20, (0, 1, 2)),
        (CYLINDER | {"rotate": [30, 0, 0]}, 3000 * np.pi, 15 * np.sqrt(3) + 10, (0,)),
        (CYLINDER | {"shift": [0, 1]}, 3000 * np.pi, 30, (0, 2)),
        (BLOCK | {"rotate": [0, 0, 20]}, 6000, 10, (2,)),
    ],
)
def test_a_billet_has_its_true_volume_height_and_symmetry(billet, true_volume, height, mirrors):
    mesh = set_up(case_of(billet)).mesh
    assert (volume(mesh), mesh.height) == pytest.approx((true_volume, height), rel=1e-6)
    assert (mesh.mirrors, mesh.is_tetrahedral) == (mirrors, True)
    assert mesh.quality.min() > 0.1
    normals = mesh.surface.normals
    turns = np.degrees(
        np.arccos(np.einsum("tk,tak->ta", normals, normals[mesh.surface.neighbours]).clip(-1, 1))
    )
    assert not np.any((turns > 25) & (turns < 70))


def test_a_turned_billet_is_pressed_from_its_new_height():
    stood_up = BLOCK | {"rotate": [0, 90, 0]}
    assert dies_of(case_of(stood_up, press={"speed": 1, "gap": 25}))[1].stroke == pytest.approx(5)
    with pytest.raises(st.InputError, match="below the billet's height, 30 mm"):
        dies_of(case_of(stood_up, press__stroke=31))


def test_a_block_keeps_its_hexahedra_until_it_needs_tetrahedra():
    flat = case_of(BLOCK, mesh={"cells": 4})
    assert not set_up(flat).mesh.is_tetrahedral
    shaped = flat.with_values({"dies.upper": {"profile": [[0, 6], [40, 9]], "extrude": 50}})
    assert set_up(shaped).mesh.is_tetrahedral
    with pytest.raises(st.InputError, match="add revolve = true, or extrude"):
        set_up(shaped.with_values({"dies.upper.extrude": None}))
    assert shaped.with_values({"dies.upper.revolve": True}).dies.upper.extrude is None


@pytest.fixture(scope="module")
def billet_files(tmp_path_factory):
    """A cylinder Ø20 × 30 from z = 0, far from the origin."""
    folder = tmp_path_factory.mktemp("billets")
    with gmsh_model() as gmsh:
        gmsh.model.occ.addCylinder(100, 50, 0, 0, 0, 30, 10)
        gmsh.model.occ.synchronize()
        gmsh.write(str(folder / "a.step"))
        gmsh.option.setNumber("Mesh.MeshSizeMax", 3)
        gmsh.model.mesh.generate(3)
        gmsh.write(str(folder / "a.msh"))
    saved(folder / "a.stl", prism(shapely.Point(100, 50).buffer(10), 0, 30), 1e-3)
    shutil.copy(mesh_source("cylinder3d.geo"), folder / "a.geo")
    return folder


@pytest.mark.parametrize(
    ("name", "keys", "mirrors", "error"),
    [
        ("a.step", {}, (0, 1, 2), 1e-6),
        ("a.stl", {"scale": 1000}, (0, 1, 2), 2e-3),
        ("a.msh", {}, (), 0.02),
        ("a.geo", {"symmetry": ["x", "y", "z"]}, (0, 1, 2), 0.01),
    ],
)
def test_a_billet_from_a_file_is_turned_about_its_middle(billet_files, name, keys, mirrors, error):
    billet = {"shape": "file", "file": str(billet_files / name), "rotate": [0, 90, 0]} | keys
    mesh = set_up(case_of(billet, mesh__size=3)).mesh
    assert (mesh.mirrors, volume(mesh)) == (mirrors, pytest.approx(3000 * np.pi, rel=error))
    np.testing.assert_allclose(mesh.points.max(axis=0), [15, 10, 10], rtol=0.015)
    assert mesh.quality.min() > 0.05


def test_dies_are_drawn_in_the_coordinates_of_the_billets_file(billet_files, tmp_path):
    die = saved(tmp_path / "die.stl", plate((70, 20, 31), (130, 80, 40)))
    mesh, dies = dies_of(
        case_of({"shape": "file", "file": str(billet_files / "a.step")}, dies__upper__file=die)
    )
    assert mesh.mirrors == (0, 1)
    np.testing.assert_allclose(dies.recorded[0].surface.bounds, [[-30, -30, 15], [30, 30, 24]], atol=1e-6)


@pytest.mark.parametrize(
    ("values", "mirrors"),
    [
        ({"traction": [{"pressure": 5, "z": [-3, 3]}]}, (0, 1, 2)),
        ({"traction": [{"pressure": 5, "x": [0, 30]}]}, (1, 2)),
        ({"traction": [{"vector": [0, 1, 0]}]}, (0, 2)),
        ({"press__moving": "upper"}, (0, 1)),
        ({"operation": [{"rotate": [90, 0, 0], "press": PRESS}]}, (0, 1, 2)),
        ({"operation": [{"rotate": [45, 0, 0], "press": PRESS}]}, (0,)),
        ({"operation": [{"rotate": [90, 0, 0], "press": PRESS | {"moving": "upper"}}]}, (0,)),
        ({"operation": [{"shift": [3, 0], "press": PRESS}, {"rotate": [0, 0, 90]}]}, (2,)),
        ({"operation": [{"trim": {"outline": [[1, -5], [9, -5], [9, 5], [1, 5]]}}]}, (1, 2)),
    ],
)
def test_only_the_symmetry_that_everything_keeps_is_used(values, mirrors):
    assert set_up(case_of(**values)).mesh.mirrors == mirrors


def test_a_small_mark_in_a_die_breaks_symmetry_and_mirrored_files_do_not(tmp_path):
    marked = as_surface(as_manifold(plate()) - as_manifold(plate((3, -1, 19), (4, 1, 20.1))))
    upper, lower = saved(tmp_path / "upper.stl", marked), saved(tmp_path / "lower.stl", marked.mirrored(2))
    assert set_up(case_of(dies__upper__file=upper, dies__lower__file=lower)).mesh.mirrors == (1, 2)
    plain = saved(tmp_path / "plain.stl", plate().mirrored(2))
    assert set_up(
        case_of(dies__upper__file=plain.replace("plain", "upper"), dies__lower__file=plain)
    ).mesh.mirrors == (1,)


@pytest.mark.parametrize(
    ("solid", "factor", "message"),
    [
        (plate(), 1e3, "60000 mm across and the billet 30 mm, so it looks far too large"),
        (plate((-300, -300, 20), (300, 300, 99)), 1e-3, "1000 for metres"),
        (plate(), 1e-3, "1000 for metres"),
        (plate((50, -30, 20), (90, 30, 30)), 1, "misses the billet: it spans x = 50 to 90 and y = -30 to 30"),
        (plate((-30, -30, 12)), 1, "starts inside the upper die, by 3 mm"),
    ],
    ids=["large", "a wide one in metres", "small", "beside", "across"],
)
def test_a_die_that_cannot_be_right_is_refused_before_any_computing(solid, factor, message, tmp_path):
    with pytest.raises(st.InputError, match=message):
        st.solve(case_of(dies__upper__file=saved(tmp_path / "die.stl", solid, factor)))


def test_a_narrow_punch_that_is_a_thousand_times_too_large_is_refused(tmp_path):
    punch = saved(tmp_path / "die.stl", plate((-5, -5, 0), (5, 5, 10)), 1e3)
    with pytest.raises(st.InputError, match="far too large"):
        set_up(case_of(CYLINDER | {"height": 120}, mesh__size=10, dies__upper__file=punch))


def test_a_later_die_that_misses_the_billet_is_found_at_the_start(tmp_path):
    def chain(left):
        die = saved(tmp_path / "die.stl", plate((left, -30, 20), (left + 40, 30, 30)))
        return case_of(operation=[{"press": PRESS}, {"press": PRESS, "dies": {"upper": {"file": die}}}])

    with pytest.raises(st.InputError, match=r"operation\.1\.dies\.upper misses the billet"):
        set_up(chain(500))
    with pytest.warns(st.errors.Notice, match=r"unless the part spreads by (5|4\.9\d) mm first"):
        set_up(chain(-55))


def test_a_quarter_of_a_die_stands_for_the_whole(tmp_path):
    quarter = saved(tmp_path / "die.stl", plate((1e-6, -25, 20), (30, 0, 30)))
    with pytest.warns(st.errors.Notice, match="taken to go on as its mirror image"):
        mesh, dies = dies_of(case_of(dies__upper__file=quarter))
    die = dies.dies[0].geometry
    assert (mesh.mirrors, die.volume) == ((0, 1), pytest.approx(60 * 50 * 10))
    assert die.nearest(np.array([[0.0, 0, 19]]))[0] == pytest.approx(-4)  # no wall is left inside


def test_a_closed_die_is_full_when_it_has_just_the_billets_volume():
    dies = {
        "upper": {"outline": [[0, 15], [11, 15], [11, 60], [0, 60]]},
        "lower": {"profile": [[0, -15], [11, -15], [11, 20], [20, 20]]},
    }
    mesh, placed = dies_of(case_of(dies=dies, press__stroke=9.0))
    for stroke in (1.0, 5.0, 9.0):  # at the later ones, the punch overlaps much of the billet
        full = stroke_when_full(mesh, placed.dies, stroke, placed.slit)
        assert full == pytest.approx(30 - 3000 / 121, abs=0.02)
    mesh, placed = dies_of(case_of(dies__upper=dies["upper"] | {"revolve": True}))
    assert stroke_when_full(mesh, placed.dies, 1.0, placed.slit) == np.inf


@pytest.mark.parametrize(
    ("trim", "kept"),
    [({"outside": 5}, 25 * np.pi / 800), ({"outline": [[-20, -20], [5, -20], [5, 20], [-20, 20]]}, 15 / 40)],
)
def test_a_trim_is_drawn_in_the_coordinates_of_the_billets_file(trim, kept, tmp_path):
    billet = {"shape": "file", "file": saved(tmp_path / "bar.stl", plate((-10, -10, 0), (30, 10, 14)))}
    run = st.solve(case_of(billet, operation=[{"trim": trim}]))
    assert run["volume"][-1] == pytest.approx(kept, rel=0.005)
    assert run.info["billet_centre"] == pytest.approx([10, 0, 7])
    assert run.working[-1].points[:, 0].max() + 10 == pytest.approx(5, abs=0.1)


@pytest.mark.parametrize(("height", "notices"), [(5, 1), (20, 0)])
def test_a_billet_with_few_cells_across_it_gets_a_notice(height, notices):
    run = st.solve(case_of(BLOCK | {"height": height}, operation=[{"flip": True}]))
    assert sum("cells thick" in text for text in run.info["notices"]) == notices


def test_a_die_in_inches_gets_a_notice_until_it_is_scaled(tmp_path):
    case = case_of(dies__upper__file=saved(tmp_path / "die.stl", plate(), 1 / 25.4), dies__align=True)
    assert "scale = 25.4" in dies_of(case)[1].notices[0]
    dies = dies_of(case.with_values({"dies.upper.scale": 25.4}))[1]
    assert (dies.notices, dies.dies[0].geometry.volume) == ((), pytest.approx(36000, rel=1e-6))


def test_a_stored_case_carries_a_binary_file_whole(tmp_path):
    case = case_of(dies__upper__file=saved(tmp_path / "die.stl", plate()))
    (tmp_path / "die.stl").unlink()
    stored = st.Case.from_json(case.to_json())
    assert stored.fingerprint() == case.fingerprint()
    assert dies_of(stored)[1].dies[0].geometry.volume == pytest.approx(36000)


RIM = [[0, 5], [24, 5], [25, 1], [29, 1], [30, 3], [38, 3], [39, 0.5], [45, 0.5]]
WEB = [[0, 9], [9, 9], [10, 1], [16, 1], [17, 6], [24, 6], [25, 1.5], [29, 1.5], [30, 4], [45, 4]]


@pytest.mark.parametrize(
    "values",
    [
        "hub",
        "flashless",
        "cup",
        {"dies.upper.profile": RIM, "press.gap": 1.0},
        {"dies.upper.profile": WEB, "press.gap": 2.0},
        {"dies.upper.profile": WEB, "press.gap": 2.0, "dies.cavity_edge": 20},
    ],
    ids=["land", "closed", "open", "gutter with a rim", "web thinner than the land", "given edge"],
)
def test_revolved_dies_have_the_opening_cavity_and_fill_of_their_section(values):
    if isinstance(values, str):
        case = st.Case.load(template_path(values))
    else:
        mirrored = {"billet.diameter": 30, "dies.lower": None, "dies.mirror": True}
        case = st.Case.load(template_path("hub")).with_values(mirrored | {"billet.height": 30} | values)
    found = []
    for mesh, dies in (dies_of(case), dies_of(case.with_values({"mesh.tetrahedra": True, "mesh.cells": 10}))):
        fill, cavity = dies.fill(mesh, at_stroke(dies.dies, 0.3 * dies.stroke))
        found.append((dies.opening, fill, cavity["right"], cavity["open"]))
    assert found[1] == pytest.approx(found[0], rel=0.01)


def test_a_punch_is_sealed_against_container_and_mandrel():
    ring = CYLINDER | {"shape": "ring", "inner_diameter": 10.2, "diameter": 19.8}
    dies = {
        "upper": {"outline": [[5.05, 15], [9.95, 15], [9.95, 50], [5.05, 50]]},
        "container": {"outline": [[10, -15], [20, -15], [20, 25], [10, 25]], "moves_with": "lower"},
        "mandrel": {"outline": [[0, -15], [5, -15], [5, 25], [0, 25]], "moves_with": "lower"},
    }
    mesh, placed = dies_of(case_of(ring, dies=dies, mesh__size=2.5, press__stroke=0.5))
    slits = np.array([[5.02, 0, 17], [0, 9.98, 17]])
    assert np.all(placed.recorded[0].geometry.nearest(slits)[0] > 0)
    assert np.all(placed.dies[0].nearest(slits)[0] < -0.2)
    assert all(
        die.geometry.volume == pytest.approx(as_drawn.surface.volume)
        for die, as_drawn in zip(placed.dies[2:], placed.recorded[2:], strict=True)
    )
    assert "clearance of 0.05 mm" in placed.notices[0]
    assert placed.cavity.is_sealed
    assert placed.fill(mesh, placed.dies)[0] == pytest.approx((19.8**2 - 10.2**2) / 300, rel=0.01)
    with pytest.raises(st.InputError, match=r"starts inside dies\.mandrel"):
        dies_of(case_of(ring | {"inner_diameter": 9}, dies=dies, press__stroke=0.5))


@pytest.mark.parametrize(
    ("operation", "sides", "corner"),
    [
        ({"rotate": [90, 0, 0]}, [30, 10, 20], [15, 5, 10]),
        ({"rotate": [90, 0, 90]}, [10, 30, 20], [5, 15, 10]),
        ({"flip": True, "shift": [2, 3], "resting": True, "wait": 1}, [30, 20, 10], [17, -7, -5]),
    ],
)
def test_a_part_is_moved_with_its_tracers(operation, sides, corner):
    setup = set_up(case_of(BLOCK, operation=[operation]))
    body = Body.undeformed(setup.mesh, 0.0)
    body = handled(replace(body, tracers=locate(setup.mesh, np.array([[15.0, 10, 5]]))), setup.stages[0])
    np.testing.assert_allclose(extent(body.mesh), sides)
    np.testing.assert_allclose(nodal_at(body.mesh, body.mesh.points, body.tracers), [corner])
    assert volume(body.mesh) == pytest.approx(6000)


def test_a_trim_leaves_the_volume_within_its_outline_with_its_heat():
    cooling = {"wait": 20, "ambient": {"convection": 1000}}
    trims = [{"outline": [[-12, -12], [12, -12], [12, 12], [-12, 12]]}, {"outside": 9, "inside": 4}]
    case = case_of(
        BLOCK | {"temperature": 1000},
        mesh__size=2.5,
        operation=[cooling, *({"trim": each} for each in trims)],
    )
    run = st.solve(case)
    np.testing.assert_allclose(run["volume"], [1, 0.8, np.pi * 65 / 600], rtol=1e-3)
    radii = np.hypot(*run.working[-1].points[:, :2].T)
    assert (radii.min(), radii.max()) == pytest.approx((4, 9), abs=0.1)
    kept = np.abs(np.hypot(*run.points[:, :2].T) - 6.5) < 2
    np.testing.assert_allclose(run["temperature"][-1, kept], run["temperature"][0, kept], atol=5)


@pytest.mark.slow
def test_a_part_is_turned_forged_to_a_gap_and_trimmed_of_its_flash():
    cavity = {"profile": [[0, 4], [8, 4], [9, 2], [20, 2]], "revolve": True}
    operations = [
        {
            "rotate": [90, 0, 0],
            "dies": {"upper": cavity, "mirror": True},
            "press": {"speed": 10, "gap": 4, "steps": 2},
        },
        {"trim": {"flash": True}},
        {"rotate": [0, 90, 0]},
    ]
    billet = BLOCK | {"width": 15, "depth": 10, "height": 14}
    run = st.solve(case_of(billet, mesh__size=2.5, operation=operations))
    forged, trimmed, turned = (each.points for each in run.working[-3:])
    in_flash = np.hypot(*forged[:, :2].T) > 9.2
    assert (forged[:, 2].max(), forged[in_flash, 2].max()) == pytest.approx((4, 2), abs=0.05)
    room = 2 * np.pi * (2 * 81 + 2 * (64 + 72 + 81) / 3)
    assert run["fill"][1] * room == pytest.approx(run["volume"][2] * 2100, rel=0.01)
    assert run["volume"][2] < 0.95
    assert np.hypot(*trimmed[:, :2].T).max() == pytest.approx(9, abs=0.15)
    np.testing.assert_allclose(turned.max(axis=0), trimmed.max(axis=0)[::-1])


def test_the_connecting_rod_is_written_with_its_files_and_simulates_untrusted(stpod, tmp_path):
    stpod("new", "connecting_rod", cwd=tmp_path)
    case = st.Case.load(tmp_path / "connecting_rod.toml")
    assert case.fingerprint() == st.Case.load(template_path("connecting_rod")).fingerprint()
    mesh, dies = dies_of(st.Case.from_json(case.to_json()))
    left, front, right, _ = dies.cavity.plan.bounds
    assert (mesh.mirrors, dies.cavity.bounded) == ((1, 2), True)
    assert (right - left, -front) == pytest.approx((100.5 + 2 * 1.33, 17 + 1.33), abs=0.5)  # with the fillet
