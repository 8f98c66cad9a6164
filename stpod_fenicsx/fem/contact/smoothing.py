"""Contact that spreads smoothly between the nodes, for the flow that is reported.

A surface rolls onto a die continuously, but a mesh lands one node at a time, so its load climbs in stairs
of a few per cent around the true curve. For the reported solve, a node's approach is slowed by the share of
the surface round it that has landed. Where contact spreads, that is half as the node itself lands; where a
die is first touched, it is none. The shape itself always moves by the hard contact of `constraints`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stpod_fenicsx.fem.contact.constraints import Constraints, Contact
from stpod_fenicsx.fem.contact.dies import Die
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh

_LEAST_COSINE = 0.6  # between a node's two normals; a facet turned further spans a hollow corner


def track_landings(
    mesh: ArrayMesh,
    dies: Sequence[Die],
    velocity: np.ndarray,
    pressed: np.ndarray,
    before: np.ndarray | None = None,
    travel: float = 0.0,
) -> np.ndarray:
    """(nodes, 3): a node's gap, its approach per mm of stroke, and how much further off its neighbours are.

    `velocity` is for each mm of stroke too. A pressed node keeps the last two values from `before` it
    landed, and its gap runs on below zero as the press makes its `travel`.
    """
    surface, facets = mesh.boundary.nodes, mesh.boundary.facets
    gap, approach, rise = np.zeros((3, len(mesh.points)))
    gap[:] = np.inf if dies else 0
    for die in dies:
        distance, normal = die.nearest(mesh.points[surface])
        closing = (normal * (die.motion - velocity[surface])).sum(axis=1)
        approach[surface] = np.where(distance < gap[surface], closing, approach[surface])
        gap[surface] = np.minimum(distance, gap[surface])
    np.maximum.at(rise, facets, gap[facets].max(axis=1, keepdims=True) - gap[facets])
    landed = np.zeros((len(gap), 3)) if before is None else before.copy()
    landed[:, 0] -= travel * landed[:, 1]
    return np.where(pressed[:, None], landed, np.column_stack([gap, approach.clip(0), rise]))


def smoothed(contact: Contact, mesh: ArrayMesh, landings: np.ndarray) -> Contact:
    """The contact of an instant, with the nodes that are about to land, or just have, partly stopped."""
    gap, approach, rise = landings.T
    landed = _landed_shares(mesh, landings)
    nodes = np.flatnonzero((np.abs(gap) < rise / 2) & (approach > 0) & (landed > 0))
    share, normals = landed[nodes], contact.die_normal[nodes]
    still_closing = (1 - share) * approach[nodes] * contact.speed
    bounds = (normals * contact.die_velocity[nodes]).sum(axis=1) - still_closing
    eased = Constraints(nodes, normals, bounds, contact.nearest_die[nodes], np.ones(len(nodes), dtype=bool))
    hard = contact.constraints
    replaced = np.isin(hard.nodes, nodes) & (hard.normals == contact.die_normal[hard.nodes]).all(axis=1)
    joined = (np.concatenate([old[~replaced], new]) for old, new in zip(hard, eased, strict=True))
    shares = contact.shares.copy()
    shares[contact.nearest_die[nodes], nodes] = share
    return replace(contact, constraints=Constraints(*joined), shares=shares)


def _landed_shares(mesh: ArrayMesh, landings: np.ndarray) -> np.ndarray:
    """By node, the share of the half edges round it on which the gap, taken as linear, is below zero.

    An edge counts by how much the gap changes along it, so one that lands all at once counts for nothing.
    """
    gap, approach, rise = landings.T
    facets = mesh.boundary.facets
    own, other = np.broadcast_arrays(facets[:, :, None], facets[:, None, :])
    theirs = np.where((gap <= 0) & (approach == 0), -np.inf, gap)[other]  # on the die since the mesh was made
    change = np.minimum(np.abs(theirs - gap[own]), rise[own])
    has_landed = gap[own] <= 0
    on_own_side = np.where(has_landed == (theirs <= 0), change, np.minimum(2 * np.abs(gap[own]), change))
    landed = np.where(has_landed, on_own_side, change - on_own_side)
    part, whole = (np.bincount(own.ravel(), each.ravel(), len(gap)) for each in (landed, change))
    return part / np.maximum(whole, 1e-300)


def with_facet_normals(contact: Contact, mesh: ArrayMesh) -> Contact:
    """The contact of an instant, with each node's normal taken from its facets that lie on the die.

    Chords cut a curved die unevenly. With the die's own normals some metal would pass through them, and
    the load would ripple as nodes slide round the curve. With these, none does.
    """
    nodes, normals, bounds, dies, expected = contact.constraints
    by_die = [mesh.over_surface(share[:, None] * -mesh.facet_normals) for share in contact.facet_shares(mesh)]
    sums = np.array(by_die)[dies, nodes]
    sizes = np.linalg.norm(sums, axis=1)
    alone = np.bincount(nodes)[nodes] == 1
    turned = alone & ((sums * normals).sum(axis=1) > _LEAST_COSINE * sizes)
    new = np.where(turned[:, None], sums / np.maximum(sizes, 1e-300)[:, None], normals)
    bounds = bounds + ((new - normals) * contact.die_velocity[nodes]).sum(axis=1)
    die_normal = contact.die_normal.copy()
    die_normal[nodes[turned]] = new[turned]
    return replace(
        contact, constraints=Constraints(nodes, new, bounds, dies, expected), die_normal=die_normal
    )


def held_off(velocity: np.ndarray, hard: Constraints) -> np.ndarray:
    """The velocity, less whatever would carry a node that touches a die into it."""
    sinking = hard.bounds - (hard.normals * velocity[hard.nodes]).sum(axis=1)
    velocity = velocity.copy()
    np.add.at(velocity, hard.nodes, sinking.clip(0)[:, None] * hard.normals)
    return velocity
