"""Runs with closed forms: frictionless upsetting, and fields that are not forging."""

from itertools import product

import numpy as np

from stpod_fenicsx.geometry.solids import as_manifold, as_surface, box
from stpod_fenicsx.results import Cells, Die, Run, WorkingMesh

STROKES = np.array([2.0, 4.0, 6.0, 8.0])
HEIGHT = 20.0
_PLATE, _POCKET = (40, 10, 30), (5, 9, 13)  # half-width, bottom and top
ODD_FIELD, ODD_HISTORY, ODD_PARAMETER = '<b>"σ" & $x^$</b>', "=1+1", "{{ 6 * 7 }} <u>k</u>"


def lattice(low, high, cells):
    """Points and quadrilaterals or hexahedra that fill a box."""
    axes = [np.linspace(a, b, cells + 1) for a, b in zip(low, high, strict=True)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(low))
    index = np.arange(len(points)).reshape((cells + 1,) * len(low))
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = square if len(low) == 2 else [(*xy, z) for z, xy in product((0, 1), square)]
    table = np.stack(
        [index[tuple(slice(c, c + cells) for c in corner)].ravel() for corner in corners], axis=1
    )
    return points, Cells.uniform(9 if len(low) == 2 else 12, table)


def upset(shape):
    """A bar or block 20 wide, or a cylinder or ring 20 across, pressed from a height of 20 to 12."""
    dimension, axisymmetric = 3 if shape == "block" else 2, shape in ("cylinder", "ring")
    points, cells = lattice([5.0 * (shape == "ring")] + [0.0] * (dimension - 1), [10.0] * dimension, 6)
    squeeze = 1 - STROKES / HEIGHT
    spread = squeeze ** (-1 if shape == "bar" else -0.5)
    position = points * np.stack([spread] * (dimension - 1) + [squeeze], axis=1)[:, None]
    return Run(
        times=STROKES / 2,
        points=points,
        cells=cells,
        fields={
            "position": position,
            "temperature": 20 + np.outer(STROKES, points[:, 0] + 0.5 * points[:, -1]),
            "load": 2e4 / squeeze,
            "stroke": STROKES,
            "volume": np.ones(4),
        },
        units={"position": "mm", "temperature": "°C", "load": "N", "stroke": "mm"},
        parameters={"friction.m": 0.0},
        dies=(Die.flat_at(10.0, -1, 19.0, 4.0),),
        mirrors=(1,) if axisymmetric else tuple(range(dimension)),
        axisymmetric=axisymmetric,
    )


def under_a_pocket(warmth=1.0):
    """The block, under a shaped die. Its face has a pocket 10 wide and 3 deep, which stays empty."""
    run = upset("block")
    plate, pocket = (box(np.array([-x, -x, low]), np.array([x, x, top])) for x, low, top in (_PLATE, _POCKET))
    run.dies = (Die.solid(as_surface(as_manifold(plate) - as_manifold(pocket)), -1),)
    run.fields["temperature"] = 20 + warmth * (run["temperature"] - 20)
    run.parameters = {"warmth": warmth}
    plan = [[-14, -14], [14, -14], [14, 14], [-14, 14], [-14, -14]]
    run.info["cavity"] = {"left": -14, "right": 14, "open": False, "outlines": [], "plan": [plan]}
    return run


def remeshed():
    """A cylinder whose working mesh bulges 2 further than its material points show."""
    run = upset("cylinder")
    meshes = []
    for position in run["position"]:
        points, cells = lattice([0, 0], position.max(axis=0) + np.array([2, 0]), 3)
        meshes.append(WorkingMesh(points, cells.table(), {"temperature": 20 + points[:, 0]}))
    run.working = tuple(meshes)
    return run


def wave(kind, speed=1.0, name="u"):
    """A travelling pulse on a fixed mesh: "line", "cloud", "square", "square in space", "cube" or "cells"."""
    times = np.linspace(0.1, 0.5, 5)
    points, cells = lattice([0] * (2 + (kind == "cube")), [1] * (2 + (kind == "cube")), 8)
    if kind == "line":
        points = np.linspace(0, 1, 41)[:, None]
        cells = Cells.uniform(3, np.stack([np.arange(40), np.arange(1, 41)], axis=1))
    elif kind == "cloud":
        cells = Cells.uniform(1, np.arange(len(points))[:, None])
    elif kind == "square in space":
        points = np.pad(points, ((0, 0), (0, 1)))
    x = points[cells.table()].mean(axis=1)[:, 0] if kind == "cells" else points[:, 0]
    pulse = np.exp(-8 * (x - speed * times[:, None]) ** 2)
    on_cells = (name,) if kind == "cells" else ()
    return Run(times, points, cells, {name: pulse}, parameters={"speed": speed}, on_cells=on_cells)
