"""Passing forces, work and heat from the part's surface nodes to a die's facets, with none lost."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import shapely
from scipy import sparse

from stpod_fenicsx.fem.contact.dies import Die
from stpod_fenicsx.fem.die_analysis.solid import shadows
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.outline import rings

_STRIPS = 16  # of each facet of the part
_MOST_STRETCH = 3.0  # of a strip on the die; with more, its ends have fallen on different walls


def spread(part: ArrayMesh, die: Die, weights: np.ndarray) -> sparse.csr_array:
    """(die's facets, part's nodes): the share of a node's amount that each facet gets.

    A node spreads it with its shape function over its own facets, whose corners have the `weights`. In 2D
    these are cut into strips, and each strip falls on the nearest stretch of the die.
    """
    assert die.body
    mesh, used = die.body.mesh, weights.any(axis=1)
    shape = (len(mesh.boundary.facets), len(part.points))
    if not used.any():
        return sparse.csr_array(shape)
    nodes = part.boundary.facets[used]
    as_drawn = part.points - die.displacement - die.body.lift * np.eye(part.dim)[-1]
    if part.dim == 3:
        return shadows.shares(as_drawn, nodes, weights[used], mesh)
    ends = as_drawn[nodes]
    cuts = np.linspace(0, 1, _STRIPS + 1)
    hats = np.column_stack([1 - cuts, cuts])
    order = _around(mesh)
    low, high = _shadows(mesh, order, hats @ ends)
    edges = np.cumsum([0, *die.body.facet_areas[order]])
    high = np.maximum(high, low + 1e-12 * edges[-1])
    covered = np.diff(((edges - low[..., None]) / (high - low)[..., None]).clip(0, 1), axis=-1)
    hats = (hats[1:] + hats[:-1]) / 2
    areas = part.facet_sizes[used, None] * ((hats @ ends)[..., 0] if part.axisymmetric else np.ones(_STRIPS))
    amounts = (hats.T * areas[:, None]) @ covered * weights[used, :, None]
    totals = np.bincount(nodes.ravel(), amounts.sum(axis=2).ravel())
    facet, end, target = np.nonzero(amounts)
    node = nodes[facet, end]
    return sparse.csr_array((amounts[facet, end, target] / totals[node], (order[target], node)), shape=shape)


def spread_of_forces(part: ArrayMesh, die: Die, pushes: np.ndarray) -> sparse.csr_array:
    """A node's push (nodes, dim) on the die comes through its facets as far as they face that way."""
    at_ends = pushes[part.boundary.facets]
    facing = np.einsum("fei,fi->fe", at_ends, part.facet_normals).clip(0)
    return spread(part, die, facing + 1e-9 * np.linalg.norm(at_ends, axis=2))


def _around(mesh: ArrayMesh) -> np.ndarray:
    """The surface facets in their order around the die, from one at its outer side."""
    position = np.empty(len(mesh.points), dtype=int)
    (ring,) = rings(mesh)
    position[np.roll(ring, -mesh.points[ring, 0].argmax())] = np.arange(len(ring))
    return np.argsort(position[mesh.boundary.facets[:, 0]])


def _shadows(mesh: ArrayMesh, order: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the strips between points (facets, cuts, 2) begin and end on the die, as areas along it."""
    facets, lengths = mesh.points[mesh.boundary.facets[order]], mesh.facet_sizes[order]
    line, starts = shapely.multilinestrings(facets), np.cumsum([0, *lengths])
    located = shapely.line_locate_point(line, shapely.points(points))
    low, high = np.sort([located[:, :-1], located[:, 1:]], axis=0)
    strips = np.linalg.norm(np.diff(points, axis=1), axis=2)
    torn = high - low > _MOST_STRETCH * strips
    middles = shapely.line_locate_point(line, shapely.points((points[:, 1:] + points[:, :-1])[torn] / 2))
    low[torn], high[torn] = middles - strips[torn] / 2, middles + strips[torn] / 2
    along = np.array([low, high]).clip(0, starts[-1] * (1 - 1e-9))
    if mesh.axisymmetric:
        facet, (first, last) = np.searchsorted(starts, along, side="right") - 1, facets[..., 0].T
        into, before = along - starts[facet], np.cumsum([0, *np.pi * (first + last) * lengths])
        along = before[facet] + np.pi * into * (2 * first[facet] + into * ((last - first) / lengths)[facet])
    return along[0], along[1]


def as_flux(mesh: ArrayMesh, values: np.ndarray) -> np.ndarray:
    """Values on the surface facets as a flux F in each cell, such that F·n gives them.

    So a form can hold a load that ends at a corner. F·n is zero on the axis and on a mirror.
    """
    flux = np.zeros((len(mesh.cells), *values.shape[1:], mesh.dim))
    np.add.at(flux, mesh.boundary.cells_beneath, np.einsum("f...,fi->f...i", values, _unit_fluxes(mesh)))
    return flux


@lru_cache(maxsize=4)
def _unit_fluxes(mesh: ArrayMesh) -> np.ndarray:
    """For each surface facet, the flux that gives 1 there and 0 on the other outer facets of its cell."""
    whole = ArrayMesh(mesh.points, mesh.cells)
    cells, normals = whole.boundary.cells_beneath, whole.facet_normals
    products = np.zeros((len(mesh.cells), mesh.dim, mesh.dim))
    np.add.at(products, cells, normals[:, :, None] * normals[:, None])
    inverses = np.linalg.pinv(products[mesh.boundary.cells_beneath], 1e-10)
    return np.einsum("fij,fj->fi", inverses, mesh.facet_normals)
