"""`SpaceTimePOD`: the surrogate of one field, from arrays to arrays."""

import copy
import dataclasses
import json
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.files import PathLike, create_stored, open_stored
from stpod_fenicsx.rom.arrays import Array, selection
from stpod_fenicsx.rom.fitting import fit_runs
from stpod_fenicsx.rom.intervals import ErrorPattern, widening
from stpod_fenicsx.rom.options import Options
from stpod_fenicsx.rom.runs import Runs
from stpod_fenicsx.rom.space import Space
from stpod_fenicsx.rom.storage import read_tree, write_tree
from stpod_fenicsx.rom.surrogate import Surrogate
from stpod_fenicsx.rom.target import run_index

OUT_OF_PHASE = (
    "the results oscillate, and the runs are too far apart to tell the phase between them, so a prediction "
    "may be in antiphase; add unevenly spaced runs, or record from a time at which all runs are in step"
)


class _Fit(NamedTuple):
    space: Space
    surrogate: Surrogate
    report: dict[str, Any]


class SpaceTimePOD:
    """A surrogate that interpolates the snapshot matrices of a few runs to any other parameters.

    What is left at None is chosen by cross-validation. See docs/interpolation.md.

    Args:
        method: "auto" chooses the weights and the kind of interpolation, and returns every training run.
            "paper" is the published formula alone, with Lagrange's weights.
        modes: p, the rank that is interpolated on the manifolds; 0 interpolates the snapshots plainly.
        reference: The index of the run at which the manifolds are flattened.
        tolerance: The most that compression may change a run, as a fraction of its norm.
        cap_modes: Whether to lower `modes` to the rank of the runs, where it would else be an error.
    """

    def __init__(
        self,
        method: str = "auto",
        modes: int | None = None,
        reference: int | None = None,
        *,
        tolerance: float | None = None,
        cap_modes: bool = False,
    ) -> None:
        self._options = Options(method, modes, reference, tolerance, cap_modes)
        self._result: _Fit | None = None
        self._known_pattern: ErrorPattern | None = None

    def fit(
        self,
        parameters: Any,
        snapshots: Any,
        log: Any = None,
        names: Sequence[str] | None = None,
        comm: Any = None,
        labels: Sequence[str] | None = None,
        *,
        times: Any = None,
    ) -> Self:
        """Train the surrogate on some runs, and return it.

        Args:
            parameters: The parameters of each run, as (runs,) or (runs, d).
            snapshots: The results, as (runs, dofs, steps), (runs, dofs) or (runs,). Any sequence will do:
                each run is asked for once, and again only for rows far smaller than the rest.
            log: Whether the parameters are on a log scale: one flag for all, or one for each.
            names: The names of the parameters, which let a query be a dict.
            comm: An MPI communicator. Every rank passes the same arguments, works on its share of the
                rows, and ends with the whole model.
            labels: What to call each run in messages.
            times: The times of the steps, if the record starts well after the runs did, at time 0. They
                show whether oscillations have drifted apart by whole turns before it.
        """
        space, options = Space.of(parameters, names, log), self._options
        runs = Runs(snapshots, len(space.values), labels, comm, times)
        if options.reference is not None:
            run_index(options.reference, len(space.values))
        surrogate, found = fit_runs(space.unit(space.values), runs, options, comm)
        if found["out_of_phase"]:
            notify(OUT_OF_PHASE)
        given = {
            "method": options.method,
            "runs": len(space.values),
            "shape": list(runs.shape),
            "names": space.names,
        }
        self._result, self._known_pattern = _Fit(space, surrogate, given | found), None
        return self

    @property
    def cv_error(self) -> float:
        """The relative Frobenius error to expect, as a fraction: the mean of `estimate_error`."""
        return self._fit.report["cv_error"]

    def describe(self) -> dict[str, Any]:
        """What was chosen and why, as plain values."""
        return copy.deepcopy(self._fit.report)

    def predict(self, points: Any, rows: Any = None, steps: Any = None, *, warn: bool = True) -> Array:
        """The result at other parameters.

        Args:
            points: One point as (d,), k points as (k, d), or a dict of values by name.
            rows: The rows to give, as indices, a mask or a slice; by default all.
            steps: The steps to give, in the same way.
            warn: Whether to give a `Notice` outside the trained region, or if the phase is unknown.

        Returns:
            An array in the shape of a run, such as (dofs, steps). For k points their axis comes first.
        """
        space, surrogate, _ = self._fit
        query, single = self._query(points, warn)
        return self._shaped(surrogate.values(space.unit(query), *self._picked(rows, steps)), single)

    def interval(
        self, points: Any, rows: Any = None, steps: Any = None, *, level: float = 0.9, warn: bool = True
    ) -> tuple[Array, Array]:
        """The lower and upper end of an interval about each value that `predict` gives.

        Args:
            points: One point or several, as for `predict`.
            rows: The rows to give, as for `predict`.
            steps: The steps to give, as for `predict`.
            level: The share of unseen values that should lie inside their intervals.
            warn: Whether to give the notices that `predict` gives.
        """
        reach, values = widening(level), self.predict(points, rows, steps, warn=warn)
        query, single = self._query(points, warn=False)
        margin = self._pattern.margin(self._fit.space.unit(query), *self._picked(rows, steps))
        margin = reach * self._shaped(margin, single)
        return values - margin, values + margin

    def derivative(self, points: Any, rows: Any = None, steps: Any = None, *, warn: bool = True) -> Array:
        """The derivative of `predict` by each parameter, in the units that the parameters were given in.

        Args:
            points: One point or several, as for `predict`.
            rows: The rows to give, as for `predict`.
            steps: The steps to give, as for `predict`.
            warn: Whether to give the notices that `predict` gives.

        Returns:
            What `predict` gives, with an axis of the d parameters before that of the dofs.
        """
        space, surrogate, _ = self._fit
        query, single = self._query(points, warn)
        slopes = surrogate.slopes(space.unit(query), space.unit_slope(query), *self._picked(rows, steps))
        return self._shaped(slopes, single)

    def estimate_error(self, points: Any) -> Any:
        """The relative Frobenius error to expect at each point, as a fraction.

        Args:
            points: One point or several, as for `predict`.
        """
        query, single = self._query(points, warn=False)
        errors = self._fit.surrogate.errors(self._fit.space.unit(query))
        return float(errors[0]) if single else errors

    def outside(self, points: Any) -> Any:
        """Whether each point lies outside the region that the runs cover.

        Args:
            points: One point or several, as for `predict`.
        """
        query, single = self._query(points, warn=False)
        flags = self._fit.space.outside(query)
        return bool(flags[0]) if single else flags

    def save(self, path: PathLike) -> None:
        """Write the surrogate to an HDF5 file.

        Args:
            path: The file to write.
        """
        with create_stored(path, "rom") as file:
            self.write(file)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a surrogate that `save` wrote.

        Args:
            path: The file to read.
        """
        with open_stored(path, "rom") as file:
            return cls.read(file)

    def write(self, group: Any) -> None:
        """Store the surrogate as a part of your own HDF5 file.

        Args:
            group: An empty h5py group.
        """
        space, surrogate, report = self._fit
        write_tree(group.create_group("surrogate"), surrogate)
        text = json.dumps({"options": dataclasses.asdict(self._options), "report": report})
        for name, array in {
            "parameters": space.values,
            "log": space.log,
            "about": np.frombuffer(text.encode(), "u1"),
        }.items():
            group.create_dataset(name, data=array, fletcher32=True)

    @classmethod
    def read(cls, group: Any) -> Self:
        """Read a surrogate that `write` stored.

        Args:
            group: The h5py group that holds it.
        """
        about = json.loads(group["about"][()].tobytes())
        rom, report = cls(**about["options"]), about["report"]
        space = Space(report["names"], group["log"][()], group["parameters"][()])
        rom._result = _Fit(space, read_tree(group["surrogate"], Surrogate), report)
        return rom

    def __repr__(self) -> str:
        if self._result is None:
            return f"<SpaceTimePOD {self._options.method}, not fitted>"
        text = "<SpaceTimePOD {method}: {runs} runs of shape {shape}, p = {modes}, error {percent:.2g} %>"
        return text.format(**self._result.report, percent=100 * self.cv_error)

    @property
    def _fit(self) -> _Fit:
        if self._result is None:
            raise InputError("this SpaceTimePOD is not fitted yet; call fit(parameters, snapshots) first")
        return self._result

    @property
    def _pattern(self) -> ErrorPattern:
        if self._known_pattern is None:
            self._known_pattern = ErrorPattern(self._fit.surrogate)
        return self._known_pattern

    def _query(self, points: Any, warn: bool) -> tuple[Array, bool]:
        space = self._fit.space
        query, single = space.points(points)
        if warn and (outside := space.outside(query)).any():
            subject = "the query is" if single else f"{outside.sum()} of {len(query)} queries are"
            reason = space.why_outside(query[outside][0])
            notify(f"{subject} outside the trained region ({reason}); expect a larger error")
        if warn and self._fit.report.get("out_of_phase"):
            notify(OUT_OF_PHASE)
        return query, single

    def _picked(self, rows: Any, steps: Any) -> tuple[Any, Any]:
        dofs, count = (*self._fit.report["shape"], 1, 1)[:2]
        rows, steps = selection(rows, dofs, "rows"), selection(steps, count, "steps")
        return (steps, rows) if self._fit.report.get("as_history") else (rows, steps)

    def _shaped(self, values: Array, single: bool) -> Array:
        """Drop the axes that the runs did not have."""
        if self._fit.report.get("as_history"):
            values = values.mT
        for _ in range(2 - len(self._fit.report["shape"])):
            values = values[..., 0]
        return values[0] if single else values


class PerturbedPOD(SpaceTimePOD):
    """A fitted surrogate whose predictions are off by one plausible error, the `draw`-th of its pattern."""

    def __init__(self, original: SpaceTimePOD, draw: int) -> None:
        self._options, self._result = original._options, original._result
        self._original, self._draw = original, draw

    def predict(self, points: Any, rows: Any = None, steps: Any = None, *, warn: bool = True) -> Array:
        pattern, (query, single) = self._original._pattern, self._query(points, warn=False)
        unit = self._fit.space.unit(query)
        error = pattern.draw(self._draw % pattern.draws, unit, *self._picked(rows, steps))
        return self._original.predict(points, rows, steps, warn=warn) + self._shaped(error, single)
