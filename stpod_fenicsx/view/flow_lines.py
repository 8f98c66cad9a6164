"""Flow lines: a square grid scribed on the billet, drawn as contours of the starting coordinates."""

from __future__ import annotations

import numpy as np
import pyvista as pv
import shapely
from vtkmodules.vtkFiltersCore import vtkContourFilter

from stpod_fenicsx.results import Run
from stpod_fenicsx.view.cuts import enclosed, segments_of
from stpod_fenicsx.view.grids import border_of, filtered, grid, joined, three_columns
from stpod_fenicsx.view.operations import operations
from stpod_fenicsx.view.symmetry import Symmetry

_LINES_ACROSS = 16
_MOVED = 2e-3  # of the part's size


def starting_places(run: Run, step: int) -> np.ndarray:
    """Where the metal at each node lay in the billet. A node that a trim put on the cut is on other metal."""
    start = run.points
    for trim in operations(run):
        if trim.kind == "trim" and 0 < trim.last <= step % len(run.times):
            after = run.positions(trim.last)
            before = _turned_like(run.positions(trim.last - 1), after)
            uncut = grid(before, run.cells)
            uncut.point_data["start"] = start
            found = pv.PolyData(three_columns(after)).sample(uncut, snap_to_closest_point=True)
            moved = np.linalg.norm(after - before, axis=1) > _MOVED * np.ptp(before)
            start = np.where((moved & (found["vtkValidPointMask"] > 0))[:, None], found["start"], start)
    return start


def flow_lines(surface: pv.PolyData, billet: np.ndarray, symmetry: Symmetry, axes: list[int]) -> pv.PolyData:
    """Contours along the `axes`. The surface has the starting places as the arrays "start 0" to "start 2"."""
    low, high = billet.min(axis=0), billet.max(axis=0)
    whole = np.where(np.isin(range(3), symmetry.mirrors), 2 * high, high - low)
    spacing, lines = whole.max() / _LINES_ACROSS, []
    for axis in axes if surface.GetNumberOfCells() else ():
        count = max(2, round((high[axis] - low[axis]) / spacing))
        half_gap = (high[axis] - low[axis]) / count / 2
        contours = vtkContourFilter(compute_scalars=False, compute_normals=False)
        contours.SetInputArrayToProcess(0, 0, 0, 0, f"start {axis}")
        contours.GenerateValues(count, low[axis] + half_gap, high[axis] - half_gap)
        lines.append(filtered(contours, surface))
    return joined(lines)


def on_face(lines: pv.PolyData, face: pv.PolyData, normal: int) -> pv.PolyData:
    """Without the stretches that cross the air between two material points. The `face` is the true one."""
    if not lines.GetNumberOfLines():
        return lines
    area = enclosed(border_of(face), normal)
    shapely.prepare(area)
    segments = shapely.linestrings(segments_of(lines, normal))
    inside = shapely.contains(area, segments)
    pieces = shapely.get_parts([*segments[inside], *shapely.intersection(segments[~inside], area)])
    points, owners = shapely.get_coordinates(pieces, return_index=True)
    if not len(starts := np.flatnonzero(np.diff(owners) == 0)):
        return pv.PolyData()
    points = np.insert(points, normal, face.points[0, normal], axis=1)
    return pv.PolyData(points, lines=np.column_stack([np.full(len(starts), 2), starts, starts + 1]))


def _turned_like(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """A trim may begin by turning the part over."""
    turned = np.median(before + after, axis=0) - before
    misses = [np.median(np.abs(points - after), axis=0) for points in (before, turned)]
    return np.where(misses[1] < misses[0], turned, before)
