"""The surfaces and lines that show the whole part at one step."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyvista as pv
from vtkmodules.vtkFiltersCore import vtkExtractEdges
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

from stpod_fenicsx.results import Run, WorkingMesh
from stpod_fenicsx.view.flow_lines import flow_lines, on_face, starting_places
from stpod_fenicsx.view.grids import border_of, filtered, grid, joined, places
from stpod_fenicsx.view.quantities import Limits, Quantity
from stpod_fenicsx.view.symmetry import SectionPlane, Symmetry

VALUES = "values"
_GRAPH_SLOPE = 0.55
_ROUNDING, _DRIFT = 1e-5, 1e-2  # of the billet's size


@dataclass(frozen=True)
class Look:
    """What to draw. `working` prefers the solver's own mesh, where a run remeshed, to the material points.

    Dies are drawn within `die_reach` of `die_centre` in plan. `see_through` makes all of them transparent,
    or none; by default those are that would hide the part. `section` says where a solid is cut.
    """

    quantity: Quantity | None = None
    limits: Limits = Limits(0, 1, 0, 1)  # noqa: RUF009
    view: str | None = None
    mesh: bool = False
    flow_lines: bool = False
    dies: bool = True
    die_reach: tuple[float, float] = (0.0, 0.0)
    working: bool = True
    die_centre: tuple[float, float] = (0.0, 0.0)
    section: SectionPlane | None = None
    see_through: bool | None = None

    def symmetry(self, run: Run) -> Symmetry:
        return Symmetry(run, self.view, self.section)

    @property
    def of_the_part(self) -> Look:
        """The part is plain while the dies are coloured."""
        return replace(self, quantity=None) if self.quantity and self.quantity.on_dies else self


def part_layers(run: Run, step: int, look: Look, symmetry: Symmetry) -> dict[str, pv.PolyData]:
    """The coloured "part", and the "outline", "mesh" and "flow" lines on it, of any but a solid."""
    if symmetry.dimension == 1:
        return {"part": _graph(run, step, look, symmetry)}
    material = filtered(vtkDataSetSurfaceFilter(), material_grid(run, step, look, symmetry))
    working = working_mesh(run, step, look)
    surface = (
        filtered(vtkDataSetSurfaceFilter(), working_grid(working, look, symmetry)) if working else material
    )
    layers = {"part": symmetry.copies(surface)}
    if symmetry.flat or symmetry.revolves:
        outline = outline_of(surface, symmetry)
        layers["part"] += symmetry.skin(outline)
        layers["outline"] = symmetry.copies(outline)
    if look.mesh:
        layers["mesh"] = symmetry.copies(filtered(vtkExtractEdges(use_all_points=True), surface))
    if look.flow_lines and "position" in run:
        lines = flow_lines(
            material, symmetry.in_scene(run.points), symmetry, [0, 2] if symmetry.flat else symmetry.axes
        )
        layers["flow"] = symmetry.copies(
            on_face(lines, surface, 1) if working and symmetry.dimension == 2 else lines
        )
    return {name: joined(pieces) for name, pieces in layers.items()}


def coloured_over(moments: Iterable[tuple[Run, int]], look: Look) -> Look:
    """The look with a colour scale for all that it shows at each (run, step)."""
    if look.quantity is None:
        return look
    values = [
        look.quantity.of(working.fields[look.quantity.field])
        if not look.quantity.on_dies and (working := working_mesh(run, step, look))
        else look.quantity.at_step(run, step)
        for run, step in moments
    ]
    limits = Limits.spanning(np.concatenate(values))
    if look.quantity.on_dies:  # a die fails at its peak, however small the place
        limits = replace(limits, high=max(limits.high, limits.most))
    return replace(look, limits=limits)


def graph_height(values: np.ndarray, limits: Limits, run: Run) -> np.ndarray:
    """A 1D field is drawn as its graph, whose height spans the colour scale."""
    return (
        _GRAPH_SLOPE
        * (np.ptp(run.points, axis=0).max() or 1.0)
        * (values - limits.low)
        / (limits.high - limits.low)
    )


def material_grid(run: Run, step: int, look: Look, symmetry: Symmetry) -> pv.UnstructuredGrid:
    """Points that began on a mirror are put back on it: they drift off as a solid is remeshed."""
    points = symmetry.in_scene(run.positions(step))
    for axis in symmetry.mirrors if symmetry.is_solid else ():
        size, began = np.ptp(run.points), np.abs(symmetry.in_scene(run.points)[:, axis])
        points[(began < _ROUNDING * size) & (np.abs(points[:, axis]) < _DRIFT * size), axis] = 0
    mesh = grid(points, run.cells)
    if look.quantity:
        data = mesh.cell_data if look.quantity.field in run.on_cells else mesh.point_data
        data[VALUES] = look.quantity.at_step(run, step)
    if look.flow_lines:
        for axis, start in enumerate(symmetry.in_scene(starting_places(run, step)).T):
            mesh.point_data.set_array(start, f"start {axis}")
    return mesh


def working_mesh(run: Run, step: int, look: Look) -> WorkingMesh | None:
    working = run.working[step] if look.working and run.working else None
    return working if working and (not look.quantity or look.quantity.field in working.fields) else None


def working_grid(working: WorkingMesh, look: Look, symmetry: Symmetry) -> pv.UnstructuredGrid:
    mesh = grid(symmetry.in_scene(working.points), working.cells)
    if look.quantity:
        mesh.point_data[VALUES] = look.quantity.of(working.fields[look.quantity.field])
    return mesh


def outline_of(surface: pv.PolyData, symmetry: Symmetry) -> pv.PolyData:
    """The boundary of a section, but for what lies on planes of symmetry."""
    boundary = border_of(surface)
    if not boundary.n_cells:
        return boundary
    lines = boundary.lines.reshape(-1, 3)
    across = [axis for axis in symmetry.mirrors if axis != 1]
    distance = np.abs(boundary.points[lines[:, 1:]][..., across]).max(axis=1)
    outer = (distance > 1e-5 * surface.length).all(axis=1)
    outline = pv.PolyData(boundary.points, lines=lines[outer])
    if VALUES in boundary.point_data:
        outline.point_data[VALUES] = boundary.point_data[VALUES]
    elif VALUES in boundary.cell_data:
        outline.cell_data[VALUES] = boundary.cell_data[VALUES][outer]
    return outline


def _graph(run: Run, step: int, look: Look, symmetry: Symmetry) -> pv.PolyData:
    shown = look.quantity
    points = symmetry.in_scene(places(run, shown.field if shown else "", run.positions(step)))
    values = shown.at_step(run, step) if shown else np.zeros(len(points))
    points[:, 2] = graph_height(values, look.limits, run)
    order = np.argsort(points[:, 0], kind="stable")
    line = pv.lines_from_points(points[order]) if len(points) > 1 else pv.PolyData(points)
    line.point_data[VALUES] = values[order]
    return line
