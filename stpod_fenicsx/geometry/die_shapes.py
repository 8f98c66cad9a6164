"""A shaped die as the case draws it: a section in 2D, or a solid in 3D."""

from __future__ import annotations

import numpy as np
import shapely

from stpod_fenicsx.case.attachment import Attachment
from stpod_fenicsx.case.dies import DieShape
from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.geometry.cad import CAD_SUFFIXES, read_cad
from stpod_fenicsx.geometry.die_outlines import die_polygon
from stpod_fenicsx.geometry.repair import Backing, is_only_a_face, solid_from
from stpod_fenicsx.geometry.shapes import mirrored
from stpod_fenicsx.geometry.solids import as_manifold, extruded, plan_of, revolved
from stpod_fenicsx.geometry.stl import stl_facets
from stpod_fenicsx.geometry.surfaces import Surface

_FLAT = 1e-4  # of a die's height, and of its plan
_LEAST_IMPRESSION = 1e-3  # of its volume


def is_solid(shape: DieShape) -> bool:
    """Whether this die makes its case 3D."""
    return bool(shape.revolve or shape.extrude or _is_drawn_in_space(shape))


def die_solid(shape: DieShape, direction: int, stroke: float, round_billet: bool) -> Surface:
    """A section is revolved unasked about a `round_billet`, since that is what it means in 2D."""
    if (file := shape.file) and _is_drawn_in_space(shape):
        if shape.revolve or shape.extrude:
            raise InputError(f"{file.name} is 3D already; remove revolve and extrude")
        solid = solid_from(_facets(file) * (shape.scale or 1), file.name, Backing(direction, stroke))
        _notify_of_doubts(solid, direction, file.name)
        return solid
    section = die_polygon(shape, direction, stroke)
    if not (shape.revolve or shape.extrude or (round_billet and shape.revolve is None)):
        raise InputError(
            "it is a 2D section, and the billet is 3D; add revolve = true, or extrude = its depth"
        )
    left, _, right, _ = section.bounds
    on_axis = 1e-6 * (right - left)
    if not shape.extrude and right < on_axis:
        section = mirrored(section, axis=0)
    section = shapely.transform(section, lambda points: points * (abs(points) > [on_axis, -1]))
    if not shape.extrude:
        return revolved(section)
    is_a_half = abs(left) < on_axis
    whole = section.union(mirrored(section, axis=0)) if is_a_half else section
    return extruded(whole, shape.extrude)


def has_no_unit(shape: DieShape) -> bool:
    """Whether it is read in mm only because nothing says otherwise."""
    return bool(shape.file and shape.file.suffix == ".stl" and not shape.scale)


def has_no_back(shape: DieShape) -> bool:
    """Whether only the working face is drawn, so that the steel behind it is ours to choose."""
    if (file := shape.file) and _is_drawn_in_space(shape):
        return is_only_a_face(_facets(file), file.name)
    return bool(shape.profile)


def _notify_of_doubts(die: Surface, direction: int, name: str) -> None:
    """An assembly exported whole, or a die on its back or its side, would forge without any complaint."""
    bodies = [each.bounding_box()[2::3] for each in as_manifold(die).decompose()]
    if max(low for low, _ in bodies) > min(high for _, high in bodies):
        notify(
            f"{name} holds bodies that lie apart along z, and all move as one die; give each die its own file"
        )
        return
    front, height = die.bounds[(direction + 1) // 2, 2], np.ptp(die.bounds[:, 2])
    is_in_front = (np.abs(die.points[die.triangles, 2] - front) < _FLAT * height).all(axis=1)
    flat = np.abs(die.area_vectors[is_in_front, 2]).sum()
    if die.volume < (1 - _LEAST_IMPRESSION) * flat * height and flat > (1 - _FLAT) * plan_of(die).area:
        notify(
            f"{name} is flat towards the billet, and shaped elsewhere. If that is not meant, turn it so that "
            f"its working face looks along {'+z' if direction > 0 else '-z'}"
        )


def _facets(file: Attachment) -> np.ndarray:
    facets = stl_facets(file.data, file.name) if file.suffix == ".stl" else read_cad(file).facets
    assert facets is not None
    return facets


def _is_drawn_in_space(shape: DieShape) -> bool:
    if not (file := shape.file):
        return False
    return file.suffix == ".stl" or (file.suffix in CAD_SUFFIXES and read_cad(file).facets is not None)
