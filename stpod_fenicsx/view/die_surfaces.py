"""The dies' own fields as coloured surfaces of a section."""

from __future__ import annotations

import numpy as np
import pyvista as pv
import shapely

from stpod_fenicsx.results import DieBody, Run
from stpod_fenicsx.view.die_fields import WEAR, bodies_at, section_of, worn_face
from stpod_fenicsx.view.grids import joined
from stpod_fenicsx.view.part import VALUES, Look, outline_of
from stpod_fenicsx.view.symmetry import Symmetry

_BAND = 0.035  # of the picture's half-width


def coloured_dies(run: Run, step: int, look: Look, symmetry: Symmetry) -> dict[str, pv.PolyData]:
    """The "bodies" and their "body edges". Wear is a band under the face, since it has no depth to show."""
    if not (shown := look.quantity) or not shown.on_dies:
        return {}
    surfaces, edges = [], []
    for _, body, nodal in bodies_at(run, step, shown.field):
        points, cells, values = body.points, body.quadrilaterals, shown.of(nodal)
        if shown.field == WEAR:
            points, cells, values = _band(body, values, _BAND * look.die_reach[0])
        if len(cells):
            surface = pv.PolyData.from_regular_faces(symmetry.in_scene(points), cells)
            surface.point_data[VALUES] = values
            surfaces += symmetry.copies(surface)
            edges += [] if shown.field == WEAR else symmetry.copies(outline_of(surface, symmetry))
    return {"bodies": joined(surfaces), "body edges": joined(edges)}


def replaced_dies(run: Run, step: int, look: Look) -> set[str]:
    """The names of the dies that are drawn as coloured bodies, in place of their plain sections."""
    if not (shown := look.quantity) or not shown.on_dies or shown.field == WEAR:
        return set()
    return {die.name for die, _, _ in bodies_at(run, step, shown.field)}


def _band(body: DieBody, values: np.ndarray, depth: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points, triangles and values of the die's skin, each valued as the nearest place of the face."""
    if not len(face := worn_face(body)):
        return np.zeros((0, 2)), np.zeros((0, 3), dtype=int), values[:0]
    line = shapely.LineString(body.points[face])
    skin = shapely.intersection(line.buffer(depth, cap_style="flat"), section_of(body))
    skin = shapely.union_all([part for part in shapely.get_parts(skin) if part.area > 0])
    triangles = shapely.constrained_delaunay_triangles(shapely.segmentize(skin, depth / 4))
    points = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    along = np.concatenate([[0], np.linalg.norm(np.diff(body.points[face], axis=0), axis=1).cumsum()])
    nearest = shapely.line_locate_point(line, shapely.points(points))
    return points, np.arange(len(points)).reshape(-1, 3), np.interp(nearest, along, values[face])
