"""One simulation, from a case to a run: for each operation, step until it ends."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from stpod_fenicsx.case import Case
from stpod_fenicsx.case.stages import Stage
from stpod_fenicsx.errors import InputError, SolveError, notify
from stpod_fenicsx.fem.backend.failures import CannotGoOn, StepFailed, as_failed_computation
from stpod_fenicsx.fem.backend.ranks import on_useful_ranks
from stpod_fenicsx.fem.checkpoints import Checkpoints, Progress
from stpod_fenicsx.fem.die_analysis import record
from stpod_fenicsx.fem.die_analysis.exchange import cooled
from stpod_fenicsx.fem.findings import findings
from stpod_fenicsx.fem.operations.operation import Operation
from stpod_fenicsx.fem.operations.setup import Setup, set_up
from stpod_fenicsx.fem.operations.waiting import wait
from stpod_fenicsx.fem.snapshots import Snapshots
from stpod_fenicsx.fem.stepping.solvers import Solvers
from stpod_fenicsx.fem.stepping.state import Body, Log, State
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.parallel import on_root
from stpod_fenicsx.results import Run


def solve(
    case: Case | PathLike,
    comm: MPI.Intracomm | None = None,
    *,
    progress: Callable[[int, int], None] | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_every: float = 30.0,
    shared: PathLike | None = None,
) -> Run:
    """Simulate a case. Every rank gets the whole run.

    Args:
        case: A case, or the path of its file.
        comm: The ranks that share the work; by default, all.
        progress: A function that is called with the steps done and their total, after each reported step.
        checkpoint: A file in which the state is saved, and from which a later call goes on. Delete it when
            the run is safe.
        checkpoint_every: The least number of seconds between two checkpoints.
        shared: A folder through which cases that begin with the same operations compute those once.

    Raises:
        SolveError: If the simulation cannot go on. It holds the finished steps.
    """
    case = case if isinstance(case, Case) else Case.load(case)
    comm = comm or MPI.COMM_WORLD
    try:
        with as_failed_computation(comm):
            setup = on_root(comm, lambda: set_up(case))
    except CannotGoOn as cause:
        raise SolveError(f"stopped while placing the billet and the dies: {cause}. {cause.cure}") from cause
    own, common = (Path(path) if path else None for path in (checkpoint, shared))

    def simulate(team: MPI.Intracomm) -> Run:
        checkpoints = Checkpoints(case, setup, team, own, checkpoint_every, common)
        return _Simulation(case, setup, team, checkpoints).run(progress or (lambda *_: None))

    run = on_useful_ranks(comm, setup.mesh, simulate)
    for sentence in run.info["notices"]:
        notify(sentence)
    return run


class _Simulation:
    def __init__(self, case: Case, setup: Setup, comm: MPI.Intracomm, checkpoints: Checkpoints) -> None:
        self._case, self._setup, self._comm, self._checkpoints = case, setup, comm, checkpoints
        billet = State(-case.ambient.wait, 0.0, Body.undeformed(setup.mesh, case.billet.temperature))
        self._at, earlier = checkpoints.latest() or (Progress(0, 0, billet, billet), None)
        self._snapshots = Snapshots(case, setup, earlier)
        self._log = Log.from_info(earlier.info) if earlier else Log()
        self._started = time.perf_counter() - (earlier.info["seconds"] if earlier else 0.0)

    def run(self, progress: Callable[[int, int], None]) -> Run:
        case, setup = self._case, self._setup
        with Solvers(case.material, case.traction, case.solver, case.mesh, self._comm, self._log) as solvers:
            for stage in setup.stages[self._at.operation :]:
                for _ in self._steps(stage, solvers):
                    self._checkpoints.keep(self._at, self._run_so_far)
                    done = sum(each.steps for each in setup.stages[: self._at.operation]) + self._at.step
                    progress(done, setup.steps)
        return self._run_so_far()

    def _steps(self, stage: Stage, solvers: Solvers) -> Iterator[None]:
        """Record an operation's steps, and pause after each."""
        operation = None
        while self._at.operation == stage.index:
            at = self._at
            try:
                with as_failed_computation(self._comm):
                    if operation is None:
                        self._log.begin(stage.index, stage.name, stage.kind, self._snapshots.count)
                        at = self._at = self._after_the_first_wait(at, solvers)
                        operation = self._setup.begin(stage, at.start, solvers)
                        operation.state = at.state if at.step else operation.state
                    self._step(operation, stage, at.step, solvers)
            except (StepFailed, CannotGoOn, InputError) as cause:
                if isinstance(cause, InputError) and not self._snapshots.count:
                    raise
                raise self._stopped(cause, stage, operation.state if operation else None) from cause.__cause__
            if operation.ended_early or at.step + 1 == stage.steps:
                self._at = Progress(stage.index + 1, 0, operation.state, operation.state)
            else:
                self._at = replace(at, step=at.step + 1, state=operation.state)
            yield

    def _step(self, operation: Operation, stage: Stage, step: int, solvers: Solvers) -> None:
        began = operation.state.time
        report = operation.advance(step)
        state, is_last = operation.state, operation.ended_early or step + 1 == stage.steps
        idle = (cooled(body, state.time - began, self._case.ambient, solvers) for body in state.idle)
        operation.state = state = replace(state, idle=tuple(idle))
        dies = [
            record.with_fields(recorded, die, stage, is_last, self._comm)
            for recorded, die in zip(
                self._snapshots.dies_of(stage) or operation.dies, state.dies, strict=True
            )
        ]
        self._snapshots.add(stage, dies, report, state)
        summary: dict[str, Any] = operation.summary() | {"steps": step + 1}
        if any(die.body for die in dies):
            peaks, notices = record.summary(dies, state, step + 1 if is_last and stage.press else None)
            summary |= {"die_peaks": peaks, "notices": [*summary.get("notices", ()), *notices]}
        self._log.operations[-1] |= summary

    def _after_the_first_wait(self, at: Progress, solvers: Solvers) -> Progress:
        """A run's time and its account of heat start after `ambient.wait`."""
        if at.start.time >= 0:
            return at
        waited = replace(wait(at.start, 0.0, self._case.ambient, solvers), heat=np.zeros(2))
        return replace(at, start=waited, state=waited)

    def _run_so_far(self, **more: Any) -> Run:
        made, lost = 2 ** len(self._setup.mesh.mirrors) * self._at.state.heat / 1000
        facts = {"heat_made": made, "heat_lost": lost, "seconds": time.perf_counter() - self._started}
        if (centre := self._setup.billet_centre).any():
            facts["billet_centre"] = centre.tolist()
        run = self._snapshots.run(self._log.as_info() | facts | more)
        run.info |= findings(run, self._case, self._setup.mesh)
        return run

    def _stopped(self, cause: Exception, stage: Stage, state: State | None) -> SolveError:
        cure, facts = "Try a smaller stroke, more steps or other cells", {}
        if isinstance(cause, InputError):
            cure = ""
        elif isinstance(cause, CannotGoOn):
            cure, facts = cause.cure, {key: self._log.dated(fact) for key, fact in cause.facts.items()}
        elif self._case.solver.petsc and "PETSc's" in str(cause):
            cure = "Try without the options in [solver.petsc]"
        elif self._case.traction:
            cure += ", and check that no traction is more than the billet can bear"
        where = [f"operation '{stage.name}'"] * bool(stage.prefix)
        if state:
            where.append(f"step {self._at.step + 1} of {stage.steps}")
            where += [f"at a stroke of {state.stroke:.4g} mm"] * bool(stage.press and "full" not in facts)
        error = SolveError(f"stopped in {', '.join(where) or 'step 1'}: {cause}{f'. {cure}' if cure else ''}")
        error.run = self._run_so_far(stopped=str(error), **facts) if self._snapshots.count else None
        return error
