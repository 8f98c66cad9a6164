"""Everything that one step hands to the next."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from stpod_fenicsx.case.motions.base import Effort
from stpod_fenicsx.fem.contact.dies import Die
from stpod_fenicsx.fem.die_analysis.body import DieBody
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.interpolation import Places


class Transfer(Enum):
    """How a field of a body gets onto a new mesh."""

    AT_NODES = auto()
    AT_GAUSS_POINTS = auto()
    WORKED_OUT_ANEW = auto()


@dataclass(frozen=True, eq=False)
class Body:
    """A mesh and its fields.

    `velocity`, `rate`, `mean_stress`, the contact `pressure` and the duals are from the last flow solve, the
    first two for each mm of stroke.

    `pressed` marks the nodes that a die pushes, and `landings` is explained in
    `contact.smoothing`. `volumes` are those that the cells should have. `allowed_distortion` exceeds 1 where
    the mesh was poor from the start. `tracers` are where the first mesh's nodes lie, once it is replaced.
    """

    mesh: ArrayMesh
    temperature: np.ndarray = field(metadata={"transfer": Transfer.AT_NODES})
    velocity: np.ndarray = field(metadata={"transfer": Transfer.AT_NODES})
    pressure: np.ndarray = field(metadata={"transfer": Transfer.AT_NODES})
    mean_stress: np.ndarray = field(metadata={"transfer": Transfer.AT_NODES})
    strain: np.ndarray = field(metadata={"transfer": Transfer.AT_GAUSS_POINTS})
    damage: np.ndarray = field(metadata={"transfer": Transfer.AT_GAUSS_POINTS})
    rate: np.ndarray = field(metadata={"transfer": Transfer.AT_GAUSS_POINTS})
    dual_direction: np.ndarray = field(metadata={"transfer": Transfer.AT_GAUSS_POINTS})
    dual_slip: np.ndarray = field(metadata={"transfer": Transfer.AT_NODES})
    pressed: np.ndarray = field(metadata={"transfer": Transfer.WORKED_OUT_ANEW})
    landings: np.ndarray = field(metadata={"transfer": Transfer.WORKED_OUT_ANEW})
    volumes: np.ndarray = field(metadata={"transfer": Transfer.WORKED_OUT_ANEW})
    allowed_distortion: np.ndarray = field(metadata={"transfer": Transfer.WORKED_OUT_ANEW})
    tracers: Places | None = None

    @classmethod
    def undeformed(cls, mesh: ArrayMesh, temperature: float) -> Body:
        unstrained = np.zeros_like(mesh.weights)
        return cls.at_rest(
            mesh, np.full(len(mesh.points), temperature), unstrained, unstrained, mesh.cell_volumes
        )

    @classmethod
    def at_rest(
        cls,
        mesh: ArrayMesh,
        temperature: np.ndarray,
        strain: np.ndarray,
        damage: np.ndarray,
        volumes: np.ndarray,
        drift: float = 0.0,
    ) -> Body:
        """With uniform compression as the guess of its flow, and its middle moving up by `drift`."""
        spreading = 0.5 if mesh.dim == 3 or mesh.axisymmetric else 1.0
        velocity, along = spreading * mesh.points / mesh.height, mesh.points[:, -1]
        velocity[:, -1] = drift + (along.max() - mesh.height / 2 - along) / mesh.height
        return cls(
            mesh=mesh,
            temperature=temperature,
            velocity=velocity,
            pressure=np.zeros(len(mesh.points)),
            mean_stress=np.zeros(len(mesh.points)),
            strain=strain,
            damage=damage,
            rate=np.full_like(mesh.weights, 1 / mesh.height),
            dual_direction=np.zeros((*mesh.weights.shape, 6 if mesh.dim == 3 else 3 + mesh.axisymmetric)),
            dual_slip=np.zeros_like(mesh.points),
            pressed=np.zeros(len(mesh.points), dtype=bool),
            landings=np.zeros((len(mesh.points), 3)),
            volumes=volumes,
            allowed_distortion=np.ones(4),
        )


class Blow(NamedTuple):
    """The stroke at its end, the energy in J that the part took, and the highest force on the ram."""

    stroke: float
    energy: float
    peak_load: float


@dataclass(frozen=True, eq=False)
class State:
    """The billet and its dies at one time. `heat` is what has been made and lost since time 0, in N mm.

    `stroke` and the finished `blows` count from the start of the operation. `idle` are the bodies of the
    dies of earlier operations.
    """

    time: float
    stroke: float
    billet: Body
    heat: np.ndarray = field(default_factory=lambda: np.zeros(2))
    dies: tuple[Die, ...] = ()
    effort: Effort = field(default_factory=Effort)
    blows: tuple[Blow, ...] = ()
    idle: tuple[DieBody, ...] = ()

    @property
    def die_bodies(self) -> tuple[DieBody, ...]:
        return (*self.idle, *(die.body for die in self.dies if die.body))

    @property
    def blow(self) -> Blow:
        """The present one; a press makes a single blow."""
        return Blow(self.stroke, self.effort.work / 1000, self.effort.peak)

    def with_billet(self, **changes: Any) -> State:
        return replace(self, billet=replace(self.billet, **changes))

    def between(self, dies: tuple[Die, ...]) -> State:
        """At the start of an operation with these dies. Of the last one, only shape and history remain."""
        old, motions = self.billet, [die.mount.motion for die in dies[:2]]
        drift = sum(motions) / 2 if len(motions) == 2 else 0.0
        billet = Body.at_rest(old.mesh, old.temperature, old.strain, old.damage, old.volumes, drift)
        return State(
            self.time, 0.0, replace(billet, tracers=old.tracers), self.heat, dies, idle=self.die_bodies
        )


@dataclass
class Log:
    """What a simulation has done so far: the iterations of each solve, its inner steps, and so on."""

    iterations: list[int] = field(default_factory=list)
    inner_steps: int = 0
    operations: list[dict[str, Any]] = field(default_factory=list)
    remeshings: list[dict[str, Any]] = field(default_factory=list)
    folds: list[dict[str, Any]] = field(default_factory=list)
    bore_closed: float | None = None

    @classmethod
    def from_info(cls, info: dict[str, Any]) -> Log:
        return cls(**{key: info[key] for key in asdict(cls()) if key in info})

    def as_info(self) -> dict[str, Any]:
        """With `volume_moved`: what new meshes lacked or had too much, which the whole billet makes up."""
        moved = sum(abs(each["volume_change"]) for each in self.remeshings)
        known = {key: value for key, value in asdict(self).items() if value is not None}
        return known | {"volume_moved": float(moved)}

    def begin(self, operation: int, name: str, kind: str, first_step: int) -> None:
        """Unless a checkpoint has already."""
        if len(self.operations) == operation:
            self.operations.append({"name": name, "kind": kind, "first_step": first_step, "steps": 0})

    def dated(self, event: dict[str, Any]) -> dict[str, Any]:
        return event | {"operation": len(self.operations) - 1}

    def of_this_operation(self, events: list[dict[str, Any]]) -> list[dict[str, Any]]:
        return [event for event in events if event == self.dated(event)]
