"""The true edges and corners of a surface, told from its wrinkles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from stpod_fenicsx.fem.contact.dies import Die
from stpod_fenicsx.fem.remesh.solid.mmg import MarkedMesh
from stpod_fenicsx.geometry.surfaces import Surface, unit

type Planes = Sequence[tuple[int, float]]  # each as its axis and its place on that axis

REAL = 1  # the patch of the real surface; those of the planes follow
_RIDGE, _CORNER = np.radians(45), np.radians(50)
_FEWEST_EDGES = 3
_ON_A_DIE = 0.02  # of an edge's length


def marked(surface: Surface, planes: Planes, dies: Sequence[Die] = (), has_ridges: bool = True) -> MarkedMesh:
    """The borders of the planes are ridges, and so are sharp edges that run on smoothly.

    A hollow edge counts only where a die presses it. Elsewhere it is a wrinkle, or the start of a fold.
    """
    points, triangles, normals = surface.points, surface.triangles, surface.normals
    patches = np.full(len(triangles), REAL)
    for patch, (axis, place) in enumerate(planes, REAL + 1):
        patches[(points[triangles, axis] == place).all(axis=1)] = patch
    near, corner = np.nonzero(surface.neighbours > np.arange(len(triangles))[:, None])
    far = surface.neighbours[near, corner]
    edges = np.column_stack([triangles[near, (corner + turn) % 3] for turn in (1, 2)])
    along = points[edges[:, 1]] - points[edges[:, 0]]
    is_border = patches[near] != patches[far]
    is_sharp = (normals[near] * normals[far]).sum(axis=1) < np.cos(_RIDGE)
    is_sharp &= has_ridges
    hollow = is_sharp & ((np.cross(normals[near], normals[far]) * along).sum(axis=1) < 0)
    if dies:
        gaps = np.min([die.nearest(points[edges[hollow]].mean(axis=1))[0] for die in dies], axis=0)
        is_sharp[hollow] = gaps < _ON_A_DIE * np.linalg.norm(along[hollow], axis=1)
    ridges = _without_wrinkles(points, edges[is_border | is_sharp], is_border[is_border | is_sharp])
    corners = np.flatnonzero(_are_corners(points, ridges))
    return MarkedMesh(points, np.empty((0, 4), int), triangles, patches, ridges, corners)


def _without_wrinkles(points: np.ndarray, edges: np.ndarray, is_border: np.ndarray) -> np.ndarray:
    """Leaves out the edges that zigzag, and then the chains that are short."""
    stays = is_border | ~_are_corners(points, edges)[edges].all(axis=1)
    edges, is_border = edges[stays], is_border[stays]
    links = coo_array((np.ones((~is_border).sum()), edges[~is_border].T), (len(points),) * 2)
    chain = connected_components(links, directed=False)[1][edges[:, 0]]
    lengths = np.bincount(chain, ~is_border)
    return edges[is_border | (lengths[chain] >= _FEWEST_EDGES)]


def _are_corners(points: np.ndarray, ridges: np.ndarray) -> np.ndarray:
    """By point, whether ridges end, meet or turn sharply there."""
    along, pull = unit(points[ridges[:, 1]] - points[ridges[:, 0]]), np.zeros_like(points)
    np.add.at(pull, ridges[:, 0], along)
    np.add.at(pull, ridges[:, 1], -along)
    count = np.bincount(ridges.ravel(), minlength=len(points))
    return (count > 2) | (np.linalg.norm(pull, axis=1) > 2 * np.sin(_CORNER / 2))
