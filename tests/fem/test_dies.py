"""Shaped dies: their outlines, contact, and fill."""

import ezdxf
import numpy as np
import pytest
import shapely
from validation import solved, template_path

import stpod_fenicsx as st
from stpod_fenicsx.fem.operations.setup import set_up
from stpod_fenicsx.geometry.gmsh_session import gmsh_model

SMALL = {"mesh.cells": 6, "press.steps": 4}
PUNCH = [[0, 10], [6, 10, 2], [6, 17]]


def placed_upper_die(case):
    setup = set_up(case)
    return shapely.Polygon(setup.die_set(setup.stages[0], setup.mesh).recorded[0].outline)


def upper_die(**shape):
    case = st.Case.load(template_path("bar")).with_values({"dies.upper": shape, "dies.mirror": True})
    return placed_upper_die(case)


def drawn(path, draw, units=ezdxf.units.MM, **options):
    drawing = ezdxf.new(units=units)
    draw(drawing.modelspace())
    drawing.modelspace().add_text("upper die")
    drawing.saveas(path, **options)
    return str(path)


def polyline(space, scale=1.0):
    corners = [(0, 10, 0), (4, 10, np.tan(np.pi / 8)), (6, 12, 0), (6, 17, 0), (0, 17, 0)]
    space.add_lwpolyline([(x * scale, y * scale, bulge) for x, y, bulge in corners], format="xyb", close=True)


def loose_pieces(space, closed=True):
    space.add_line((6, 17), (6, 12))
    space.add_line((0, 10), (4.000001, 10))
    space.add_arc((4, 12), 2, 270, 360)
    space.add_line((0, 17), (6, 17))
    if closed:
        space.add_line((0, 10), (0, 17))


def step_outline(path):
    with gmsh_model() as gmsh:
        occ = gmsh.model.occ
        tags = [occ.addPoint(x, y, 0) for x, y in [(6, 12), (6, 17), (0, 17), (0, 10), (4, 10)]]
        lines = [occ.addLine(a, b) for a, b in zip(tags, tags[1:], strict=False)]  # noqa: RUF007
        occ.addPlaneSurface(
            [occ.addCurveLoop([*lines, occ.addCircleArc(tags[-1], occ.addPoint(4, 12, 0), tags[0])])]
        )
        occ.synchronize()
        gmsh.write(str(path))
    return str(path)


def test_a_profile_a_dxf_and_a_step_outline_give_the_same_die(tmp_path):
    profile = upper_die(profile=PUNCH)
    assert profile.area == pytest.approx(12 * (profile.bounds[3] - 10) - 2 * (4 - np.pi), rel=1e-3)
    files = [
        drawn(tmp_path / "polyline.dxf", polyline),
        drawn(tmp_path / "binary.DXF", polyline, fmt="bin"),
        drawn(tmp_path / "pieces.dxf", loose_pieces, units=0),
        drawn(tmp_path / "inches.dxf", lambda space: polyline(space, 1 / 25.4), units=ezdxf.units.IN),
        step_outline(tmp_path / "die.step"),
    ]
    for file in files:
        assert (
            upper_die(file=file).hausdorff_distance(profile.intersection(shapely.box(-9, 0, 9, 17))) < 0.01
        ), file


def test_an_open_outline_names_its_loose_ends(tmp_path):
    file = drawn(tmp_path / "open.dxf", lambda space: loose_pieces(space, closed=False))
    with pytest.raises(ValueError, match=r"dies\.upper.*open\.dxf is open.*\(0, 10\) and \(0, 17\)"):
        upper_die(file=file)


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        ([[0, 9], [20, 9]], "starts inside the upper die, by 1 mm"),
        ([[30, 10], [40, 10]], "misses the billet"),
        ([[0, 10], [3, 10, 5], [3, 14]], "fillets do not fit"),
        ([[0, 10], [9, 12], [9, 10], [0, 12]], "crosses itself"),
        ([[0, 10], [15, 10], [15, 2], [20, 2]], "would meet after 4 mm"),
    ],
)
def test_a_bad_die_gets_a_message_that_says_why(profile, message):
    with pytest.raises(ValueError, match=message):
        upper_die(profile=profile)


def test_a_flat_profile_over_a_flat_lower_die_is_the_flat_case():
    one_mesh = SMALL | {"press.reduction": 0.3, "mesh.remesh": False}
    flat = solved("cylinder", one_mesh)
    shaped = solved("cylinder", one_mesh | {"dies.upper.profile": [[0, 40], [20, 40]]})
    assert len(shaped.dies) == 2
    assert shaped["load"] == pytest.approx(flat["load"], rel=2e-3)
    radii = 20**2 * (30 - shaped["stroke"])
    assert shaped["fill"] == pytest.approx(10**2 * 30 / radii, rel=1e-3)


def test_contact_is_released_where_the_billet_lifts_off():
    wedge = {"dies.upper.profile": [[0, 2], [3, 2, 1], [6, 5]], "billet.height": 4, "press.reduction": 0.1}
    run = solved("bar", SMALL | wedge | {"mesh.cells": 10})
    bottom = run.points[:, 1] == -2
    gap, _ = run.dies[1].clearance(run["position"][-1, bottom], run["stroke"][-1])
    assert gap[run.points[bottom, 0].argmin()] == pytest.approx(0, abs=1e-9)
    assert gap[run.points[bottom, 0].argmax()] > 0.02


def test_backward_extrusion_in_a_tight_container_raises_the_wall_by_the_volume_displaced():
    dies = {
        "upper": {"profile": [[0, 8], [6, 8, 1], [6, 30]]},
        "lower": {"profile": [[0, -8], [10, -8], [10, 30], [14, 30]]},
    }
    values = {"billet.height": 16, "friction.m": 0.1, "dies": dies, "press.reduction": 0.2}
    run = solved("cylinder", SMALL | values)
    points = run.working[-1].points
    assert points[:, 0].max() == pytest.approx(10, abs=1e-6)
    wall = points[(points[:, 0] > 7) & (points[:, 1] > 8)]
    top = [wall[np.abs(wall[:, 0] - x) < 0.75, 1].max() for x in (7.75, 9.25)]
    displaced = 36 * 3.2 - 2 * 5.78 * (1 - np.pi / 4)
    assert np.mean(top) == pytest.approx(8 + 1.6 + displaced / 64, abs=0.25)


def test_a_die_that_is_not_symmetric_gets_the_whole_bar():
    run = solved(
        "bar", SMALL | {"dies.upper.profile": [[-25, 15], [3, 10, 4], [25, 18]], "press.reduction": 0.1}
    )
    assert run.mirrors == ()
    assert run["volume"] == pytest.approx(1, abs=1e-3)


def with_construction_lines(space):
    space.doc.linetypes.add("DASHED", [0.6, 0.5, -0.1])
    space.doc.layers.add("guides", linetype="DASHED")
    space.doc.layers.add("old").off()
    polyline(space)
    space.add_line((-2, 10), (9, 10), dxfattribs={"layer": "guides"})
    space.add_line((6, 8), (6, 19), dxfattribs={"linetype": "DASHED"})
    space.add_circle((6, 12), 1, dxfattribs={"layer": "old"})
    space.add_circle((3, 15), 1)


def closed_by_its_axis(space):
    space.doc.linetypes.add("CENTER", [2.0, 1.25, -0.25, 0.25, -0.25])
    loose_pieces(space, closed=False)
    space.add_line((0, 5), (0, 20), dxfattribs={"linetype": "CENTER"})


def in_a_block(space, **placing):
    polyline(space.doc.blocks.new("die"))
    return space.add_blockref("die", (0, 0), dxfattribs=placing)


def in_the_xz_plane(space):
    in_a_block(space).transform(ezdxf.math.Matrix44.x_rotate(np.pi / 2))


@pytest.mark.parametrize("draw", [with_construction_lines, closed_by_its_axis, in_a_block, in_the_xz_plane])
def test_a_drawing_as_cad_programs_save_it_gives_the_plain_outline(draw, tmp_path):
    plain = upper_die(file=drawn(tmp_path / "plain.dxf", polyline))
    assert upper_die(file=drawn(tmp_path / "cad.dxf", draw)).hausdorff_distance(plain) < 0.01


def test_a_frame_or_a_bolt_hole_is_not_taken_for_the_die(tmp_path):
    def framed(space):
        polyline(space)
        space.add_lwpolyline([(-50, -50), (99, -50), (99, 60), (-50, 60)], close=True)

    def open_around_a_hole(space):
        loose_pieces(space, closed=False)
        space.add_circle((3, 15), 1)

    for draw, message in [(framed, "has a frame"), (open_around_a_hole, "is open")]:
        with pytest.raises(ValueError, match=message):
            upper_die(file=drawn(tmp_path / "die.dxf", draw))


def test_a_round_die_may_be_drawn_left_of_the_axis():
    case = st.Case.load(template_path("cylinder")).with_values({"dies.align": True, "dies.mirror": True})
    right, left = (
        placed_upper_die(case.with_values({"dies.upper.profile": profile}))
        for profile in ([[0, 17], [8, 15], [30, 15]], [[-30, 15], [-8, 15], [0, 17]])
    )
    assert left.hausdorff_distance(right) < 1e-9


def test_a_run_that_loses_volume_says_so():
    at_once = {"mesh.cells": 3, "press.steps": 1, "solver.inner_steps": 1, "friction.m": 0}
    with pytest.warns(st.Notice, match="volume changed by") as heard:
        run = st.solve(st.Case.load(template_path("cylinder")).with_values(at_once))
    change = abs(run["volume"] - 1).max()
    assert change > 0.002 and any(f"by {change:.2%}," in str(each.message) for each in heard)
