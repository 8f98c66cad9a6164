"""From loose facets, as CAD programs export them, to the closed and outward surface of a solid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.geometry.solids import union
from stpod_fenicsx.geometry.surfaces import Surface, unit
from stpod_fenicsx.geometry.welding import Edges, labels, welded

_ONE_SIDED = 0.8  # the least share of a working face's plan that is not covered twice
_FEW_EDGES = 8  # round a hole that missing facets have left
_SMALL_HOLE, _LARGEST_HOLES, _LARGEST_FLAP = 1e-3, 0.1, 0.01  # of the area
_THINNEST = 1e-5  # volume over area, for each unit of size
_THINNEST_WALL, _CRACK = 2e-5, 1e-4  # of the size
_UPRIGHT = 0.01  # the z of a wall's normal
_RAYS_FROM_A_PATCH = 200
_SHARPEST_NOTCH = np.radians(15)  # in the rim of a face, that can have been meant


@dataclass(frozen=True)
class Backing:
    """How a working face becomes a solid. It is `facing` up (+1) or down, and at least `height` high."""

    facing: int
    height: float


def solid_from(facets: np.ndarray, name: str, backing: Backing | None = None) -> Surface:
    """The solid that the facets (facets, 3, 3) bound, or that lies behind them if they are only a face."""
    points, triangles = welded(facets)
    if not len(triangles) or not Surface(points, triangles).area_vectors.any():
        raise InputError(f"{name} is no surface: its facets have no area")
    shells = _shells(points, _without_inner_walls(points, triangles), name)
    area = sum(_area(shell) for shell in shells)
    solids, holes = [], []
    for shell in shells:
        is_face = _is_face(shell)
        if is_face and not backing and _area(shell) > _LARGEST_FLAP * area:
            raise InputError(f"{name} is an open surface, and encloses no solid")
        if is_face and backing:
            shell = _turned(shell, backing.facing * shell.area_vectors[:, 2].sum() < 0)
            shell = _without_notches(shell)
        rims, gaps = _rims_and_holes(shell, is_face, name)
        patches = [_spanned(shell.points, [gap]) for gap in gaps]
        shell = Surface(shell.points, np.vstack([shell.triangles, *patches]))
        if rims and backing and _area(shell) > _LARGEST_FLAP * area:
            face, shell = shell, _backed(shell, rims, _back(points, backing))
            _check_walls(face, shell, backing.facing, name)
        elif rims:
            continue
        if abs(shell.volume) > _THINNEST * _area(shell) * np.ptp(shell.bounds, axis=0).max():
            solids.append(_turned(shell, shell.volume < 0))
            holes += [Surface(shell.points, patch) for patch in patches]
    if sum(map(_area, solids)) < (1 - _LARGEST_FLAP) * area or len(solids) > len(triangles) / 2:
        raise InputError(f"{name} is neither a solid nor a working face that looks along z")
    _notify_of_holes(holes, np.ptp(points, axis=0).max(), name)
    try:
        return union(solids)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def is_only_a_face(facets: np.ndarray, name: str) -> bool:
    """Whether `solid_from` has to give these facets a back."""
    points, triangles = welded(facets)
    return _is_face(max(_shells(points, _without_inner_walls(points, triangles), name), key=_area))


def _area(surface: Surface) -> float:
    return float(np.linalg.norm(surface.area_vectors, axis=1).sum())


def _notify_of_holes(patches: list[Surface], size: float, name: str) -> None:
    """Hairline cracks are not worth it: they open wherever curved faces are cut into facets apart."""
    lengths = [
        np.ptp(patch.points[patch.triangles.ravel()], axis=0).max()
        for patch in patches
        if len(patch.triangles)
    ]
    areas = [_area(patch) for patch in patches if len(patch.triangles)]
    holes = [length for length, area in zip(lengths, areas, strict=True) if area > _CRACK * size * length]
    if holes:
        notify(f"{name} has holes, which were closed: {len(holes)}, up to {max(holes):.3g} mm across")


def _turned(surface: Surface, inside_out: bool) -> Surface:
    return Surface(surface.points, surface.triangles[:, ::-1]) if inside_out else surface


def _without_inner_walls(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Where more than two facets share an edge, drop the walls between solids that touch, and loose flaps."""
    edges = Edges(triangles)
    if edges.counts.max() <= 2:
        return triangles
    whole, patch = Surface(points, triangles), labels(len(triangles), *(edges.pairs // 3))
    areas, size = np.linalg.norm(whole.area_vectors, axis=1), np.ptp(whole.bounds, axis=0).max()
    kept, random = np.ones(len(triangles), bool), np.random.default_rng(0)
    for each in np.unique(patch[(edges.counts > 2).any(axis=1)]):
        own = np.flatnonzero(patch == each)
        directions = random.normal(size=(_RAYS_FROM_A_PATCH, 3))
        origins = points[triangles[random.choice(own, _RAYS_FROM_A_PATCH)]].mean(axis=1)
        is_seen = (whole.first_hits(origins + 1e-5 * size * directions, directions)[0] < 0).any()
        is_flap = (edges.counts[own] == 1).any() and areas[own].sum() < _LARGEST_FLAP * areas.sum()
        kept[own] = is_seen and not is_flap
    return triangles[kept] if kept.any() else triangles


def _shells(points: np.ndarray, triangles: np.ndarray, name: str) -> list[Surface]:
    """The connected pieces, each with all its facets turned the same way."""
    count, (one, other) = len(triangles), Edges(triangles).pairs
    clash = triangles.ravel()[one] == triangles.ravel()[other]
    one, other = one // 3, other // 3
    # Each facet appears twice, once turned over, and is linked to the neighbours that agree with it.
    sides = labels(
        2 * count, np.append(one, one + count), np.append(other + count * clash, other + count * ~clash)
    ).reshape(2, count)
    if np.any(sides[0] == sides[1]):
        raise InputError(f"{name} has no inside and outside: its facets are joined with a twist")
    triangles, shell = np.where((sides[0] > sides[1])[:, None], triangles[:, ::-1], triangles), sides.min(0)
    order, shells = np.argsort(shell, kind="stable"), []
    for own in np.split(order, 1 + np.flatnonzero(np.diff(shell[order]))):
        used, renumbered = np.unique(triangles[own], return_inverse=True)
        shells.append(Surface(points[used], renumbered.reshape(-1, 3)))
    return shells


def _is_face(shell: Surface) -> bool:
    plan = shell.area_vectors[:, 2]
    return bool(abs(plan.sum()) > max(_ONE_SIDED * np.abs(plan).sum(), 1e-3 * _area(shell)))


def _loops(shell: Surface) -> list[np.ndarray]:
    """The chains of points round each opening, running as a facet that closed it would."""
    following: dict[int, list[int]] = {}
    for start, end in Edges(shell.triangles).open.tolist():
        following.setdefault(end, []).append(start)
    loops = []
    for first in following:
        path = {first: 0}
        while following.get(last := next(reversed(path))):
            if (ahead := following[last].pop()) in path:
                loops.append(
                    np.array([ahead, *[path.popitem()[0] for _ in range(len(path) - path[ahead] - 1)][::-1]])
                )
            else:
                path[ahead] = len(path)
    return loops


def _without_notches(face: Surface) -> Surface:
    """A long facet that is missing at the rim would leave a slot through the whole die."""
    loops = [loop for loop in _loops(face) if len(loop) > _FEW_EDGES]
    ears = np.vstack([face.triangles[:0], *(np.stack([np.roll(a, 1), a, np.roll(a, -1)], 1) for a in loops)])
    before, tip, after = face.points[ears].transpose(1, 0, 2)
    is_sharp = (unit(before - tip) * unit(after - tip)).sum(axis=1) > np.cos(_SHARPEST_NOTCH)
    is_inwards = Surface(face.points, ears).normals[:, 2] * face.area_vectors[:, 2].sum() > 0
    return Surface(face.points, np.vstack([face.triangles, ears[is_sharp & is_inwards]]))


def _area_vector(loop: np.ndarray) -> np.ndarray:
    arms = loop - loop[0]
    return np.cross(arms, np.roll(arms, -1, axis=0)).sum(axis=0) / 2


def _rims_and_holes(shell: Surface, is_face: bool, name: str) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """A face has a rim round it, and round each large opening, such as a bore. Other loops are holes."""
    loops = _loops(shell)
    vectors = np.reshape([_area_vector(shell.points[loop]) for loop in loops], (-1, 3))
    shares = np.linalg.norm(vectors, axis=1) / max(_area(shell), 1e-300)
    is_long = np.array([len(loop) > _FEW_EDGES for loop in loops], bool)
    is_rim = is_face & is_long & (shares > _SMALL_HOLE)
    if is_face:
        is_rim[np.abs(vectors[:, 2]).argmax()] = True
    elif shares[is_long].sum() > _LARGEST_HOLES:
        place = ", ".join(f"{each:.4g}" for each in shell.points[loops[shares.argmax()][0]])
        raise InputError(
            f"{name} is neither a solid nor a working face that looks along z: it is wide open at ({place})"
        )
    return [loops[i] for i in np.flatnonzero(is_rim)], [loops[i] for i in np.flatnonzero(~is_rim)]


def _spanned(points: np.ndarray, loops: list[np.ndarray]) -> np.ndarray:
    """Triangles across a nearly flat opening, which may have islands."""
    import manifold3d

    normal = sum(_area_vector(points[loop]) for loop in loops)
    axes = np.linalg.svd(np.atleast_2d(normal))[2][1:]
    axes = axes if np.cross(*axes) @ normal > 0 else axes[::-1]
    triangles = manifold3d.triangulate([points[loop] @ axes.T for loop in loops], allow_convex=False)
    return np.concatenate(loops)[triangles]


def _back(points: np.ndarray, backing: Backing) -> float:
    """As behind a profile, far enough that the billet does not come round the sides."""
    extent = np.ptp(points, axis=0)
    thickness = max(0.1 * extent[:2].max(), backing.height - extent[2])
    return backing.facing * ((backing.facing * points[:, 2]).min() - thickness)


def _check_walls(face: Surface, solid: Surface, facing: int, name: str) -> None:
    """The sides that close a face leave no steel behind a cavity's upright wall if the face ends with it."""
    walls = np.flatnonzero(facing * face.normals[:, 2] < _UPRIGHT)
    middles = face.points[face.triangles[walls]].mean(axis=1)
    behind = middles - _THINNEST_WALL * np.ptp(face.bounds, axis=0).max() * face.normals[walls]
    is_bare = solid.windings(behind) < 0.5
    if _area(Surface(face.points, face.triangles[walls[is_bare]])) > _LARGEST_FLAP * _area(face):
        place = ", ".join(f"{each:.4g}" for each in middles[is_bare][0])
        raise InputError(
            f"{name} is a face that ends in a wall with no steel behind it, at ({place}). Export the whole "
            "die, or the land round the cavity too; and see that it is not meant for the other die"
        )


def _backed(face: Surface, rims: list[np.ndarray], back: float) -> Surface:
    """With upright sides from the rims to a flat back."""
    points, triangles, copies = face.points, [face.triangles], []
    for rim in rims:
        copy = len(points) + np.arange(len(rim))
        points = np.vstack([points, face.points[rim] * [1, 1, 0] + [0, 0, back]])
        ahead, copy_ahead = np.roll(rim, -1), np.roll(copy, -1)
        triangles += [np.column_stack([rim, ahead, copy_ahead]), np.column_stack([rim, copy_ahead, copy])]
        copies.append(copy)
    return Surface(points, np.vstack([*triangles, _spanned(points, copies)]))
