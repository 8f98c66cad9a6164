"""What is known at one setting: the prediction, and perhaps the simulation that checks it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from stpod_fenicsx.results import Run, WorkingMesh
from stpod_fenicsx.results.resample import Timeline, by_operation
from stpod_fenicsx.results.working import lined_up_meshes, mesh_at, triangulated
from stpod_fenicsx.view.explorer.readouts import error_rows, figure_rows
from stpod_fenicsx.view.quantities import Limits, Quantity


@dataclass(eq=False)
class Answer:
    predicted: Run
    simulated: Run | None = None
    _limits: dict[str, Limits] = field(default_factory=dict)
    _differences: dict[str, list[WorkingMesh]] = field(default_factory=dict)

    @cached_property
    def tables(self) -> dict[str, Any]:
        return {
            "figures": figure_rows(self.predicted, self.simulated),
            "errors": error_rows(self.predicted, self.simulated),
        }

    @cached_property
    def lined_up(self) -> Run | None:
        """The simulation at the prediction's steps: a load limit or a hammer gives it others."""
        run = self.simulated
        if run is None:
            return None
        lines = [Timeline.of(run, "the simulation"), Timeline.of(self.predicted, "the prediction")]
        if not all(line.progress for line in lines):
            return run
        alignment = by_operation(lines, like=lines[1])
        if alignment.keeps(0):
            return run
        fields = {name: alignment.resampled_field(0, name, values) for name, values in run.fields.items()}
        steps = [
            {key: each[key] for key in ("first_step", "steps")}
            for each in self.predicted.info.get("operations", ())
        ]
        operations = [own | new for own, new in zip(run.info["operations"], steps, strict=False)]
        times = alignment.resampled_field(0, "time", run.times)
        working = tuple(lined_up_meshes(run, alignment, 0)) if run.working else ()
        info = run.info | {"operations": operations}
        return replace(run, times=times, fields=fields, working=working, info=info)

    def to_draw(self, source: str, shown: Quantity) -> tuple[Run, Quantity, Limits]:
        """For the "prediction", the "simulation" or their "difference". The first two share a scale."""
        run, simulated = self.predicted, self.lined_up
        if simulated and source == "difference":
            name = f"{shown.name} difference"
            gap = np.abs(shown.of(run[shown.field] - simulated[shown.field], leading=2))
            on_cells = (name,) if shown.field in run.on_cells else ()
            run = replace(run, fields=run.fields | {name: gap}, on_cells=on_cells)
            run.working = self._gaps(simulated, shown, name)
            shown = Quantity(name, name, None, shown.unit)
        if shown.name not in self._limits:
            self._limits[shown.name] = Limits.spanning(np.concatenate(drawn_values(run, shown)))
        return (
            simulated if simulated and source == "simulation" else run,
            shown,
            self._limits[shown.name],
        )

    def _gaps(self, simulated: Run, shown: Quantity, name: str) -> tuple[WorkingMesh, ...]:
        """The predicted shapes, with the field's difference from the simulated one at the same place."""
        meshes, field = self.predicted.working, shown.field
        if not meshes or field not in meshes[0].fields:
            return meshes
        if shown.name not in self._differences:
            self._differences[shown.name] = []
            for step, mesh in enumerate(meshes):
                true = mesh_at(simulated, step)
                values = triangulated(true).carried({field: true.fields[field]}, triangulated(mesh))[field]
                gap = np.abs(shown.of(mesh.fields[field] - values))
                self._differences[shown.name].append(replace(mesh, fields={name: gap}))
        return tuple(self._differences[shown.name])


def drawn_values(run: Run, shown: Quantity) -> list[np.ndarray]:
    """By step: on the true shape, where the run has that."""
    if run.working and shown.field in run.working[0].fields:
        return [shown.of(mesh.fields[shown.field]) for mesh in run.working]
    return list(shown.at_all_steps(run))
