"""`train`: a space-filling design, then more runs where the error is largest, then the model."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from stpod_fenicsx.case import Case
from stpod_fenicsx.errors import ComputationError, InputError, notify
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.parallel import check_world_size, for_large_messages, on_root, world
from stpod_fenicsx.results.summary import counted, percent, setting_text
from stpod_fenicsx.rom.arrays import whole_number
from stpod_fenicsx.study.model import Model
from stpod_fenicsx.study.training.adaptive import next_settings
from stpod_fenicsx.study.training.choosing import HOW_TO_VARY, simulation_of
from stpod_fenicsx.study.training.design import Box, Setting
from stpod_fenicsx.study.training.folder import Folder, Outcome
from stpod_fenicsx.study.training.sweep import Sweep

MOST_RUNS = 2000
_FEWEST_TO_JUDGE_BY = 4
_RUNS_PER_PARAMETER = 8
_MOST_RUNS_PER_PARAMETER = 32


def train(
    case: Case | PathLike | Callable[..., Any],
    folder: PathLike,
    runs: int | None = None,
    tolerance: float | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    fields: Sequence[str] | None = None,
    ranks_per_run: int = 1,
    timeout: float | None = None,
    isolate: bool = False,
    version: str | None = None,
    skip_bad: bool = False,
    comm: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> Model:
    """Run a simulation over its parameters, and fit a model to the runs.

    A run that fails is recorded and skipped. Runs that the folder already holds are not made again, unless
    the simulation has changed. Under MPI all ranks make the same call.

    Args:
        case: What to simulate: a `Case`, the path of a case file or of a study file with a command, or a
            function. That is called as `function(values, comm)`, with a dict of the parameters and the MPI
            communicator to build its mesh on. It returns a `Recorder`, a `Run`, or the path of any result
            that `load` reads. If it has an argument `folder`, that is given an empty folder for its files.
        folder: Where to keep the runs, their logs and the model, as model.h5.
        runs: The number of simulations to try, or with a `tolerance` the most. By default 8 for each
            parameter, or 32 with a tolerance.
        tolerance: Add runs where they help most, until the expected error is below this fraction.
        parameters: What varies, by name, in place of a file's [parameters]. Each is a range such as
            `{"min": 1, "max": 10, "scale": "log"}`, a list of numbers to run, or a list of names.
        fields: The fields to which the tolerance applies. By default all do, or for a forging the position,
            velocity, temperature and load.
        ranks_per_run: The MPI ranks that share one simulation.
        timeout: The seconds after which a run of a function or command is stopped. Outside mpiexec it
            implies `isolate`.
        isolate: Call the function in a copy of this process for each run, so that a crash ends only that run.
        version: A label for the function or command. If it is given, runs are reused as long as it stays
            the same, and code and files are not compared.
        skip_bad: Leave out of the model any run that ends early or diverges without an error.
        comm: The MPI communicator whose ranks share the study. By default, all that mpiexec started.
        progress: Is called with the number of simulations that have ended and the total.

    Returns:
        The model, whose `info["training"]` says which runs were made, reused or failed.
    """
    if comm is None:
        check_world_size()
    comm = world() if comm is None else for_large_messages(comm)
    simulation = simulation_of(case, parameters, timeout, isolate, version, comm)
    box = Box(simulation.parameters)
    limit = _checked_limit(box, runs, tolerance, fields)
    if whole_number(ranks_per_run, "ranks per run", 1) > (ranks := comm.size if comm else 1):
        raise InputError(
            f"{ranks_per_run} ranks per run need `mpiexec -n {ranks_per_run}` or more, not {ranks}"
        )
    place, fields = Folder(Path(folder), simulation), [fields] if isinstance(fields, str) else fields
    with ExitStack() as stack:
        on_root(comm, lambda: stack.enter_context(place.locked()))
        simulation.enter(place.root, comm)
        sweep = stack.enter_context(closing(Sweep(place, comm, ranks_per_run)))
        study = _Study(place, box, sweep, comm, progress, skip_bad, on_root(comm, place.take_stock))
        if tolerance is None:
            study.add(box.design(limit))
            ending: dict[str, Any] = {"stopped": "runs"}
        else:
            ending = study.refine(tolerance, limit, fields or simulation.watched)
        model = study.fit()
        model.info["training"] = study.record() | ending
        simulation.label(model)
        on_root(comm, lambda: model.save(place.model))
    return model


@dataclass
class _Study:
    """`stock` is what the folder held at the start, and `outcomes` what this study uses."""

    folder: Folder
    box: Box
    sweep: Sweep
    comm: Any
    progress: Callable[[int, int], None] | None
    skip_bad: bool
    stock: list[Outcome]
    outcomes: list[Outcome] = field(default_factory=list)

    @property
    def finished(self) -> list[Outcome]:
        return [each for each in self.outcomes if each.path]

    @property
    def failed(self) -> list[Outcome]:
        return [each for each in self.outcomes if not each.path]

    def add(self, settings: Sequence[Setting]) -> None:
        known = {tuple(each.setting.values()): each for each in self.stock}
        missing = [setting for setting in settings if tuple(setting.values()) not in known]
        total = len(self.outcomes) + len(settings)

        def report(done: int) -> None:
            if self.progress:
                self.progress(total - len(missing) + done, total)

        report(0)
        known |= {tuple(each.setting.values()): each for each in self.sweep(missing, report)}
        self.outcomes += [known[tuple(setting.values())] for setting in settings]

    def refine(self, tolerance: float, limit: int, fields: Sequence[str] | None) -> dict[str, Any]:
        first = self.box.design(min(limit, max(self.box.grid_size or 0, 2 * self.box.freedom + 3)))
        others = [
            each.setting for each in self.stock if each.setting not in first and self.box.holds(each.setting)
        ]
        self.add(first + sorted(others, key=lambda setting: tuple(setting.values())))
        while len(self.finished) < _FEWEST_TO_JUDGE_BY and len(self.outcomes) < limit:
            tried = [each.setting for each in self.outcomes]
            untried = [setting for setting in self.box.design(limit) if setting not in tried]
            if not untried or not (self.finished or self.folder.simulation.case):
                break  # a user's solver that has failed everywhere so far has a fault of its own
            self.add(untried[: min(self.sweep.groups, limit - len(tried))])
        history = []
        while True:
            model = self.fit(fields)
            error = max(model.cv_error.values())
            history.append({"runs": len(self.finished), "error": error})
            going_on = error > tolerance and len(self.outcomes) < limit
            if not (going_on and (batch := on_root(self.comm, partial(self._next_batch, model, limit)))):
                break
            self.add(batch)
        if error > tolerance:
            worst = max(model.cv_error, key=model.cv_error.__getitem__)
            notify(
                f"the tolerance of {percent(tolerance)} is not reached with {len(self.outcomes)} runs, as "
                f"{worst} is at {percent(error)}; allow more runs to go on, or watch other fields"
            )
        stopped = "tolerance" if error <= tolerance else "runs"
        return {
            "stopped": stopped,
            "tolerance": tolerance,
            "error": error,
            "fields": list(fields or model.fields),
            "history": history,
        }

    def fit(self, fields: Sequence[str] | None = None) -> Model:
        finished, simulation, parameters = self.finished, self.folder.simulation, self.box.parameters
        if len(finished) < 2:
            kind = InputError if all(each.refused for each in self.failed) else ComputationError
            cure = "" if kind is InputError else f"\nDelete {self.folder.root / 'failed'} to try them again."
            raise kind(
                f"{len(self.failed)} of {len(self.outcomes)} simulations failed, and a model needs two runs. "
                f"The first, at {setting_text(self.failed[0].setting)}: {self.failed[0].failure}{cure}"
            )
        return Model.fit(
            [each.path for each in finished if each.path],
            {name: [each.setting[name] for each in finished] for name in parameters},
            log=[name for name, each in parameters.items() if each.scale == "log"],
            periodic={
                name: (each.min, each.max) for name, each in parameters.items() if each.scale == "periodic"
            },
            skip_bad=self.skip_bad,
            scratch=None if simulation.case else self.folder.root,  # there, meshes get one numbering
            fields=fields,
            comm=self.comm,
            **simulation.surrogate.model_dump(),
        )

    def record(self) -> dict[str, Any]:
        """What a user should know of the training, which is also told as notices."""
        alike: dict[str, list[str]] = {}
        everywhere = [t for t in self.finished[0].notices if all(t in each.notices for each in self.finished)]
        for each in self.outcomes:
            failure = [f"the simulation failed and is skipped: {each.failure}"] if each.failure else []
            for text in (text for text in (*each.notices, *failure) if text not in everywhere):
                alike.setdefault(re.sub(r"run-\w+|[-+.e\d]*\d", "", text), []).append(
                    f"at {setting_text(each.setting)}: {text}"
                )
        for text in everywhere:
            notify(text)
        for texts in alike.values():
            notify(texts[0] + (f" (likewise in {counted(len(texts) - 1, 'other run')})" if texts[1:] else ""))
        for name, parameter in self.box.parameters.items():
            trained = {outcome.setting[name] for outcome in self.finished}
            for value in (v for v in parameter.values if isinstance(v, str) and v not in trained):
                notify(f"no run with {name} = {value} has finished, so the model cannot predict it")
        reused = sum(each in self.stock for each in self.finished)
        return {
            "files": [
                each.path.relative_to(self.folder.root).as_posix() for each in self.finished if each.path
            ],
            "simulated": len(self.finished) - reused,
            "reused": reused,
            "failed": [
                {"parameters": each.setting, "message": each.failure, "kind": each.kind} | self._log_of(each)
                for each in self.failed
            ],
        }

    def _log_of(self, outcome: Outcome) -> dict[str, str]:
        if self.folder.simulation.case:
            return {}
        return {"log": self.folder.log_path(outcome.setting).relative_to(self.folder.root).as_posix()}

    def _next_batch(self, model: Model, limit: int) -> list[Setting]:
        """A run for each group of ranks, or several once a single run makes little difference."""
        tried, groups = len(self.outcomes), self.sweep.groups
        count = min(groups * max(1, tried // (16 * groups)), limit - tried)
        finished, failed = ([each.setting for each in some] for some in (self.finished, self.failed))
        return next_settings(model, self.box, finished, failed, count)


def _checked_limit(box: Box, runs: int | None, tolerance: float | None, fields: Sequence[str] | None) -> int:
    if not box.dimension:
        raise InputError(f"nothing varies; {HOW_TO_VARY}")
    if tolerance is not None and not (math.isfinite(tolerance) and 0 < tolerance < 1):
        raise InputError(
            f"the tolerance must be a fraction above 0 and below 1 (0.01 is 1 %), not {tolerance:g}"
        )
    if fields and tolerance is None:
        raise InputError("the fields to watch go with a tolerance; give one, or leave them out")
    if runs is not None:
        limit = whole_number(runs, "the number of runs", 2)
    elif tolerance is None:
        limit = box.grid_size or _RUNS_PER_PARAMETER * box.freedom
    else:
        limit = max(box.grid_size or 0, _MOST_RUNS_PER_PARAMETER * box.freedom)
    if limit > MOST_RUNS:
        raise InputError(
            f"{limit:,} runs pass the limit of {MOST_RUNS:,}; ask for fewer runs or list fewer values"
        )
    return limit
