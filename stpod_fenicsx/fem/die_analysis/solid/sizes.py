"""How large a die's tetrahedra should be: small where the part may touch, and smaller in hollow fillets."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from stpod_fenicsx.case.die_analysis import Analysis
from stpod_fenicsx.fem.die_analysis.body import is_on_the_back, radii
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.geometry.solids import as_manifold, as_surface
from stpod_fenicsx.geometry.surfaces import Surface

_ON_THE_FACE = 0.6  # of the part's cell size
_GROWTH = 0.5  # of the cell size, with the distance
_IN_HOLLOWS, _ON_CONVEX_CURVES, _UNDER_RINGS = 0.2, 0.5, 0.15  # cell sizes, over the radius
_FINEST, _IN_SHARP_HOLLOWS = 0.15, 0.5  # of the size on the face
_LARGEST, _PROBED = 1 / 6, 1 / 50  # of the die's extent
_SHARP_TURN = np.radians(35)
_LEVELS_AN_OCTAVE = 4
_MOST_SURFACE_NODES = 2500  # before the refinement
_SPARE_SPREAD, _MOST_SPREAD = 1.5, 10.0  # of the part's area in plan


@dataclass(frozen=True, eq=False)
class DieSizes:
    """Each of the `sources` is a size and the place that wants it, from which the cells grow.

    `skin` is the die's surface in triangles short enough to carry the sizes, and `face` has those that the
    part may touch. `scale` multiplies all sizes.
    """

    skin: Surface
    face: Surface
    sources: list[tuple[float, Surface]]
    largest: float
    scale: float

    @classmethod
    def of(
        cls, die: Surface, facing: int, part: ArrayMesh, stroke: float, cell: float, analysis: Analysis
    ) -> Self:
        """`cell` is the size of the part's cells. All sizes grow if the die would be too costly."""
        extent = float(np.ptp(die.bounds, axis=0).max())
        size = min(float(f"{_ON_THE_FACE * cell:.3g}"), extent / 12)
        skin = as_surface(as_manifold(die).refine_to_length(max(1.5 * size, _PROBED * extent)))
        for axis in set(part.mirrors) - {2}:
            skin.points[skin.points[:, axis] < 1e-9 * extent, axis] = 0
        is_working = _is_working(skin, facing, part)
        low, high = _footprint(part, stroke)
        plan = skin.points[skin.triangles, :2]
        is_reached = is_working & ((plan.max(axis=1) > low) & (plan.min(axis=1) < high)).all(axis=1)
        face = Surface(skin.points, skin.triangles[is_reached])
        sources = [(size, face)] if is_reached.any() else []
        largest = _LARGEST * extent
        if analysis.rings:
            largest = min(largest, _UNDER_RINGS * radii(die.points).max())
        sources += _curves(die, size, largest, face if sources else None)
        wanted = cls(skin, face, sources, largest, 1.0)
        areas = np.linalg.norm(skin.area_vectors, axis=1)
        nodes = (areas / wanted.at(skin.points[skin.triangles].mean(axis=1)) ** 2).sum() / 0.87
        return replace(wanted, scale=max(1.0, np.sqrt(nodes / _MOST_SURFACE_NODES)) / analysis.refinement)

    def are_missed_by(self, mesh: ArrayMesh) -> bool:
        """Whether the mesh of an earlier operation is too coarse on a tenth of this one's face."""
        middles = self.face.points[self.face.triangles].mean(axis=1)
        if not len(middles):
            return False
        facets = Surface(mesh.points, mesh.boundary.facets).closest(middles)[0]
        areas = np.linalg.norm(self.face.area_vectors, axis=1)
        return bool(areas @ (mesh.facet_sizes[facets] > 2 * self.at(middles) ** 2) > 0.1 * areas.sum())

    def at(self, points: np.ndarray) -> np.ndarray:
        sizes = np.full(len(points), self.largest)
        for size, source in self.sources:
            sizes = np.minimum(sizes, size + _GROWTH / max(self.scale, 1) * _distances(source, points))
        return self.scale * sizes


def _distances(source: Surface, points: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points - source.closest(points)[1], axis=1)


def _footprint(part: ArrayMesh, stroke: float) -> np.ndarray:
    """The corners of a rectangle in plan that the part will stay in, if it spreads alike on all sides.

    They are rounded, so that round-off in the part cannot change a die's mesh.
    """
    low, high = part.points[:, :2].min(axis=0), part.points[:, :2].max(axis=0)
    low = np.where(np.isin([0, 1], part.mirrors), -high, low)
    spread = _SPARE_SPREAD * part.height / max(part.height - stroke, part.height / _MOST_SPREAD)
    mean, area = (high - low).mean(), (high - low).prod()
    margin = (np.sqrt(mean**2 + (spread - 1) * area) - mean) / 2
    step = 2.0 ** np.floor(np.log2(0.0937 * mean))
    return step * np.array([np.floor((low - margin) / step), np.ceil((high + margin) / step)])


def _is_working(skin: Surface, facing: int, part: ArrayMesh) -> np.ndarray:
    """The part does not reach the back, a plane of symmetry, or an outer wall that is wider than itself."""
    corners = skin.points[skin.triangles]
    is_idle = is_on_the_back(skin.points, facing)[skin.triangles].all(axis=1)
    for axis in set(part.mirrors) - {2}:
        is_idle |= (corners[..., axis] == 0).all(axis=1)
    upright = np.flatnonzero(np.abs(skin.normals[:, 2]) < 0.01)
    both = shapely.multipoints(np.vstack([skin.points, part.points])[:, :2]).convex_hull
    inside = shapely.distance(both.exterior, shapely.points(corners[upright, :, :2].mean(axis=1)))
    is_idle[upright[inside < 1e-4 * both.length]] = True
    return ~is_idle


def _curves(die: Surface, size: float, largest: float, face: Surface | None) -> list[tuple[float, Surface]]:
    """The edges at which the surface turns, as triangles without area, grouped by the size that they want.

    Convex curves and sharp hollows count only at the face, and hollow curves are finest there.
    """
    edges, turns, widths = bends(die)
    middles = die.points[edges].mean(axis=1)
    away = _distances(face, middles) if face else np.full(len(edges), np.inf)
    away = (away - np.linalg.norm(die.points[edges[:, 0]] - middles, axis=1)).clip(0)
    radius = widths / np.abs(turns).clip(1e-9)
    wanted = np.where(turns < 0, _IN_HOLLOWS * radius, np.maximum(_ON_CONVEX_CURVES * radius, size / 2))
    wanted[turns > _SHARP_TURN], wanted[turns < -_SHARP_TURN] = np.inf, _IN_SHARP_HOLLOWS * size
    wanted = np.maximum(wanted, np.minimum(_FINEST * size + 0.1 * away, size))
    edges, wanted = edges[wanted < largest], wanted[wanted < largest]
    levels = np.round(_LEVELS_AN_OCTAVE * np.log2(wanted / size))
    return [
        (size * 2 ** (level / _LEVELS_AN_OCTAVE), Surface(die.points, edges[levels == level][:, [0, 1, 1]]))
        for level in np.unique(levels)
    ]


def bends(surface: Surface) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each inner edge, the turn across it, negative in a hollow, and the mean width of its two triangles."""
    near, corner = np.nonzero(surface.neighbours > np.arange(len(surface.triangles))[:, None])
    far, normals = surface.neighbours[near, corner], surface.normals
    edges = surface.triangles[near[:, None], np.array([[1, 2], [2, 0], [0, 1]])[corner]]
    along = surface.points[edges[:, 1]] - surface.points[edges[:, 0]]
    lengths, areas = np.linalg.norm(along, axis=1).clip(1e-300), np.linalg.norm(surface.area_vectors, axis=1)
    sines = (np.cross(normals[near], normals[far]) * along).sum(axis=1) / lengths
    turns = np.arctan2(sines, (normals[near] * normals[far]).sum(axis=1))
    return edges, turns, (areas[near] + areas[far]) / lengths
