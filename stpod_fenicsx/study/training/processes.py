"""Child processes that end when their time is up or their study does, and output that goes to a log."""

from __future__ import annotations

import os
import re
import signal
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

from stpod_fenicsx.errors import ComputationError, SolveError

TIMED_OUT = "it was stopped at the timeout"
_GUARD = """
import os, signal, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
if not sys.stdin.buffer.read(1):
    os.killpg(os.getpid(), signal.SIGTERM)
    time.sleep(1)
os.killpg(os.getpid(), signal.SIGKILL)
"""
_SENT_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGINT", "SIGHUP")
_CAUGHT_BY_PETSC = re.compile(r"PETSC ERROR: Caught signal number (\d+)")  # its exit code hides this
_POLL_SECONDS, _SECONDS_BETWEEN_REPORTS = 0.01, 0.5


def timed_out(seconds: float) -> SolveError:
    """The failure of a run that took longer than its `seconds`."""
    return SolveError(f"{TIMED_OUT} of {seconds:g} s")


@contextmanager
def process_group() -> Iterator[subprocess.Popen[bytes]]:
    """A guard whose `pid` children take as their process group, and which ends them all after the block.

    The guard waits on a pipe from this process. So it also acts if this process is killed, and no orphan goes
    on writing into the study. It asks first, so that an `mpiexec` can end the ranks that it started.
    It names the group by its own id, so it can signal no group but the one that it leads.
    """
    command = [sys.executable, "-I", "-S", "-c", _GUARD]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, process_group=0
    ) as guard:
        yield guard
        assert guard.stdin is not None
        guard.stdin.write(b"the child has ended")


def wait_for(poll: Callable[[], int | None], timeout: float | None, report: Callable[[], None]) -> int:
    """The exit code that `poll` gives within the `timeout`. `report` is called now and then meanwhile."""
    started = reported = time.monotonic()
    while (code := poll()) is None:
        time.sleep(_POLL_SECONDS)
        if timeout is not None and time.monotonic() - started > timeout:
            raise timed_out(timeout)
        if time.monotonic() - reported > _SECONDS_BETWEEN_REPORTS:
            reported = time.monotonic()
            report()
    return code


def failure_of(code: int, log: Path) -> ComputationError:
    """For an exit `code` other than 0, with the end of the `log`. A kill is not the setting's fault."""
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - 4096, 0))
        ending = file.read().decode(errors="replace")
    if caught := _CAUGHT_BY_PETSC.search(ending):
        code = -int(caught[1])
    name = next((each.name for each in signal.Signals if code in (-each, 128 + each)), None)
    if name in _SENT_FROM_OUTSIDE:
        return ComputationError(f"it was ended by {name}, from outside or for lack of memory")
    lines = ending.strip().splitlines()
    if code < 0:
        return SolveError(f"it crashed with {name or f'signal {-code}'}")
    return SolveError(f"it ended with exit code {code}" + (f": {lines[-1].strip()[:200]}" if lines else ""))


@contextmanager
def output_to(log: Path) -> Iterator[None]:
    """Append all that this process prints to the `log`, from Python and from compiled code."""
    with ExitStack() as stack:
        file = stack.enter_context(log.open("a", buffering=1, encoding="utf-8", errors="replace"))
        _flush()
        for stream in (1, 2):
            stack.callback(os.close, kept := os.dup(stream))
            stack.callback(os.dup2, kept, stream)
            os.dup2(file.fileno(), stream)
        stack.callback(_flush)
        numbered = open(1, "w", 1, "utf-8", "replace", closefd=False)  # noqa: SIM115  (a logger may keep it)
        stack.enter_context(redirect_stdout(numbered))
        stack.enter_context(redirect_stderr(numbered))
        stack.callback(numbered.flush)
        stack.enter_context(warnings.catch_warnings())
        warnings.showwarning = lambda *about, **_: print(warnings.formatwarning(*about[:4]), end="")
        yield


def _flush() -> None:
    import ctypes

    for stream in (sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__):
        with suppress(AttributeError, ValueError, OSError):
            stream.flush()  # type: ignore[union-attr]
    ctypes.CDLL(None).fflush(None)
