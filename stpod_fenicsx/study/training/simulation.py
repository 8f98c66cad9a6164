"""What training needs of a simulation, and our own forging as one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stpod_fenicsx.case import Case
from stpod_fenicsx.case.settings import Parameter, Surrogate
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.results import Run
from stpod_fenicsx.study.model import Model
from stpod_fenicsx.study.training.design import Setting


@dataclass(frozen=True)
class Job:
    """One run to make, and where it may write.

    Attributes:
        setting: The value of each parameter.
        group: The MPI ranks that share the run, or None without MPI.
        report: May be called now and then, so that the study's progress is shown.
        checkpoint: The file in which a long run may keep its state.
        shared: A folder for states with which several runs begin.
        log: The file for what the run prints.
        output: A folder of the run's own.
    """

    setting: Setting
    group: Any
    report: Callable[..., None]
    checkpoint: Path
    shared: Path
    log: Path
    output: Path


class Simulation(ABC):
    """Gives a run for each setting of its parameters, and knows its own runs again."""

    noun: str  # what a message calls it
    parameters: Mapping[str, Parameter]
    surrogate: Surrogate
    case: Case | None = None
    watched: Sequence[str] | None = None  # the fields to which a tolerance applies by default; None is all
    timeout: float | None = None

    def enter(self, root: Path, comm: Any) -> None:  # noqa: B027  (most need no preparing)
        """Prepare to work in the study's folder `root`. All ranks of `comm` call it, once that is locked."""

    @abstractmethod
    def fingerprint(self, setting: Setting) -> str:
        """A digest of all that the run at the `setting` depends on."""

    @abstractmethod
    def setting_of(self, run: Run) -> Setting | None:
        """The setting at which this simulation gives the `run`, or None if another one made it."""

    @abstractmethod
    def made(self, model: Model) -> bool:
        """Whether the `model` was trained on this simulation."""

    @abstractmethod
    def run(self, job: Job) -> Run | None:
        """Do the `job`, on all ranks of its group. The first of them returns the run.

        A `SolveError` is the setting's fault and is kept on record. A `ComputationError` may not come again.
        """

    def label(self, model: Model) -> None:
        """Note in the `model` what `made` needs."""
        model.case = self.case


class Forging(Simulation):
    """The forging that a `case` states."""

    noun = "case"
    watched = ("position", "velocity", "temperature", "load")
    case: Case

    def __init__(self, case: Case) -> None:
        case.solver.petsc_options()  # refuses a stored case now, and not at each run
        self.case, self.parameters, self.surrogate = case, case.parameters, case.surrogate

    def fingerprint(self, setting: Setting) -> str:
        return self.case.with_values(setting).fingerprint()

    def setting_of(self, run: Run) -> Setting | None:
        if run.case is None:
            return None
        try:
            setting = {name: self._value_in(run, run.case, name) for name in self.parameters}
            return setting if run.case.fingerprint() == self.fingerprint(setting) else None
        except (InputError, TypeError):
            return None

    def made(self, model: Model) -> bool:
        return model.case is not None and model.case.fingerprint() == self.case.fingerprint()

    def run(self, job: Job) -> Run:
        from stpod_fenicsx.fem.simulation import solve

        case = self.case.with_values(job.setting)
        run = solve(case, job.group, progress=job.report, checkpoint=job.checkpoint, shared=job.shared)
        run.parameters = dict(job.setting)
        return run

    def _value_in(self, run: Run, case: Case, name: str) -> Any:
        """A case holds what an alloy's name stood for, but not the name."""
        return (
            run.parameters.get(name) if self.parameters[name].scale == "category" else float(case.value(name))
        )
