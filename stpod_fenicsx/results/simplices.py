"""Cells of any kind cut into segments, triangles or tetrahedra, and those cut finer."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from math import factorial

import numpy as np

from stpod_fenicsx.results.cells import Cells

SIMPLEX_TYPE = {2: 3, 3: 5, 4: 10}  # VTK's, by the number of nodes
CORNER_TYPE = {  # the first-order cell that the first nodes of a higher-order one make
    **dict.fromkeys((21, 35, 68), 3),
    **dict.fromkeys((22, 34, 69), 5),
    **dict.fromkeys((23, 28, 70), 9),
    **dict.fromkeys((24, 71), 10),
    **dict.fromkeys((25, 29, 72), 12),
    **dict.fromkeys((26, 32, 73), 13),
    27: 14,
}
_FACES = {  # by VTK's cell type; a face's nodes run round it
    3: [[0], [1]],
    5: [[0, 1], [1, 2], [2, 0]],
    8: [[0, 1], [1, 3], [3, 2], [2, 0]],
    9: [[0, 1], [1, 2], [2, 3], [3, 0]],
    10: [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]],
    11: [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]],
    12: [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
    13: [[0, 1, 2], [3, 4, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
    14: [[0, 1, 2, 3], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
}


def can_be_cut(cells: Cells) -> bool:
    """Points, polygons and polyhedra cannot."""
    return any(CORNER_TYPE.get(kind, kind) in _FACES for kind in np.unique(cells.types).tolist())


def groups(cells: Cells, among: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """For the cells `among` that are alike: their corners' type, their places in `among`, and their nodes."""
    kinds = cells.types[among] + 256 * np.diff(cells.offsets)[among]
    for kind in np.unique(kinds).tolist():
        count, vtk_type = divmod(kind, 256)
        places = np.flatnonzero(kinds == kind)
        nodes = cells.connectivity[cells.offsets[among[places], None] + np.arange(count)]
        yield CORNER_TYPE.get(vtk_type, vtk_type), places, nodes


def simplices_of(cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    """The simplices of the cells of the highest dimension, and the cell of each.

    A cell is cut into cones from its lowest-numbered corner, and so is a face. Neighbours therefore agree.
    """
    pieces = []
    for kind, owners, nodes in groups(cells, np.arange(len(cells))):
        if kind in SIMPLEX_TYPE.values():
            pieces.append((nodes[:, : len(_FACES[kind])], owners))
        elif kind in _FACES:
            apex = nodes[:, : max(map(max, _FACES[kind])) + 1].min(axis=1, keepdims=True)
            for face in (nodes[:, corners] for corners in _FACES[kind]):
                away = (face != apex).all(axis=1)
                pieces += [(np.hstack([apex, base])[away], owners[away]) for base in _halves(face)]
    width = max(table.shape[1] for table, _ in pieces)
    table, owners = map(np.concatenate, zip(*(p for p in pieces if p[0].shape[1] == width), strict=True))
    is_whole = (np.diff(np.sort(table), axis=1) > 0).all(axis=1)  # collapsed cells repeat their nodes
    return table[is_whole], owners[is_whole]


def _halves(faces: np.ndarray) -> list[np.ndarray]:
    if faces.shape[1] < 4:
        return [faces]
    turned = np.take_along_axis(faces, (faces.argmin(axis=1)[:, None] + np.arange(4)) % 4, axis=1)
    return [turned[:, [0, 1, 2]], turned[:, [0, 2, 3]]]


def sides(points: np.ndarray, simplices: np.ndarray) -> np.ndarray:
    """The edges from each simplex's first node, (simplices, edges, space)."""
    return points[simplices[:, 1:]] - points[simplices[:, :1]]


def determinants(matrices: np.ndarray) -> np.ndarray:
    """Of a stack of matrices up to 3 × 3, several times faster than LAPACK gives them."""
    if matrices.shape[-1] == 3:
        return (np.cross(matrices[:, 0], matrices[:, 1]) * matrices[:, 2]).sum(axis=1)
    if matrices.shape[-1] == 2:
        return matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0]
    return matrices[:, 0, 0]


def measures(points: np.ndarray, simplices: np.ndarray) -> np.ndarray:
    """Lengths, areas or volumes."""
    edges = sides(points, simplices)
    fills_space = edges.shape[1] == edges.shape[2]
    spanned = np.abs(determinants(edges)) if fills_space else np.sqrt(np.abs(determinants(edges @ edges.mT)))
    return spanned / factorial(edges.shape[1])


def area_vectors(points: np.ndarray, facets: np.ndarray) -> np.ndarray:
    """The normal of each segment in a plane or triangle in space, times its length or area."""
    edges = sides(points, facets)
    return edges[:, 0, ::-1] * [1, -1] if edges.shape[1] == 1 else np.cross(edges[:, 0], edges[:, 1]) / 2


def edges_of(simplices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two nodes of each edge, and the edges of each simplex."""
    pairs = np.sort(simplices[:, list(combinations(range(simplices.shape[1]), 2))])
    base = np.int64(simplices.max()) + 1
    keys, own = np.unique(pairs[..., 0] * base + pairs[..., 1], return_inverse=True)
    return np.stack(np.divmod(keys, base), axis=1), own.reshape(len(simplices), -1)


def bisected(simplices: np.ndarray, count: int, urgency: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The simplices with every edge of `edges_of` halved whose `urgency` is above 0, the most urgent first.

    The second answer is the two ends of each new node; those are numbered on from `count`.
    """
    edges, _ = edges_of(simplices)
    chosen = np.flatnonzero(urgency > 0)
    halved = edges[chosen[np.argsort(urgency[chosen], kind="stable")]]
    base, corners = np.int64(count + len(halved)), list(combinations(range(simplices.shape[1]), 2))
    keys = halved[:, 0] * base + halved[:, 1]
    order, done = np.argsort(keys), []
    while len(simplices) and len(halved):
        pairs = np.sort(simplices[:, corners])
        own = pairs[..., 0] * base + pairs[..., 1]
        ranks = order[np.searchsorted(keys, own, sorter=order).clip(max=len(keys) - 1)]
        ranks[keys[ranks] != own] = -1
        is_cut = ranks.max(axis=1) >= 0
        done.append(simplices[~is_cut])
        simplices, ranks = simplices[is_cut], ranks[is_cut]
        middle = count + ranks.max(axis=1, keepdims=True)
        ends = np.array(corners)[ranks.argmax(axis=1)]
        is_end = np.arange(simplices.shape[1]) == ends.T[:, :, None]
        simplices = np.concatenate(np.where(is_end, middle, simplices))
    return np.concatenate([*done, simplices]), halved
