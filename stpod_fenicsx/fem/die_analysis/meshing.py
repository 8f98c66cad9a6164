"""Quadrilaterals in a die: small along its working face, smaller in its fillets, and larger behind.

An outline has its curves as chords. They are made curves again, since the stress at each kink between two
chords would grow without end as the cells shrink.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely
from scipy.interpolate import CubicSpline

from stpod_fenicsx.case.die_analysis import Analysis, Ring
from stpod_fenicsx.fem.backend.failures import CannotGoOn
from stpod_fenicsx.fem.die_analysis.body import FIT, FIT_THICKNESS, FOR_CONDUCTION
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.outline import lengths_along
from stpod_fenicsx.fem.mesh.subdivide import Bulges, subdivided
from stpod_fenicsx.geometry.dies import SHARP_TURN, Outline
from stpod_fenicsx.geometry.gmsh_session import gmsh_model, read_cells

_ON_THE_FACE = 1 / 3  # of the part's cell size
_MOST_AROUND = 2000  # cells of the face's size around the whole outline
_GROWTH = 0.2  # of the cell size, with the distance
_IN_FILLETS, _IN_RINGS = 0.1, 0.04  # cell sizes, over the radius
_LONGEST_CHORD, _DEEPEST_SAG = 2.5, 2e-3  # over its neighbour, and over the die's size
_SAMPLES = 1500  # around the outline
_GOOD_QUALITY = 0.2


def meshed_section(
    polygon: shapely.Polygon, facing: int, part: ArrayMesh, cell: float, analysis: Analysis
) -> tuple[ArrayMesh, np.ndarray]:
    """The mesh with its rings, and each cell's region. `cell` is the size of the part's cells."""
    size = min(_ON_THE_FACE * cell, FOR_CONDUCTION if analysis.conduction else np.inf)
    size = max(size, polygon.length / _MOST_AROUND)
    bare = _bare_mesh(polygon, facing, part, size, analysis.refinement)
    return _with_rings(bare, analysis.rings, analysis.refinement)


def _bare_mesh(
    polygon: shapely.Polygon, facing: int, part: ArrayMesh, size: float, refinement: float
) -> ArrayMesh:
    """`size` is that of the cells on the working face, before the `refinement` divides all sizes."""
    pieces = _pieces(Outline.of(polygon))
    sizes = [_wanted(piece, polygon, facing, part, size) for piece in pieces]
    (x, y), wanted = np.vstack(pieces).T, np.concatenate(sizes)

    def size_at(at_x: float, at_y: float) -> float:
        return float((wanted + _GROWTH * np.hypot(x - at_x, y - at_y)).min() / refinement)

    loop = np.vstack([_divided(piece, np.array([size_at(*at) for at in piece])) for piece in pieces])
    for recombine in (True, False):
        with gmsh_model() as gmsh:
            geo = gmsh.model.geo
            tags = [geo.addPoint(*point, 0) for point in loop[::2]]
            lines = [geo.addLine(*ends) for ends in pairwise([*tags, tags[0]])]
            for line in lines:
                geo.mesh.setTransfiniteCurve(line, 2)
            surface = geo.addPlaneSurface([geo.addCurveLoop(lines)])
            geo.synchronize()
            gmsh.option.setNumber("Mesh.RecombineAll", recombine)
            gmsh.model.mesh.setSizeFromBoundary(2, surface, 0)
            gmsh.model.mesh.setSizeCallback(lambda dim, tag, x, y, z, _: 2 * size_at(x, y))
            try:
                gmsh.model.mesh.generate(2)
                coarse, cells = read_cells(gmsh)
            except Exception:  # gmsh raises nothing more particular
                continue
            finally:
                gmsh.model.mesh.removeSizeCallback()
        mirrors = tuple(axis for axis in part.mirrors if axis == 0)
        mesh = ArrayMesh(*subdivided(coarse[:, :2], cells, _bulges(loop)), mirrors, part.axisymmetric)
        if mesh.quality.min() > _GOOD_QUALITY * recombine:
            return mesh
    raise CannotGoOn("gmsh found no valid mesh within a die", "Try another dies.refinement")


def _with_rings(mesh: ArrayMesh, rings: Sequence[Ring], refinement: float) -> tuple[ArrayMesh, np.ndarray]:
    """The mesh with rings as high as its outer wall, and each cell's region."""
    points, cells, regions = mesh.points, [mesh.cells], [0] * len(mesh.cells)
    wall = np.flatnonzero(points[:, 0] > points[:, 0].max() - 1e-6 * np.ptp(points[:, 0]))
    wall = wall[np.argsort(points[wall, 1])]
    for number, ring in enumerate(rings, start=1):
        bore, outside = (1 + FIT_THICKNESS) * points[wall, 0].max(), ring.diameter / 2
        layers = max(2, round(np.log(outside / bore) / _IN_RINGS * refinement))
        for layer, radius in enumerate(np.geomspace(bore, outside, layers + 1)):
            outer = len(points) + np.arange(len(wall))
            points = np.vstack([points, np.column_stack([np.full(len(wall), radius), points[wall, 1]])])
            cells.append(np.column_stack([wall[:-1], outer[:-1], wall[1:], outer[1:]]))
            regions += [number if layer else FIT] * (len(wall) - 1)
            wall = outer
    return ArrayMesh(points, np.vstack(cells), mesh.mirrors, mesh.axisymmetric), np.array(regions)


def _pieces(outline: Outline) -> list[np.ndarray]:
    """Points close together along each straight edge, and along a spline through each run of chords."""
    lengths, turns = outline.lengths, np.abs(outline.turns)
    shorter, longer = np.sort([lengths, np.roll(lengths, 1)], axis=0)
    sags_little = longer * turns / 8 < _DEEPEST_SAG * np.ptp(outline.corners, axis=0).max()
    is_smooth = sags_little & (longer < _LONGEST_CHORD * shorter) & (turns < SHARP_TURN)
    breaks = np.flatnonzero(~is_smooth).tolist() or [0]
    pieces = []
    for start, end in pairwise([*breaks, breaks[0] + len(lengths)]):
        corners = outline.corners[np.arange(start, end + 1) % len(lengths)]
        along = lengths_along(corners)
        count = max(4 * len(corners), round(_SAMPLES * along[-1] / lengths.sum()))
        piece = CubicSpline(along, corners)(np.linspace(0, along[-1], count))
        piece[[0, -1]] = corners[[0, -1]]
        pieces.append(piece)
    return pieces


def _wanted(
    piece: np.ndarray, polygon: shapely.Polygon, facing: int, part: ArrayMesh, size: float
) -> np.ndarray:
    """The part does not reach the back, the axis, or an outer wall that is wider than itself."""
    left, bottom, right, top = polygon.bounds
    slack = 1e-6 * polygon.length
    lines = [(1, bottom if facing > 0 else top)]
    lines += [(0, right)] * bool(right + slack >= part.points[:, 0].max())
    lines += [(0, left)] * bool(
        left == 0 if 0 in part.zero_planes else left - slack <= part.points[:, 0].min()
    )
    if any(np.abs(piece[:, axis] - at).max() < slack for axis, at in lines):
        return np.full(len(piece), max(size, polygon.length / 40))
    steps = np.diff(piece, axis=0) @ [1, 1j]
    radii = np.abs(steps[1:]) / np.abs(np.angle(steps[1:] / steps[:-1])).clip(1e-12)
    return np.pad((_IN_FILLETS * radii).clip(size / 50, size), 1, mode="edge")


def _divided(piece: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """An even number of points, less the last. Every second one lies halfway between its neighbours."""
    along = lengths_along(piece)
    cells = np.cumsum([0, *np.diff(along) * 2 / (sizes[1:] + sizes[:-1])])
    pairs = int(np.ceil(cells[-1] / 2))
    ends = np.interp(np.linspace(0, cells[-1], pairs + 1), cells, along)
    points = CubicSpline(along, piece)(np.interp(np.arange(2 * pairs) / 2, np.arange(pairs + 1), ends))
    return np.where(np.ptp(piece, axis=0) == 0, piece[0], points)


def _bulges(loop: np.ndarray) -> Bulges:
    """gmsh numbers the points of the outline first, in their order."""
    bulges = loop[1::2] - (loop[::2] + np.roll(loop[::2], -1, axis=0)) / 2
    edges = pairwise([*range(len(bulges)), 0])
    return {(min(ends), max(ends)): bulge for ends, bulge in zip(edges, bulges, strict=True) if bulge.any()}
