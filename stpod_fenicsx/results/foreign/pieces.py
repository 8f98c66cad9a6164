"""One mesh from the pieces that several ranks wrote, or from the blocks of one file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.results.cells import Cells
from stpod_fenicsx.results.foreign.frames import NODE_IDENTIFIERS, Arrays, Frame, cells_from, some_cells
from stpod_fenicsx.results.foreign.options import Reading
from stpod_fenicsx.results.matching import agree
from stpod_fenicsx.results.run import Run

_SAME_PLACE = 1e-7  # of the mesh's size
_DUPLICATE_OR_HIDDEN = 1 | 32  # bits of a cell's vtkGhostType


def joined(pieces: Sequence[Frame], reading: Reading) -> list[Frame]:
    """One frame; or several, where the pieces cover the same body more than once with different fields."""
    pieces = [piece for piece in pieces if len(piece.points)]
    if not pieces:
        raise InputError("holds no points")
    by_fields: dict[frozenset[str], list[Frame]] = {}
    for piece in pieces:
        by_fields.setdefault(piece.field_names, []).append(piece)
    layers = [_join(group, reading) for group in by_fields.values()]
    if all(_same_body(layer, layers[0]) for layer in layers[1:]):
        return layers
    for name in sorted(frozenset.union(*by_fields) - frozenset.intersection(*by_fields)):
        if not reading.options.fields:
            notify(f"'{name}' is on a part of the mesh only and is left out; --field {name} reads that part")
    asked = set(reading.options.fields or ())
    holders = [piece for piece in pieces if asked <= {*reading.options.new_names(piece.field_names).values()}]
    return [_join(holders or pieces, reading)]


def _same_body(first: Frame, second: Frame) -> bool:
    ours, theirs = (np.array([each.points.min(axis=0), each.points.max(axis=0)]) for each in (first, second))
    return len(first.cells) == len(second.cells) and agree(ours, theirs)


def _join(pieces: Sequence[Frame], reading: Reading) -> Frame:
    """Ghost cells go, and nodes merge by their global numbers if the file has such."""
    if len(pieces) == 1:
        return pieces[0]
    reading.mesh = f"joined from {len(pieces)} pieces"
    points = np.concatenate([piece.points for piece in pieces])
    on_nodes = _stacked([piece.on_nodes for piece in pieces])
    on_cells = _stacked([piece.on_cells for piece in pieces])
    starts = np.cumsum([0, *(len(piece.points) for piece in pieces)])
    cells = cells_from(
        np.concatenate([piece.cells.types for piece in pieces]),
        np.concatenate([np.diff(piece.cells.offsets) for piece in pieces]),
        np.concatenate([piece.cells.connectivity + starts[index] for index, piece in enumerate(pieces)]),
    )
    ghosts = on_cells.get("vtkGhostType", np.zeros(len(cells))).ravel().astype(int)
    kept, piece_of_node = ghosts & _DUPLICATE_OR_HIDDEN == 0, None
    if merged := _by_global_numbers(points, on_nodes):
        nodes, renumbered = merged
    else:
        only_in_ghosts = np.setdiff1d(cells.connectivity, some_cells(cells, kept).connectivity)
        nodes = np.setdiff1d(np.arange(len(points)), only_in_ghosts)
        renumbered = np.searchsorted(nodes, np.arange(len(points)))
        piece_of_node = np.searchsorted(starts, nodes, side="right")
    cells = replace(cells, connectivity=renumbered[cells.connectivity])
    if "vtkGhostType" not in on_cells and merged:
        kept = _owned_cells(cells, [len(piece.cells) for piece in pieces])
    return Frame(
        points[nodes],
        some_cells(cells, kept),
        {name: values[nodes] for name, values in on_nodes.items()},
        {name: values[kept] for name, values in on_cells.items()},
        pieces[0].numbers,
        pieces[0].time,
        piece_of_node,
    )


def _stacked(parts: list[Arrays]) -> Arrays:
    shared = [name for name in parts[0] if all(name in part for part in parts)]
    return {name: np.concatenate([part[name] for part in parts]) for name in shared}


def _by_global_numbers(points: np.ndarray, on_nodes: Arrays) -> tuple[np.ndarray, np.ndarray] | None:
    """The nodes to keep, which are their owners' copies, and the new number of every node."""
    labels = next((on_nodes[name].ravel() for name in NODE_IDENTIFIERS if name in on_nodes), None)
    if labels is None:
        return None
    owners_first = np.argsort(on_nodes.get("vtkGhostType", 0 * labels).ravel(), kind="stable")
    distinct, first = np.unique(labels[owners_first], return_index=True)
    nodes, renumbered = owners_first[first], np.searchsorted(distinct, labels)
    return (
        (nodes, renumbered) if len(nodes) < len(points) and agree(points[nodes][renumbered], points) else None
    )


def _owned_cells(cells: Cells, counts: list[int]) -> np.ndarray:
    """A mask with one copy of each cell. Writers that do not mark ghost cells put them after their own."""
    sizes, labels = np.diff(cells.offsets), np.zeros(len(cells), dtype=np.int64)
    for size in np.unique(sizes):
        table = np.sort(cells.connectivity[cells.offsets[:-1][sizes == size, None] + np.arange(size)], axis=1)
        labels[sizes == size] = labels.max() + 1 + np.unique(table, axis=0, return_inverse=True)[1].ravel()
    lateness = [
        np.arange(len(unshared)) - np.flatnonzero(unshared).max(initial=-1)
        for unshared in np.split(np.bincount(labels)[labels] == 1, np.cumsum(counts)[:-1])
    ]
    order = np.argsort(np.concatenate(lateness), kind="stable")
    return np.isin(np.arange(len(cells)), order[np.unique(labels[order], return_index=True)[1]])


def welded(run: Run, piece: np.ndarray, reading: Reading) -> Run:
    """The run with one node wherever its pieces meet, unless a field jumps there at any step."""
    from scipy.spatial import KDTree

    pairs = KDTree(run.points).query_pairs(_SAME_PLACE * _size(run.points), output_type="ndarray")
    within = pairs[piece[pairs[:, 0]] == piece[pairs[:, 1]]]
    pairs = pairs[~np.isin(pairs, within).any(axis=1)]  # a crack stays open
    if not len(pairs) or len(within) > len(run.cells):  # each cell has nodes of its own
        return run
    first = np.arange(len(run.points))
    np.minimum.at(first, pairs[:, 1], pairs[:, 0])
    first = first[first]
    nodal = [name for name, values in run.fields.items() if values.ndim > 1 and name not in run.on_cells]
    if jumping := [name for name in nodal if not agree(run[name][:, first], run[name])]:
        reading.remark(f"the pieces keep their own nodes, since '{jumping[0]}' jumps where they meet")
        return run
    nodes, renumbered = np.unique(first, return_inverse=True)
    cells = replace(run.cells, connectivity=renumbered[run.cells.connectivity])
    kept = _owned_cells(cells, [len(cells)])
    fields = run.fields | {name: run[name][:, nodes] for name in nodal}
    fields |= {name: run[name][:, kept] for name in run.on_cells}
    return replace(run, points=run.points[nodes], cells=some_cells(cells, kept), fields=fields)


def lie_apart(first: Frame, second: Frame) -> bool:
    """Whether most cells of the second mesh are outside the first, as those of another rank are."""
    from scipy.spatial import KDTree

    if any((np.diff(each.cells.offsets) == 1).all() for each in (first, second)):
        return False
    (low, high), (other_low, other_high) = _boxes(first), _boxes(second)
    centres, slack = (other_low + other_high) / 2, _SAME_PLACE * _size(first.points)
    nearest = KDTree((low + high) / 2).query(centres)[1]
    inside = ((centres >= low[nearest] - slack) & (centres <= high[nearest] + slack)).all(axis=1)
    return bool(inside.mean() < 0.75)


def touch(first: Frame, second: Frame) -> bool:
    """Whether two meshes meet at nodes. A moving mesh meets itself where it is held, which does not count."""
    from scipy.spatial import KDTree

    meet = KDTree(first.points).query(second.points)[0].min() <= _SAME_PLACE * _size(first.points)
    held = first.has_cells_of(second) and (first.points == second.points).all(axis=1).any()
    return bool(meet and not held)


def _boxes(frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """The bounding box of each cell that is no ghost."""
    nodes, starts = frame.points[frame.cells.connectivity], frame.cells.offsets[:-1]
    owned = frame.on_cells.get("vtkGhostType", np.zeros(len(starts))).ravel() == 0
    return np.minimum.reduceat(nodes, starts)[owned], np.maximum.reduceat(nodes, starts)[owned]


def _size(points: np.ndarray) -> float:
    return float(np.ptp(points, axis=0).max())
