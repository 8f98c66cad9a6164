"""Folds: places where the surface has passed through itself. A deep one is a lap."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from stpod_fenicsx.fem.backend.failures import CannotGoOn
from stpod_fenicsx.fem.contact.solid_folds import deepest_crevice
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.outline import lengths_along, rings, section

_DEEPEST_SMALL_FOLD, _SAME_PLACE = 0.75, 2.0  # cells
_NARROW = 0.35  # a crevice's width over its depth


class Fold(NamedTuple):
    """The `depth` is infinite where the surface meets another body."""

    place: list[float]
    depth: float
    stroke: float


def find_fold(mesh: ArrayMesh, stroke: float, pressed: np.ndarray | None = None) -> Fold | None:
    """The deepest fold. In 3D the search leaves out the facets whose nodes are all `pressed` by a die."""
    if mesh.dim == 3:
        free = np.ones(len(mesh.points), bool) if pressed is None else ~pressed
        crevice = deepest_crevice(mesh, free[mesh.boundary.facets].any(axis=1))
        return Fold(*crevice, stroke) if crevice else None
    for axis in mesh.zero_planes:
        if mesh.points[:, axis].min() < 0:
            return Fold(*_onto_mirror(mesh, axis), stroke)
    if shapely.is_valid(section(mesh)):
        return None
    chains = [mesh.points[ring] for ring in rings(mesh)]
    if folds := [Fold(*_crevice(chain, *pair), stroke) for chain in chains for pair in crossings(chain)]:
        return max(folds, key=lambda fold: fold.depth)
    where = shapely.is_valid_reason(section(mesh)).partition("[")[2].rstrip("]")
    return Fold([float(x) for x in where.split()], np.inf, stroke)


def stop_if_lap(
    fold: Fold, earlier: Sequence[Mapping[str, Any]], cell_size: float, velocity: np.ndarray
) -> None:
    """A fold that is shallower than a cell may be the mesh's own, unless it keeps growing at one place.

    That place moves with the metal, whose `velocity` there is for each mm of stroke.
    """

    def is_the_same(other: Mapping[str, Any]) -> bool:
        travel = (fold.stroke - other["stroke"]) * velocity
        slack = _SAME_PLACE * cell_size + math.hypot(*travel) / 2
        return math.dist(other["place"] + travel, fold.place) < slack

    nearby = filter(is_the_same, earlier)
    if fold.depth + sum(each["depth"] for each in nearby) >= _DEEPEST_SMALL_FOLD * cell_size:
        place = ", ".join(f"{x:.4g}" for x in fold.place)
        raise CannotGoOn(
            f"a lap formed at ({place}) mm: the surface folds onto itself",
            "Change the billet or the dies",
            {"lap": {"place": fold.place, "stroke": fold.stroke}},
        )


def crossings(ring: np.ndarray) -> np.ndarray:
    """The pairs (i, j) of a closed chain's edges that cross, with the shorter way round from i to j."""
    edges = shapely.linestrings(np.stack([ring, np.roll(ring, -1, axis=0)], axis=1))
    pairs = shapely.STRtree(edges).query(edges, predicate="crosses").T
    along = lengths_along(np.vstack([ring, ring[:1]]))
    return pairs[np.diff(along[pairs])[:, 0] % along[-1] < along[-1] / 2]


def _onto_mirror(mesh: ArrayMesh, axis: int) -> tuple[list[float], float]:
    """Where the surface has crossed a plane of symmetry, and how far that is from where it met the plane."""
    across = mesh.points[:, axis]
    apart = np.linalg.norm(mesh.points[across < 0, None] - mesh.points[across == 0], axis=2)
    depth = apart.min(axis=1, initial=np.inf).max()
    place = np.where(np.arange(mesh.dim) == axis, 0.0, mesh.points[across.argmin()])
    return place.tolist(), float(depth)


def on_its_side(mesh: ArrayMesh) -> ArrayMesh:
    """The mesh with the nodes that have crossed a plane of symmetry put on it."""
    points, planes = mesh.points.copy(), list(mesh.zero_planes)
    points[:, planes] = points[:, planes].clip(0)
    return replace(mesh, points=points)


def _crevice(ring: np.ndarray, first: int, second: int) -> tuple[list[float], float]:
    """Where two edges cross, and the depth from the loop that they close to where the flanks stand apart."""
    chain = np.roll(ring, len(ring) // 2 - first, axis=0)
    ends = np.array([len(ring) // 2, min(len(ring) // 2 + (second - first) % len(ring) + 1, len(ring) - 1)])
    place = shapely.LineString(chain[ends[0] :][:2]).intersection(
        shapely.LineString(chain[ends[1] - 1 :][:2])
    )
    line, along = shapely.LineString(chain), lengths_along(chain)
    at = place.centroid if not place.is_empty else shapely.Point(chain[ends[0]])
    start, end = along[ends] + [1, -1] * shapely.distance(at, shapely.points(chain[ends]))
    outwards = np.linspace(0, min(start, along[-1] - end), 400)
    depths = (end - start) / 2 + outwards
    widths = shapely.distance(line.interpolate(start - outwards), line.interpolate(end + outwards))
    narrow = np.logical_and.accumulate(widths <= _NARROW * depths)
    return list(at.coords[0]), float(depths.max(where=narrow, initial=depths[0]))
