"""The plugin: runs from anyone's DOLFINx time loop, and predictions back into their Functions."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from dolfinx import fem

from stpod_fenicsx.errors import InputError, did_you_mean
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.parallel import check_within_one_run, for_large_messages, on_root, together
from stpod_fenicsx.recorder.fields import RecordedField, fields_of
from stpod_fenicsx.recorder.nodes import NodalCell, Numbering, locate
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.matching import cell_of_slot


class Recorder:
    """Records Functions of one mesh as a `Run`. Every call is collective over the mesh's communicator.

    The run's nodes are those of the lowest Lagrange space that holds all the Functions, and its points are
    where they lie now. If the mesh moves later, the run gains the field "position".

    Args:
        functions: The Functions to record, by name. A mixed one named "w" gives "w_0", "w_1" and so on.
        parameters: The value of each parameter in this run, for `Model.fit`: a number, or the name of a
            category. `train` fills them in by itself.
        units: The unit of each field or history, for labels.
    """

    def __init__(
        self,
        functions: Mapping[str, fem.Function],
        parameters: Mapping[str, float | str] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        self._fields = _named_fields(functions)
        self._parameters = {name: _parameter(name, value) for name, value in (parameters or {}).items()}
        self._units = dict(units or {})
        fields = self._fields.values()
        self._mesh = next(iter(fields)).space.mesh
        self._start = self._mesh.geometry.x.astype(float)
        self._cell = NodalCell(self._mesh.topology.cell_type, max(field.degree for field in fields))
        places = self._cell.places(self._mesh, self._start)
        self._numbering = Numbering(self._mesh, self._cell, places, all(field.continuous for field in fields))
        self._readers = {field.name: field.reader(self._cell) for field in fields}
        self._points = self._numbering.share(places)
        self._times: list[float] = []
        self._shares: dict[str, list[np.ndarray]] = {name: [] for name in self._fields}
        self._positions: list[np.ndarray] = []
        self._histories: list[dict[str, float]] = []

    def record(self, t: float = 0.0, **histories: float) -> None:
        """Keep the Functions' current values as the next step.

        Args:
            t: The time of the step, which must be later than that of the last. A steady problem needs none.
            **histories: Numbers to keep with the step, such as `flux=1.2`. Give the same names at each step.
        """
        check_within_one_run(self._mesh.comm)
        with together(self._mesh.comm):
            t, numbers = _number("t", t), {name: _number(name, value) for name, value in histories.items()}
            self._check_step(t, numbers)
        for name, field in self._fields.items():
            field.function.x.scatter_forward()
            self._shares[name].append(self._numbering.share(self._readers[name](), field.on_cells))
        x = self._mesh.geometry.x
        moved = not np.array_equal(x, self._start)
        self._positions.append(
            self._numbering.share(self._cell.places(self._mesh, x)) if moved else self._points
        )
        self._times.append(t)
        self._histories.append(numbers)

    def run(self) -> Run:
        """What has been recorded so far, on every rank."""
        return for_large_messages(self._mesh.comm).bcast(self._gather())

    def save(self, path: PathLike) -> None:
        """Write what has been recorded so far as transient VTKHDF.

        Args:
            path: The file to write, whose name should end in .vtkhdf.
        """
        run = self._gather()
        on_root(self._mesh.comm, lambda: run.save(path))

    def restore(self, run: Run, step: int = -1) -> None:
        """Set each Function to the field of the same name in a run.

        Args:
            run: A recorded, predicted or imported run on the Functions' mesh. Every rank passes it whole.
            step: The index of the step, from 0. The default is the last.
        """
        with together(self._mesh.comm):
            if not -len(run.times) <= step < len(run.times):
                raise InputError(f"the run has steps 0 to {len(run.times) - 1}, and no step {step}")
            values = {name: field.unpadded(run[name][step]) for name, field in self._fields.items()}
            if histories := [name for name in values if run[name].ndim == 1]:
                raise InputError(f"'{histories[0]}' is one number for each step of the run, not a field")
        cell, slots = locate(self._mesh, self._start, run)
        for name, field in self._fields.items():
            if name in run.on_cells:
                field.write(values[name][cell_of_slot(run.cells)[slots[:, 0]]], None)
            else:
                field.write(values[name][run.cells.connectivity[slots]], cell)
            field.function.x.scatter_forward()

    def _check_step(self, t: float, numbers: dict[str, float]) -> None:
        if self._times and t <= self._times[-1]:
            raise InputError(f"t = {t:g} does not come after t = {self._times[-1]:g}; times must increase")
        if taken := numbers.keys() & {*self._fields, "position"}:
            raise InputError(f"'{taken.pop()}' already names a field; give the number another name")
        if self._histories and (odd := numbers.keys() ^ self._histories[0].keys()):
            raise InputError(f"'{odd.pop()}' is given at some steps only; give the same numbers at each")

    def _gather(self) -> Run:
        if not self._times:
            raise InputError("nothing has been recorded; call record(t) first")
        shares, collect = dict(self._shares), self._numbering.collect
        on_cells = tuple(name for name, field in self._fields.items() if field.on_cells)
        if any(self._mesh.comm.allgather(any(step is not self._points for step in self._positions))):
            if "position" in shares:
                raise InputError("the mesh has moved, so no Function can be named 'position'; rename it")
            shares["position"] = self._positions
        fields = {
            name: np.stack([collect(step, name in on_cells) for step in steps])
            for name, steps in shares.items()
        }
        fields |= {name: np.array([step[name] for step in self._histories]) for name in self._histories[0]}
        if unknown := self._units.keys() - {*fields, "position"}:
            raise InputError(
                f"units name '{min(unknown)}', which is not recorded; {did_you_mean(min(unknown), fields)}"
            )
        return Run(
            np.array(self._times),
            collect(self._points),
            self._numbering.cells,
            fields,
            units=dict(self._units),
            parameters=dict(self._parameters),
            on_cells=on_cells,
        )


def _named_fields(functions: Mapping[str, fem.Function]) -> dict[str, RecordedField]:
    if not isinstance(functions, Mapping) or not functions or not all(isinstance(n, str) for n in functions):
        raise InputError('give the Functions to record by name, as in Recorder({"u": u})')
    fields: dict[str, RecordedField] = {}
    for field in (field for name, function in functions.items() for field in fields_of(name, function)):
        first, mesh = next(iter(fields.values()), field), field.space.mesh
        if field.name in fields:
            raise InputError(f"'{field.name}' names both a Function and a part of a mixed one; rename one")
        if mesh.ufl_domain() is not first.space.mesh.ufl_domain():
            raise InputError(
                f"'{field.name}' and '{first.name}' are on different meshes; use a Recorder for each"
            )
        if field.name == "position" and (field.on_cells or field.shape != (mesh.geometry.dim,)):
            raise InputError(
                "a field named 'position' moves the mesh, so it must be a nodal vector; rename it"
            )
        fields[field.name] = field
    return fields


def _parameter(name: str, value: Any) -> Any:
    """Text is the name of a category, unless it spells a number, as an argument of a script does."""
    if isinstance(value, str):
        try:
            float(value.replace(",", "."))
        except ValueError:
            return value
    return _number(name, value)


def _number(name: str, value: Any) -> float:
    try:
        if not np.iscomplexobj(value) and math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f"'{name}' must be one finite real number, not {value!r}")
