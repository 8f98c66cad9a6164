"""A study's folder. Its finished files are its whole state, so a job may be killed at any moment.

model.h5
runs/run-ID.vtkhdf      ID is a digest of all that the simulation depends on
failed/run-ID.json      why it failed, beside the steps that it finished
earlier/                runs and models of a simulation that has since changed
logs/run-ID.log         what a user's function or program printed
output/run-ID/          the files that it wrote
versions/               what each version of it consisted of
.shared/                while a job runs: the states after operations that several runs may begin with
"""

from __future__ import annotations

import errno
import itertools
import json
import math
import os
import re
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from stpod_fenicsx.errors import ComputationError, InputError, SolveError, notify
from stpod_fenicsx.files import atomic_path
from stpod_fenicsx.parallel import taking_turns
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.summary import counted
from stpod_fenicsx.results.vtkhdf import read_run
from stpod_fenicsx.study.loading import MODEL_FILE
from stpod_fenicsx.study.model import read_model
from stpod_fenicsx.study.training.design import Setting
from stpod_fenicsx.study.training.processes import TIMED_OUT
from stpod_fenicsx.study.training.simulation import Job, Simulation

_PAUSES_BEFORE_READING_AGAIN = (0.2, 1.0)  # seconds


@dataclass(frozen=True)
class Outcome:
    """A finished run's file, or else why there is none. `refused` means that it was wrong input.

    A failure's `kind` is "lap"; "stopped" if the process cannot be carried out otherwise; "forbidden" if the
    case does not allow the values; or "machine" if it is not the setting's fault.
    """

    setting: Setting
    path: Path | None = None
    failure: str | None = None
    refused: bool = False
    notices: tuple[str, ...] = ()
    kind: str | None = None


@dataclass(frozen=True)
class Folder:
    root: Path
    simulation: Simulation

    @property
    def model(self) -> Path:
        return self.root / MODEL_FILE

    @property
    def shared(self) -> Path:
        return self.root / ".shared"

    def new_queue(self) -> Path:
        """A name for a queue's folder that no other job uses."""
        return self.root / f".queue-{uuid.uuid4().hex[:8]}"

    def name(self, setting: Setting) -> str:
        return f"run-{self.simulation.fingerprint(setting)[:12]}"

    def run_path(self, setting: Setting) -> Path:
        return self.root / "runs" / f"{self.name(setting)}.vtkhdf"

    def failure_path(self, setting: Setting) -> Path:
        return self.root / "failed" / f"{self.name(setting)}.json"

    def checkpoint_path(self, setting: Setting) -> Path:
        return self.root / "runs" / f".{self.name(setting)}.checkpoint"

    def log_path(self, setting: Setting) -> Path:
        return self.root / "logs" / f"{self.name(setting)}.log"

    def job(self, setting: Setting, group: Any, report: Callable[..., None]) -> Job:
        """The run at the `setting`, for a `group` of ranks that may `report` as it goes."""
        output = self.root.absolute() / "output" / self.name(setting)
        log = self.log_path(setting).absolute()
        return Job(setting, group, report, self.checkpoint_path(setting), self.shared, log, output)

    def keep(self, setting: Setting, run: Run | None) -> Path:
        assert run is not None
        run.save(path := self.run_path(setting))
        self.checkpoint_path(setting).unlink(missing_ok=True)
        self.failure_path(setting).unlink(missing_ok=True)
        return path

    def keep_failure(self, setting: Setting, error: SolveError) -> None:
        if error.run is not None:
            error.run.save(self.failure_path(setting).with_suffix(".vtkhdf"))
        record: dict[str, Any] = {"parameters": setting, "message": str(error)}
        if TIMED_OUT in str(error):
            record["timeout"] = self.simulation.timeout
        with atomic_path(self.failure_path(setting)) as temporary:
            temporary.write_text(json.dumps(record, indent=2))
        self.checkpoint_path(setting).unlink(missing_ok=True)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """One job at a time; a second waits. The system frees the lock of a job that is killed."""
        waiting = partial(notify, f"another job is training in {self.root}; waiting for it to end")
        with ExitStack() as stack:
            try:
                (self.root / "runs").mkdir(parents=True, exist_ok=True)
                alone = stack.enter_context(taking_turns(self.root / ".lock", waiting))
            except OSError as error:
                kind = ComputationError if error.errno in (errno.ENOSPC, errno.EDQUOT) else InputError
                raise kind(f"{self.root}: cannot be used as a study's folder ({error.strerror})") from error
            if alone:
                self._clear_leftovers()
            else:
                notify(f"{self.root} is on a file system without locks; run only one job in it at a time")
            stack.callback(shutil.rmtree, self.shared, ignore_errors=True)
            yield

    def _clear_leftovers(self) -> None:
        for part in (*self.root.glob(f".{MODEL_FILE}.*.part"), *self.root.glob("*/.*run-*.part")):
            part.unlink(missing_ok=True)
        for folder in (*self.root.glob(".queue*"), *self.root.glob(".stpod-fit-*"), self.shared):
            shutil.rmtree(folder, ignore_errors=True)

    def take_stock(self) -> list[Outcome]:
        """What has been simulated of this simulation. What belongs to another is moved to earlier/."""
        earlier, found, stale = self.root / "earlier", [], 0
        for path in sorted(earlier.glob("run-*.vtkhdf")):
            with suppress(InputError, ComputationError):
                if self._setting_of(path) is not None:
                    path.replace(self.root / "runs" / path.name)
        for path in sorted((self.root / "runs").glob("run-*.vtkhdf")):
            try:
                setting = self._setting_of(path)
            except InputError as error:
                notify(
                    f"{error}. It is kept as {_move(path, earlier, '.damaged')} and will be simulated again"
                )
                continue
            if setting is None:
                _move(path, earlier, path.suffix)
                stale += 1
            else:
                found.append(Outcome(setting, path))
        moved = [counted(stale, "run")] if stale else []
        if self.model.is_file() and (stale or not self._model_is_ours()):
            moved.append(f"the model (as {_move(self.model, earlier, self.model.suffix).name})")
        if moved:
            notify(
                f"{self.root} held the results of a different {self.simulation.noun}: "
                f"{' and '.join(moved)} moved to {earlier}"
            )
        return found + list(self._failures())

    def _setting_of(self, path: Path) -> Setting | None:
        return self.simulation.setting_of(_read_patiently(partial(read_run, fields=[]), path))

    def _model_is_ours(self) -> bool:
        """One that was given further runs holds more than training would put back."""
        try:
            model = _read_patiently(read_model, self.model)
        except InputError:
            return False
        return self.simulation.made(model) and "extended" not in model.info

    def _failures(self) -> Iterator[Outcome]:
        for path in sorted(self.root.glob("failed/run-*.json")):
            with suppress(ValueError, KeyError, TypeError):
                record = json.loads(path.read_text())
                setting = {name: record["parameters"][name] for name in self.simulation.parameters}
                if record.get("timeout", math.inf) < (self.simulation.timeout or math.inf):
                    continue  # it has longer now
                if self.failure_path(setting) == path and not self.run_path(setting).exists():
                    yield Outcome(setting, failure=record["message"], kind=kind_of_failure(record["message"]))


def kind_of_failure(message: str) -> str:
    """The message is all that a folder keeps. A library's exception stands in it by name."""
    if re.search(r"\b(\w*MemoryError|OSError|PermissionError|FileNotFoundError):", message):
        return "machine"
    return "lap" if "a lap formed" in message else "stopped"


def _read_patiently[T](read: Callable[[Path], T], path: Path) -> T:
    """A shared file system fails a read now and then, so an InputError here means lasting damage."""
    for pause in _PAUSES_BEFORE_READING_AGAIN:
        with suppress(InputError, OSError):
            return read(path)
        time.sleep(pause)
    try:
        with path.open("rb") as file:
            while file.read(2**20):
                pass
    except OSError as error:
        raise ComputationError(f"{path}: cannot be read ({error.strerror}), and is left as it is") from error
    return read(path)


def _move(path: Path, folder: Path, suffix: str) -> Path:
    """To a name that is free."""
    folder.mkdir(exist_ok=True)
    names = (f"{path.stem}{f'-{count}' if count > 1 else ''}{suffix}" for count in itertools.count(1))
    return path.replace(next(folder / name for name in names if not os.path.lexists(folder / name)))
