"""Sealing the slit between a 3D punch and the wall along which it slides, as `sliding_fits` does in 2D."""

from __future__ import annotations

import numpy as np
import shapely

from stpod_fenicsx.geometry.columns import upright_facets
from stpod_fenicsx.geometry.surfaces import Surface, unit

_AT_THE_RIM = 0.3  # the least share of a point's normal that lies in the x-y plane


def sealed(
    punch: Surface, container: Surface, travels: tuple[float, float], billet: shapely.Geometry, widest: float
) -> tuple[Surface, float]:
    """The punch, widened into each wall that is within `widest` of it, and the usual clearance there.

    The container moves up past the punch by anything between the `travels`. Only those of its walls count
    that face the `billet`, which is given in plan.
    """
    facets = upright_facets(container)
    corners, facing = container.points[container.triangles[facets]], container.normals[facets, :2]
    middles = corners[..., :2].mean(axis=1)
    ahead, behind = (_distances(middles + side * widest * facing, billet) for side in (1, -1))
    corners, facing = corners[ahead < behind], facing[ahead < behind]
    walls = shapely.STRtree(shapely.linestrings(corners[:, [0, 1, 2, 0], :2]))
    sideways = punch.point_normals[:, :2]
    rim = np.flatnonzero(np.linalg.norm(sideways, axis=1) > _AT_THE_RIM)
    point, wall = walls.query(shapely.points(punch.points[rim, :2]), "dwithin", widest)
    point, z = rim[point], corners[wall, :, 2]
    is_opposite = (unit(sideways[point]) * facing[wall]).sum(axis=1) < -0.3
    low, high = z.min(axis=1) + min(travels) + widest, z.max(axis=1) + max(travels) - widest
    passes = (
        is_opposite
        & (punch.points[point, 2] > low - 2 * widest)
        & (punch.points[point, 2] < high + 2 * widest)
    )
    spans = punch.points[point[is_opposite], 2]
    if not passes.any() or spans.max() <= low[passes].min() or spans.min() >= high[passes].max():
        return punch, 0.0
    apart = np.full(len(punch.points), np.inf)
    lengths = shapely.distance(shapely.points(punch.points[point, :2]), walls.geometries[wall])
    np.minimum.at(apart, point[is_opposite], lengths[is_opposite])
    points, near = punch.points.copy(), np.isfinite(apart)
    points[near, :2] += 2 * widest * unit(sideways[near])
    return Surface(points, punch.triangles), float(np.percentile(apart[near], 10))


def _distances(places: np.ndarray, region: shapely.Geometry) -> np.ndarray:
    """Negative inside."""
    lengths = shapely.distance(shapely.points(places), region.boundary)
    return np.where(shapely.contains_xy(region, *places.T), -lengths, lengths)
