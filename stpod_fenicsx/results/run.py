"""Fields over space and time: what a simulation gives, and what a surrogate predicts."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from stpod_fenicsx.errors import InputError, did_you_mean
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.results.cells import Cells, WorkingMesh
from stpod_fenicsx.results.dies import Die

if TYPE_CHECKING:
    from stpod_fenicsx.case import Case


class UnknownField(InputError, KeyError):
    __str__ = InputError.__str__


@dataclass(eq=False, repr=False)
class Run:
    """Fields over space and time, from a simulation, a prediction or a file.

    `run[name]` is (steps, nodes, ...) for a field, and (steps,) for a history such as the load.

    Args:
        times: The time of each step.
        points: The nodes before they move, as (nodes, dimensions).
        cells: The cells that join them.
        fields: Each field and history, by name. One named "position" moves the mesh.
        units: Their units, by name.
        parameters: The setting at which the run was made.
        case: The forging that it shows, if any.
        dies: The dies at zero stroke.
        mirrors: The axes whose zero plane is a plane of symmetry, so that only one side is meshed.
        axisymmetric: Whether the first axis is the radius.
        on_cells: The fields that have one value for each cell instead.
        working: If the run remeshed, the true mesh of each step, with its own fields.
        info: Whatever else JSON can hold: iteration counts, notices, a prediction's estimated error.
    """

    times: np.ndarray
    points: np.ndarray
    cells: Cells
    fields: dict[str, np.ndarray]
    units: dict[str, str] = field(default_factory=dict)
    parameters: dict[str, float] = field(default_factory=dict)
    case: Case | None = None
    dies: tuple[Die, ...] = ()
    mirrors: tuple[int, ...] = ()
    axisymmetric: bool = False
    on_cells: tuple[str, ...] = ()
    working: tuple[WorkingMesh, ...] = ()
    info: dict[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.fields:
            raise UnknownField(f"the run has no field '{name}'; {did_you_mean(str(name), self.fields)}")
        return self.fields[name]

    def __contains__(self, name: str) -> bool:
        return name in self.fields

    def __repr__(self) -> str:
        return f"<Run: {len(self.times)} steps, {len(self.points)} nodes; {', '.join(self.fields)}>"

    def _repr_html_(self) -> str:
        from stpod_fenicsx.results.summary import run_html

        return run_html(self)

    def positions(self, step: int) -> np.ndarray:
        """Where the nodes are at a step, whether or not the mesh moves.

        Args:
            step: Its index, from 0; -1 is the last.
        """
        return self["position"][step] if "position" in self else self.points

    def save(self, path: PathLike) -> None:
        """Write transient VTKHDF, which PyVista and ParaView open as it is.

        Args:
            path: The file, whose name should end in `.vtkhdf`.
        """
        from stpod_fenicsx.results.vtkhdf import write_run

        write_run(self, path)
