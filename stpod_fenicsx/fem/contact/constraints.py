"""Which surface nodes the dies can stop during a step, and how."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stpod_fenicsx.fem.contact.dies import Die
from stpod_fenicsx.fem.contact.projection import LARGEST_SNAP, TOUCHING
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.geometry.surfaces import SLACK

_WITHIN_REACH = 2.0  # facet sizes or expected moves: no step takes a node further than this towards a die
_FASTEST_EXIT = 0.3  # of the press's speed, beyond its own, for a node that lies inside a die


class Constraints(NamedTuple):
    """Inequalities  normal · velocity[node] ≥ bound, each set by the die of that index.

    Those that are `expected` start out active.
    """

    nodes: np.ndarray
    normals: np.ndarray
    bounds: np.ndarray
    dies: np.ndarray
    expected: np.ndarray


@dataclass(frozen=True, eq=False)
class Contact:
    """The constraints of one flow solve, and for each node its nearest die and that die's normal.

    `shares` (dies, nodes) is the part of the step that a node spends on a die, and `speed` is the press's.
    If `glued`, the constraints hold under tension too.
    """

    dies: Sequence[Die]
    speed: float
    constraints: Constraints
    nearest_die: np.ndarray
    die_normal: np.ndarray
    shares: np.ndarray
    glued: bool = False

    @property
    def die_velocity(self) -> np.ndarray:
        """At each node, the velocity of its nearest die."""
        return self.speed * np.array([die.motion for die in self.dies])[self.nearest_die]

    def facet_shares(self, mesh: ArrayMesh) -> np.ndarray:
        """(dies, facets): the part of the step for which all of a facet's nodes lie on a die."""
        shares = self.shares[:, mesh.boundary.facets].min(axis=2)
        return shares / np.maximum(shares.sum(axis=0), 1)


def find_contact(
    mesh: ArrayMesh,
    dies: Sequence[Die],
    speed: float,
    pressed: np.ndarray,
    velocity: np.ndarray,
    duration: float = 0.0,
) -> Contact:
    """Over a `duration`, a node may close its gap and no more, so that it lands on the die at the end.

    Each die is replaced by its tangent plane where `velocity` would take the node, and by a second one in
    a hollow corner. At an instant, only the nodes that touch a die are constrained.
    """
    surface, spacing = mesh.boundary.nodes, mesh.surface_spacing
    die_velocities = speed * np.array([die.motion for die in dies])
    approaches = duration * (velocity[surface] - die_velocities[:, None])
    if duration:
        limit = _WITHIN_REACH * np.maximum(spacing, np.linalg.norm(approaches, axis=2).max(axis=0))
    else:
        limit = spacing * np.where(pressed[surface], LARGEST_SNAP, TOUCHING)
    walls = [
        wall
        for die, approach in zip(dies, approaches, strict=True)
        for wall in _walls(mesh, die, approach, limit)
    ]
    gaps, normals = map(np.stack, zip(*walls, strict=True))
    die_of_wall = np.arange(len(walls)) // 2
    closing = -np.einsum("wni,wni->wn", normals, approaches[die_of_wall])
    on_die = pressed[surface] & (gaps < np.minimum(limit, LARGEST_SNAP * spacing))
    landing = (1 - gaps / closing.clip(TOUCHING * spacing)).clip(0, 1) * (closing > gaps)
    share = np.where(on_die, 1.0, landing if duration else 0.0)

    nearest, (wall, node) = gaps.argmin(axis=0), np.nonzero(gaps < limit)
    bounds = (normals[wall, node] * die_velocities[die_of_wall[wall]]).sum(axis=1)
    fastest_exit = _FASTEST_EXIT * speed + np.linalg.norm(velocity[surface], axis=1)
    is_first = (wall == nearest[node]) | (gaps < TOUCHING * spacing)[wall, node]
    constraints = Constraints(
        nodes=surface[node],
        normals=normals[wall, node],
        bounds=bounds + np.minimum(-gaps[wall, node] / duration, fastest_exit[node]) if duration else bounds,
        dies=die_of_wall[wall],
        expected=(share[wall, node] > 0) & is_first,
    )
    nearest_die = mesh.from_surface(die_of_wall[nearest])
    die_normal = mesh.from_surface(normals[nearest, np.arange(len(surface))])
    shares = mesh.from_surface(share.reshape(len(dies), 2, -1).max(axis=1).T).T
    return Contact(dies, speed, constraints, nearest_die, die_normal, shares)


def _walls(
    mesh: ArrayMesh, die: Die, approach: np.ndarray, limit: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each surface node, the gap and normal of the two walls of a die that it may meet."""
    points = mesh.points[mesh.boundary.nodes] - die.displacement
    nudge = -TOUCHING * mesh.surface_spacing[:, None] * mesh.surface_normals  # picks a side of a sharp corner
    distance, normal = die.geometry.nearest(points + approach + nudge)
    gap = distance - (normal * (approach + nudge)).sum(axis=1)
    near = gap < limit
    other_gap, other_normal = np.full_like(gap, np.inf), np.zeros_like(normal)
    other_gap[near], other_normal[near] = die.geometry.second_wall(
        points[near], gap[near], normal[near], SLACK * limit[near]
    )
    return [(gap, normal), (other_gap, other_normal)]
