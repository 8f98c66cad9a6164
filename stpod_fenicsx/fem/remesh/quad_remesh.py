"""A new mesh of quadrilaterals within a deformed outline.

gmsh meshes every second point of the resampled outline; subdivision then makes every cell a
quadrilateral, and the new boundary nodes move to the points that were skipped.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from stpod_fenicsx.fem.backend.failures import StepFailed
from stpod_fenicsx.fem.contact.dies import Die
from stpod_fenicsx.fem.mesh.array_mesh import CYCLIC_ORDER, ArrayMesh
from stpod_fenicsx.fem.mesh.outline import bodies
from stpod_fenicsx.fem.mesh.subdivide import subdivided
from stpod_fenicsx.fem.remesh.boundary import resampled
from stpod_fenicsx.fem.remesh.size_field import SizeField
from stpod_fenicsx.fem.stepping.state import Body
from stpod_fenicsx.geometry.gmsh_session import gmsh_model, read_cells

_GOOD_QUALITY = 0.3
_LEAST_TURN = np.radians(30)
_LATTICE = 2.0**-5  # of the finest cell: gmsh sees rounded points, so that round-off cannot change the mesh
_ATTEMPTS = ((1.0, True), (0.9, True), (1.0, False), (0.75, True), (0.5, False))  # size factor, recombine


def quad_remesh(body: Body, sizes: SizeField, dies: Sequence[Die]) -> ArrayMesh:
    """A mesh whose outline keeps the volume where it was, with two exceptions.

    A sharpened mesh serves one report, so it matters more that its nodes lie on the dies. And at a burr,
    keeping the volume can make the outline zigzag, so a blunt mesh does without if it must.
    """
    mesh = _best_attempt(body, sizes, dies, matched=sizes.sharpening == 1)
    if mesh is None and sizes.blunting > 1:
        mesh = _best_attempt(body, sizes, dies, matched=False)
    if mesh is None:
        raise StepFailed("gmsh found no valid mesh within the deformed outline")
    return mesh


def _best_attempt(body: Body, sizes: SizeField, dies: Sequence[Die], matched: bool) -> ArrayMesh | None:
    """The first good mesh of several attempts, or else the best."""
    mesh, wanted = body.mesh, sizes.at_nodes(body, dies)
    best, best_quality = None, 0.0
    for factor, recombine in _ATTEMPTS:
        loops = [
            [resampled(mesh, ring, wanted, sizes, dies, factor, matched) for ring in rings]
            for rings in bodies(mesh)
        ]
        candidate = _filled(loops, mesh, factor * wanted, sizes.finest / sizes.sharpening, recombine)
        if candidate is not None and candidate.quality.min() > best_quality:
            best, best_quality = candidate, candidate.quality.min()
        if best_quality > _GOOD_QUALITY:
            break
    return best


def _filled(
    outlines: list[list[np.ndarray]], old: ArrayMesh, wanted: np.ndarray, unit: float, recombine: bool
) -> ArrayMesh | None:
    """A mesh within each body's outer loop and around its holes, with the sizes wanted at the old nodes."""
    for step in (2, 1):
        shapes = [
            shapely.Polygon(loops[0][::step], [loop[::step] for loop in loops[1:]]) for loops in outlines
        ]
        if not shapely.is_valid(shapes).all():
            return None
    with gmsh_model() as gmsh:
        for loops in outlines:
            gmsh.model.geo.addPlaneSurface([_add_loop(gmsh.model.geo, loop[::2] / unit) for loop in loops])
        gmsh.model.geo.synchronize()
        view = _add_background_sizes(gmsh, old.points / unit, old.cells, 2 * wanted / unit)
        gmsh.option.setNumber("Mesh.RecombineAll", recombine)
        gmsh.option.setNumber("Mesh.MeshSizeMax", 2 * wanted.max() / unit)
        gmsh.model.mesh.setSizeFromBoundary(2, 1, 0)
        try:
            gmsh.model.mesh.generate(2)
            coarse, by_shape = read_cells(gmsh)
        except Exception:  # gmsh raises nothing more particular
            return None
        finally:
            gmsh.view.remove(view)
    points, cells = subdivided(coarse[:, :2] * unit, _with_flat_corners_cut(coarse[:, :2], by_shape))
    rim = ArrayMesh(points, cells).boundary.closed_facets[:, 0]  # a node is listed twice where cells overlap
    loops = [loop for loops in outlines for loop in loops]
    straight = shapely.points(np.vstack([_with_straight_middles(loop) for loop in loops]))
    nearest = shapely.STRtree(straight).query_nearest(shapely.points(points[rim]), all_matches=False)[1]
    if not len(rim) == len(set(nearest)) == sum(map(len, loops)):
        return None
    points[rim] = np.vstack(loops)[nearest]
    mesh = _smoothed(ArrayMesh(points, cells, old.mirrors, old.axisymmetric), rim)
    areas = mesh.determinants.mean(axis=1)
    return mesh if np.isclose(areas.sum(), shapely.area(shapes).sum(), rtol=1e-9, atol=0) else None


def _with_flat_corners_cut(points: np.ndarray, cells: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A quadrilateral that is nearly a triangle becomes two, as gmsh leaves some along a smooth outline."""
    quads = cells.get("Quadrilateral", np.empty((0, 4), dtype=int))
    edges = (np.roll(points[quads], -1, axis=1) - points[quads]) @ [1, 1j]
    turns = np.angle(edges / np.roll(edges, 1, axis=1))
    turns *= np.sign(turns.sum(axis=1, keepdims=True))
    flat = turns.min(axis=1) < _LEAST_TURN
    from_flat_corner = (turns[flat].argmin(axis=1)[:, None] + [0, 1, 2, 0, 2, 3]) % 4
    halves = np.take_along_axis(quads[flat], from_flat_corner, axis=1).reshape(-1, 3)
    return {"Quadrilateral": quads[~flat], "Triangle": np.vstack([cells.get("Triangle", halves[:0]), halves])}


def _on_lattice(values: np.ndarray) -> np.ndarray:
    return np.round(values / _LATTICE) * _LATTICE


def _add_loop(geo: Any, points: np.ndarray) -> int:
    tags = [geo.addPoint(x, y, 0) for x, y in _on_lattice(points)]
    lines = [geo.addLine(a, b) for a, b in zip(tags, [*tags[1:], tags[0]], strict=True)]
    for line in lines:
        geo.mesh.setTransfiniteCurve(line, 2)
    return geo.addCurveLoop(lines)


def _add_background_sizes(gmsh: Any, points: np.ndarray, cells: np.ndarray, sizes: np.ndarray) -> int:
    """Give gmsh the sizes as a view on the old cells, each cut into two triangles."""
    triangles = cells[:, CYCLIC_ORDER[2]][:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    x, y = _on_lattice(points).T
    data = np.hstack([x[triangles], y[triangles], np.zeros(triangles.shape), _on_lattice(sizes)[triangles]])
    view = gmsh.view.add("sizes")
    gmsh.view.addListData(view, "ST", len(triangles), data.ravel())
    field = gmsh.model.mesh.field.add("PostView")
    gmsh.model.mesh.field.setNumber(field, "ViewTag", view)
    gmsh.model.mesh.field.setAsBackgroundMesh(field)
    return view


def _with_straight_middles(loop: np.ndarray) -> np.ndarray:
    straight = loop.copy()
    straight[1::2] = (loop[::2] + np.roll(loop[::2], -1, axis=0)) / 2
    return straight


def _smoothed(mesh: ArrayMesh, rim: np.ndarray) -> ArrayMesh:
    """The best of a few passes that each draw inner nodes to the middle of their cells."""
    passes, nodes = [mesh], mesh.cells.ravel()
    for _ in range(4):
        centres = passes[-1].points[mesh.cells].mean(axis=1).repeat(4, axis=0)
        points = np.column_stack([np.bincount(nodes, x) / np.bincount(nodes) for x in centres.T])
        points[rim] = mesh.points[rim]
        passes.append(mesh.moved_to(points))
    return max(passes, key=lambda each: each.quality.min().round(6))
