"""What is drawn, against the closed forms of frictionless upsetting."""

from dataclasses import replace

import numpy as np
import pytest
from made_runs import remeshed, upset, wave

from stpod_fenicsx.view.camera import framed
from stpod_fenicsx.view.part import Look, coloured_over, part_layers
from stpod_fenicsx.view.quantities import Limits, quantities, quantity
from stpod_fenicsx.view.style import colour_map
from stpod_fenicsx.view.symmetry import Symmetry
from stpod_fenicsx.view.window import furnish

PIXELS = (400, 300)
RADIUS = 10 / np.sqrt(0.6)


def layers(run, view=None, **look):
    return part_layers(run, -1, Look(quantity(run, None), view=view, **look), Symmetry(run, view))


def photograph(scene, run, view=None):
    camera, look = framed([(run, -1)], coloured_over([(run, -1)], Look(quantity(run, None), view=view)))
    scene.show(run, -1, look)
    pixels = np.asarray(scene.image(camera, PIXELS, sharpness=1)) / 255

    def colour_at(*point):
        column, row = (camera.to_picture(np.array(point), PIXELS) * PIXELS).astype(int)
        return pixels[row, column]

    return colour_at, camera, look


@pytest.mark.parametrize(
    ("shape", "view", "area"),
    [
        ("bar", "section", 20 * 20),
        ("ring", "section", RADIUS * 12),
        ("cylinder", "whole", 2 * np.pi * RADIUS * (RADIUS + 12)),
        ("cylinder", "cutaway", 1.5 * np.pi * RADIUS * (RADIUS + 12) + 2 * RADIUS * 12),
        ("ring", "whole", 1.5 * np.pi * RADIUS**2 + 3 * np.pi * RADIUS * 12),
    ],
)
def test_the_whole_part_is_shown(shape, view, area):
    assert layers(upset(shape), view)["part"].area == pytest.approx(area, rel=1e-3)


def test_the_outline_leaves_out_planes_of_symmetry():
    length = layers(upset("bar"))["outline"].compute_cell_sizes()["Length"].sum()
    assert length == pytest.approx(2 * (20 / 0.6 + 12), rel=1e-6)


def test_flow_lines_are_a_square_grid_that_moved_with_the_material():
    start = layers(upset("bar"), flow_lines=True)["flow"].points[:, ::2] * [0.6, 1 / 0.6]
    off_the_grid = np.abs(start / 1.25 % 1 - 0.5).min(axis=1)
    assert len(start) > 100 and off_the_grid.max() < 1e-5


def test_a_remeshed_run_shows_its_true_outline_unless_told_otherwise():
    assert layers(remeshed(), "section")["outline"].bounds[1] == pytest.approx(RADIUS + 2)
    assert layers(remeshed(), "section", working=False)["outline"].bounds[1] == pytest.approx(RADIUS)


@pytest.mark.parametrize("signs", [(1, 1), (-1, 1), (-1, -1)])
def test_pixels_have_the_colour_of_the_field_and_both_dies(scene, signs):
    colour_at, _, look = photograph(scene, upset("bar"))
    x, z = np.array(signs) * [6 / 0.6, 4 * 0.6]
    share = (20 + 8 * (6 + 0.5 * 4) - look.limits.low) / (look.limits.high - look.limits.low)
    np.testing.assert_allclose(colour_at(x, 0, z), colour_map("temperature")(share)[:3], atol=0.03)
    np.testing.assert_allclose(colour_at(x, 0, 7 * signs[1]), np.array([0xC3, 0xCA, 0xD6]) / 255, atol=0.01)
    np.testing.assert_allclose(colour_at(18 * signs[0], 0, 0), 1)


@pytest.mark.parametrize("kind", ["line", "cloud", "square", "square in space", "cube", "cells"])
def test_runs_that_are_not_forgings_show_their_pulse(scene, kind):
    colour_at, _, look = photograph(scene, wave(kind), "section")
    peak = {"line": (0.5, 0, 0.55), "cells": (0.45, 0, 0.45)}.get(kind, (0.5, 0, 0.5))
    assert look.limits.high == pytest.approx(1, abs=0.04)
    np.testing.assert_allclose(colour_at(*peak), colour_map("u")(1.0)[:3], atol=0.1)


@pytest.mark.parametrize(("shape", "seen"), [("ring", (0, -9.0, 3.0)), ("block", (7.0, 0, -2.0))])
def test_a_click_on_a_cut_face_finds_its_material_point(scene, shape, seen):
    run = upset(shape)
    _, camera, _ = photograph(scene, run)
    point, symmetry = scene.point_behind(camera.to_picture(np.array(seen), PIXELS)), Symmetry(run)
    np.testing.assert_allclose(point, seen, atol=0.3)
    np.testing.assert_allclose(symmetry.unfold(symmetry.fold(point), point), point, atol=1e-9)
    assert scene.point_behind(np.array([0.01, 0.01])) is None


def test_the_slider_of_the_window_changes_the_step():
    from stpod_fenicsx.view.scene import Scene

    run = upset("bar")
    with Scene() as scene:
        furnish(scene, run, 3, Look(quantity(run, None)))
        assert scene.actors["part"].bounds[1] == pytest.approx(10 / 0.6)
        slider = scene.plotter.widgets.slider_widgets[0]
        slider.GetRepresentation().SetValue(1)
        slider.InvokeEvent("InteractionEvent")
        assert scene.actors["part"].bounds[1] == pytest.approx(10 / 0.9)


def test_vectors_and_tensors_come_as_magnitudes_and_components():
    run = upset("bar")
    run = replace(run, fields=run.fields | {"stress": np.tile([[1.0, 2], [2, 4]], (4, 49, 1, 1))})
    shown = quantities(run)
    assert shown["stress"].at_node(run, 0) == pytest.approx([5] * 4)
    assert shown["stress.3"].at_step(run, 0) == pytest.approx([4] * 49)
    assert shown["displacement.y"].at_node(run, 48) == pytest.approx([-1, -2, -3, -4])


def test_a_singular_corner_does_not_take_the_colour_scale():
    limits = Limits.spanning(np.append(np.linspace(0, 1, 500), 50))
    assert (limits.low, limits.high, limits.most) == pytest.approx((0, 1, 50), abs=0.02)
    for constant in (0.0, -3.0, np.nan):
        limits = Limits.spanning(np.full(5, constant))
        assert limits.low < limits.high
