"""The nodes of a new mesh's boundary, on a smooth curve through the old ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from stpod_fenicsx.fem.contact.dies import Die
from stpod_fenicsx.fem.contact.projection import LARGEST_SNAP, near_dies
from stpod_fenicsx.fem.contact.sharp_corners import corners_in_contact
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.outline import lengths_along
from stpod_fenicsx.fem.remesh.size_field import SizeField
from stpod_fenicsx.fem.remesh.small_features import without_small_features
from stpod_fenicsx.fem.remesh.volume_matching import with_volume_matched
from stpod_fenicsx.geometry.dies import turns

_KINK = np.radians(35)
_ON_A_DIE = 0.02  # facet sizes


@dataclass(frozen=True, eq=False)
class _Chain:
    """A closed chain of nodes, with the first repeated at the end. A place is a distance along it."""

    nodes: np.ndarray
    points: np.ndarray
    along: np.ndarray

    @classmethod
    def of(cls, mesh: ArrayMesh, ring: np.ndarray) -> _Chain:
        nodes = np.append(ring, ring[0])
        return cls(nodes, mesh.points[nodes], lengths_along(mesh.points[nodes]))

    @property
    def length(self) -> float:
        return float(self.along[-1])

    def read(self, nodal: np.ndarray, places: np.ndarray) -> np.ndarray:
        """A number that is given at all the mesh's nodes."""
        return np.interp(places % self.length, self.along, nodal[self.nodes])

    def points_at(self, places: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(places % self.length, self.along, x) for x in self.points.T])


def resampled(
    mesh: ArrayMesh,
    ring: np.ndarray,
    wanted: np.ndarray,
    sizes: SizeField,
    dies: Sequence[Die],
    factor: float,
    matched: bool,
) -> np.ndarray:
    """New points for a closed chain of the mesh's nodes: an even number between each two corners.

    They are spaced by `factor` times the sizes `wanted` at the old nodes. If `matched`, each stretch
    encloses the same volume as before.
    """
    kept = without_small_features(mesh, ring, sizes)
    whole, chain = _Chain.of(mesh, ring), _Chain.of(mesh, ring[kept])
    corners = _corners(mesh, chain, dies, sizes.finest)
    at_corners = sizes.for_dies(np.array(list(corners.values())), dies)

    def spacing(places: np.ndarray) -> np.ndarray:
        """The old chords pass a die's corner at a distance, so its size is graded along the chain too."""
        apart = np.abs(places[:, None] - list(corners)) % chain.length
        graded = (at_corners + sizes.growth * np.minimum(apart, chain.length - apart)).min(axis=1)
        by_the_dies = sizes.for_dies(chain.points_at(places), dies)
        return factor * np.min([chain.read(wanted, places), by_the_dies, graded], axis=0)

    places, points = _spaced(chain, corners, spacing, sizes)
    held = np.zeros(points.shape, dtype=bool)
    for axis in mesh.zero_planes:
        held[:, axis] = chain.points_at(places)[:, axis] < 1e-9 * sizes.finest
    points, touching = _snapped(mesh, chain, places, points, dies)
    points[held] = 0
    if not matched:
        return points
    kept_places = np.append(whole.along[kept], whole.along[kept[0]] + whole.length)
    on_whole = np.interp(places, chain.along, kept_places) % whole.length
    return with_volume_matched(
        points, on_whole, whole.points, whole.along, held, touching, dies, mesh.axisymmetric
    )


def _spaced(
    chain: _Chain,
    corners: dict[float, np.ndarray],
    spacing: Callable[[np.ndarray], np.ndarray],
    sizes: SizeField,
) -> tuple[np.ndarray, np.ndarray]:
    """The new nodes' places, and their points on a spline from each corner to the next."""
    from scipy.interpolate import Akima1DInterpolator

    twice_round, margin = np.concatenate([chain.along[:-1], chain.along + chain.length]), 0.1 * sizes.finest
    stretches, starts, per_facet = [], list(corners), round(6 * sizes.sharpening**0.5)
    for start, end in pairwise([*starts, starts[0] + chain.length]):
        inner = twice_round[(twice_round > start + margin) & (twice_round < end - margin)]
        knots = np.concatenate([[start], inner, [end]])
        probes = np.append(np.linspace(knots[:-1], knots[1:], per_facet, endpoint=False).T, end)
        cells = np.cumsum([0, *np.diff(probes) / spacing((probes[1:] + probes[:-1]) / 2)])
        pairs = max(round(cells[-1] / 2), 1 if len(corners) > 2 else 3)
        places = np.interp(np.linspace(0, cells[-1], 2 * pairs, endpoint=False), cells, probes)
        through = np.vstack([corners[start], chain.points_at(inner), corners.get(end, corners[starts[0]])])
        if len(knots) > 3:
            points = Akima1DInterpolator(knots, through, method="makima")(places)
        else:
            points = np.column_stack([np.interp(places, knots, x) for x in through.T])
        points[0] = corners[start]
        stretches.append((places % chain.length, points))
    first = int(np.argmin([points[0] @ [np.pi, 1] for _, points in stretches]))  # wherever the ring began
    places, points = map(np.concatenate, zip(*stretches[first:], *stretches[:first], strict=True))
    return places, points


def _snapped(
    mesh: ArrayMesh, chain: _Chain, places: np.ndarray, points: np.ndarray, dies: Sequence[Die]
) -> tuple[np.ndarray, np.ndarray]:
    """The points, put on a die where they lie inside it or their old facet lay on it; and which those are."""
    facet = np.searchsorted(chain.along, places, side="right").clip(1, len(chain.along) - 1) - 1
    touching = np.zeros(len(points), dtype=bool)
    for die in dies:
        on_die = chain.read(near_dies(mesh, [die], _ON_A_DIE), places) > 1 - 1e-6
        gap, normal = die.nearest(points)
        snapped = gap < LARGEST_SNAP * np.diff(chain.along)[facet] * on_die
        points = points - (gap * snapped)[:, None] * normal
        touching |= snapped
    return points, touching


def _corners(mesh: ArrayMesh, chain: _Chain, dies: Sequence[Die], closest: float) -> dict[float, np.ndarray]:
    """The points that must be nodes, by their distance along the outline.

    First come the ends of planes of symmetry, then the dies' sharp corners, then kinks by their sharpness.
    One that is within `closest` of an earlier one is left out.
    """
    points, along, turn = chain.points[:-1], chain.along, turns(np.diff(chain.points, axis=0))
    ends = np.zeros(len(points), dtype=bool)
    for axis in mesh.zero_planes:
        on_plane = points[:, axis] == 0
        ends |= on_plane & ~(np.roll(on_plane, 1) & np.roll(on_plane, -1))
    found = {along[index]: points[index] for index in np.flatnonzero(ends)}

    def add(place: float, point: np.ndarray) -> None:
        apart = np.abs(np.array(list(found)) - place)
        if np.all(np.minimum(apart, along[-1] - apart) > closest):
            found[place] = point

    line = shapely.LineString(chain.points)
    for corner in corners_in_contact(mesh, dies):
        place = line.project(shapely.Point(corner))
        facet = min(np.searchsorted(along, place, side="right") - 1, len(points) - 1)
        if line.distance(shapely.Point(corner)) <= along[facet + 1] - along[facet]:
            add(place % along[-1], corner)
            bent_round = [facet, (facet + 1) % len(points)]
            turn[bent_round] = turn[bent_round].clip(0)
    for index in np.argsort(-np.abs(turn).round(6), kind="stable"):
        if abs(turn[index]) > _KINK or not found:
            add(along[index], points[index])
    return dict(sorted(found.items(), key=lambda item: item[0]))
