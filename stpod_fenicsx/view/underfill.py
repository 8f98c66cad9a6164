"""Where a 3D part stands off the walls of its cavity."""

from __future__ import annotations

import numpy as np
import pyvista as pv
import shapely
from vtkmodules.vtkFiltersCore import vtkClipPolyData

from stpod_fenicsx.results import Run
from stpod_fenicsx.view.grids import filtered, grid
from stpod_fenicsx.view.operations import operation_at
from stpod_fenicsx.view.solids import skin
from stpod_fenicsx.view.symmetry import Symmetry
from stpod_fenicsx.view.tools import die_travels

_TOUCHING = 2e-3  # of the part's size


def unfilled_skin(run: Run, step: int, plan: shapely.Geometry, symmetry: Symmetry) -> pv.PolyData:
    """The stretches of the whole part's skin, over the cavity's `plan`, whose nodes touch no die."""
    points, cells = (
        (run.working[step].points, run.working[step].cells)
        if run.working
        else (run.positions(step), run.cells)
    )
    surface = skin(grid(points, cells), symmetry.mirrors)
    nodes = np.array(surface.points, dtype=float)
    nodes[:, symmetry.mirrors] = np.abs(nodes[:, symmetry.mirrors])
    dies = [die for die in run.dies if die.operation == operation_at(run, step).index]
    travels = die_travels(run, step)
    gaps = [die.geometry.nearest(nodes - [0, 0, up])[0] for die, up in zip(dies, travels, strict=False)]
    standoff = np.min(gaps, axis=0) * shapely.contains_xy(plan, nodes[:, :2])
    surface.point_data["standoff"] = standoff
    return filtered(vtkClipPolyData(value=_TOUCHING * np.ptp(surface.points, axis=0).max()), surface)
