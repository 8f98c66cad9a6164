"""`Model`: what a user asks of a trained surrogate."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from stpod_fenicsx.errors import InputError, did_you_mean, notify
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.parallel import together
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.foreign import ReadOptions
from stpod_fenicsx.rom.arrays import whole_number
from stpod_fenicsx.study.model import fitting
from stpod_fenicsx.study.model.extension import check_same_runs, with_further_runs
from stpod_fenicsx.study.model.failures import FailureRegion, failure_remark
from stpod_fenicsx.study.model.intervals import field_interval
from stpod_fenicsx.study.model.modes import Modes, decomposed
from stpod_fenicsx.study.model.origin import Origin
from stpod_fenicsx.study.model.prediction import predicted_run
from stpod_fenicsx.study.model.queries import Sampler, Selection
from stpod_fenicsx.study.model.ranges import Range
from stpod_fenicsx.study.model.region import Periods, region_of, stated_table
from stpod_fenicsx.study.model.remeshed_fitting import fit_remeshed
from stpod_fenicsx.study.model.scan_runs import Runs, RunScan, Table
from stpod_fenicsx.study.model.staging import Stager, listed
from stpod_fenicsx.study.model.storage import ModelParts, read_parts, write_parts
from stpod_fenicsx.study.model.summary import model_html

if TYPE_CHECKING:
    from stpod_fenicsx.results.listing import Listing

type Values = Mapping[str, Any]


class Model(ModelParts):
    """A surrogate of whole runs, which `train` or `Model.fit` makes and `load` reads.

    Queries take `values` by parameter name: one number or category each for one point, or lists of equal
    length for a batch, whose axis then comes first in the answer.

    Attributes:
        units: The unit of each field, where it is known.
        case: The case of which the runs are simulations, or None for another solver's runs.
        info: How the model was trained, as plain data.
    """

    @classmethod
    def fit(
        cls,
        runs: Runs | PathLike | Listing,
        parameters: Table | None = None,
        *,
        log: Collection[str] = (),
        periodic: Periods | None = None,
        categories: Sequence[str] = (),
        fields: Sequence[str] | None = None,
        method: str = "auto",
        modes: int | None = None,
        reference: int | None = None,
        labels: Sequence[str] | None = None,
        comm: Any = None,
        progress: Callable[[int, int], None] | None = None,
        skip_bad: bool = False,
        by_stroke: bool = False,
        by_time: bool = False,
        scratch: PathLike | None = None,
        **reading: Any,
    ) -> Model:
        """Fit a model to finished runs, of which one is in memory at a time.

        Args:
            runs: A sequence of Runs or of result files in any format. Or the path of a table that lists
                them, as `stpod fit` takes it.
            parameters: Each parameter's value in each run, by name. By default they are the runs' own. A
                parameter whose values are text is a category.
            log: The parameters that span decades, and are interpolated in their logarithm.
            periodic: The period of each parameter that repeats, as in `{"angle": 360}`.
            categories: The columns of a table whose cells are names, such as an alloy's.
            fields: The fields to fit. By default, all that the runs share.
            method: "auto" lets cross-validation choose the interpolation, and "paper" is the paper's.
            modes: The rank p that is interpolated on the manifolds. By default cross-validation chooses.
            reference: The index of the run at which the manifolds are flattened. Likewise chosen by default.
            labels: What to call each run in messages.
            comm: An MPI communicator, all of whose ranks make the same call and share the work.
            progress: Is called with the amount of work that is done and the total.
            skip_bad: Leave out runs that are unreadable, short or diverged, or that hold NaN.
            by_stroke: Line the runs up by their history "stroke", as forgings.
            by_time: Line the runs up at equal times where they would be matched step by step.
            scratch: Where to put the folder into which other programs' files are read.
            **reading: How to read other programs' files, as in `load`.
        """
        options = ReadOptions(fields, **reading)
        listing = listed(runs, parameters, options.fields, skip_bad, comm, categories)
        if listing.holds_results:
            options.fields = None
        stager = Stager(
            listing.runs,
            labels or listing.labels,
            listing.parameters,
            options,
            skip_bad,
            by_stroke,
            by_time,
            scratch,
            comm,
            from_table=bool(listing.columns),
        )
        progress = progress or (lambda done, total: None)
        with stager.staged(progress) as staged:
            with together(comm):
                scan = RunScan(staged.runs, staged.labels, staged.fields, by_stroke, by_time)
                table = staged.parameters
                if table is None:
                    table = stated_table([notes.outline.parameters for notes in scan.notes], scan.labels)
                region = region_of(table, scan.labels, log, periodic or {})
                case = fitting.common_case(scan, region)
            choices = {"method": method, "modes": modes, "reference": staged.index_of(reference)}
            quantities = fitting.fit_fields(scan, region, choices, comm, progress)
            remeshed = fit_remeshed(scan, region, comm)
            with together(comm):
                geometry = fitting.fit_geometry(scan, region, case is not None, remeshed)
        lining_up = {"by_stroke": by_stroke, "by_time": by_time}
        origin = Origin.of(listing.runs, staged.kept, scan, choices | lining_up | asdict(options))
        return cls(region, geometry, quantities, scan.first.units | listing.units, case, staged.info, origin)

    def suggest(self, count: int = 1, fields: Sequence[str] | None = None) -> list[dict[str, Any]]:
        """The settings at which further runs would lower the error most, the most useful first.

        They lie within the trained ranges and away from runs that failed. They are chosen as a set, so all
        can run at once. Give the results to `extend`.

        Args:
            count: The number of settings. There are fewer only if no others are left.
            fields: The fields whose error counts. By default all do.
        """
        from stpod_fenicsx.case.settings import Parameter
        from stpod_fenicsx.study.training.adaptive import next_settings
        from stpod_fenicsx.study.training.design import Box

        count = whole_number(count, "the number of settings", 1)
        box = Box({name: Parameter.model_validate(vars(each)) for name, each in self.parameters.items()})
        failed = [each["parameters"] for each in self.info.get("training", {}).get("failed", ())]
        return next_settings(self, box, self._region.settings, failed, count, self._named(fields))

    def extend(
        self,
        runs: Runs | PathLike,
        parameters: Table | Sequence[Values] | None = None,
        *,
        skip_bad: bool = False,
        comm: Any = None,
        progress: Callable[[int, int], None] | None = None,
        **reading: Any,
    ) -> Model:
        """A new model, fitted to this one's runs and further ones with the same options.

        The earlier runs are read again, so their files must lie where they did, relative to the model's.

        Args:
            runs: The further runs, as Runs or result files. Or the path of a table that lists them.
            parameters: The setting of each further run, as `suggest` gave them, or each parameter's value
                in each run. By default they are the runs' own.
            skip_bad: Leave out runs that are unreadable, short or diverged, or that hold NaN.
            comm: An MPI communicator, all of whose ranks make the same call and share the work.
            progress: Is called with the amount of work that is done and the total.
            **reading: How to read other programs' files, as in `load`. By default, as the first were read.
        """
        arguments = with_further_runs(self, runs, parameters, skip_bad, comm) | reading
        model = Model.fit(**arguments, skip_bad=skip_bad, comm=comm, progress=progress)
        check_same_runs(self, model)
        model.units = self.units | model.units
        model.info["extended"] = {"runs": len(model._region.values) - len(self._region.values)}
        if failed := self.info.get("training", {}).get("failed"):
            settings = model._region.settings
            model.info["training"] = {
                "failed": [each for each in failed if each["parameters"] not in settings]
            }
        return model

    def modes(self, field: str, values: Values | None = None, count: int | None = None) -> Modes:
        """The POD modes of a field, with their singular values and coefficients, as arrays.

        Args:
            field: The name of a field or history.
            values: One value of each parameter, for the modes of the run that is predicted there. By
                default the modes are those of all training runs together, as the model holds them.
            count: The most modes to give. By default, all.
        """
        points = self._region.values if values is None else self._one_point(values, "modes")
        self._region.warn_if_outside(points)

        def read(k: int) -> np.ndarray:
            found = self._sampler.sample(field, points[k : k + 1], Selection())[0]
            return found - self._geometry.points(points[k : k + 1])[0] if field == "position" else found

        return decomposed(
            field, read, len(points), count if count is None else whole_number(count, "count", 1)
        )

    def save(self, path: PathLike) -> None:
        """Write the model as one HDF5 file, which holds no code and which `load` reads.

        Args:
            path: The file to write, such as "model.h5".
        """
        write_parts(self, path)

    @property
    def parameters(self) -> dict[str, Range]:
        """Each parameter's `min`, `max` and `scale` over the training runs, and a category's `values`."""
        return dict(self._region.ranges)

    @property
    def samples(self) -> dict[str, np.ndarray]:
        """Each parameter's value in each training run."""
        return self._region.samples

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the fields and histories."""
        return tuple(self._quantities)

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Each field's shape at one step: () for a history such as the load."""
        return {name: quantity.shape for name, quantity in self._quantities.items()}

    @property
    def fractions(self) -> np.ndarray:
        """Where the steps lie in the stroke, or without a stroke between the first and last time; 0 to 1.

        In a chain they start again in each operation.
        """
        return self._geometry.fractions.copy()

    @property
    def cv_error(self) -> dict[str, float]:
        """Each field's expected relative Frobenius error, as a fraction."""
        return dict(self._cv_error)

    def predict(self, values: Values, fields: Sequence[str] | None = None) -> Run:
        """The whole run at one point of the parameters.

        Its `info` has each field's estimated "error", whether the point lies "outside" the trained region,
        and a "failure" where `nearby_failure` gives one. If the training runs remeshed, `working` has the
        true shape at each step with the fields on it. Then, and if each run had a mesh of its own,
        "misplaced" is the estimated share of the volume that is in the wrong place.

        Args:
            values: One value of each parameter, by name.
            fields: The fields to predict. By default, all.
        """
        points = self._one_point(values, "predict")
        names = self.fields if fields is None else [fields] if isinstance(fields, str) else fields
        parameters = self._region.setting(values)
        case = self.case and self.case.with_values(parameters)
        run = predicted_run(self._sampler, points, names, case)
        run.parameters, run.units = parameters, dict(self.units)
        run.info["outside"] = self._region.warn_if_outside(points)
        if failure := self._failures.nearest(points)[0]:
            run.info["failure"] = failure
            notify(failure_remark(failure))
        return run

    def evaluate(
        self,
        field: str,
        values: Values,
        at: ArrayLike | None = None,
        nodes: ArrayLike | None = None,
        fractions: ArrayLike | None = None,
        times: ArrayLike | None = None,
        operation: str | None = None,
        *,
        place: ArrayLike | None = None,
    ) -> np.ndarray:
        """One field at chosen places and moments, as ([batch], steps, [places], [components]).

        A single point, node, fraction or time drops its axis.

        Args:
            field: The name of a field or history, or "time".
            values: The parameters by name: one value each, or lists of equal length for a batch.
            at: Material points, by their undeformed coordinates. By default, all nodes.
            nodes: Nodes by their indices, in place of `at`.
            fractions: Moments as fractions of the stroke, from 0 to 1: one list, or a list for each point of
                the batch. By default, the model's steps.
            times: Moments as times, in place of `fractions`.
            operation: In a chain, the name of the operation whose steps or `fractions` are meant.
            place: Places that are fixed in space, instead of `at`. The answer is NaN outside the part.
        """
        where = Selection(at, nodes, fractions, times, operation, place=place)
        return self._answer(field, values, where, slope=False)

    def interval(
        self,
        field: str,
        values: Values,
        at: ArrayLike | None = None,
        nodes: ArrayLike | None = None,
        fractions: ArrayLike | None = None,
        times: ArrayLike | None = None,
        operation: str | None = None,
        *,
        place: ArrayLike | None = None,
        level: float = 0.9,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper end of an interval about each number that `evaluate` gives.

        Args:
            field: The name of a field or history, or "time".
            values: The parameters by name: one value each, or lists of equal length for a batch.
            at: Material points, by their undeformed coordinates. By default, all nodes.
            nodes: Nodes by their indices, in place of `at`.
            fractions: Moments as fractions of the stroke, from 0 to 1: one list, or a list for each point of
                the batch. By default, the model's steps.
            times: Moments as times, in place of `fractions`.
            operation: In a chain, the name of the operation whose steps or `fractions` are meant.
            place: Places that are fixed in space, instead of `at`. The answer is NaN outside the part.
            level: The share of unseen values that should lie inside.
        """
        where = Selection(at, nodes, fractions, times, operation, place=place)
        return field_interval(self, field, values, where, level)

    def derivative(
        self,
        field: str,
        values: Values,
        at: ArrayLike | None = None,
        nodes: ArrayLike | None = None,
        fractions: ArrayLike | None = None,
        times: ArrayLike | None = None,
        operation: str | None = None,
    ) -> dict[str, np.ndarray]:
        """For each parameter but the categories, the derivative of what `evaluate` gives.

        The derivative follows the material points. Where another solver's runs had different meshes, the
        points `at` keep their coordinates instead.

        Args:
            field: The name of a field or history, or "time".
            values: The parameters by name: one value each, or lists of equal length for a batch.
            at: Material points, by their undeformed coordinates. By default, all nodes.
            nodes: Nodes by their indices, in place of `at`.
            fractions: Moments as fractions of the stroke, from 0 to 1: one list, or a list for each point of
                the batch. By default, the model's steps.
            times: Moments as times, in place of `fractions`.
            operation: In a chain, the name of the operation whose steps or `fractions` are meant.
        """
        slopes = self._answer(field, values, Selection(at, nodes, fractions, times, operation), slope=True)
        points, single = self._region.query(values)
        found = self._region.by_parameter(slopes[:, None] if single else slopes, points)
        return {name: slope[0] for name, slope in found.items()} if single else found

    def estimate_error(self, values: Values, fields: Sequence[str] | None = None) -> dict[str, Any]:
        """Each field's estimated relative Frobenius error, as a fraction.

        Args:
            values: The parameters by name: one value each, or lists of equal length for a batch.
            fields: The fields to estimate. By default, all.
        """
        points, single = self._region.query(values)
        errors = {name: self._sampler.shown(name).estimate_error(points) for name in fields or self.fields}
        return {name: float(error[0]) for name, error in errors.items()} if single else errors

    def outside(self, values: Values) -> Any:
        """Whether the point, or each point, lies outside the trained region.

        Args:
            values: The parameters by name: one value each, or lists of equal length for a batch.
        """
        points, single = self._region.query(values)
        flags = self._region.outside(points)
        return bool(flags[0]) if single else flags

    def nearby_failure(self, values: Values) -> Any:
        """The training run that lapped or failed, if it is nearer than any that finished; else None.

        It is a dict of "parameters", "message" and "kind": "lap" or "stopped". A batch gives a list.

        Args:
            values: The parameters by name: one value each, or lists of equal length for a batch.
        """
        points, single = self._region.query(values)
        found = self._failures.nearest(points)
        return found[0] if single else found

    def describe(self) -> dict[str, Any]:
        """What the model holds, and what was chosen for each field and why, as plain data."""
        return {
            "runs": len(self._region.values),
            "steps": len(self._geometry.fractions),
            "nodes": self._geometry.points.shape[0],
            "cells": len(self._geometry.cells),
            "parameters": {name: vars(limits).copy() for name, limits in self.parameters.items()},
            "units": dict(self.units),
            "cv_error": self.cv_error,
            **({"misplaced": remeshed.shape.cv_error} if (remeshed := self._geometry.remeshed) else {}),
            "fields": {
                name: self._sampler.describe(name, self._region.names) | {"cv_error": error}
                for name, error in self._cv_error.items()
            },
            **self.info,
        }

    def __repr__(self) -> str:
        parameters, fields = ", ".join(self.parameters), ", ".join(self.fields)
        return f"<Model: {len(self._region.values)} runs over {parameters}; {fields}>"

    def _repr_html_(self) -> str:
        return model_html(self)

    @property
    def _failures(self) -> FailureRegion:
        return FailureRegion(self._region, self.info.get("training", {}).get("failed", ()))

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self._geometry, self._quantities, fitting.billet_temperature(self.case, self._region))

    @cached_property
    def _cv_error(self) -> dict[str, float]:
        """A field's own figure is a mean over a box, which would hold points between two categories."""
        shown = {name: self._sampler.shown(name) for name in self._quantities}
        if not self._region.encoding:
            return {name: each.cv_error for name, each in shown.items()}
        points = self._region.spread()
        return {name: float(each.estimate_error(points).mean()) for name, each in shown.items()}

    def _named(self, fields: Sequence[str] | None) -> list[str]:
        names = [fields] if isinstance(fields, str) else list(fields or self.fields)
        for name in names:
            if name not in self.fields:
                raise InputError(f"the model has no field '{name}'; {did_you_mean(name, self.fields)}")
        return names

    def _one_point(self, values: Values, caller: str) -> np.ndarray:
        points, _ = self._region.query(values)
        if len(points) > 1:
            raise InputError(
                f"{caller} gives one run, so it takes one number for each parameter; see evaluate"
            )
        return points

    def _answer(self, name: str, values: Values, where: Selection, slope: bool) -> np.ndarray:
        points, single = self._region.query(values)
        sampler, geometry = self._sampler, self._geometry
        if (
            slope
            and where.at is not None
            and not geometry.forging
            and (geometry.mesh_errors or geometry.remeshed)
        ):
            answer = sampler.differences(name, points, sampler.resolved(name, where), self._region.values)
        else:
            answer = sampler.sample(name, points, sampler.resolved(name, where), slope)
        self._region.warn_if_outside(points)
        if slope:
            answer = np.moveaxis(answer, 2, 0)
        if any(moment is not None and np.ndim(moment) == 0 for moment in (where.fractions, where.times)):
            answer = answer.squeeze(1 + slope)
        return answer.squeeze(int(slope)) if single else answer


def read_model(path: PathLike) -> Model:
    """The model in the file at `path`."""
    return read_parts(path, Model)
