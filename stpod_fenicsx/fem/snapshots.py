"""The reported steps, gathered into a Run on the nodes of the first mesh."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from stpod_fenicsx.case import Case
from stpod_fenicsx.case.stages import Stage
from stpod_fenicsx.fem.die_analysis.record import peak_histories
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.interpolation import nodal_at
from stpod_fenicsx.fem.operations.operation import Report
from stpod_fenicsx.fem.operations.setup import Setup
from stpod_fenicsx.fem.stepping.state import State
from stpod_fenicsx.results import Cells, Die, Run, WorkingMesh
from stpod_fenicsx.results.cells import vtk_type

_UNITS = {
    "time": "s",
    "position": "mm",
    "velocity": "mm/s",
    "temperature": "°C",
    "strain": "",
    "strain_rate": "1/s",
    "effective_stress": "MPa",
    "mean_stress": "MPa",
    "damage": "",
    "contact_pressure": "MPa",
    "travel": "mm",
    "stroke": "mm",
    "volume": "",
    "fill": "",
    "die_stress": "MPa",
    "die_temperature": "°C",
    "die_wear": "mm",
}


class Snapshots:
    """A history is zero where it does not apply, but `fill` and the dies' peaks keep their last values."""

    def __init__(self, case: Case, setup: Setup, earlier: Run | None = None) -> None:
        self.case, self.setup = case, setup
        self._has_highest_load = any(
            each.press and not (each.press.is_steady and len(each.tools) == 2) for each in setup.stages
        )
        self._times = earlier.times.tolist() if earlier else []
        self._dies = list(earlier.dies) if earlier else []
        self._working = list(earlier.working) if earlier else []
        self._fields: dict[str, np.ndarray] = {}
        for name, values in earlier.fields.items() if earlier else ():
            self._room(name, values[0])[: self.count] = values

    @property
    def count(self) -> int:
        return len(self._times)

    def dies_of(self, stage: Stage) -> list[Die]:
        return [die for die in self._dies if die.operation == stage.index]

    def add(self, stage: Stage, dies: Sequence[Die], report: Report, state: State) -> None:
        """`state` is that with which the simulation goes on."""
        body, nodal = report.state.billet, _nodal(report)
        if body.tracers:
            self._working.extend(self._first_mesh_at(step) for step in range(len(self._working), self.count))
            self._working.append(_working_mesh(body.mesh, nodal))
            nodal = {name: nodal_at(body.mesh, values, body.tracers) for name, values in nodal.items()}
            for die in state.dies:
                nodal["position"] = die.push_out(nodal["position"])
        self._dies = [*(die for die in self._dies if die.operation != stage.index), *dies]
        histories = {
            "load": report.flow.load if report.flow else 0.0,
            "stroke": state.stroke,
            "volume": state.billet.mesh.cell_volumes.sum() / self.setup.mesh.cell_volumes.sum(),
            **({"fill": self._fields["fill"][self.count - 1]} if "fill" in self._fields else {}),
            **report.histories,
            **_of_each_die(report),
            **peak_histories(self._dies, state),
            **({"operation": stage.index} if stage.prefix else {}),
        }
        highest = histories.pop("highest_load", 0.0)
        if self._has_highest_load:
            histories["highest_load"] = highest
        if "die_temperature" in histories and "die_temperature" not in self._fields:
            preheated = max(die.thermal.temperature for die in state.dies if die.conducts)
            self._room("die_temperature", 0.0)[: self.count] = preheated
        for name, values in (nodal | histories).items():
            self._room(name, values)[self.count] = values
        self._times.append(state.time)

    def run(self, info: dict[str, Any]) -> Run:
        case, mesh = self.case, self.setup.mesh
        force = mesh.force_unit
        units = _UNITS | {"load": force, "highest_load": force, "thrust": force}
        return Run(
            times=np.array(self._times),
            points=mesh.points,
            cells=Cells.uniform(vtk_type(mesh.dim, mesh.cells.shape[1]), mesh.vtk_cells),
            fields={name: values[: self.count] for name, values in self._fields.items()},
            units={
                name: units.get(name, units.get(name.split("_")[0], "")) for name in ("time", *self._fields)
            },
            parameters=case.parameter_values(),
            case=case,
            dies=tuple(self._dies),
            mirrors=mesh.mirrors,
            axisymmetric=mesh.axisymmetric,
            working=tuple(self._working),
            info=info,
        )

    def _room(self, name: str, like: Any) -> np.ndarray:
        if name not in self._fields:
            self._fields[name] = np.zeros((self.setup.steps, *np.shape(like)))
        return self._fields[name]

    def _first_mesh_at(self, step: int) -> WorkingMesh:
        return _working_mesh(
            self.setup.mesh, {name: v[step] for name, v in self._fields.items() if v.ndim > 1}
        )


def _nodal(report: Report) -> dict[str, np.ndarray]:
    body, flow, zero = report.state.billet, report.flow, np.zeros(len(report.state.billet.mesh.points))
    return {
        "position": body.mesh.points,
        "velocity": flow.velocity if flow else np.zeros_like(body.mesh.points),
        "temperature": body.temperature,
        "strain": body.mesh.at_nodes(body.strain),
        "strain_rate": flow.mesh.at_nodes(flow.rate) if flow else zero,
        "effective_stress": flow.mesh.at_nodes(flow.effective_stress) if flow else zero,
        "mean_stress": flow.mean_stress if flow else zero,
        "damage": body.mesh.at_nodes(body.damage),
        "contact_pressure": flow.pressure if flow else zero,
    }


def _of_each_die(report: Report) -> dict[str, float]:
    """A load pushes a die back into its side of the press. A thrust and a travel go along x and upwards."""
    if not report.flow:
        return {}
    found, mesh = {}, report.state.billet.mesh
    for die, force in zip(report.state.dies, report.flow.forces, strict=True):
        found[f"load_{die.name}"] = force[-1] if die.mount.side == "upper" else -force[-1]
        if 0 not in mesh.zero_planes:
            found[f"thrust_{die.name}"] = force[0]
        if not die.mount.is_rigid:
            found[f"travel_{die.name}"] = die.displacement[-1]
    for kind in ("load", "thrust") if mesh.dim - 1 in mesh.mirrors else ():
        found |= {f"{kind}_lower": found[f"{kind}_upper"]} if f"{kind}_upper" in found else {}
    return found


def _working_mesh(mesh: ArrayMesh, nodal: dict[str, np.ndarray]) -> WorkingMesh:
    fields = dict(nodal)
    return WorkingMesh(fields.pop("position"), mesh.vtk_cells, fields)
