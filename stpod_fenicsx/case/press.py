"""The section [press]: how the dies close. The motions themselves are in `motions`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import create_model, model_validator

from stpod_fenicsx.case.motions.base import PressMotion
from stpod_fenicsx.discovery import subclasses_in
from stpod_fenicsx.errors import InputError

MOTIONS = {motion.name: motion for motion in subclasses_in("stpod_fenicsx.case.motions", PressMotion)}
KEYS_BY_MOTION = {name: motion.needs + motion.allows for name, motion in MOTIONS.items()}
_MotionName: Any = Literal[*MOTIONS]
_KeysOfAllMotions: Any = create_model("_KeysOfAllMotions", __base__=tuple(reversed(MOTIONS.values())))
SLOWEST_SHARE_OF_MEAN_SPEED = 0.01
STOPS = ("reduction", "stroke", "gap")


@dataclass(frozen=True, eq=False)
class Schedule:
    """Stroke against time, linear between samples, and the strokes at which results are reported."""

    times: np.ndarray
    strokes: np.ndarray
    reported: np.ndarray

    def time(self, stroke: float | np.ndarray) -> np.ndarray:
        return np.interp(stroke, self.strokes, self.times)

    def speed(self, stroke: float) -> float:
        """The closing speed on arriving at a stroke; never quite zero, where a rigid body has no stress."""
        end = int(np.clip(np.searchsorted(self.strokes, stroke * (1 - 1e-12)), 1, len(self.strokes) - 1))
        speed = (self.strokes[end] - self.strokes[end - 1]) / (self.times[end] - self.times[end - 1])
        mean = self.reported[-1] / self.time(self.reported[-1])
        return float(max(speed, SLOWEST_SHARE_OF_MEAN_SPEED * mean))


class Press(_KeysOfAllMotions, PressMotion):
    """How the dies close, and where they stop."""

    motion: _MotionName = "constant"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        stops = [f"press.{key}" for key in STOPS if getattr(self, key)]
        if len(stops) > 1:
            raise ValueError(f"needs either {stops[0]} or {stops[1]}, not both")
        ends_by_itself = self.law.runs_out or (self.max_load and self.motion in ("constant", "hydraulic"))
        if not (stops or ends_by_itself):
            raise ValueError("needs either press.reduction or press.stroke, or else press.gap")
        for motion, keys in KEYS_BY_MOTION.items():
            for key in keys:
                if key in MOTIONS[self.motion].needs and not getattr(self, key):
                    raise ValueError(f"press.{key} is missing: motion = '{self.motion}' needs it")
                if key not in KEYS_BY_MOTION[self.motion] and getattr(self, key):
                    raise ValueError(f"press.{key} belongs to motion = '{motion}', not '{self.motion}'")
        return self

    @property
    def law(self) -> type[PressMotion]:
        return MOTIONS[self.motion]

    @property
    def is_planned(self) -> bool:
        """Whether the billet's height alone settles the times and strokes."""
        return not (self.law.yields or self.gap or self.max_load)

    @property
    def is_steady(self) -> bool:
        return self.motion == "constant"

    def total_stroke(self, height: float, opening: float) -> float | None:
        """For a part of this whole height, between dies that are `opening` apart as they touch it."""
        if self.gap:
            return opening - self.gap
        return self.stroke or (self.reduction and height * self.reduction)

    def schedule(self, height: float, stroke: float | None = None, prefix: str = "") -> Schedule:
        """The motion that presses a billet of this whole height. Time starts when the dies touch it."""
        total, motion = stroke or self.total_stroke(height, height) or 0.0, self.law
        times, strokes = motion.samples(self, total)
        if strokes[-1] < total * (1 - 1e-9):
            raise InputError(
                f"{prefix}press.{motion.limited_by} gives a stroke of {strokes[-1]:g} mm, short of the "
                f"{total:g} mm asked for"
            )
        return Schedule(times, strokes, np.linspace(0, total, self.steps + 1)[1:])
