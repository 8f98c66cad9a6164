"""Tetrahedra in a die."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stpod_fenicsx.case.die_analysis import Analysis
from stpod_fenicsx.fem.backend.failures import CannotGoOn, StepFailed
from stpod_fenicsx.fem.die_analysis.body import FOR_CONDUCTION, is_on_the_back
from stpod_fenicsx.fem.die_analysis.solid.layers import with_rings, with_skin
from stpod_fenicsx.fem.die_analysis.solid.sizes import DieSizes
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.filled_surface import evened
from stpod_fenicsx.fem.remesh.solid.tet_remesh import tetrahedra_within
from stpod_fenicsx.geometry.surfaces import Surface

_DEVIATION = 0.02  # of the largest cell; the nodes are then put back on the surface
_ATTEMPTS = ((1.0, 0.0), (0.93, 1e-4), (1.1, 1e-3), (1.0, 3e-3))  # a factor on the sizes, and a slack
_LEAST_QUALITY, _LARGEST_CHANGE_OF_VOLUME = 1e-3, 0.03


def meshed_solid(
    sizes: DieSizes, facing: int, mirrors: tuple[int, ...], analysis: Analysis, key: str
) -> tuple[ArrayMesh, np.ndarray]:
    """The mesh with its rings, and each cell's region. `key` names the die."""
    mesh = _bare_mesh(sizes, facing, mirrors, key)
    if analysis.conduction and len(sizes.face.triangles):
        mesh = with_skin(mesh, sizes.face, FOR_CONDUCTION / analysis.refinement)
    return with_rings(mesh, analysis.rings, analysis.refinement)


def _bare_mesh(sizes: DieSizes, facing: int, mirrors: tuple[int, ...], key: str) -> ArrayMesh:
    """Slivers can defeat the meshers. Later attempts remove those under a slack, in largest cells."""
    reason = "its cells were unsound"
    longest = np.linalg.norm(np.diff(sizes.skin.points[sizes.skin.triangles], axis=1), axis=2).max()
    for factor, slack in _ATTEMPTS:
        wanted = replace(sizes, scale=factor * sizes.scale)
        skin = evened(sizes.skin, mirrors, longest, slack * sizes.largest) if slack else sizes.skin
        like = ArrayMesh(skin.points, np.empty((0, 4), int), mirrors)
        try:
            mesh = tetrahedra_within(skin, like, wanted.at, _DEVIATION * wanted.scale * wanted.largest)
        except StepFailed as error:
            reason = str(error)
            continue
        mesh = _on_the_surface(mesh, sizes.skin, facing)
        change = abs(mesh.cell_volumes.sum() / sizes.skin.volume - 1)
        if mesh.quality.min() > _LEAST_QUALITY and change < _LARGEST_CHANGE_OF_VOLUME:
            return mesh
    raise CannotGoOn(f"no mesh was found within {key}: {reason}", f"Try another {key}.refinement")


def _on_the_surface(mesh: ArrayMesh, die: Surface, facing: int) -> ArrayMesh:
    """The remesher rounds the surface off between the points that it was given."""
    nodes, target = mesh.boundary.nodes, mesh.points.copy()
    target[nodes] = die.closest(mesh.points[nodes])[1]
    back = die.points[is_on_the_back(die.points, facing)][0, 2]
    target[nodes[np.abs(target[nodes, 2] - back) < 0.02 * mesh.surface_spacing], 2] = back
    for axis, held in mesh.boundary.held.items():
        target[held, axis] = 0
    shift = target - mesh.points
    while (is_poor := mesh.moved_to(mesh.points + shift).quality < 0.2 * mesh.quality).any():
        if not shift[mesh.cells[is_poor]].any():
            break
        shift[mesh.cells[is_poor]] = 0
    return mesh.moved_to(mesh.points + shift)
