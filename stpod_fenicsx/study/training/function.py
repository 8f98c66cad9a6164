"""A user's Python function as a simulation."""

from __future__ import annotations

import faulthandler
import inspect
import json
import os
import re
import signal
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn

from stpod_fenicsx.case.settings import Parameter, Surrogate
from stpod_fenicsx.errors import ComputationError, InputError, SolveError
from stpod_fenicsx.parallel import MixedRunsError, is_root, on_root, one_run_on
from stpod_fenicsx.results import Run
from stpod_fenicsx.study.training.function_parts import function_parts
from stpod_fenicsx.study.training.own_solver import FAILED, OwnSolver, read_output
from stpod_fenicsx.study.training.processes import failure_of, output_to, process_group, timed_out, wait_for
from stpod_fenicsx.study.training.simulation import Job
from stpod_fenicsx.study.training.versions import Parts

_CRASH = re.compile(r"Fatal Python error: (.*)|Caught signal number \d+ (SEGV|BUS|FPE)")


class _Alarm(BaseException):
    """Passes through the function's own `except Exception`."""


class PythonFunction(OwnSolver):
    """Calls `function(values, comm)` for each run.

    Args:
        function: The simulation, as `train` describes it.
        parameters: What varies.
        timeout: The seconds after which a run is stopped, or None.
        isolate: Whether each run has a process of its own.
        version: A label that stands for all the function's parts, or None to have them compared.
    """

    noun = "function"

    def __init__(
        self,
        function: Callable[..., Any],
        parameters: Mapping[str, Parameter],
        timeout: float | None,
        isolate: bool,
        version: str | None,
    ) -> None:
        super().__init__(parameters, Surrogate(), timeout, version)
        self._function, self._isolate = function, isolate
        signature = inspect.signature(function)
        self._takes_folder = "folder" in signature.parameters and _needs(signature, "folder")
        self._takes_comm = _takes_comm(signature, self._takes_folder)

    def enter(self, root: Path, comm: Any) -> None:
        """A copy of one of several MPI ranks could take messages that are meant for the original."""
        is_alone = comm is None or comm.size == 1
        if self._isolate and not is_alone:
            raise InputError("isolate=True works on one process only; under mpiexec, train a command instead")
        self._isolate = is_alone and (self._isolate or self.timeout is not None)
        super().enter(root, comm)

    def parts(self) -> Parts:
        return function_parts(self._function)

    def clear(self, job: Job) -> None:
        """A crash takes the study with it, and leaves only its last words in the log."""
        earlier = job.log.read_text(errors="replace") if job.log.exists() else ""
        if FAILED not in earlier and (crash := _CRASH.search(earlier)):
            raise SolveError(
                f"it crashed ({crash[1] or crash[2]}) and ended the study, which isolate=True prevents"
            )
        super().clear(job)

    def attempt(self, job: Job) -> Run | None:
        if self._isolate:
            return self._in_a_child(job)
        with output_to(job.log):
            return self._call(job, self.timeout)

    def _call(self, job: Job, timeout: float | None) -> Run | None:
        arguments = [dict(job.setting), *([job.group or _one_rank()] if self._takes_comm else [])]
        here = os.getcwd()
        try:
            with _alarm_after(timeout), _crashes_told(), one_run_on(job.group):
                result = self._function(*arguments, **({"folder": job.output} if self._takes_folder else {}))
                if type(result).__name__ == "Recorder":
                    result = result.run()
            if isinstance(result, str | os.PathLike):
                result = Path(result).absolute()
        except _Alarm:
            raise timed_out(timeout or 0) from None
        except MixedRunsError:
            raise
        except (Exception, SystemExit) as error:
            traceback.print_exc()
            may_pass = isinstance(error, MemoryError | ImportError) or getattr(error, "errno", None)
            raise (ComputationError if may_pass else SolveError)(
                f"{type(error).__name__}: {error}"
            ) from error
        finally:
            os.chdir(here)
        runs = []
        on_root(job.group, lambda: runs.append(_as_run(result)))
        return runs[0] if is_root(job.group) else None

    def _in_a_child(self, job: Job) -> Run:
        result, failure = job.output / ".run.vtkhdf", job.output / ".failure.json"
        if self._takes_comm:
            _one_rank()  # MPI starts once, and not in each child
        with process_group() as guard:
            with output_to(job.log):
                if (child := os.fork()) == 0:
                    self._be_the_child(job, guard, result, failure)
            try:
                code = wait_for(lambda: _exit_code(child), self.timeout, job.report)
            except BaseException:
                _end(child)
                raise
        if failure.exists():
            lasting, message = json.loads(failure.read_text())
            raise (SolveError if lasting else ComputationError)(message)
        if code or not result.exists():
            raise failure_of(code, job.log)
        run = read_output(result)
        result.unlink()
        return run

    def _be_the_child(self, job: Job, guard: Any, result: Path, failure: Path) -> NoReturn:
        """It must never return into its copy of the study."""
        code = 1
        try:
            os.setpgid(0, guard.pid)
            guard.stdin.close()
            with output_to(job.log):
                run = self._call(job, None)
            assert run is not None
            run.save(result)
            code = 0
        except ComputationError as error:
            failure.write_text(json.dumps([isinstance(error, SolveError), str(error)]))
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(code)


def _needs(signature: inspect.Signature, name: str) -> bool:
    return signature.parameters[name].default in (inspect.Parameter.empty, None)


def _takes_comm(signature: inspect.Signature, takes_folder: bool) -> bool:
    """A second argument that has a default is the communicator only if it is called so."""
    counts = (2, 1) if list(signature.parameters)[1:2] in (["comm"], []) else (1, 2)
    for count in counts:
        with suppress(TypeError):
            signature.bind(*range(count), **({"folder": None} if takes_folder else {}))
            return count == 2
    raise InputError(
        f"the function must take (values, comm), where values is a dict, but it takes {signature}"
    )


def _as_run(result: Any) -> Run:
    if isinstance(result, Path):
        return read_output(result)
    if not isinstance(result, Run):
        found = "nothing" if result is None else f"a {type(result).__name__}"
        raise SolveError(
            f"it returned {found}, where a Recorder, a Run or the path of a result file is needed"
        )
    return result


def _one_rank() -> Any:
    """The communicator of a run outside mpiexec, or None where MPI is not installed."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    return MPI.COMM_SELF


def _exit_code(child: int) -> int | None:
    ended, status = os.waitpid(child, os.WNOHANG)
    return os.waitstatus_to_exitcode(status) if ended else None


def _end(child: int) -> None:
    """The id of a child that has been waited for may already be another process's."""
    with suppress(ChildProcessError):
        if _exit_code(child) is None:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


@contextmanager
def _alarm_after(seconds: float | None) -> Iterator[None]:
    """Python hears the alarm only once a call into compiled code has returned."""
    if seconds is None:
        yield
        return

    def ring(*_: object) -> None:
        raise _Alarm

    previous = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


@contextmanager
def _crashes_told() -> Iterator[None]:
    was_enabled = faulthandler.is_enabled()
    faulthandler.enable(2)
    try:
        yield
    finally:
        if not was_enabled:
            faulthandler.disable()
