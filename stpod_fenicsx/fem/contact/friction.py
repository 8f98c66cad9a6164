"""Friction between the surface nodes and the dies. The laws themselves are in `case/friction`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from stpod_fenicsx.fem.contact.constraints import Contact
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.distributed import DistributedMesh

STICKING_SHARE_OF_SPEED = 2.5e-4  # v₀ over the press's speed: 5·10⁻⁴ of one die's, where both move
_GRIP = 0.1  # of the shear yield stress: the pressure below which friction fades away
SLIP_FLOOR = 1e-6  # of v₀: keeps the direction of slip defined where a node sticks


class Rubbing(NamedTuple):
    """By node: the force with which it drags its die along, the power of that, and its speed of slip."""

    drag: np.ndarray
    power: np.ndarray
    speed: np.ndarray


class NodalFriction:
    """Friction at one rank's nodes during a flow solve. It acts on the facets whose nodes all lie on a die.

    A node that touches alone is rubbed over its own area, or a round billet would slip out from between dies
    that are not quite parallel.

    Friction fades where the die hardly presses. A rigid wall that glides along its container touches it with
    no pressure, and chance would otherwise decide whether it is rubbed in full or not at all.
    """

    def __init__(self, mesh: ArrayMesh, contact: Contact, part: DistributedMesh) -> None:
        self._contact, self._part = contact, part
        self.facet_shares = contact.facet_shares(mesh)
        self.feels_pressure = not contact.glued or any(die.friction.feels_pressure for die in contact.dies)
        self.die_velocity, self.die_normal = contact.die_velocity[part.nodes], contact.die_normal[part.nodes]
        self.sticking_speed = STICKING_SHARE_OF_SPEED * contact.speed
        self._surface = np.flatnonzero(mesh.node_areas[part.nodes])
        self._areas = mesh.node_areas[part.nodes[self._surface]]
        self._nearest_die = contact.nearest_die[part.nodes[self._surface]]

        rubbed, facets = self.facet_shares.sum(axis=0), mesh.boundary.facets
        alone = contact.shares.any(axis=0) & (mesh.over_surface(rubbed) == 0) & (not contact.glued)
        beneath = part.cell_at[mesh.boundary.cells_beneath]
        mine = beneath >= 0
        self._cells_beneath, self._corners = beneath[mine], part.node_at[facets[mine]].ravel()
        self._rubbed_areas = (mesh.corner_areas * (rubbed[:, None] + alone[facets]))[mine]

    def shear_yield(self, flow_stress: np.ndarray) -> np.ndarray:
        """At the surface nodes, times the share of each that is rubbed; from the flow stress by cell."""
        forces = self._rubbed_areas * (flow_stress[self._cells_beneath, None] / np.sqrt(3))
        sums = self._part.completed(np.bincount(self._corners, forces.ravel(), len(self._part.nodes)))
        return sums[self._surface] / self._areas

    def full_force(self, shear_yield: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        """The force on each node at full slip, under a pressure by node."""
        force, pressure = np.zeros_like(pressure), pressure[self._surface]
        by_die = [die.friction.shear_stress(shear_yield, pressure) for die in self._contact.dies]
        stress = np.array(by_die)[self._nearest_die, np.arange(len(pressure))]
        if not self._contact.glued:
            stress = np.minimum(stress, pressure * stress / np.maximum(_GRIP * shear_yield, 1e-300))
        force[self._surface] = stress * self._areas
        return force

    def slip(self, velocity: np.ndarray, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The velocity along the die at the given nodes, and its floored size as a column."""
        relative, normal = velocity[nodes] - self.die_velocity[nodes], self.die_normal[nodes]
        slip = relative - np.einsum("ni,ni->n", relative, normal)[:, None] * normal
        size = np.sqrt(np.einsum("ni,ni->n", slip, slip) + (SLIP_FLOOR * self.sticking_speed) ** 2)
        return slip, size[:, None]

    def rubbing(self, velocity: np.ndarray, full_force: np.ndarray) -> Rubbing:
        nodes, found = self._surface, Rubbing(np.zeros_like(velocity), *np.zeros((2, len(velocity))))
        slip, size = self.slip(velocity, nodes)
        drag = full_force[nodes, None] * 2 / np.pi * np.arctan(size / self.sticking_speed) * slip / size
        found.drag[nodes], found.power[nodes], found.speed[nodes] = (
            drag,
            (drag * slip).sum(axis=1),
            size[:, 0],
        )
        return found
