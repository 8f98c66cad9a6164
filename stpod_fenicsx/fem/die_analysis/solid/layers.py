"""Layers of prisms, cut into tetrahedra: under a face that conducts, and in the rings around a die."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from stpod_fenicsx.case.die_analysis import Ring
from stpod_fenicsx.fem.backend.failures import CannotGoOn
from stpod_fenicsx.fem.die_analysis.body import FIT, FIT_THICKNESS, radii
from stpod_fenicsx.fem.die_analysis.solid.blocks import round_wall
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.geometry.surfaces import Surface, unit

_IN_RINGS = 0.1  # the cells' thickness, over the radius
_SKIN = 1.5  # the depth of all layers under a face, over the root of a facet's area
_LAYER_GROWTH, _MOST_LAYERS = 1.5, 6
_LEAST_SQUEEZED = 0.2  # the share of its volume that a cell keeps as the layers come in
_SWEEPS = 10


def with_skin(mesh: ArrayMesh, face: Surface, first: float) -> ArrayMesh:
    """With flat cells under the `face`, where the temperature is steep. The `first` are about that deep.

    The old nodes sink to make room, as far as their cells allow, and new ones take their places.
    """
    nodes, spacing = mesh.boundary.nodes, mesh.surface_spacing
    is_near = np.linalg.norm(mesh.points[nodes] - face.closest(mesh.points[nodes])[1], axis=1) < 0.2 * spacing
    typical = np.median(spacing[is_near]) if is_near.any() else 0.0
    if typical < first:
        return mesh
    count = np.log1p(_SKIN * typical / first * (_LAYER_GROWTH - 1)) / np.log(_LAYER_GROWTH)
    levels = _LAYER_GROWTH ** np.arange(min(round(count), _MOST_LAYERS), -1, -1) - 1
    inwards = unit(_along_the_planes(mesh, mesh.from_surface(-mesh.surface_normals)))
    depths, neighbours = mesh.from_surface(_SKIN * spacing * is_near), _mean_of_neighbours(mesh)
    while True:
        shift = depths[:, None] * inwards
        for _ in range(_SWEEPS):
            shift = _along_the_planes(mesh, neighbours @ shift)
            shift[nodes] = (depths[:, None] * inwards)[nodes]
        layered, origins = _layered(mesh, shift, np.flatnonzero(depths), levels[1:] / levels[0])
        is_poor, old = layered.quality < 1e-5, slice(len(mesh.cells))
        is_poor[old] = layered.cell_volumes[old] < _LEAST_SQUEEZED * mesh.cell_volumes
        if not (is_poor.any() and depths.any()):
            return layered
        blamed = np.isin(np.arange(len(depths)), origins[layered.cells[is_poor]])
        while not depths[blamed].any():
            blamed |= neighbours @ blamed > 0
        depths[blamed] *= 0.75 * (depths[blamed] > first / 4)


def _layered(
    mesh: ArrayMesh, shift: np.ndarray, sunk: np.ndarray, levels: np.ndarray
) -> tuple[ArrayMesh, np.ndarray]:
    """With copies of the `sunk` nodes at shares of their shift. Also gives each node's original."""
    own = np.arange(len(mesh.points))
    numbers = np.tile(own, (len(levels) + 1, 1))
    numbers[1:, sunk] = len(own) + np.arange(len(levels) * len(sunk)).reshape(len(levels), -1)
    points = np.vstack([mesh.points + shift, *((mesh.points + level * shift)[sunk] for level in levels)])
    cells = np.vstack([mesh.cells, *(_between(mesh.boundary.facets, *pair) for pair in pairwise(numbers))])
    return replace(mesh, points=points, cells=cells), np.append(own, np.tile(sunk, len(levels)))


def _along_the_planes(mesh: ArrayMesh, vectors: np.ndarray) -> np.ndarray:
    return vectors * ~((mesh.points == 0) & np.isin(range(3), mesh.mirrors))


def _mean_of_neighbours(mesh: ArrayMesh) -> sparse.csr_array:
    ends, others = np.vstack([edges := mesh.edges, edges[:, ::-1]]).T
    return sparse.csr_array((1 / np.bincount(ends)[ends], (ends, others)))


def with_rings(mesh: ArrayMesh, rings: Sequence[Ring], refinement: float) -> tuple[ArrayMesh, np.ndarray]:
    """The mesh with rings as high as its outer wall, and each cell's region."""
    if not rings:
        return mesh, np.zeros(len(mesh.cells), int)
    wall = round_wall(mesh.points, mesh.boundary.facets, mesh.mirrors)
    if not len(wall):
        raise CannotGoOn("the mesh of a die lost the wall for its rings", "Raise dies.refinement")
    nodes, wall = np.unique(wall, return_inverse=True)
    outwards, steps = unit(mesh.points[nodes] * [1, 1, 0]), [radii(mesh.points).max()]
    layers = []
    for number, ring in enumerate(rings, start=1):
        bore, outside = (1 + FIT_THICKNESS) * steps[-1], ring.diameter / 2
        count = max(2, round(np.log(outside / bore) / _IN_RINGS * refinement))
        steps += [*np.geomspace(bore, outside, count + 1)]
        layers += [FIT, *[number] * count]
    shells = [radius * outwards + mesh.points[nodes] * [0, 0, 1] for radius in steps]
    points = np.vstack([mesh.points, *shells[1:]])
    points[nodes] = shells[0]
    numbers = [nodes, *np.arange(len(mesh.points), len(points)).reshape(-1, len(nodes))]
    cells = [mesh.cells, *(_between(wall.reshape(-1, 3), *pair) for pair in pairwise(numbers))]
    return replace(mesh, points=points, cells=np.vstack(cells)), np.repeat(
        [0, *layers], list(map(len, cells))
    )


def _between(triangles: np.ndarray, below: np.ndarray, above: np.ndarray) -> np.ndarray:
    """The tetrahedra of the prisms between two copies of outward triangles, given by their nodes' numbers.

    Corners rise in the order of their numbers, so neighbours agree. One that does not rise makes no cell.
    """
    ordered, cells = np.sort(triangles, axis=1), []
    for rising in ordered.T:
        base = np.where(triangles < rising[:, None], above[triangles], below[triangles])
        cells.append(np.column_stack([base, above[rising]])[above[rising] != below[rising]])
    return np.vstack(cells)
