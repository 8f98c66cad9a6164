"""A simulation's state on disk: to go on after a kill, and for cases that begin with the same operations."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from mpi4py import MPI
from pydantic_core import to_jsonable_python

from stpod_fenicsx.case import Case
from stpod_fenicsx.case.case import digest
from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.fem.operations.setup import Setup
from stpod_fenicsx.fem.stepping.state import State
from stpod_fenicsx.fem.stepping.state_storage import LAYOUT, read_state, write_state
from stpod_fenicsx.files import create_stored, open_stored
from stpod_fenicsx.parallel import on_root
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.vtkhdf import read_run_group, write_run_group
from stpod_fenicsx.version import __version__


@dataclass(frozen=True, eq=False)
class Progress:
    """The operation and step that come next, with the state at that operation's `start` and the latest."""

    operation: int
    step: int
    start: State
    state: State


class Checkpoints:
    """The file `own` is written `every` so many seconds, and one in `shared` after each operation."""

    def __init__(
        self,
        case: Case,
        setup: Setup,
        comm: MPI.Intracomm,
        own: Path | None,
        every: float,
        shared: Path | None,
    ) -> None:
        self._case, self._setup, self._comm = case, setup, comm
        self._own, self._every, self._shared = own, every, shared
        self._saved_at = time.perf_counter()

    def latest(self) -> tuple[Progress, Run] | None:
        if self._own and (found := self._read(self._own, self._case.fingerprint())):
            notify(f"going on from step {len(found[1].times)} of {self._setup.steps}, kept in {self._own}")
            return found
        for done in range(len(self._setup.stages) - 1, 0, -1) if self._shared else ():
            if found := self._read(*self._shared_file(done)):
                return found
        return None

    def keep(self, at: Progress, so_far: Callable[[], Run]) -> None:
        if at.operation == len(self._setup.stages):
            return
        if self._shared and at.step == 0:
            self._write(*self._shared_file(at.operation), at, so_far)
        if self._own and self._comm.bcast(time.perf_counter() - self._saved_at >= self._every):
            self._write(self._own, self._case.fingerprint(), at, so_far)
            self._saved_at = time.perf_counter()

    def _shared_file(self, operations: int) -> tuple[Path, str]:
        """Named by all that the first operations depend on."""
        assert self._shared
        case, setup = self._case, self._setup
        causes = (case.billet, case.mesh, case.material, case.traction, case.solver, case.ambient)
        name = digest(to_jsonable_python([*causes, setup.mesh.mirrors, *setup.stages[:operations]]))
        return self._shared / f"{name[:32]}.checkpoint", name

    def _write(self, path: Path, made_for: str, at: Progress, so_far: Callable[[], Run]) -> None:
        def write() -> None:
            with create_stored(path, "checkpoint") as file:
                file.attrs.update(made_for=_identity(made_for), operation=at.operation, step=at.step)
                write_run_group(so_far(), file)
                write_state(at.start, file.create_group("start"))
                write_state(at.state, file.create_group("state"))

        on_root(self._comm, write)

    def _read(self, path: Path, made_for: str) -> tuple[Progress, Run] | None:
        def read() -> tuple[Progress, Run] | None:
            if not path.exists():
                return None
            with open_stored(path, "checkpoint") as file:
                if file.attrs["made_for"] != _identity(made_for):
                    raise InputError(
                        f"{path} holds an unfinished simulation of another case or version; "
                        "delete it to start again, or choose another output"
                    )
                start, state = (read_state(file[name], self._setup.mesh) for name in ("start", "state"))
                at = Progress(int(file.attrs["operation"]), int(file.attrs["step"]), start, state)
                return at, read_run_group(file)

        return on_root(self._comm, read)


def _identity(made_for: str) -> str:
    return f"{__version__} {LAYOUT} {made_for}"
