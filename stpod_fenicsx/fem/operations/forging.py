"""Forging, from one reported step to the next: where the press stops, and what it has done by then."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from stpod_fenicsx import results
from stpod_fenicsx.case.motions.base import Effort
from stpod_fenicsx.case.stages import Stage
from stpod_fenicsx.errors import notify
from stpod_fenicsx.fem.backend.failures import CannotGoOn
from stpod_fenicsx.fem.contact.dies import outlines
from stpod_fenicsx.fem.contact.full_die import stop_if_full, stroke_when_full
from stpod_fenicsx.fem.die_analysis.stress import under_load
from stpod_fenicsx.fem.operations.die_set import DieSet
from stpod_fenicsx.fem.operations.operation import Report
from stpod_fenicsx.fem.operations.ram import TOLERANCE, Ram
from stpod_fenicsx.fem.operations.waiting import wait
from stpod_fenicsx.fem.physics.flow_field import FlowField
from stpod_fenicsx.fem.remesh.size_field import SizeField
from stpod_fenicsx.fem.stepping.solvers import Solvers
from stpod_fenicsx.fem.stepping.state import State
from stpod_fenicsx.fem.stepping.stepper import Stepper
from stpod_fenicsx.results.remarks import LAST_STRETCH

_MOST_TRIES = 8
_NEAR_THE_LIMIT = 0.9
_NOTHING, _AT_REST, _NEARLY_FULL = 1e-4, 1e-3, 2e-3  # strokes, over the part's height


class Forging:
    """One stroke of a press, or the blows of a hammer."""

    def __init__(
        self, state: State, stage: Stage, die_set: DieSet, sizes: SizeField, solvers: Solvers
    ) -> None:
        assert stage.press
        self.state = state.between(die_set.dies)
        self._stage, self._die_set, self._solvers = stage, die_set, solvers
        self._ram = Ram(
            stage.press, state.billet.mesh.height, die_set.stroke, die_set.room, state.time, stage.prefix
        )
        first_stroke = (
            min(self._ram.marks[0], state.billet.mesh.height / 20) if self._ram.feels_the_load else None
        )
        sizes = sizes.reporting_from(first_stroke or float(self._ram.marks[0]))
        self._stepper = Stepper(self._ram, stage.ambient, sizes, solvers, die_set.cavity, die_set.slit)
        self._inner_steps = solvers.settings.inner_steps
        self._facts: dict[str, Any] = {}
        self._highest = 0.0  # of the ram's loads that were solved for since the last reported step

    @property
    def dies(self) -> tuple[results.Die, ...]:
        return self._die_set.recorded

    @property
    def ended_early(self) -> bool:
        return self._stop() in ("max_load", "full")

    def advance(self, step: int) -> Report:
        if step == 0:
            self.state = self._stepper.started(self.state)
            self._meet_the_load()
        start, end = self.state.stroke, float(self._ram.marks[step])
        longest = (end - start) / self._inner_steps if self._inner_steps else None
        if self._solvers.settings.scheme == "paper":
            flow = self._press_as_the_paper_does(end, longest or end - start)
            return self._report(self.state, flow)
        self.state = self._stepper.at_reported_step(self.state, step)
        if self._ram.feels_the_load:
            self._press_until_stopped(end, self._ram.blows_by(step), longest)
        else:
            stop_if_full(self.state.billet.mesh, self.state.dies, end, self._die_set.slit)
            if not longest:
                self._sample_loads_before(end, is_last=step == self._stage.steps - 1)
            self._press_to(end, longest)
        return self._report(*self._instant(step + 1))

    def summary(self) -> dict[str, Any]:
        state, opening = self.state, self._die_set.opening
        blows = [*state.blows, state.blow]
        return self._facts | {
            "motion": self._ram.press.motion,
            "stroke": state.stroke,
            "gap": opening - state.stroke if np.isfinite(opening) else None,
            "energy": sum(blow.energy for blow in blows),
            "stop": self._stop(),
            "notices": [*self._die_set.notices, *self._shortfall()],
            **({"blows": [blow._asdict() for blow in blows]} if self._ram.press.law.runs_out else {}),
        }

    def _instant(self, step: int | None = None) -> tuple[State, FlowField]:
        """The flow at this moment, whose load the dies may keep for their stress."""
        solved, flow = self._stepper.instant(self.state)
        load = self._stepper.press_force(solved, flow)
        self.state = replace(self.state, dies=under_load(self.state.dies, flow, load, step))
        self._highest = max(self._highest, load)
        return solved, flow

    def _report(self, state: State, flow: FlowField) -> Report:
        histories = {"highest_load": max(self._highest, self._stepper.press_force(state, flow))}
        self._highest = 0.0
        if self._die_set.cavity:
            histories["fill"], self._facts["cavity"] = self._die_set.fill(state.billet.mesh, state.dies)
        return Report(state, flow, histories)

    def _sample_loads_before(self, end: float, is_last: bool) -> None:
        """A press that slows has its peak load between two steps. Shaped dies can make the last one steep."""
        if self._ram.slows_much(self.state.stroke, end):
            while end - self.state.stroke > _AT_REST * self.state.billet.mesh.height:
                self._press_to((self.state.stroke + end) / 2, None)
                self._instant()
                if not self._ram.slows_much(self.state.stroke, end):
                    break
        elif is_last and outlines(self.state.dies) and self.state.stroke < end - 2 * LAST_STRETCH:
            self._press_to(end - LAST_STRETCH, None)
            self._facts["load_near_end"] = self._stepper.instant(self.state)[1].load

    def _press_to(self, end: float, longest: float | None) -> None:
        while self.state.stroke < end:
            self.state = self._stepper.remeshed_if_due(self.state)
            self._accept(*self._stepper.step(self.state, end, longest))

    def _press_as_the_paper_does(self, end: float, longest: float) -> FlowField:
        """The flow that is reported is that of the step's start."""
        flows = []
        while self.state.stroke < end:
            state, flow = self._stepper.step(self.state, end, longest)
            self._accept(state, flow)
            flows.append(flow)
        if len(flows) > (self._inner_steps or 1):
            notify("a step of the paper's scheme failed whole, and was made in shorter parts")
        return flows[0]

    def _accept(self, state: State, flow: FlowField) -> None:
        self.state = state  # a lap is reported at this stroke
        self.state = self._stepper.checked(state, flow)

    def _press_until_stopped(self, end: float, blows: float, longest: float | None) -> None:
        """At least one step, and on to a stroke, a count of blows, the load limit or a full die."""
        while True:
            if self._ram.blow_is_over(self.state.effort):
                self._strike_again()
            self.state = self._stepper.remeshed_if_due(self.state)
            self._step_within_limits(end, blows - len(self.state.blows), longest)
            struck = len(self.state.blows) + self._ram.share_of_blow(self.state.effort)
            if self.state.stroke >= end or struck >= blows - TOLERANCE or self.ended_early:
                return

    def _step_within_limits(self, end: float, share_of_blow: float, longest: float | None) -> None:
        """A step that passes the load limit or that share of the blow is made again, by the secant rule."""
        before, ram = self.state, self._ram
        longest = min(longest or self._stepper.longest_step(before), self._room_left() * 0.7)
        travel = ram.travel_to(before.effort, share_of_blow, longest)
        stop = min(end, before.stroke + travel) if travel < longest else end
        for _ in range(_MOST_TRIES):
            after, flow = self._stepper.step(before, stop, longest)
            after = self._measured(after, before)
            under, over = (ram.excess(each.effort, share_of_blow) for each in (before, after))
            if over <= TOLERANCE or under >= 0:
                break
            stop = before.stroke + (after.stroke - before.stroke) * max(under / (under - over), 0.01)
        self._highest = max(self._highest, after.effort.load)
        self._accept(after, flow)

    def _measured(self, state: State, before: State | None = None) -> State:
        """The state with the force on the ram, at the speed which that allows."""
        limit = _NEAR_THE_LIMIT * (self._ram.press.max_load or np.inf)
        for _ in range(_MOST_TRIES):
            speed, effort = self._ram.speed(state), state.effort
            solved, flow = self._stepper.instant(state, sharpened=effort.load > limit)
            load = self._stepper.press_force(solved, flow)
            rise = (load - before.effort.load) / (state.stroke - before.stroke) if before else 0.0
            state = replace(state, effort=Effort(load, max(effort.peak, load), effort.work, max(rise, 0.0)))
            if abs(self._ram.speed(state) / speed - 1) < 3 * TOLERANCE or self._ram.press.law.runs_out:
                break
        return replace(state, dies=under_load(state.dies, flow, load)) if before else state

    def _strike_again(self) -> None:
        state = replace(self.state, blows=(*self.state.blows, self.state.blow), effort=Effort())
        pause = self._ram.press.pause or 0.0
        self.state = wait(state, state.time + pause, self._stage.ambient, self._solvers)
        self._meet_the_load()

    def _meet_the_load(self) -> None:
        """At the start of a stroke or a blow, find the load, and stop if the press cannot overcome it."""
        if not self._ram.feels_the_load:
            return
        self.state = self._measured(self.state)
        effort, press, prefix = self.state.effort, self._ram.press, self._stage.prefix
        unit = self.state.billet.mesh.force_unit
        if self._ram.is_at_its_limit(effort):
            raise CannotGoOn(
                f"the press moves nothing: the part yields only at a load of {effort.load:,.0f} {unit}, "
                f"above the limit of {press.max_load:,.0f} {unit}",
                f"Raise {prefix}press.max_load",
            )
        if self._ram.blow_is_over(effort.after(_NOTHING * self.state.billet.mesh.height)):
            short = (
                f", {self._die_set.stroke - self.state.stroke:.3g} mm short" if self._die_set.stroke else ""
            )
            in_the_frame = press.law.spent(press, replace(effort, work=0.0))
            frame = ", at which the frame takes up the energy" if in_the_frame > 0.5 else ""
            raise CannotGoOn(
                f"blow {len(self.state.blows) + 1} moves nothing{short}: the part yields only at a load of "
                f"{effort.load:,.0f} {unit}{frame}",
                f"Raise {prefix}press.energy",
            )

    def _room_left(self) -> float:
        """The stroke until closed dies are full."""
        state = self.state
        ahead = state.stroke + 0.05 * state.billet.mesh.height
        return stroke_when_full(state.billet.mesh, state.dies, ahead, self._die_set.slit) - state.stroke

    def _stop(self) -> str | None:
        """What has ended the operation, if anything has."""
        state, ram = self.state, self._ram
        if ram.is_at_its_limit(state.effort):
            return "max_load"
        if state.stroke >= ram.marks[-1]:
            return "gap" if ram.press.gap else "stroke" if self._die_set.stroke else "dies"
        if len(state.blows) + 1 == ram.blows and ram.blow_is_over(state.effort):
            return "energy"
        is_full = ram.feels_the_load and self._room_left() < _NEARLY_FULL * state.billet.mesh.height
        return "full" if is_full else None

    def _shortfall(self) -> list[str]:
        stop, planned, stroke = self._stop(), self._die_set.stroke, self.state.stroke
        if stop in ("full", "dies"):
            cause = "the die is full" if stop == "full" else "the dies all but meet"
            return [
                f"{cause} at a stroke of {stroke:.4g} mm, so the true load is all that the press can give"
            ]
        if stop in ("max_load", "energy") and planned and stroke < (1 - TOLERANCE) * planned:
            cause = "reached its load limit" if stop == "max_load" else "had spent its energy"
            return [f"the press {cause} {planned - stroke:.3g} mm short of the end of its stroke"]
        return []
