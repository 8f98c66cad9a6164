"""Simulating a list of settings, each on whichever group of ranks is free."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from stpod_fenicsx.errors import ComputationError, InputError, Notice, SolveError
from stpod_fenicsx.parallel import MixedRunsError, on_root, together, wait_idly
from stpod_fenicsx.study.training.design import Setting
from stpod_fenicsx.study.training.folder import Folder, Outcome, kind_of_failure
from stpod_fenicsx.study.training.work_queue import WorkQueue

_SECONDS_FOR_A_GROUP_TO_FAIL = 30.0


class Sweep:
    """Runs the simulation of a `folder` on the ranks of `comm`, in groups of `ranks_per_run`."""

    def __init__(self, folder: Folder, comm: Any, ranks_per_run: int) -> None:
        self._folder, self._comm = folder, comm and comm.Dup()
        self.groups = comm.size // ranks_per_run if comm else 1
        self._group = comm and comm.Split(min(comm.rank // ranks_per_run, self.groups - 1))
        self._failing = comm and self._group.Dup()  # for ranks that fail while others still use the group
        self._callers_error: Exception | None = None

    def close(self) -> None:
        for comm in filter(None, (self._failing, self._group, self._comm)):
            comm.Free()

    def __call__(self, settings: Sequence[Setting], progress: Callable[[int], None]) -> list[Outcome]:
        """The outcome of each setting, on all ranks. `progress` hears how many have ended."""
        outcomes: dict[int, Outcome] = {}
        while waiting := [k for k in range(len(settings)) if k not in outcomes]:
            outcomes |= self._work_through({k: settings[k] for k in waiting}, progress)
            progress(len(outcomes))
        return [outcomes[k] for k in range(len(settings))]

    def _work_through(
        self, settings: dict[int, Setting], progress: Callable[[int], None]
    ) -> dict[int, Outcome]:
        queue = WorkQueue(self._folder.new_queue(), list(settings), self._comm, self._group)
        mine, stopped = {}, None

        def report(*_: object) -> None:
            try:
                progress(queue.ended())
            except Exception as error:
                self._callers_error = error
                raise

        try:
            for k in queue:
                report()
                mine[k] = self._simulate(settings[k], report)
        except Exception as error:
            whole_group_knows = isinstance(error, InputError | ComputationError)
            if self._comm is None or not (whole_group_knows or self._group.size == 1):
                raise
            stopped = error
            queue.cancel()
        queue.finish(meanwhile=(lambda: None) if stopped else report)
        if self._comm is None:
            return mine
        with together(self._comm):
            if stopped:
                raise stopped
        return {k: outcome for share in self._comm.allgather(mine) for k, outcome in share.items()}

    def _simulate(self, setting: Setting, report: Callable[..., None]) -> Outcome:
        folder = self._folder
        try:
            job = folder.job(setting, self._group, report)
        except InputError as error:
            return Outcome(setting, failure=str(error), refused=True, kind="forbidden")
        try:
            with warnings.catch_warnings(record=True) as heard:
                warnings.simplefilter("always", Notice)
                run = folder.simulation.run(job)
        except MixedRunsError:
            raise
        except Exception as error:
            if self._callers_error:
                raise self._callers_error from None
            return self._failed(setting, error)
        notices = dict.fromkeys(str(each.message) for each in heard if each.category is Notice)
        return Outcome(
            setting, on_root(self._group, partial(folder.keep, setting, run)), notices=tuple(notices)
        )

    def _failed(self, setting: Setting, error: Exception) -> Outcome:
        """A failure is kept on record, unless it is the machine's and may not come again."""
        ours = isinstance(error, InputError | ComputationError)
        message = str(error) if ours else f"{type(error).__name__}: {error}"
        failure = error if isinstance(error, SolveError) else SolveError(message)
        lasting = isinstance(error, SolveError) or not (
            ours or isinstance(error, OSError | MemoryError | ImportError)
        )
        if self._failing and not wait_idly(self._failing.Ibarrier().Test, _SECONDS_FOR_A_GROUP_TO_FAIL):
            if lasting:
                self._folder.keep_failure(setting, failure)
            raise RuntimeError(
                f"a simulation failed on only some of its ranks ({message}); give the same command to go on"
            ) from error
        if lasting:
            on_root(self._group, partial(self._folder.keep_failure, setting, failure))
        refused = isinstance(error, InputError)
        is_a_files_fault = refused and ".checkpoint" in message
        kind = kind_of_failure(message) if lasting or (refused and not is_a_files_fault) else "machine"
        return Outcome(setting, failure=message, refused=refused, kind=kind)
