"""The dies' outlines and surfaces, and the cavity between them, as functions of the parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from stpod_fenicsx.errors import notify
from stpod_fenicsx.geometry.surfaces import unit
from stpod_fenicsx.results import Die
from stpod_fenicsx.results.simplices import area_vectors
from stpod_fenicsx.results.triangulation import nearest_on
from stpod_fenicsx.study.model.geometry import CavityLaw, DieLaw
from stpod_fenicsx.study.model.laws import Fitter, Snapshots

type Skin = tuple[np.ndarray, np.ndarray]  # points, and the segments or triangles between them

_SPOTS = 40_000
_ROUNDS = 6
_HOLD = 1e-3  # how firmly a corner keeps its place along its walls
_WORTH_A_NOTICE = 2e-3  # of the die's or the cavity's size


def die_law(versions: Sequence[Die], labels: list[str], fitter: Fitter) -> DieLaw:
    """From one die as each run has it."""
    first = versions[0]
    surfaces = [(die.surface.points, die.surface.triangles) for die in versions if die.surface]
    is_solid = len(surfaces) == len(versions)
    skins = surfaces if is_solid else [(die.outline, _loop(len(die.outline))) for die in versions]
    points, facets, misses = _on_common_facets(skins)
    if misses.max() > _WORTH_A_NOTICE * np.ptp(points[0], axis=0).max():
        notify(
            f"die '{first.name}' is so unlike from run to run that the model has it up to {misses.max():.2g} "
            f"mm wrong, in {labels[misses.argmax()]}"
        )
    quantity = fitter.geometry(Snapshots(points[:, None].__getitem__, labels), points.shape[1:])
    return DieLaw(quantity, first.attributes(), facets if is_solid else None)


def cavity_law(
    versions: Sequence[dict[str, Any] | None], labels: list[str], fitter: Fitter
) -> CavityLaw | None:
    """From an operation's cavity as each run's info has it. None if they are too unlike to be one."""
    cavities = [each for each in versions if each]
    key = "plan" if cavities and "plan" in cavities[0] else "outlines"
    if len(cavities) < len(versions) or len({(each["open"], len(each[key])) for each in cavities}) > 1:
        return None
    loops = []
    for rings in zip(*(sorted(each[key], key=min) for each in cavities), strict=True):
        if min(map(len, rings)) < 4:
            return None
        points, _, misses = _on_common_facets(_in_step(rings))
        if misses.max() > _WORTH_A_NOTICE * np.ptp(points[0], axis=0).max():
            return None
        loops.append(fitter.geometry(Snapshots(points[:, None].__getitem__, labels), points.shape[1:]))
    ends = np.array([[[each["left"], each["right"]]] for each in cavities], dtype=float)
    return CavityLaw(
        fitter.geometry(Snapshots(ends.__getitem__, labels), (2,)), loops, cavities[0]["open"], key
    )


def _in_step(rings: Sequence[list[list[float]]]) -> list[Skin]:
    """Closed rings, all counter-clockwise. Those with as many corners as the first begin where it does."""
    skins: list[Skin] = []
    for ring in map(np.array, rings):
        area = ring[:-1, 0] @ ring[1:, 1] - ring[1:, 0] @ ring[:-1, 1]
        corners = (ring if area > 0 else ring[::-1])[:-1].astype(float)
        if skins and corners.shape == skins[0][0].shape:
            turns = (np.roll(corners, shift, axis=0) for shift in range(len(corners)))
            corners = min(turns, key=lambda turned: ((turned - skins[0][0]) ** 2).sum())
        skins.append((corners, _loop(len(corners))))
    return skins


def _loop(count: int) -> np.ndarray:
    return np.column_stack([np.arange(count), np.roll(np.arange(count), -1)])


def _on_common_facets(skins: Sequence[Skin]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where the finest version's corners lie in each run, its facets, and by how far they miss each run."""
    points, facets = max(skins, key=lambda skin: len(skin[1]))
    if all(own.shape == points.shape and np.array_equal(table, facets) for own, table in skins):
        return np.array([own for own, _ in skins]), facets, np.zeros(len(skins))
    moved = [_laid_on((points, facets), skin) for skin in skins]
    misses = [
        nearest_on(own, facets, skin[0]).distances.max() for own, skin in zip(moved, skins, strict=True)
    ]
    return np.array(moved), facets, np.array(misses)


def _laid_on(skin: Skin, target: Skin) -> np.ndarray:
    """Each facet is matched with a near one that faces the same way, and each corner goes where theirs meet.

    That keeps edges sharp, which going to the nearest place would not.
    """
    from scipy.spatial import KDTree

    (points, facets), (goal, goal_facets) = skin, target
    points = goal.min(axis=0) + (points - points.min(axis=0)) * np.ptp(goal, axis=0) / np.ptp(points, axis=0)
    spots, normals = _spread_over(goal, goal_facets)
    identity, own_normals = np.eye(points.shape[1]), unit(area_vectors(points, facets))
    gap = max(
        nearest_on(goal, goal_facets, points).distances.max(),
        nearest_on(points, facets, goal).distances.max(),
    )
    turn_cost = 4 * gap + 0.01 * np.ptp(goal, axis=0).max()
    tree = KDTree(np.hstack([spots, turn_cost * normals]))
    for _ in range(_ROUNDS):
        corners = points[facets]
        near_corners = (0.9 * corners + 0.1 * corners.mean(axis=1, keepdims=True)).reshape(-1, len(identity))
        facing = turn_cost * own_normals.repeat(facets.shape[1], axis=0)
        match = tree.query(np.hstack([near_corners, facing]))[1]
        walls, owner = normals[match], facets.ravel()
        matrices, loads = np.tile(_HOLD * identity, (len(points), 1, 1)), np.zeros_like(points)
        np.add.at(matrices, owner, walls[:, :, None] * walls[:, None])
        np.add.at(loads, owner, walls * ((spots[match] - points[owner]) * walls).sum(axis=1, keepdims=True))
        points = points + np.linalg.solve(matrices, loads[..., None])[..., 0]
    return nearest_on(goal, goal_facets, points).spots


def _spread_over(points: np.ndarray, facets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Spots on every facet, more on the large ones, and the normal at each."""
    vectors = area_vectors(points, facets)
    areas = np.linalg.norm(vectors, axis=1)
    owner = np.arange(len(facets)).repeat(
        np.where(areas > 0, 3 + _SPOTS * areas / areas.sum(), 0).astype(int)
    )
    shares = np.random.default_rng(0).dirichlet(np.ones(facets.shape[1]), len(owner))
    return np.einsum("sa,sai->si", shares, points[facets[owner]]), unit(vectors)[owner]
