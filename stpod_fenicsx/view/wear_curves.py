"""Wear along the face of each die, above that face's shape."""

from __future__ import annotations

from typing import BinaryIO

import numpy as np

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.results import Run
from stpod_fenicsx.view.die_fields import WEAR, bodies_at, worn_face
from stpod_fenicsx.view.operations import is_chain, operations
from stpod_fenicsx.view.quantities import quantity
from stpod_fenicsx.view.style import MUTED, figure_file, headed

WEAR_PROFILE = "die_wear_profile"


def wear_profiles(run: Run) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """By the die's title, the points of its worn face and the wear at each. A 3D die has no one profile."""
    return {
        f"{operation.name}: " * is_chain(run) + f"{die.name} die": (body.points[face], wear[face])
        for operation in operations(run)
        for die, body, wear in bodies_at(run, operation.last, WEAR)
        if run.points.shape[1] == 2 and len(face := worn_face(body))
    }


def draw_wear(target: PathLike | BinaryIO, run: Run, title: str = "") -> None:
    """Against the distance along the face, so that walls count too. The face's height tells where that is."""
    shown = quantity(run, "die_wear")
    if run.points.shape[1] == 3:
        raise InputError(f"{WEAR_PROFILE} follows the profile of a 2D die; in 3D, draw die_wear")
    if not (profiles := wear_profiles(run)):
        raise InputError("no die is worn, since nothing slid along one")
    columns = min(2, len(profiles))
    rows = -(-len(profiles) // columns)
    with figure_file(target, (9, 4.0 * rows)) as figure:
        places = figure.add_gridspec(rows, columns)
        for index, (name, (points, wear)) in enumerate(profiles.items()):
            pair = places[index].subgridspec(2, 1, height_ratios=(2.2, 1))
            depth, height = pair.subplots(sharex=True, squeeze=False)[:, 0]
            along = np.concatenate([[0], np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()])
            depth.plot(along, shown.of(wear))
            depth.set(title=name, ylabel=shown.label, ylim=(0, 1.08 * shown.of(wear).max()))
            height.plot(along, points[:, 1], color=MUTED)
            start = f"{'r' if run.axisymmetric else 'x'} = {points[0, 0]:.3g}"
            height.set(xlabel=f"Distance along the face from {start} (mm)", ylabel="Height (mm)")
        headed(figure, title)
