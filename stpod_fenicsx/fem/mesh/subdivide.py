"""Cutting cells of any shape into quadrilaterals or hexahedra, one at each corner.

Linear triangles and tetrahedra lock under incompressibility. Their subdivisions do not, and so one
element serves every mesh that has no unknown for the pressure.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np

from stpod_fenicsx.fem.mesh.array_mesh import CYCLIC_ORDER, ArrayMesh, turned_over
from stpod_fenicsx.geometry.elements import TENSOR_ELEMENTS
from stpod_fenicsx.geometry.welding import unique_rows

_FACES: dict[str, list[tuple[int, ...]]] = {
    "Triangle": [(0, 1), (1, 2), (2, 0)],
    "Quadrilateral": [(0, 1), (1, 2), (2, 3), (3, 0)],
    "Tetrahedron": list(combinations(range(4), 3)),
    "Prism": [(0, 1, 2), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    "Hexahedron": [(0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}
TENSOR_SHAPES = {2: "Quadrilateral", 3: "Hexahedron"}


type Bulges = dict[tuple[int, int], np.ndarray]


def as_tensor_cells(
    points: np.ndarray, cells: dict[str, np.ndarray], bulges: Bulges | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Points and positively oriented cells in the order of `ArrayMesh`, subdivided only if they must be."""
    dim = points.shape[1]
    if set(cells) == {TENSOR_SHAPES[dim]}:
        return points, oriented(points, cells[TENSOR_SHAPES[dim]][:, CYCLIC_ORDER[dim]])
    return subdivided(points, cells, bulges)


def subdivided(
    points: np.ndarray, cells: dict[str, np.ndarray], bulges: Bulges | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each new node is the mean of the old nodes of a vertex, an edge, a face or a cell.

    Then it moves with the `bulges` of the curved edges among them, except where that would spoil a cell.
    """
    dim, parents = points.shape[1], []
    for shape, table in cells.items():
        padded = np.pad(table, ((0, 0), (0, 1)), constant_values=-1)
        parents.append(padded[:, _parents_of_children(shape, dim)].reshape(-1, 2**dim))
    keys = np.sort(np.vstack(parents), axis=1)
    first, children = unique_rows(keys)
    keys = keys[first]
    present = (keys >= 0)[..., None]
    new_points = (points[keys] * present).sum(axis=1) / present.sum(axis=1)
    children = oriented(new_points, children.reshape(-1, 2**dim))
    return _curved(ArrayMesh(new_points, children), keys, bulges) if bulges else new_points, children


def _curved(mesh: ArrayMesh, parents: np.ndarray, bulges: Bulges) -> np.ndarray:
    """At the centre of n corners of a quadratic simplex, each edge's bulge has the weight 4/n²."""
    moves = np.zeros_like(mesh.points)
    for node in np.flatnonzero(np.isin(parents, list(bulges)).sum(axis=1) > 1):
        corners = [corner for corner in parents[node].tolist() if corner >= 0]
        moves[node] = 4 / len(corners) ** 2 * sum(bulges.get(edge, 0.0) for edge in combinations(corners, 2))
    while True:
        spoilt = mesh.cells[ArrayMesh(mesh.points + moves, mesh.cells).quality < mesh.quality / 2]
        if not moves[spoilt].any():
            return mesh.points + moves
        moves[spoilt] = 0


def _parents_of_children(shape: str, dim: int) -> np.ndarray:
    """(children, their nodes, the old corners that each is the mean of), padded with -1."""
    corners = {corner for face in _FACES[shape] for corner in face}
    parents = np.full((len(corners), 2**dim, 2**dim), -1)
    for corner in corners:
        meeting = [set(face) for face in _FACES[shape] if corner in face]
        for node, left in enumerate(TENSOR_ELEMENTS[dim].corners):
            faces = [face for face, gone in zip(meeting, left, strict=True) if not gone]
            shared = sorted(corners.intersection(*faces))
            parents[corner, node, : len(shared)] = shared
    return parents


def oriented(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The cells, each with a positive volume."""
    mesh = ArrayMesh(points, cells)
    return np.where((mesh.cell_volumes < 0)[:, None], turned_over(cells, mesh.is_tetrahedral), cells)
