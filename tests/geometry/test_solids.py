"""Solids from STL and CAD files, as programs export them, against closed forms."""

import re
import struct

import numpy as np
import pytest
import shapely

import stpod_fenicsx as st
from stpod_fenicsx.case.attachment import Attachment
from stpod_fenicsx.case.dies import DieShape
from stpod_fenicsx.geometry import stl
from stpod_fenicsx.geometry.columns import heights, lengths_inside, narrowest_gap
from stpod_fenicsx.geometry.die_shapes import die_solid, is_solid
from stpod_fenicsx.geometry.gmsh_session import gmsh_model
from stpod_fenicsx.geometry.repair import Backing, solid_from
from stpod_fenicsx.geometry.shapes import is_symmetric
from stpod_fenicsx.geometry.solids import as_manifold, as_surface, box, enclosed_volume, prism, revolved
from stpod_fenicsx.geometry.surfaces import Surface
from stpod_fenicsx.geometry.welding import Edges

pytestmark = pytest.mark.filterwarnings("ignore::stpod_fenicsx.errors.Notice")
DIE = revolved(shapely.Polygon([(0, 9), (8, 9), (13, 4), (25, 4), (29, 1), (60, 1), (60, 30), (0, 30)]))
DOWN = Backing(-1, 0.0)


def facets_of(surface):
    return surface.points[surface.triangles]


def block(low, high):
    return box(np.array(low, float), np.array(high, float))


def as_text(facets, name="die", number="{:.9e}"):
    vertices = ("".join(f"   vertex {' '.join(map(number.format, at))}\n" for at in each) for each in facets)
    body = "".join(f" facet normal 0 0 0\n  outer loop\n{each}  endloop\n endfacet\n" for each in vertices)
    return f"solid {name}\n{body}endsolid {name}\n"


def assert_same_solid(found, wanted, rel=1e-6):
    assert np.all(Edges(found.triangles).counts == 2)
    assert found.volume == pytest.approx(wanted.volume, rel=rel)
    points = np.random.default_rng(0).uniform(*wanted.bounds, (300, 3))
    np.testing.assert_allclose(found.nearest(points)[0], wanted.nearest(points)[0], atol=1e3 * rel)


BRICK = facets_of(block([-1.5, 0, 0], [2, 3, 4]))
BINARY, TEXT = stl.stl_bytes(BRICK), as_text(BRICK)
SAVED = {
    "binary": BINARY,
    "binary that begins as text": b"solid made by a CAD program, facet vertex\n".ljust(80) + BINARY[80:],
    "binary with an end": b"solid".ljust(80) + BINARY[80:] + b"\r\nendsolid",
    "binary with no count": BINARY[:80] + bytes(4) + BINARY[84:],
    "ascii": TEXT.encode(),
    "windows": TEXT.upper().replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "one line": " ".join(TEXT.split()).encode(),
    "decimal commas": TEXT.replace(".", ",").encode(),
    "two solids": (as_text(BRICK[:5], "vertex 1 2 3") + as_text(BRICK[5:], "Gesenk für")).encode("cp1252"),
}


@pytest.mark.parametrize("kind", SAVED)
def test_an_stl_file_as_programs_save_it_has_the_same_facets(kind):
    np.testing.assert_array_equal(stl.stl_facets(SAVED[kind], "a.stl"), BRICK)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no STL file"),
        (b"x, y, z\n1, 2, 3\n" * 20, "no STL file"),
        (np.random.default_rng(0).bytes(5000), "no STL file"),
        (b"solid a\nendsolid a\n", "no facets"),
        (BINARY[:-70], "holds 10 of its 12"),
        (TEXT[: TEXT.rindex(" facet")].encode(), "cut short"),
        ((TEXT + TEXT[: TEXT.rindex(" facet")]).encode(), "cut short"),
        (TEXT.replace("vertex", "", 1).encode(), "three vertices"),
        (TEXT.replace("e+00", "q", 1).encode(), "three numbers"),
        (BINARY[:96] + struct.pack("<f", np.nan) + BINARY[100:], "not a finite number"),
    ],
    ids=range(10),
)
def test_a_damaged_stl_file_is_refused(data, message):
    with pytest.raises(st.InputError, match=message):
        stl.stl_facets(data, "a.stl")


@pytest.mark.parametrize("data", [BINARY, TEXT.encode()], ids=["binary", "ascii"])
def test_the_limit_on_facets_is_stated(data, monkeypatch):
    monkeypatch.setattr(stl, "MOST_FACETS", 10)
    with pytest.raises(st.InputError, match="12 facets, and the limit is 10"):
        stl.stl_facets(data, "a.stl")


def spoilt(facets, seed):
    """Shuffled, with flipped, repeated, missing and flat facets, and corners that do not quite meet."""
    rng = np.random.default_rng(seed)
    facets = rng.permutation(facets)[6:]
    needles = facets[:9, [0, 0, 1]]
    flat = np.stack([facets[9:14, 0], facets[9:14, :2].mean(axis=1), facets[9:14, 1]], axis=1)
    facets = np.vstack([facets, facets[rng.integers(len(facets), size=99)], needles, flat])
    facets = np.where(rng.random((len(facets), 1, 1)) < 0.5, facets[:, ::-1], facets)
    return facets + rng.normal(0, 1e-5, facets.shape) * (seed % 2)


@pytest.mark.parametrize("seed", range(6))
def test_a_spoilt_solid_is_mended(seed):
    with pytest.warns(st.errors.Notice, match="holes, which were closed"):
        assert_same_solid(solid_from(spoilt(facets_of(DIE), seed), "a", DOWN), DIE)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("facing", [-1, 1])
def test_a_working_face_gets_sides_and_a_back(facing, seed):
    face = facets_of(DIE)[DIE.normals[:, 2] < -0.1] * [1, 1, -facing]
    found = solid_from(spoilt(face, seed), "a", Backing(facing, 29.0))
    assert_same_solid(found, DIE if facing < 0 else DIE.mirrored(2), rel=2e-5)


def test_a_long_facet_missing_at_the_rim_leaves_no_slot():
    face = facets_of(DIE)[DIE.normals[:, 2] < -0.1]
    on_rim = np.flatnonzero((np.hypot(face[..., 0], face[..., 1]) > 59).sum(axis=1) == 2)
    assert_same_solid(solid_from(np.delete(face, on_rim[7], axis=0), "a", Backing(-1, 29.0)), DIE)


def test_a_cavity_with_upright_walls_needs_its_land():
    cup = revolved(shapely.Polygon([(0, 0), (10, 0), (10, 20), (30, 20), (30, -10), (0, -10)]))
    radii = np.hypot(*facets_of(cup).mean(axis=1)[:, :2].T)
    face = facets_of(cup)[(radii < 29) & (cup.normals[:, 2] > -0.5)]
    assert_same_solid(solid_from(face, "a", Backing(1, 30.0)), cup)
    with pytest.raises(st.InputError, match="ends in a wall with no steel behind it"):
        solid_from(face[face[..., 2].min(axis=1) < 1], "a", Backing(1, 30.0))


def test_a_hairline_crack_is_closed_without_a_notice(recwarn):
    facets = facets_of(block([0, 0, 0], [100, 100, 50]))
    start, end, apex = facets[0]
    middle = (start + end) / 2 + 1e-4 * (apex - start)
    cracked = np.vstack([facets[1:], [[start, middle, apex], [middle, end, apex]]])
    assert solid_from(cracked, "a").volume == pytest.approx(500_000)
    assert not recwarn.list


def test_a_face_keeps_its_bore():
    die = revolved(shapely.Polygon([(5, 0), (10, 5), (20, 5), (20, -10), (5, -10)]))
    assert_same_solid(solid_from(facets_of(die)[die.normals[:, 2] > 0.1], "a", Backing(1, 15.0)), die)


@pytest.mark.parametrize(
    ("low", "high", "volume"),
    [
        ([0, 0, 2], [2, 2, 3], 12),
        ([1, 1, 1], [3, 3, 3], 15),
        ([0.5] * 3, [1] * 3, 8),
        ([5, 0, 0], [6, 1, 1], 9),
    ],
    ids=["stacked", "overlapping", "within", "apart"],
)
def test_several_solids_are_one_die(low, high, volume):
    facets = np.vstack([facets_of(block([0] * 3, [2] * 3)), facets_of(block(low, high))])
    assert solid_from(facets, "a", DOWN).volume == pytest.approx(volume)


def test_faces_that_were_cut_into_facets_apart_are_joined():
    coarse = block([0, 0, 0], [6, 5, 4])
    fine = as_surface(as_manifold(coarse).refine(7))
    facets = np.vstack(
        [facets_of(fine)[fine.normals[:, 2] < -0.5], facets_of(coarse)[coarse.normals[:, 2] > -0.5]]
    )
    assert_same_solid(solid_from(facets, "a"), coarse)


@pytest.mark.parametrize(
    "facets",
    [
        np.zeros((5, 3, 3)),
        np.arange(27.0).reshape(3, 3, 3),
        np.random.default_rng(0).random((1, 3, 3)),
        np.random.default_rng(0).random((20, 3, 3)),
        np.random.default_rng(0).random((500, 3, 3)),
        facets_of(DIE)[DIE.normals[:, 2] < -0.1][..., [0, 2, 1]],
        facets_of(DIE)[np.abs(DIE.normals[:, 2]) < 0.1],
    ],
    ids=["a point", "a line", "one facet", "few loose facets", "many", "a face that looks along y", "a tube"],
)
def test_what_is_no_surface_is_refused(facets):
    with pytest.raises(st.InputError, match=r"no surface|neither a solid nor a working face"):
        solid_from(facets, "a", DOWN)


def step_file(path, model, unit="MILLI"):
    with gmsh_model() as gmsh:
        model(gmsh.model.occ)
        gmsh.model.occ.synchronize()
        gmsh.write(str(path))
    path.write_text(path.read_text().replace(".MILLI.", f".{unit}."))
    return DieShape(file=Attachment.of(path))


def dished(occ):
    occ.cut([(3, occ.addBox(-20, -20, 0, 40, 40, 15))], [(3, occ.addSphere(0, 0, 0, 8))])


def dished_face(occ):
    dished(occ)
    occ.remove(occ.getEntities(3))
    occ.remove([face for face in occ.getEntities(2) if occ.getBoundingBox(*face)[5] > 14], recursive=True)


@pytest.mark.parametrize(("model", "unit", "mm"), [(dished, "CENTI", 10), (dished_face, "MILLI", 1)])
def test_a_step_solid_or_shell_is_a_fine_die_in_its_own_unit(model, unit, mm, tmp_path):
    shape = step_file(tmp_path / "die.step", model, unit)
    die = die_solid(shape, -1, 15.0, False)
    assert is_solid(shape)
    assert 40 * 40 * 15 - die.volume / mm**3 == pytest.approx(2 / 3 * np.pi * 8**3, rel=3e-3)
    on_dish = np.linalg.norm(facets_of(die).mean(axis=1), axis=1) < 8 * mm
    radial = facets_of(die).mean(axis=1)[on_dish] / (8 * mm)
    assert np.degrees(np.arccos(-(die.normals[on_dish] * radial).sum(axis=1))).max() < 10
    assert [is_symmetric(die, axis) for axis in range(3)] == [True, True, False]


MM = "( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.) );"
INCH = f"""( CONVERSION_BASED_UNIT('INCH',#9000) LENGTH_UNIT() NAMED_UNIT(#9001) );
#9000 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#9002);
#9001 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);
#9002 = {MM}"""


def edited_step(folder, pattern, replacement):
    """The dished die in inches."""
    path = folder / "die.step"
    step_file(path, dished)
    text, count = re.subn(pattern, replacement, path.read_text().replace(MM, INCH), count=1, flags=re.S)
    assert count
    path.write_text(text, "utf-8")
    return DieShape(file=Attachment.of(path))


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (r"MANIFOLD_SOLID_BREP\(''", "MANIFOLD_SOLID_BREP(/* was #88888 */ 'Bob''s Gesenk für #77777; 模具'"),
        (r"ENDSEC;\s*END-", "#9003 = STYLED_ITEM('',(#77777),#15);\nENDSEC;\nEND-"),
    ],
    ids=["names and comments", "a colour is missing"],
)
def test_a_step_file_in_inches_is_read_whatever_else_it_holds(pattern, replacement, tmp_path):
    die = die_solid(edited_step(tmp_path, pattern, replacement), -1, 0.0, False)
    np.testing.assert_allclose(np.ptp(die.bounds, axis=0), 25.4 * np.array([40, 40, 15]))


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        (r"#\d+ = SPHERICAL_SURFACE.*?;", "which is missing"),
        (r"#9000 = .*?;", "needs #9000, which is missing"),
        (r"#300 = .*", "cut short"),
    ],
    ids=["a face", "the unit", "the end"],
)
def test_a_step_file_that_has_lost_something_is_refused(pattern, message, tmp_path):
    with pytest.raises(st.InputError, match=message):
        is_solid(edited_step(tmp_path, pattern, ""))


def test_a_die_that_looks_wrongly_exported_gets_a_notice(tmp_path, recwarn):
    def notices(direction, *solids):
        recwarn.clear()
        (tmp_path / "a.stl").write_bytes(stl.stl_bytes(np.vstack([facets_of(each) for each in solids])))
        die_solid(DieShape(file=Attachment.of(tmp_path / "a.stl")), direction, 0.0, False)
        return " ".join(str(each.message) for each in recwarn)

    assert notices(-1, DIE) == notices(1, block([0, 0, 0], [3, 2, 1])) == ""
    assert "flat towards the billet, and shaped elsewhere" in notices(1, DIE)
    assert "give each die its own file" in notices(-1, DIE, DIE.mirrored(2))


def test_a_flat_step_face_stays_a_section(tmp_path):
    assert not is_solid(step_file(tmp_path / "a.step", lambda occ: occ.addDisk(0, 0, 0, 5, 3)))


@pytest.mark.parametrize(
    "script",
    [
        'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 2, 3, 4};',
        "Point(1) = {0, 0, 0}; a() = Extrude {2, 0, 0} {Point{1};}; b() = Extrude {0, 3, 0} {Line{a(1)};};"
        "Recombine Surface{b(1)}; Extrude {0, 0, 4} {Surface{b(1)};}",
    ],
    ids=["OpenCASCADE", "built-in"],
)
def test_a_script_with_a_volume_is_a_die(script, tmp_path):
    (tmp_path / "a.geo").write_text(script + "\n")
    shape = DieShape(file=Attachment.of(tmp_path / "a.geo"), scale=25.4)
    assert die_solid(shape, -1, 0.0, False).volume == pytest.approx(24 * 25.4**3)


def test_a_section_is_revolved_or_extruded():
    outline = [[0, 1], [10, 1], [10, 4], [0, 7]]
    turned = die_solid(DieShape(outline=outline, revolve=True), -1, 0.0, False)
    assert turned.volume == pytest.approx(np.pi * 100 * (3 + 3 / 3), rel=1e-3)
    long = die_solid(DieShape(outline=outline, extrude=50), -1, 0.0, True)
    assert long.volume == pytest.approx(2 * 45 * 50)
    np.testing.assert_allclose(long.bounds, [[-10, -25, 1], [10, 25, 7]])


def turned_about_z(solid, degrees):
    return as_surface(as_manifold(solid).rotate((0, 0, degrees)))


def test_symmetry_forgives_facets_but_not_a_small_mark():
    coarse = turned_about_z(prism(shapely.Point(0, 0).buffer(30, quad_segs=9), 0, 10), 3.0)
    assert all(is_symmetric(solid, axis) for solid in (coarse, turned_about_z(DIE, 1.0)) for axis in (0, 1))
    marked = as_surface(as_manifold(turned_about_z(DIE, 1.0)) - as_manifold(block([17, -1, 3], [19, 1, 4.1])))
    assert [is_symmetric(marked, axis) for axis in (0, 1)] == [False, True]
    assert not is_symmetric(DIE.moved(np.array([0.1, 0, 0])), 0)


def test_two_ridges_meet_where_they_cross():
    wedge = as_surface(as_manifold(block([-9, -1, -1], [9, 1, 1])).rotate((45, 0, 0)))
    above = turned_about_z(wedge, 70).moved(np.array([2.0, 0, 10]))
    gap, place = narrowest_gap(above, wedge, 0.01, [above, wedge])
    assert (gap, *place) == pytest.approx((10 - 2 * np.sqrt(2), 2, 0))


@pytest.mark.parametrize(("radius", "gap"), [(9.9, 25), (10, 25), (10.5, 5)])
def test_a_punch_slides_in_its_container_however_their_facets_lie(radius, gap):
    container = revolved(shapely.Polygon([(0, -5), (20, -5), (20, 20), (10, 20), (10, 0), (0, 0)]))
    punch = turned_about_z(prism(shapely.Point(0, 0).buffer(radius, quad_segs=9), 25, 60), 1.0)
    assert narrowest_gap(punch, container, 0.1, [punch, container])[0] == pytest.approx(gap)


def test_columns_measure_a_solid():
    tube = as_surface(as_manifold(block([-5] * 3, [5] * 3)) - as_manifold(block([-9, -1, -1], [9, 1, 2])))
    plan, zeros = np.array([[0.0, 0], [0, 3], [0, 6]]), np.zeros(3)
    np.testing.assert_allclose(heights(tube, plan, 1), [5, 5, -np.inf])
    np.testing.assert_allclose(lengths_inside(tube, plan, zeros - 4, zeros + 9), [6, 9, 0])


def test_closed_dies_enclose_a_volume():
    cup = as_surface(as_manifold(block([-9, -9, -5], [9, 9, 8])) - as_manifold(block([-3, -3, 0], [3, 3, 9])))
    part, lid = block([0, 0, 0], [1, 1, 1]), block([-4, -4, 5], [4, 4, 20])
    assert enclosed_volume([cup, lid], part, (0, 1)) == pytest.approx(3 * 3 * 5)
    assert (
        enclosed_volume([cup, Surface(lid.points + np.eye(3)[2] * 4, lid.triangles)], part, (0, 1)) == np.inf
    )
