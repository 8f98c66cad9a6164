"""3D parts and their dies, against the closed forms of a block upset under a die with a pocket."""

from dataclasses import replace

import numpy as np
import pytest
import pyvista as pv
from made_runs import lattice, under_a_pocket, upset
from matplotlib.colors import to_rgb

import stpod_fenicsx as st
from stpod_fenicsx.results import DieBody, WorkingMesh
from stpod_fenicsx.view.camera import framed
from stpod_fenicsx.view.export import write_step
from stpod_fenicsx.view.marks import marks_at
from stpod_fenicsx.view.part import coloured_over
from stpod_fenicsx.view.solids import solid_layers
from stpod_fenicsx.view.stills import usual_look
from stpod_fenicsx.view.style import colour_map

PIXELS = (400, 300)
SPREAD = 1 / np.sqrt(0.6)
WIDTH, HEIGHT = 20 * SPREAD, 12
DIE, WHITE = to_rgb("#c3cad6"), (1, 1, 1)


def layers(run, **options):
    look = usual_look(run, **options)
    return solid_layers(run, -1, look, look.symmetry(run))


def photograph(scene, run, **options):
    """What gives the colour at a point of the scene, and what gives that of a value of the field."""
    look = replace(usual_look(run, **options), flow_lines=False)
    camera, look = framed([(run, -1)], coloured_over([(run, -1)], look))
    scene.show(run, -1, look)
    pixels, limits = np.asarray(scene.image(camera, PIXELS, sharpness=1)) / 255, look.limits

    def colour_at(*point):
        column, row = (camera.to_picture(np.array(point), PIXELS) * PIXELS).astype(int)
        return pixels[row, column]

    def colour_of(value):
        return colour_map(look.quantity.field)((value - limits.low) / (limits.high - limits.low))[:3]

    return colour_at, colour_of


def temperature(x, z):
    return 20 + 8 * (abs(x) / SPREAD + 0.5 * abs(z) / 0.6)


@pytest.mark.parametrize(
    ("options", "skin", "cut"),
    [
        ({"view": "whole"}, 2 * WIDTH**2 + 4 * WIDTH * HEIGHT, 0),
        ({"view": "cutaway"}, 1.5 * WIDTH**2 + 3 * WIDTH * HEIGHT, WIDTH * HEIGHT),
        ({"section": "z"}, WIDTH**2 + 2 * WIDTH * HEIGHT, WIDTH**2),
        ({"section": "y=-3"}, (WIDTH + 6) * (WIDTH + HEIGHT) + WIDTH * HEIGHT, WIDTH * HEIGHT),
        ({"section": "X = -3"}, (WIDTH - 6) * (WIDTH + HEIGHT) + WIDTH * HEIGHT, WIDTH * HEIGHT),
        ({"section": "z=2.5", "view": "section"}, 0, WIDTH**2),
    ],
)
def test_the_whole_part_is_cut_where_it_is_asked(options, skin, cut):
    drawn = layers(upset("block"), **options)
    assert [drawn["part"].area, drawn["cut"].area] == pytest.approx([skin, cut], rel=1e-4)


def test_only_true_edges_are_outlined_and_no_seams_at_the_mirrors():
    length = layers(upset("block"), view="whole")["outline"].compute_cell_sizes()["Length"].sum()
    assert length == pytest.approx(8 * WIDTH + 4 * HEIGHT, rel=1e-6)


def test_points_that_drift_off_a_mirror_leave_no_seam_and_no_hole_in_its_section():
    run = upset("block")
    on_the_mirror = np.flatnonzero(run.points[:, 1] == 0)
    run["position"][-1, on_the_mirror, 1] = np.random.default_rng(0).uniform(0, 0.05, len(on_the_mirror))
    assert layers(run, view="whole")["part"].area == pytest.approx(2 * WIDTH**2 + 4 * WIDTH * HEIGHT)
    assert layers(run, view="section")["cut"].area == pytest.approx(WIDTH * HEIGHT, rel=1e-4)


def test_a_kink_in_a_coarse_mesh_is_not_outlined():
    run = upset("block")
    points, cells = lattice([0, 0, 0], [12, 12, 6], 12)
    points[np.linalg.norm(points - [6, 6, 6], axis=1).argmin(), 2] += 1.5
    points[np.linalg.norm(points - [7, 6, 6], axis=1).argmin(), 2] += 0.3
    run.working = (WorkingMesh(points, cells.table(), {"temperature": points[:, 0]}),) * 4
    length = layers(run, view="whole")["outline"].compute_cell_sizes()["Length"].sum()
    assert length == pytest.approx(8 * 24 + 4 * 12)


def test_the_dies_are_drawn_around_all_of_a_cavity_that_the_part_does_not_reach():
    run = under_a_pocket()
    run.info["cavity"]["plan"] = [[[-30, -9], [30, -9], [30, 9], [-30, 9]]]
    reach = framed([(run, 0)], usual_look(run))[1].die_reach
    assert 30 < reach[0] < 40 and 10 < reach[1] < 20


def test_after_remeshing_the_true_shape_is_drawn_with_flow_lines_within_it():
    run = upset("block")
    points, cells = lattice([0, 0, 0], [9, 15, 6], 2)
    run.working = (WorkingMesh(points, cells.table(), {"temperature": points[:, 0]}),) * 4
    drawn = layers(run, section="y=1")
    assert drawn["part"].bounds == pytest.approx([-9, 9, 1, 15, -6, 6], abs=1e-3)
    assert drawn["flow"].bounds[:4] == pytest.approx([-9, 9, 1, 1], abs=1e-3)


@pytest.mark.parametrize(("x", "side"), [(8, 1), (-3, -1)])
def test_a_section_has_the_field_and_cuts_both_dies(scene, x, side):
    for y, in_the_pocket in ((-3, WHITE), (7, DIE)):
        colour_at, colour_of = photograph(scene, under_a_pocket(), view="section", section=f"y={y}")
        np.testing.assert_allclose(colour_at(x, y, 4 * side), colour_of(temperature(x, 4)), atol=0.03)
        np.testing.assert_allclose(colour_at(8, y, 7.5 * side), DIE, atol=0.01)
        np.testing.assert_allclose(colour_at(2, y, 7.5 * side), in_the_pocket, atol=0.01)


def test_the_near_die_is_seen_through_and_leaves_the_colours_true(scene):
    run, top = under_a_pocket(), (9, 2, 6)
    bare = photograph(scene, run, view="whole", dies=False)[0](*top)
    assert np.ptp(bare) > 0.3
    np.testing.assert_allclose(photograph(scene, run, view="whole")[0](*top), bare, atol=0.03)
    assert np.ptp(photograph(scene, run, view="whole", see_through=False)[0](*top)) < 0.1
    photograph(scene, run, see_through=True)
    assert max(scene.actors[f"die {side}"].prop.opacity for side in (-1, 1)) < 0.5


def test_the_skin_under_the_empty_pocket_is_marked_as_underfill():
    run, cell = under_a_pocket(), WIDTH / 12
    look = usual_look(run, view="whole")
    run.fields["fill"] = np.full(4, 0.9)
    marks = marks_at(run, -1, look)
    points = np.abs(marks.unfilled_skin.points)
    beneath = points[points[:, :2].max(axis=1) < 10]
    assert 5 < beneath[:, :2].max() < 5 + cell and beneath[:, 2] == pytest.approx(6)
    sides = 4 * WIDTH * HEIGHT
    assert 2 * 10**2 + 0.9 * sides < marks.unfilled_skin.area < 2 * (10 + 2 * cell) ** 2 + sides
    assert [entry.text for entry in marks.legend] == ["Underfill, 10 % of the cavity"]
    assert not marks_at(run, 2, look).legend

    run.info["cavity"]["plan"] = [[[-9, -9], [9, -9], [9, 9], [-9, 9]]]
    assert marks_at(run, -1, look).unfilled_skin.bounds[1] < 5 + cell, "flash is no underfill"
    in_plan = marks_at(run, -1, usual_look(run, view="section", section="z"))
    assert in_plan.cavity.length == pytest.approx(72)


def test_a_field_of_the_dies_is_drawn_on_their_section_with_its_peak(scene):
    run = upset("block")
    points, cells = lattice([0, 0, 10], [14, 14, 14], 4)
    body = DieBody(points, cells.table(), {"effective_stress": 900 - 30 * points[:, 0] - points[:, 2]})
    run.dies = (replace(run.dies[0], body=body),)
    colour_at, colour_of = photograph(scene, run, field="die_stress", view="section")
    for x, z in ((5, 8), (-11, -7)):
        np.testing.assert_allclose(colour_at(x, 0, z), colour_of(900 - 30 * abs(x) - abs(z) - 4), atol=0.03)
    assert scene.marks.legend[0].text.startswith("Peak: 890 MPa; at (0, ")


def test_exported_dies_are_where_they_are_at_that_step(tmp_path):
    write_step(under_a_pocket(), 3, tmp_path / "dies.vtu", whole=True, dies=True)
    dies = pv.read(tmp_path / "dies.vtu")
    assert dies.bounds == pytest.approx([-40, 40, -40, 40, -26, 26])
    assert np.abs(dies.points[:, 2]).min() == pytest.approx(6)
    assert dies.area == pytest.approx(2 * (2 * 80**2 + 4 * 80 * 20 + 4 * 10 * 3))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"section": "xy"}, "is no plane"),
        ({"section": "y=2,5"}, "is no plane"),
        ({"section": "y=nan"}, "misses the part"),
        ({"section": "x=-20"}, "misses the part, whose x is from -12.91 to 12.91"),
        ({"section": "x", "view": "whole"}, "cutaway or section"),
    ],
)
def test_a_wrong_plane_is_explained(options, message):
    with pytest.raises(st.InputError, match=message):
        usual_look(upset("block"), **options)
