"""What a user's function and a user's program have in common as simulations."""

from __future__ import annotations

import math
import re
import shutil
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from stpod_fenicsx.case.case import digest
from stpod_fenicsx.case.settings import Parameter, Surrogate
from stpod_fenicsx.errors import ComputationError, InputError, SolveError, notify
from stpod_fenicsx.files import PathLike, read_text
from stpod_fenicsx.parallel import is_root, on_root
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.listing import is_table
from stpod_fenicsx.results.summary import non_finite_fields
from stpod_fenicsx.study.loading import load
from stpod_fenicsx.study.model import Model
from stpod_fenicsx.study.training.design import Setting
from stpod_fenicsx.study.training.function_parts import FILE
from stpod_fenicsx.study.training.simulation import Job, Simulation
from stpod_fenicsx.study.training.versions import Parts, Version

FAILED = "stpod: the run failed: "  # leads the last line of a failed run's log
_NOT_FINITE = re.compile(r"(^|[\s,;])[-+]?(nan|inf|infinity)(?=$|[\s,;])", re.IGNORECASE)
_WORKBOOKS = (".xlsx", ".xlsm")


class OwnSolver(Simulation):
    """A simulation that is known by its parts, and whose runs each have a log and a folder.

    Args:
        parameters: What varies.
        surrogate: How to interpolate.
        timeout: The seconds after which a run is stopped, or None.
        version: A label that stands for all the parts, or None to have them compared.
    """

    def __init__(
        self,
        parameters: Mapping[str, Parameter],
        surrogate: Surrogate,
        timeout: float | None,
        version: str | None,
    ) -> None:
        if timeout is not None and not (isinstance(timeout, int | float) and 0 < timeout < math.inf):
            raise InputError(f"the timeout must be a number of seconds above 0, not {timeout!r}")
        self.parameters, self.surrogate, self.timeout = parameters, surrogate, timeout
        self._label = version
        self._identity = ""
        self._version: Version | None = None  # on the first rank only

    @abstractmethod
    def parts(self) -> Parts:
        """The digest of each thing on which the results depend, as it is now."""

    @abstractmethod
    def attempt(self, job: Job) -> Run | None:
        """Do the `job`, whose folder is new and empty. The first rank of its group returns the run."""

    def enter(self, root: Path, comm: Any) -> None:
        def identity() -> str:
            self._version = Version.find(root / "versions", self._labelled_parts(), self.noun)
            return self._version.path.stem

        self._identity = on_root(comm, identity)

    def fingerprint(self, setting: Setting) -> str:
        return digest([self._identity, setting])

    def setting_of(self, run: Run) -> Setting | None:
        is_ours = (
            run.info.get("version") == self._identity and run.parameters.keys() == self.parameters.keys()
        )
        return {name: run.parameters[name] for name in self.parameters} if is_ours else None

    def made(self, model: Model) -> bool:
        return model.info.get("training", {}).get("version") == self._identity

    def label(self, model: Model) -> None:
        model.info["training"]["version"] = self._identity

    def run(self, job: Job) -> Run | None:
        before = self._labelled_parts() if self._version else {}
        try:
            on_root(job.group, lambda: self.clear(job))
            run = self.attempt(job)
            on_root(job.group, lambda: _check(run))
        except ComputationError as error:
            with job.log.open("a", encoding="utf-8") as file:
                file.write(f"\n{FAILED}{error}\n")
            error.args = (f"{error} (see {job.log.parent.name}/{job.log.name} in the study's folder)",)
            raise
        finally:
            if self._version:
                self.learn(self._version, before, self._labelled_parts())
        if run is None or not is_root(job.group):
            return None
        if job.output.is_dir() and not any(job.output.iterdir()):
            job.output.rmdir()
        return replace(run, parameters=dict(job.setting), info=run.info | {"version": self._identity})

    def clear(self, job: Job) -> None:
        """Remove what an earlier attempt at the `job` left, which could pass for its result."""
        shutil.rmtree(job.output, ignore_errors=True)
        job.output.mkdir(parents=True)
        job.log.parent.mkdir(exist_ok=True)
        job.log.write_bytes(b"")

    def learn(self, version: Version, before: Parts, after: Parts) -> None:
        """Tell the `version` what a run changed, from the parts `before` and `after` it."""
        for name in version.learn(before, after):
            if name.startswith(FILE):
                notify(f"{name} changed during a run, so it is taken for an output and no longer compared")

    def _labelled_parts(self) -> Parts:
        label = {"its version": repr(self._label), "its kind": self.noun}
        return label | self.parts() if self._label is None else label


def read_output(path: PathLike, **reading: Any) -> Run:
    """The run that a simulation left at `path`, read as `reading` says."""
    try:
        if is_table(Path(path)) and Path(path).suffix.lower() not in _WORKBOOKS:
            _check_table(path)
        run = load(path, **reading)
    except InputError as error:
        raise SolveError(f"its result cannot be read: {error}") from None
    if not isinstance(run, Run):
        raise SolveError(f"its result, {path}, is a model and not a run")
    return run


def _check_table(path: PathLike) -> None:
    """The reader of tables takes a row of NaN for a remark, and would move the later rows up."""
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if not line.lstrip().startswith("#") and _NOT_FINITE.search(line):
            raise SolveError(f"its result holds NaN or infinity, in line {number} of {path}")


def _check(run: Run | None) -> None:
    assert run is not None
    for name, fault in non_finite_fields(run).items():
        raise SolveError(f"its field '{name}' holds {fault}")
    if "stopped" in run.info:
        raise SolveError(f"its run is unfinished ({run.info['stopped']})")
