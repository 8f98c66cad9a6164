"""The same mesh under another numbering, as parallel solvers write it on another number of ranks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.results.cells import Cells
from stpod_fenicsx.results.run import Run
from stpod_fenicsx.results.simplices import can_be_cut

_INWARD = 0.25
_TOLERANCE = 1e-3  # of a cell's size
_ROUNDING = 1e-5  # of the coordinates, which text files often hold to six digits


def have_same_topology(run: Run, other: Run) -> bool:
    same_sizes = run.points.shape == other.points.shape and len(run.cells) == len(other.cells)
    return same_sizes and np.array_equal(run.cells.connectivity, other.cells.connectivity)


def check_comparable(run: Run, other: Run, label: str, other_label: str) -> None:
    """Meshes that differ need cells between whose nodes values can be read, in the same space."""
    if have_same_topology(run, other):
        return
    ours, theirs = (
        f"{len(r.points)} nodes and {len(r.cells)} cells in {r.points.shape[1]}D" for r in (run, other)
    )
    if run.points.shape[1] != other.points.shape[1]:
        cure = "the meshes must have the same dimension"
    elif not (can_be_cut(run.cells) and can_be_cut(other.cells)):
        cure = "without lines, faces or solid cells, the meshes must have the same topology"
    elif (set(run.mirrors), run.axisymmetric) != (set(other.mirrors), other.axisymmetric):
        cure = "the meshes must have the same symmetry"
    else:
        return
    raise InputError(f"{label} has {ours}, but {other_label} has {theirs}; {cure}")


def match_slots(points: np.ndarray, cells: Cells, other: Run) -> np.ndarray | None:
    """For each entry of `cells.connectivity`, that of `other` for the same node of the same cell.

    A slot is found by a spot a little inside its cell, which tells apart the coincident nodes of a
    discontinuous field. The answer is None if some slot has no partner.
    """
    from scipy.spatial import KDTree

    if points.shape[1] != other.points.shape[1]:
        return None
    if not len(cells):
        return np.empty(0, dtype=np.int64)
    spots, sizes = _spots(points, cells)
    distance, partner = KDTree(_spots(other.points, other.cells)[0]).query(spots)
    slack = _ROUNDING * np.abs(points).max()
    slack = np.where(sizes > 0, np.minimum(slack, 0.1 * sizes), slack)
    return partner if (distance <= _TOLERANCE * sizes + slack).all() else None


def numbered_like(run: Run, points: np.ndarray, cells: Cells) -> Run:
    """The run on the given mesh, if that is its own in another order; otherwise the run as it is."""
    same = np.array_equal(points, run.points) and np.array_equal(cells.connectivity, run.cells.connectivity)
    if same or len(cells) != len(run.cells) or (slots := match_slots(points, cells, run)) is None:
        return run
    nodes = np.full(len(points), -1)
    nodes[cells.connectivity] = run.cells.connectivity[slots]
    if (unused := nodes < 0).any():
        from scipy.spatial import KDTree

        nodes[unused] = KDTree(run.points).query(points[unused])[1]
    nodal = [values for name, values in run.fields.items() if values.ndim > 1 and name not in run.on_cells]
    theirs, ours = run.cells.connectivity[slots], nodes[cells.connectivity]
    if (differ := theirs != ours).any() and not all(
        agree(v[:, ours[differ]], v[:, theirs[differ]]) for v in nodal
    ):
        return run  # a field jumps where the given mesh has one node
    owners = cell_of_slot(run.cells)[slots[cells.offsets[:-1]]]
    fields = {
        name: values if values.ndim == 1 else values[:, owners if name in run.on_cells else nodes]
        for name, values in run.fields.items()
    }
    return replace(run, points=points, cells=cells, fields=fields)


def agree(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two arrays are equal but for the rounding of text files."""
    scale = np.abs(second[np.isfinite(second)]).max(initial=0)
    return np.allclose(first, second, rtol=0, atol=_ROUNDING * scale, equal_nan=True)


def cell_of_slot(cells: Cells) -> np.ndarray:
    return np.repeat(np.arange(len(cells)), np.diff(cells.offsets))


def _spots(points: np.ndarray, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
    nodes, starts, owner = points[cells.connectivity], cells.offsets[:-1], cell_of_slot(cells)
    inward = (np.add.reduceat(nodes, starts) / np.diff(cells.offsets)[:, None])[owner] - nodes
    return nodes + _INWARD * inward, np.maximum.reduceat(np.linalg.norm(inward, axis=1), starts)[owner]
