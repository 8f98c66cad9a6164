"""The volumes that a run's cells enclose."""

from __future__ import annotations

import numpy as np

from stpod_fenicsx.geometry.elements import ELEMENTS, Element
from stpod_fenicsx.results.cells import Cells


def solid_element(cells: Cells, dimension: int) -> Element | None:
    """The element of a mesh whose cells are all of one first-order type and fill their space."""
    kinds = np.unique(cells.types)
    element = ELEMENTS.get(int(kinds[0])) if len(kinds) == 1 else None
    return element if element and element.dimension == dimension > 1 else None


def cell_volumes(element: Element, cells: Cells, positions: np.ndarray, axisymmetric: bool) -> np.ndarray:
    """(..., cells) for positions (..., nodes, dimension). A cell's sign is that of its orientation."""
    shapes, gradients, weight = element.quadrature
    corners = np.moveaxis(positions, -1, 0)[..., cells.table()]
    j = [[axis @ gradients[:, along].T for along in range(element.dimension)] for axis in corners]
    if element.dimension == 2:
        density = j[0][0] * j[1][1] - j[0][1] * j[1][0]
    else:
        density = sum(j[0][i] * (j[1][i - 2] * j[2][i - 1] - j[1][i - 1] * j[2][i - 2]) for i in range(3))
    if axisymmetric:
        density *= 2 * np.pi * (corners[0] @ shapes.T)
    return density @ np.full(len(shapes), weight)


def total_volume(cells: Cells, points: np.ndarray, axisymmetric: bool) -> float:
    """For cells that have a `solid_element`."""
    return float(np.abs(cell_volumes(ELEMENTS[int(cells.types[0])], cells, points, axisymmetric)).sum())


def volume_kept(
    cells: Cells, points: np.ndarray, positions: np.ndarray, axisymmetric: bool
) -> np.ndarray | None:
    """The volume of the moved cells at each step over their undeformed volume; None for other cell types.

    A part that has been turned over may be the mirror image of its cells.
    """
    element = solid_element(cells, points.shape[1])
    if element is None:
        return None
    before = cell_volumes(element, cells, points, axisymmetric)
    batches = np.array_split(positions, min(len(positions), 1 + len(positions) * len(cells) // 20_000))
    after = [cell_volumes(element, cells, batch, axisymmetric) @ np.sign(before) for batch in batches]
    return np.abs(np.concatenate(after)) / np.abs(before).sum()
