"""A shaped die as the case draws it: a section in 2D, or a solid in 3D."""

from __future__ import annotations

import numpy as np
import shapely

from stpod_fenicsx.case.attachment import Attachment
from stpod_fenicsx.case.dies import DieShape
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.geometry.cad import CAD_SUFFIXES, read_cad
from stpod_fenicsx.geometry.die_outlines import die_polygon
from stpod_fenicsx.geometry.repair import Backing, is_only_a_face, solid_from
from stpod_fenicsx.geometry.shapes import mirrored
from stpod_fenicsx.geometry.solids import extruded, revolved
from stpod_fenicsx.geometry.stl import stl_facets
from stpod_fenicsx.geometry.surfaces import Surface


def is_solid(shape: DieShape) -> bool:
    """Whether this die makes its case 3D."""
    return bool(shape.revolve or shape.extrude or _is_drawn_in_space(shape))


def die_solid(shape: DieShape, direction: int, stroke: float, round_billet: bool) -> Surface:
    """A section is revolved unasked about a `round_billet`, since that is what it means in 2D."""
    if (file := shape.file) and _is_drawn_in_space(shape):
        if shape.revolve or shape.extrude:
            raise InputError(f"{file.name} is 3D already; remove revolve and extrude")
        return solid_from(_facets(file) * (shape.scale or 1), file.name, Backing(direction, stroke))
    if not (shape.revolve or shape.extrude or (round_billet and shape.revolve is None)):
        raise InputError(
            "it is a 2D section, and the billet is 3D; add revolve = true, or extrude = its depth"
        )
    section = die_polygon(shape, direction, stroke)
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


def has_no_back(shape: DieShape) -> bool:
    """Whether only the working face is drawn, so that the steel behind it is ours to choose."""
    if (file := shape.file) and _is_drawn_in_space(shape):
        return is_only_a_face(_facets(file), file.name)
    return bool(shape.profile)


def _facets(file: Attachment) -> np.ndarray:
    facets = stl_facets(file.data, file.name) if file.suffix == ".stl" else read_cad(file).facets
    assert facets is not None
    return facets


def _is_drawn_in_space(shape: DieShape) -> bool:
    if not (file := shape.file):
        return False
    return file.suffix == ".stl" or (file.suffix in CAD_SUFFIXES and read_cad(file).facets is not None)
