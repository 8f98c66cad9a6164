"""A new mesh of tetrahedra for a body, by the first of several routes that gives a sound one."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from stpod_fenicsx.fem.backend.failures import StepFailed
from stpod_fenicsx.fem.contact.dies import Die
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.interpolation import locate, nodal_at
from stpod_fenicsx.fem.remesh.solid.fitting import fitted
from stpod_fenicsx.fem.remesh.solid.mmg import MarkedMesh, adapted, run_isolated
from stpod_fenicsx.fem.remesh.solid.rebuilding import rebuilt_surface
from stpod_fenicsx.fem.remesh.solid.ridges import REAL, marked
from stpod_fenicsx.fem.remesh.solid.size_field import SolidSizeField
from stpod_fenicsx.fem.stepping.state import Body
from stpod_fenicsx.geometry import filling
from stpod_fenicsx.geometry.surfaces import Surface

type Sizes = Callable[[np.ndarray], np.ndarray]  # the edge lengths wanted at any points

_DEVIATION = 0.06  # of the cell size: how far the new surface may be from the old
_GOOD_QUALITY, _SOUND_QUALITY, _LEAST_QUALITY = 0.12, 0.03, 0.005
_LARGEST_CHANGE_OF_VOLUME = 0.02
_VOXEL = 0.7  # of the finest cell


def tet_remesh(body: Body, sizes: SolidSizeField, dies: Sequence[Die]) -> ArrayMesh:
    """MMG adapts the old mesh. If that fails, or if `sizes` ask for a blunt mesh, the surface is rebuilt."""
    old, at_nodes, deviation = body.mesh, sizes.at_nodes(body, dies), _DEVIATION * sizes.size

    def wanted(points: np.ndarray) -> np.ndarray:
        return nodal_at(old, at_nodes, locate(old, points))

    def by_adapting() -> ArrayMesh:
        if not old.is_tetrahedral:
            return tetrahedra_within(old.surface, old, wanted, deviation)
        return _adapted(old, at_nodes, deviation, dies)

    def by_rebuilding() -> ArrayMesh:
        surface = rebuilt_surface(old, _VOXEL * sizes.finest * sizes.blunting)
        return tetrahedra_within(surface, old, wanted, deviation, has_ridges=False)

    found, reasons = [], []
    for route in [by_adapting] * (sizes.blunting == 1) + [by_rebuilding]:
        try:
            new = route()
            if new.quality.min() < _GOOD_QUALITY:
                new = _improved(new, wanted(new.points), 2 * deviation, dies)
            found.append(_checked(fitted(new, old, dies, has_edges=route is by_adapting), old))
            if found[-1].quality.min() > _SOUND_QUALITY:
                break
        except StepFailed as error:
            reasons.append(str(error))
    if not found:
        raise StepFailed(f"no new mesh could be made ({'; '.join(reasons)})")
    return max(found, key=lambda mesh: mesh.quality.min())


def tetrahedra_within(
    surface: Surface, like: ArrayMesh, sizes: Sizes, deviation: float, has_ridges: bool = True
) -> ArrayMesh:
    """A mesh of what a closed surface holds, with the planes of symmetry of another mesh.

    The triangles may have any shape. The surface's points on those planes must lie exactly on them.
    """
    rough, wanted = marked(surface, like.planes, has_ridges=has_ridges), sizes(surface.points)
    expected = surface.volume / wanted.mean() ** 3
    skin = _on_planes(adapted(rough, wanted, deviation, expected), like)
    points, cells = _filled(skin, expected)
    mesh = replace(like, points=points, cells=cells)
    return _improved(mesh, sizes(points), deviation, ())


def _adapted(mesh: ArrayMesh, sizes: np.ndarray, deviation: float, dies: Sequence[Die]) -> ArrayMesh:
    skin, nodes = marked(mesh.surface, mesh.planes, dies), np.unique(mesh.boundary.closed_facets)
    whole = MarkedMesh(
        mesh.points, mesh.cells, nodes[skin.triangles], skin.patches, nodes[skin.ridges], nodes[skin.corners]
    )
    new = _on_planes(adapted(whole, sizes, deviation, 2 * (mesh.node_volumes / sizes**3).sum()), mesh)
    return replace(mesh, points=new.points, cells=new.tetrahedra)


def _improved(mesh: ArrayMesh, sizes: np.ndarray, deviation: float, dies: Sequence[Die]) -> ArrayMesh:
    """Adapted once more, unless that fails or makes the poorest cell much worse."""
    try:
        new = _adapted(mesh, sizes, deviation, dies)
    except StepFailed:
        return mesh
    return new if new.quality.min() > min(mesh.quality.min(), _GOOD_QUALITY) else mesh


def _on_planes(mesh: MarkedMesh, like: ArrayMesh) -> MarkedMesh:
    """MMG's round-off leaves the points of a plane just beside it, and its curves can overshoot one."""
    points = mesh.points.copy()
    for patch, (axis, place) in enumerate(like.planes, REAL + 1):
        points[:, axis] = place + np.abs(points[:, axis] - place) * (1 if place == 0 else -1)
        points[mesh.triangles[mesh.patches == patch], axis] = place
    return replace(mesh, points=points)


def _filled(skin: MarkedMesh, expected_nodes: float) -> tuple[np.ndarray, np.ndarray]:
    with tempfile.TemporaryDirectory(prefix="stpod-") as name:
        path = Path(name) / "mesh.npz"
        np.savez(path, points=skin.points, triangles=skin.triangles)
        run_isolated([sys.executable, "-P", filling.__file__, path], path.parent, expected_nodes, "gmsh")
        with np.load(path) as filled:
            return filled["points"], filled["cells"]


def _checked(new: ArrayMesh, old: ArrayMesh) -> ArrayMesh:
    if not new.quality.min() > _LEAST_QUALITY:
        raise StepFailed("a new cell was flat")
    if abs(new.cell_volumes.sum() / old.cell_volumes.sum() - 1) > _LARGEST_CHANGE_OF_VOLUME:
        raise StepFailed("the new mesh had another volume")
    return new
