"""Values at points of the undeformed body, as weighted sums of a few nodes or of one cell."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.geometry.elements import ELEMENTS
from stpod_fenicsx.results import Cells
from stpod_fenicsx.results.simplices import CORNER_TYPE

_SLACK = 0.02  # of a cell: a point of a curved surface lies a little outside the straight cells
_NEAREST = 24


@dataclass(frozen=True, eq=False)
class Stencil:
    """The value at point i is `weights[i] @ values[sources]`, with components flipped by `signs[i]`."""

    sources: np.ndarray
    weights: np.ndarray
    signs: np.ndarray

    def apply(self, values: np.ndarray, axis: int) -> np.ndarray:
        result = np.moveaxis(np.tensordot(self.weights, values, axes=(1, axis)), 0, axis)
        return with_signs(result, self.signs, axis)


def mirror_signs(places: np.ndarray, nodes: np.ndarray, mirrors: tuple[int, ...]) -> np.ndarray:
    """The factors that bring each place to the meshed side of the planes of symmetry."""
    is_mirrored = np.isin(np.arange(places.shape[1]), mirrors)
    return np.where(is_mirrored & (places * np.sign(nodes.mean(axis=0)) < 0), -1.0, 1.0)


def with_signs(values: np.ndarray, signs: np.ndarray, axis: int) -> np.ndarray:
    """Vectors and tensors as they are at the mirrored places, which lie along the `axis`."""
    components, dimension = values.shape[axis + 1 :], signs.shape[1]
    if components == (dimension,):
        return values * signs
    if components == (dimension, dimension):
        return values * signs[:, :, None] * signs[:, None]
    return values


class Locator:
    """Finds a point's cell in a time that does not grow with the mesh."""

    def __init__(self, points: np.ndarray, cells: Cells, mirrors: tuple[int, ...]) -> None:
        from scipy.spatial import KDTree

        self._points, self._cells, self._mirrors = points, cells, mirrors
        self._middle = points.mean(axis=0, keepdims=True)
        self._size = float(np.ptp(points, axis=0).max())
        self._last: tuple[np.ndarray, bool, Stencil] | None = None
        self._is_cloud = not len(cells) or bool((np.diff(cells.offsets) == 1).all())
        if self._is_cloud:
            self._tree = KDTree(points)
        else:
            sums = np.add.reduceat(points[cells.connectivity], cells.offsets[:-1])
            self._tree = KDTree(sums / np.diff(cells.offsets)[:, None])

    def stencil(self, at: np.ndarray, on_cells: bool) -> Stencil:
        """An interval asks for the same points many times, so the last answer is kept."""
        last = self._last
        if not (last and last[1] == on_cells and np.array_equal(last[0], at)):
            last = self._last = at.copy(), on_cells, self._new_stencil(at, on_cells)
        return last[2]

    def _new_stencil(self, at: np.ndarray, on_cells: bool) -> Stencil:
        signs = mirror_signs(at, self._middle, self._mirrors)
        found = [self._locate(point, given) for point, given in zip(at * signs, at, strict=True)]
        terms = [(np.array([cell]), np.ones(1)) if on_cells else (nodes, row) for cell, nodes, row in found]
        sources = np.unique(np.concatenate([nodes for nodes, _ in terms]))
        weights = np.zeros((len(at), len(sources)))
        for row, (nodes, shares) in zip(weights, terms, strict=True):
            np.add.at(row, np.searchsorted(sources, nodes), shares)
        return Stencil(sources, weights, signs)

    def _locate(self, point: np.ndarray, given: np.ndarray) -> tuple[int, np.ndarray, np.ndarray]:
        """The cell, its nodes and their weights."""
        distances, nearest = self._tree.query(point, k=range(1, min(_NEAREST, self._tree.n) + 1))
        if self._is_cloud and distances[0] <= 1e-6 * self._size:
            return nearest[0], nearest[:1], np.ones(1)
        for cells in () if self._is_cloud else (nearest, self._boxes_around(point)):
            best = None
            for cell in cells:
                nodes = self._cells.connectivity[self._cells.offsets[cell] : self._cells.offsets[cell + 1]]
                weights, miss = _weights(int(self._cells.types[cell]), self._points[nodes], point)
                if miss < (best[0] if best else _SLACK):
                    best = (miss, cell, nodes, weights)
                if miss < 1e-9:
                    break
            if best:
                return best[1:]
        box = " × ".join(f"[{axis.min():g}, {axis.max():g}]" for axis in self._points.T)
        cause = (
            "is no node, and the model has no cells" if self._is_cloud else "lies outside the undeformed mesh"
        )
        raise InputError(f"the point {given.tolist()} {cause}; the nodes span {box}")

    def _boxes_around(self, point: np.ndarray) -> Iterator[int]:
        """On a strongly graded mesh the nearest centres can all be wrong. Lazy, as it visits every cell."""
        offsets, starts = self._points[self._cells.connectivity] - point, self._cells.offsets[:-1]
        low, high = np.minimum.reduceat(offsets, starts), np.maximum.reduceat(offsets, starts)
        slack = _SLACK * (high - low).max(axis=1, keepdims=True)
        yield from np.flatnonzero(((low <= slack) & (high >= -slack)).all(axis=1)).tolist()


def _weights(vtk_type: int, nodes: np.ndarray, point: np.ndarray) -> tuple[np.ndarray, float]:
    """The nodes' weights at a point, and how far outside the cell it is, in sizes of the cell."""
    size = np.ptp(nodes, axis=0).max() or 1.0
    offsets = (nodes - point) / size
    element = ELEMENTS.get(CORNER_TYPE.get(vtk_type, vtk_type))
    if element is None:
        outside = max(offsets.min(axis=0).max(), -offsets.max(axis=0).min(), 0.0)
        return _polynomial_weights(offsets), outside
    corners = offsets[: len(element.corners)]
    weights = element.shape(element.local_coordinates(corners[None], np.zeros((1, len(point))), margin=1)[0])
    miss = max(-weights.min(), float(np.linalg.norm(weights @ corners)))
    return (weights if len(weights) == len(nodes) else _polynomial_weights(offsets)), miss


def _polynomial_weights(offsets: np.ndarray) -> np.ndarray:
    """For cells of higher order: a spline through the nodes, exact for polynomials of the degree they fix."""
    spanned = np.linalg.svd(offsets - offsets.mean(axis=0), full_matrices=False)
    local = offsets @ spanned.Vh[1e-9 * spanned.S[0] < spanned.S].T
    powers = np.array(list(np.ndindex(*[7] * local.shape[1])))
    terms = np.ones((len(local), 1))
    for degree in range(1, 7):
        wider = (local[:, None] ** powers[powers.sum(axis=1) <= degree]).prod(axis=2)
        if np.linalg.matrix_rank(wider) < wider.shape[1]:
            break
        terms = wider
    kernel = np.linalg.norm(local[:, None] - local, axis=2) ** 3
    system = np.block([[kernel, terms], [terms.T, np.zeros((terms.shape[1],) * 2)]])
    at_point = np.concatenate([np.linalg.norm(local, axis=1) ** 3, np.eye(terms.shape[1])[0]])
    return np.linalg.lstsq(system, at_point)[0][: len(local)]
