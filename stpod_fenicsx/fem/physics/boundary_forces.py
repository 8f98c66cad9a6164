"""The forces on the boundary nodes during one flow solve, friction apart: dies, symmetry and tractions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from stpod_fenicsx.case.surroundings import Traction
from stpod_fenicsx.fem.contact.constraints import Constraints, Contact
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.distributed import DistributedMesh

_STIFFNESS = 1e7  # a node under the flow stress sinks into a die at the closing speed over this
_DRAG = 1e-4  # in the same unit; holds a billet that no plane of symmetry, friction or contact does


class BoundaryForces:
    """Constraints act as stiff springs on the velocity: a node feels  force − springs · v.

    `stress` is a typical flow stress, `guess` a nearby velocity, and `applied` the nodes' given forces.
    Those two are for the whole mesh. All other arrays, and the `constraints`, are for this rank's nodes.
    """

    def __init__(
        self,
        mesh: ArrayMesh,
        contact: Contact,
        part: DistributedMesh,
        stress: float,
        guess: np.ndarray,
        applied: np.ndarray,
    ) -> None:
        everywhere = contact.constraints._replace(nodes=part.node_at[contact.constraints.nodes])
        self.constraints = Constraints(*(column[everywhere.nodes >= 0] for column in everywhere))
        self._glued, self._die_count = contact.glued, len(contact.dies)
        self.areas = mesh.node_areas[part.nodes]
        self._stiffness = _STIFFNESS * stress * mesh.node_areas.max() / contact.speed
        springs, force = np.zeros_like(mesh.points), applied.copy()
        for axis, nodes in mesh.boundary.held.items():
            springs[nodes, axis] = self._stiffness
        for axis in set(range(mesh.dim)) - set(mesh.zero_planes):
            springs[:, axis] = _DRAG * stress * mesh.node_areas / contact.speed
            force[:, axis] += springs[:, axis] * guess[:, axis]
        self._steady_springs = springs[part.nodes, :, None] * np.eye(mesh.dim)
        self._steady_force = force[part.nodes]

    def overlap(self, velocity: np.ndarray) -> np.ndarray:
        """The speed by which each constraint is broken."""
        nodes, normals, bounds, *_ = self.constraints
        return bounds - np.einsum("ci,ci->c", normals, velocity[nodes])

    def active(self, velocity: np.ndarray) -> np.ndarray:
        return (self.overlap(velocity) > 0) | self._glued

    def pulls_less(self, velocity: np.ndarray, stresses: np.ndarray) -> np.ndarray:
        """Which constraints, if they are active, hold their nodes back with less than these stresses."""
        return -self._stiffness * self.overlap(velocity) < stresses * self.areas[self.constraints.nodes]

    def springs_and_force(self, active: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nodes, normals, bounds, *_ = (column[active] for column in self.constraints)
        springs, force = self._steady_springs.copy(), self._steady_force.copy()
        np.add.at(springs, nodes, self._stiffness * normals[:, :, None] * normals[:, None])
        np.add.at(force, nodes, self._stiffness * bounds[:, None] * normals)
        return springs, force

    def normal_forces(self, velocity: np.ndarray) -> np.ndarray:
        """The force with which each constraint pushes its node."""
        overlap = self.overlap(velocity)
        return self._stiffness * (overlap if self._glued else np.maximum(overlap, 0))

    def pressure(self, velocity: np.ndarray) -> np.ndarray:
        """The dies' pressure on each node."""
        pushed = np.bincount(self.constraints.nodes, self.normal_forces(velocity), len(velocity))
        return np.divide(pushed, self.areas, out=np.zeros(len(pushed)), where=pushed != 0)

    def pushes(self, velocity: np.ndarray) -> np.ndarray:
        """(nodes, dies, dim): the normal force of each node on each die."""
        nodes, normals, _, dies, _ = self.constraints
        forces = np.zeros((len(velocity), self._die_count, velocity.shape[1]))
        np.add.at(forces, (nodes, dies), -self.normal_forces(velocity)[:, None] * normals)
        return forces


def within_bounds(traction: Traction, mesh: ArrayMesh) -> np.ndarray:
    """Which surface facets have their centres within a traction's bounds."""
    centres = mesh.points[mesh.boundary.facets].mean(axis=1)
    within = np.ones(len(centres), dtype=bool)
    for coordinate, bounds in zip(centres.T, (traction.x, traction.y, traction.z), strict=False):
        if bounds:
            within &= (coordinate >= min(bounds)) & (coordinate <= max(bounds))
    return within


def traction_forces(tractions: Sequence[Traction], mesh: ArrayMesh, free_share: np.ndarray) -> np.ndarray:
    """The force on each node. `free_share` is the part of the step for which a facet is off the dies."""
    force = np.zeros_like(mesh.points)
    for traction in tractions:
        share = free_share * within_bounds(traction, mesh)
        stress = np.array(traction.vector or 0.0) - traction.pressure * mesh.facet_normals
        force += mesh.over_surface(share[:, None] * stress)
    return force
