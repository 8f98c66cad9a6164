"""The sections [[operation]]: what is done to the part, one thing after the other."""

from __future__ import annotations

from typing import Self

from pydantic import Field, field_validator, model_validator

from stpod_fenicsx.case.billet import Angles, Shift, Size
from stpod_fenicsx.case.dies import Corners, OperationDies
from stpod_fenicsx.case.friction import FrictionOverride
from stpod_fenicsx.case.press import Press
from stpod_fenicsx.case.surroundings import AmbientOverride
from stpod_fenicsx.section import Section


class Trim(Section):
    """What stays lies between two radii or half-widths, within an outline, and inside the flash line.

    Attributes:
        outside: Cut off all beyond this radius or half-width.
        inside: Pierce a hole of this radius or half-width.
        outline: Cut off all outside these corners, which in 3D are in x and y.
        flash: Cut off all outside the cavity of the forging just before.
    """

    outside: Size = None
    inside: Size = None
    outline: Corners | None = None
    flash: bool | None = None

    @model_validator(mode="after")
    def _leaves_something(self) -> Self:
        if not (self.outside or self.inside or self.outline or self.flash):
            raise ValueError("needs outside, inside or an outline, or flash = true")
        if self.inside and self.outside and self.inside >= self.outside:
            raise ValueError(
                f"leaves nothing: inside, {self.inside:g}, must be below outside, {self.outside:g}"
            )
        if self.outline is not None and len(self.outline) < 3:
            raise ValueError("an outline needs at least three points")
        return self


class Operation(Section):
    """One thing that is done to the part: a forging, a wait, a trim or a move.

    Attributes:
        name: Its name in keys and results.
        flip: First turn the part over.
        rotate: First turn a solid about its middle, by degrees about x, then y, then z.
        shift: First move a solid by these mm along x and y.
        wait: Leave the part in the air or a furnace for so many seconds.
        resting: The part lies on the lower die as it waits.
        steps: The reported steps of a wait.
        press: Forge with this press.
        trim: Trim or pierce the part.
        dies: Its own dies; the top-level numbers are their defaults.
        friction: Its own friction.
        ambient: Its own air or furnace.
    """

    name: str | None = None
    flip: bool = False
    rotate: Angles | None = None
    shift: Shift | None = None
    wait: float | None = Field(None, gt=0, le=1e6, description="seconds")
    resting: bool = False
    steps: int | None = Field(None, ge=1, le=10_000, description="reported steps of a wait")
    press: Press | None = None
    trim: Trim | None = None
    dies: OperationDies | None = None
    friction: FrictionOverride | None = None
    ambient: AmbientOverride | None = None

    @field_validator("name")
    @classmethod
    def _fit_for_a_key(cls, name: str | None) -> str | None:
        if name is not None and ("." in name or name.isdecimal() or not name.strip()):
            raise ValueError("is part of keys, so it cannot be empty, be a number or hold a dot")
        return name

    @model_validator(mode="after")
    def _one_thing(self) -> Self:
        given = [key for key in ("wait", "press", "trim") if getattr(self, key)]
        if len(given) > 1:
            raise ValueError(f"has both {given[0]} and {given[1]}; make them two operations")
        if not (given or self.flip or self.rotate or self.shift):
            raise ValueError("needs a press, a wait, a trim or flip = true; in 3D rotate or shift will do")
        if self.resting and not self.wait:
            raise ValueError("has resting, which belongs to a wait")
        if self.steps and not self.wait:
            raise ValueError("has steps, which belongs to a wait; a forging has press.steps")
        if self.dies and not (self.press or self.resting):
            raise ValueError("has dies, which need a press, or a wait with resting = true")
        if self.friction and not self.press:
            raise ValueError("has friction, which needs a press")
        if self.ambient and self.ambient.wait is not None:
            raise ValueError("has ambient.wait; make the wait an operation of its own")
        return self
