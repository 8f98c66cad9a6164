"""The dies' outlines and surfaces as functions of the parameters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stpod_fenicsx.errors import notify
from stpod_fenicsx.geometry.surfaces import unit
from stpod_fenicsx.results import Die
from stpod_fenicsx.results.simplices import area_vectors
from stpod_fenicsx.results.triangulation import nearest_on
from stpod_fenicsx.study.model.geometry import DieLaw
from stpod_fenicsx.study.model.laws import Fitter, Snapshots

type Skin = tuple[np.ndarray, np.ndarray]  # points, and the segments or triangles between them

_SPOTS = 40_000
_ROUNDS = 6
_HOLD = 1e-3  # how firmly a corner keeps its place along its walls
_WORTH_A_NOTICE = 2e-3  # of the die's size


def die_law(versions: Sequence[Die], labels: list[str], fitter: Fitter) -> DieLaw:
    """From one die as each run has it."""
    first = versions[0]
    surfaces = [(die.surface.points, die.surface.triangles) for die in versions if die.surface]
    is_solid = len(surfaces) == len(versions)
    skins = surfaces if is_solid else [(die.outline, _loop(len(die.outline))) for die in versions]
    points, facets = _on_common_facets(skins, first.name, labels)
    quantity = fitter.geometry(Snapshots(points[:, None].__getitem__, labels), points.shape[1:])
    return DieLaw(quantity, first.attributes(), facets if is_solid else None)


def _loop(count: int) -> np.ndarray:
    return np.column_stack([np.arange(count), np.roll(np.arange(count), -1)])


def _on_common_facets(skins: Sequence[Skin], name: str, labels: list[str]) -> Skin:
    """The finest version's facets, and where its corners lie in each run."""
    points, facets = max(skins, key=lambda skin: len(skin[1]))
    if all(own.shape == points.shape and np.array_equal(table, facets) for own, table in skins):
        return np.array([own for own, _ in skins]), facets
    moved = [_laid_on((points, facets), skin) for skin in skins]
    misses = [
        nearest_on(own, facets, skin[0]).distances.max() for own, skin in zip(moved, skins, strict=True)
    ]
    if max(misses) > _WORTH_A_NOTICE * np.ptp(points, axis=0).max():
        notify(
            f"die '{name}' is so unlike from run to run that the model has it up to {max(misses):.2g} mm "
            f"wrong, in {labels[int(np.argmax(misses))]}"
        )
    return np.array(moved), facets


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
