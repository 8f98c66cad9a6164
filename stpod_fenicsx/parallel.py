"""MPI for code that must also run without it: `None` stands for one process."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING

from stpod_fenicsx.errors import ComputationError, InputError, notify

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

_LAUNCHER_VARIABLES = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS", "SLURM_NTASKS")
_POLL_SECONDS = 0.02
_RANKS_OF_THE_RUN: ContextVar[int | None] = ContextVar("ranks of the run", default=None)


class MixedRunsError(InputError):
    """One mesh spans ranks that work on different settings, so no run of the study can be right."""


def launched_by_mpi() -> bool:
    return any(name in os.environ for name in _LAUNCHER_VARIABLES)


def world() -> Intracomm | None:
    """COMM_WORLD under `mpiexec`; otherwise None, without the cost of starting MPI."""
    if not launched_by_mpi():
        return None
    try:
        from mpi4py import MPI
    except ImportError as error:
        raise InputError("running under mpiexec needs mpi4py: install stpod-fenicsx[fem]") from error
    return for_large_messages(MPI.COMM_WORLD)


def for_large_messages(comm: Intracomm) -> Intracomm:
    """The same communicator, whose pickled messages may pass the 2 GiB at which MPI 3 stops."""
    from mpi4py.util import pkl5

    return pkl5.Intracomm(comm)


def check_world_size() -> None:
    """Give a notice if MPI has not joined the tasks that were started, as each then does the whole job."""
    size = comm.size if (comm := world()) else 1
    for variable in _SIZE_VARIABLES:
        if (tasks := os.environ.get(variable, "")).isdecimal() and int(tasks) != size:
            notify(
                f"{variable} is {tasks}, but this job's MPI world has a size of {size}. To have all tasks "
                "share the work, start it with `srun --mpi=pmi2` (pmix for Open MPI), or with the mpiexec of "
                "the MPI that mpi4py uses"
            )
            return


def require_dolfinx() -> None:
    try:
        from mpi4py import MPI  # noqa: F401, I001  (first, or DOLFINx does not find libmpi)
        import dolfinx  # noqa: F401
    except ImportError as error:
        raise ImportError(
            f"simulating needs DOLFINx 0.11 ({error}). Install it with conda, or on Linux x86-64 run "
            "`make install` or `pip install '.[fem]'` in the project's folder"
        ) from error


def require_real_scalars() -> None:
    """The forging solver, unlike the Recorder, works only with real numbers in double precision."""
    import dolfinx
    import numpy as np

    if (scalar := np.dtype(dolfinx.default_scalar_type)) != np.float64:
        raise ImportError(
            f"simulating a forging needs DOLFINx and PETSc with real scalars (float64), and these are built "
            f"for {scalar}. With conda, install 'petsc=*=real*'; in DOLFINx's image, run "
            "`source dolfinx-real-mode`"
        )


@contextmanager
def one_run_on(group: Intracomm | None) -> Iterator[None]:
    """Within the block, only the ranks of the `group` work on the same setting."""
    token = _RANKS_OF_THE_RUN.set(group.size if group else None)
    try:
        yield
    finally:
        _RANKS_OF_THE_RUN.reset(token)


def check_within_one_run(comm: Intracomm) -> None:
    """Refuse a mesh's `comm` that has more ranks than the run that is being made."""
    if (ranks := _RANKS_OF_THE_RUN.get()) and comm.size > ranks:
        raise MixedRunsError(
            f"the mesh is spread over {comm.size} ranks, which work on different settings. Build it inside "
            f"the function, on the `comm` that it is given, or train with ranks_per_run={comm.size}"
        )


def is_root(comm: Intracomm | None) -> bool:
    return comm is None or comm.rank == 0


@contextmanager
def together(comm: Intracomm | None) -> Iterator[None]:
    """If the block fails on any rank it fails on all, with the same error. It must not communicate."""
    if comm is None or comm.size == 1:
        yield
        return
    try:
        yield
    except Exception as error:
        comm.allgather(_sendable(error))
        raise
    for failure in comm.allgather(None):
        if failure is not None:
            raise failure


def _sendable(error: Exception) -> Exception:
    """Some libraries' exceptions do not survive pickling, which would leave the other ranks waiting."""
    from mpi4py import MPI

    try:
        return MPI.pickle.loads(MPI.pickle.dumps(error))
    except Exception:
        return ComputationError(f"{type(error).__name__}: {error}")


def on_root[T](comm: Intracomm | None, work: Callable[[], T]) -> T:
    """Do `work` on the first rank alone, and give its result or its error to all."""
    if comm is None or comm.size == 1:
        return work()
    with together(comm):
        result = work() if comm.rank == 0 else None
    return for_large_messages(comm).bcast(result)


def wait_idly(done: Callable[[], bool], seconds: float = float("inf")) -> bool:
    """Wait for `done()`, and say whether it came in time. A blocking MPI call would spin on a core."""
    deadline = time.monotonic() + seconds
    while not done():
        if time.monotonic() > deadline:
            return False
        time.sleep(_POLL_SECONDS)
    return True


@contextmanager
def taking_turns(lock: Path, on_wait: Callable[[], None] = lambda: None) -> Iterator[bool]:
    """Wait until no other process is in this block, and yield whether the file system could see to that.

    Shared file systems often have no locks, or locks that hold on one node only. So a turn may save
    work, but nothing may depend on it for being right.
    """
    with lock.open("a") as file:
        try:
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                on_wait()
                fcntl.flock(file, fcntl.LOCK_EX)
            alone = True
        except (ImportError, OSError):
            alone = False
        yield alone
