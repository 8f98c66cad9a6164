"""A mesh of solid cells as it is seen: unfolded across its mirrors, cut open, and shaded smoothly."""

from __future__ import annotations

from functools import partial

import numpy as np
import pyvista as pv
from vtkmodules.vtkFiltersCore import (
    vtkCutter,
    vtkExtractEdges,
    vtkFeatureEdges,
    vtkPolyDataNormals,
    vtkStaticCleanPolyData,
    vtkTriangleFilter,
)
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

from stpod_fenicsx.geometry.surfaces import unit
from stpod_fenicsx.results import Run
from stpod_fenicsx.view.cuts import Cut, Face, HalfSpace
from stpod_fenicsx.view.flow_lines import flow_lines, on_face
from stpod_fenicsx.view.grids import border_of, filtered, joined
from stpod_fenicsx.view.part import Look, material_grid, working_grid, working_mesh
from stpod_fenicsx.view.symmetry import Symmetry, mirrored

TRUE_EDGE = 50.0  # degrees between two faces; a coarse mesh turns by less on a fillet
_ON_A_MIRROR = 5e-5  # of the mesh's size; the nodes of a predicted mesh stray a little from their mirror


def solid_layers(run: Run, step: int, look: Look, symmetry: Symmetry) -> dict[str, pv.PolyData]:
    """The coloured skin of the "part" and its "cut" faces, and the "outline", "mesh" and "flow" lines.

    After remeshing, flow lines are drawn on cut faces only: the material points do not lie on the skin.
    """
    working = working_mesh(run, step, look)
    material = material_grid(run, step, look, symmetry)
    mesh = working_grid(working, look, symmetry) if working else material
    layers: dict[str, list[pv.PolyData]] = {"part": [], "cut": [], "outline": [], "mesh": [], "flow": []}
    for face in faces_of(mesh, symmetry.mirrors, symmetry.cut):
        layers["cut" if face.plane else "part"].append(shaded(face.trim(face.uncut)))
        layers["outline"].append(edges_of(face))
        if look.mesh:
            layers["mesh"].append(face.trim(filtered(vtkExtractEdges(use_all_points=True), face.uncut)))
        if look.flow_lines and "position" in run and (face.plane or not working):
            scribed = (
                section(material, symmetry.mirrors, face.plane) if working and face.plane else face.uncut
            )
            axes = [axis for axis in range(3) if not face.plane or axis != face.plane.axis]
            lines = flow_lines(scribed, symmetry.in_scene(run.points), symmetry, axes)
            lines = on_face(lines, face.uncut, face.plane.axis) if working and face.plane else lines
            layers["flow"].append(face.trim(lines))
    return {name: joined(pieces) for name, pieces in layers.items()}


def faces_of(mesh: pv.UnstructuredGrid, mirrors: list[int], cut: Cut) -> list[Face]:
    """Of the whole solid, of which `mesh` is the piece on the positive side of the `mirrors`."""
    return cut.faces(partial(skin, mesh, mirrors), partial(section, mesh, mirrors))


def skin(mesh: pv.UnstructuredGrid, mirrors: list[int]) -> pv.PolyData:
    """One surface, with no seams at the mirrors and no faces in them."""
    surface = filtered(vtkDataSetSurfaceFilter(), _snapped(mesh, mirrors))
    if mirrors:
        polygons = surface.GetPolys()
        corners, offsets = map(
            pv.convert_array, (polygons.GetConnectivityArray(), polygons.GetOffsetsArray())
        )
        on_a_mirror = np.logical_and.reduceat(surface.points[corners][:, mirrors] == 0, offsets[:-1])
        surface = surface.remove_cells(on_a_mirror.any(axis=1))
    return welded(joined(mirrored(surface, mirrors)))


def section(mesh: pv.UnstructuredGrid, mirrors: list[int], plane: HalfSpace) -> pv.PolyData:
    is_an_image = plane.axis in mirrors and plane.position < 0
    meshed = plane._replace(position=-plane.position) if is_an_image else plane
    piece = filtered(vtkCutter(cut_function=meshed.plane, generate_triangles=False), _snapped(mesh, mirrors))
    piece = mirrored(piece, [plane.axis])[-1] if is_an_image else piece
    return welded(joined(mirrored(piece, [axis for axis in mirrors if axis != plane.axis])))


def _snapped(mesh: pv.UnstructuredGrid, mirrors: list[int]) -> pv.UnstructuredGrid:
    """With the nodes on a mirror exactly on it, so that they coincide with their images."""
    points = np.array(mesh.points)
    points[:, mirrors] *= np.abs(points[:, mirrors]) > _ON_A_MIRROR * mesh.length
    snapped = mesh.copy(deep=False)
    snapped.SetPoints(pv.vtk_points(points))
    return snapped


def welded(surface: pv.PolyData) -> pv.PolyData:
    """Points that coincide become one."""
    if not surface.GetNumberOfCells():
        return surface
    return filtered(
        vtkStaticCleanPolyData(convert_polys_to_lines=False, convert_lines_to_points=False), surface
    )


def shaded(surface: pv.PolyData, angle: float = TRUE_EDGE) -> pv.PolyData:
    """With normals that vary smoothly, but for edges at which the surface turns by more than `angle`.

    Each facet counts by its area, so that a wide flat face stays flat beside the slivers of a fillet.
    """
    triangles = filtered(vtkTriangleFilter(pass_lines=False, pass_verts=False), welded(surface))
    if not triangles.GetNumberOfPolys():
        return triangles
    split = filtered(vtkPolyDataNormals(feature_angle=angle, splitting=True, consistency=True), triangles)
    first, second, third = np.asarray(split.points)[nodes := split.regular_faces].transpose(1, 0, 2)
    areas = np.cross(second - first, third - first).repeat(3, axis=0)
    sums = [np.bincount(nodes.ravel(), along, split.n_points) for along in areas.T]
    split.point_data.active_normals = unit(np.column_stack(sums)).astype(np.float32)
    return split


def edges_of(face: Face) -> pv.PolyData:
    """The true edges of a skin, or the border of what shows of a section."""
    if face.plane:
        shown = welded(face.trim(face.uncut))
        return border_of(shown) if shown.GetNumberOfCells() else shown
    finder = vtkFeatureEdges(
        feature_angle=TRUE_EDGE, boundary_edges=False, non_manifold_edges=False, coloring=False
    )
    edges = filtered(finder, filtered(vtkPolyDataNormals(splitting=False), face.uncut))
    return face.trim(_without_loose_ends(edges))


def _without_loose_ends(edges: pv.PolyData) -> pv.PolyData:
    """True edges form loops, whereas a coarse mesh has stray ones wherever it is sharply curved."""
    ends = edges.lines.reshape(-1, 3)[:, 1:]
    while (is_loose := (np.bincount(ends.ravel())[ends] == 1).any(axis=1)).any():
        ends = ends[~is_loose]
    return pv.PolyData(edges.points, lines=np.insert(ends, 0, 2, axis=1)) if len(ends) else pv.PolyData()
