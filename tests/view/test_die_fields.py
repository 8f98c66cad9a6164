"""Stress, temperature and wear of the dies, on a plate whose fields are closed forms."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import pyvista as pv
from made_runs import STROKES, lattice, upset

from stpod_fenicsx import InputError, load
from stpod_fenicsx.results import DieBody
from stpod_fenicsx.view import stills
from stpod_fenicsx.view.camera import framed
from stpod_fenicsx.view.die_fields import worn_face
from stpod_fenicsx.view.part import VALUES, coloured_over
from stpod_fenicsx.view.report.writing import write_report
from stpod_fenicsx.view.wear_curves import wear_profiles


def analysed():
    """The cylinder's upper die, 24 in radius and 12 thick, is worn between r = 0 and 12."""
    run, (points, cells) = upset("cylinder"), lattice([0, 10], [24, 22], 8)
    r, depth = points[:, 0], points[:, 1] - 10
    fields = {
        "effective_stress": 600 - 40 * depth,
        "temperature": 200 + np.outer(STROKES, 12 - depth),
        "wear": 1e-4 * r * (depth == 0) * (r < 13),
    }
    run.fields["die_stress"] = np.full(4, 600.0)
    return replace(run, dies=(replace(run.dies[0], body=DieBody(points, cells.table(), fields)),))


def drawn(scene, field, step):
    run = analysed()
    camera, look = framed([(run, step)], stills.usual_look(run, field))
    look = coloured_over([(run, step)], look)
    scene.show(run, step, look)
    return pv.wrap(scene.actors["bodies"].GetMapper().GetInput()), look, camera


def test_the_stress_colours_both_whole_dies_where_they_are_and_not_the_part(scene):
    bodies, look, camera = drawn(scene, "die_stress", 3)
    assert bodies.bounds == pytest.approx((-24, 24, 0, 0, -18, 18)) and (camera.reach > [24, 12]).all()
    assert bodies[VALUES] == pytest.approx(600 - 40 * (np.abs(bodies.points[:, 2]) - 6))
    assert (look.limits.low, look.limits.high) == (120, 600)
    assert scene.marks.legend[-1].text == "Peak: 600 MPa" and set(scene.rings.folds[:, 2]) == {-6, 6}
    assert not scene.actors["part"].GetMapper().GetScalarVisibility()
    assert not scene.actors["die -1"].visibility and not scene.actors["die 1"].visibility


def test_the_temperature_is_that_of_the_step(scene):
    assert [drawn(scene, "die_temperature", step)[0][VALUES].max() for step in (0, 3)] == [224, 296]


def test_wear_is_a_band_under_the_face_in_micrometres(scene):
    band, look, _ = drawn(scene, "die_wear", 3)
    r, height = np.abs(band.points[:, ::2]).T
    assert look.quantity.label == "Die wear (µm)" and height.min() == pytest.approx(6) and height.max() < 7
    assert band[VALUES] == pytest.approx(np.interp(r, [0, 12, 15], [0, 1.2, 0]), abs=1e-5)


def test_the_profile_runs_outwards_along_the_face():
    points, wear = wear_profiles(analysed())["upper die"]
    assert points.tolist() == [[r, 6] for r in range(0, 16, 3)]
    assert wear == pytest.approx([0, 3e-4, 6e-4, 9e-4, 12e-4, 0])


def test_a_face_goes_round_corners_and_across_unworn_stretches():
    points, cells = lattice([1, 0], [5, 4], 4)
    wear = np.array([tuple(point) in {(3, 0), (5, 0), (5, 2)} for point in points], dtype=float)
    for order in (slice(None), slice(None, None, -1)):
        face = worn_face(DieBody(points, cells.table()[:, order], {"wear": wear}))
        assert points[face].tolist() == [[2, 0], [3, 0], [4, 0], [5, 0], [5, 1], [5, 2], [5, 3]]


def test_a_die_field_goes_before_its_history_and_a_missing_one_is_explained():
    run = analysed()
    assert stills.curves_asked_for(run, "die_stress") == []
    assert stills.curves_asked_for(replace(run, dies=upset("cylinder").dies), "die_stress") == ["die_stress"]
    with pytest.raises(InputError, match="does not ask for it"):
        stills.usual_look(run, "die_hoop_stress")
    with pytest.raises(InputError, match="in a section"):
        stills.usual_look(run, "die_stress", "cutaway")


def test_the_dies_are_exported_with_their_fields(stpod, tmp_path):
    analysed().save(tmp_path / "run.vtkhdf")
    stpod("export", "run.vtkhdf", "--dies", "--whole", "-o", "dies.pvd", cwd=tmp_path)
    mesh = pv.read(tmp_path / "dies" / "step-0002.vtu")
    assert mesh.bounds[:4] == pytest.approx((0, 24, -20, 20))
    assert mesh["temperature"] == pytest.approx(200 + 4 * (20 - np.abs(mesh.points[:, 1])))


def test_the_report_shows_what_the_dies_suffer(tmp_path):
    write_report(tmp_path / "r.html", "", analysed())
    assert (tmp_path / "r.html").read_text().partition("<h2>Dies</h2>")[2].count("<figure") == 4


def test_a_stored_run_in_3d_has_its_dies_fields_and_the_report_shows_them(tmp_path):
    run = load(Path(__file__).with_name("analysed_3d.vtkhdf"))
    body = run.dies[0].body
    assert (body.points.shape[1], body.nodes.shape) == (3, (1026, 4))
    peaks = {name: values.max() for name, values in body.fields.items()}
    stresses = {"effective_stress": 102.226, "max_principal_stress": 32.3288, "hoop_stress": 15.9905}
    assert peaks == pytest.approx(stresses | {"temperature": 372.327, "wear": 2.27639e-8}, rel=1e-5)
    write_report(tmp_path / "r.html", "", run)
    section = (tmp_path / "r.html").read_text().partition("<h2>Dies</h2>")[2].partition("</section>")[0]
    assert section.count("<figure") == 4
