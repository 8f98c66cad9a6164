"""All of a run but its fields: the mesh, the steps and the dies, as functions of the parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from stpod_fenicsx.errors import InputError, did_you_mean
from stpod_fenicsx.geometry.surfaces import Surface
from stpod_fenicsx.results import Cells, Die
from stpod_fenicsx.study.model.noise import MeshError, ShapeError
from stpod_fenicsx.study.model.quantity import AnyQuantity, Quantity
from stpod_fenicsx.study.model.remeshed import Remeshed

if TYPE_CHECKING:
    from stpod_fenicsx.case import Case

TOTALS = ("energy", "blow_count", "fold_depth")


@dataclass(eq=False)
class DieLaw:
    """`outline` gives the corners of the die's outline, or with `triangles` the points of its surface."""

    outline: Quantity
    attributes: dict[str, Any]
    triangles: np.ndarray | None = None

    def __call__(self, point: np.ndarray) -> Die:
        outline = self.outline(point)[0, 0]
        if self.triangles is not None:
            return Die.solid(Surface(outline, self.triangles), **self.attributes)
        distinct = (outline != np.roll(outline, 1, axis=0)).any(axis=1)
        return Die(outline[distinct], **self.attributes)


@dataclass(eq=False)
class CavityLaw:
    """The space in which fill is measured, at the end of an operation.

    `ends` gives its left and right end. `key` says whether the `loops` are the "outlines" of a section or,
    in 3D, those of its "plan".
    """

    ends: Quantity
    loops: list[Quantity]
    is_open: bool
    key: str

    def __call__(self, point: np.ndarray) -> dict[str, Any]:
        """As a simulation's info has it."""
        left, right = self.ends(point)[0, 0].round(4).tolist()
        loops = [loop(point)[0, 0].round(4).tolist() for loop in self.loops]
        cavity = {"left": left, "right": right, "open": self.is_open, "outlines": []}
        return cavity | {self.key: [[*corners, corners[0]] for corners in loops]}


@dataclass(eq=False)
class OperationLaw:
    """`about` is what all runs say of an operation, and `totals` are its numbers that no history holds."""

    about: dict[str, Any]
    totals: dict[str, Quantity]
    cavity: CavityLaw | None = None

    @property
    def steps(self) -> np.ndarray:
        return self.about["first_step"] + np.arange(self.about["steps"])

    def total(self, name: str, points: np.ndarray) -> np.ndarray:
        values = self.totals[name](points)[:, 0].clip(0)
        return values.round().clip(1) if name == "blow_count" else values


@dataclass(eq=False)
class Geometry:
    """`fractions` places each step in the stroke of a `forging`, or else between the first and last time.

    In a chain they start again in each of the `operations`, which other programs' runs do not have.
    If `scheduled`, the case's press gives the times and strokes exactly. `volume_ratio` is the part's volume
    over that of its reported cells: 1, unless the runs remeshed and the nodes are tracers. The true shape
    and the fields on it are then in `remeshed`. If the runs' meshes differed, there are `mesh_errors` by
    field, and if their shapes did too, a `shape_error`.
    """

    cells: Cells
    points: Quantity
    times: AnyQuantity
    fractions: np.ndarray
    dies: list[DieLaw]
    volume_ratio: AnyQuantity | None
    mirrors: tuple[int, ...]
    axisymmetric: bool
    on_cells: tuple[str, ...]
    forging: bool
    scheduled: bool
    operations: list[OperationLaw] = field(default_factory=list)
    remeshed: Remeshed | None = None
    mesh_errors: dict[str, MeshError] = field(default_factory=dict)
    shape_error: ShapeError | None = None

    @property
    def is_chain(self) -> bool:
        return len(self.operations) > 1

    @property
    def planes(self) -> tuple[int, ...]:
        """The axes whose negative side mirrors the positive one: those of symmetry, and the radius."""
        return (*self.mirrors, *[0] * self.axisymmetric)

    def operation_named(self, name: str) -> int:
        names = [each.about["name"] for each in self.operations]
        if str(name) not in names:
            hint = did_you_mean(str(name), names) if names else "its runs name none"
            raise InputError(f"the model has no operation '{name}'; {hint}")
        return names.index(str(name))


def operations_with_totals(info: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A run's operations. A simulation lists its blows and folds, where a prediction has only `TOTALS`."""
    operations = [dict(each) for each in info.get("operations", ())]
    for index, each in enumerate(operations):
        if "blows" in each:
            each["blow_count"] = len(each["blows"])
        if each["kind"] == "forge" and "folds" in info:
            depths = [fold["depth"] for fold in info["folds"] if fold["operation"] == index]
            each["fold_depth"] = max(depths, default=0.0)
    return operations


def schedule(case: Case, meshed_height: float, mirrored: bool) -> tuple[np.ndarray, np.ndarray]:
    """The times and strokes that the case's press reports."""
    assert case.press
    motion = case.press.schedule(case.billet.height or meshed_height * (1 + mirrored))
    return motion.time(motion.reported), motion.reported
