"""A case's operations as the solver needs them: with every default filled in and every dimension a number."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from stpod_fenicsx.case.die_analysis import Analysis, AnalysisKeys, analysis_of
from stpod_fenicsx.case.dies import SIDES, Corners, Dies, DieShape, OperationDies, Side
from stpod_fenicsx.case.dimensions import evaluated
from stpod_fenicsx.case.friction import Friction
from stpod_fenicsx.case.operation import Operation, Trim
from stpod_fenicsx.case.press import Press
from stpod_fenicsx.case.surroundings import Ambient
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.section import stated

_NO_FRICTION = Friction.model_validate({"m": 0})


class Process(Protocol):
    """The part of a case that says what is done to the billet."""

    @property
    def dimensions(self) -> Mapping[str, float] | None: ...
    @property
    def friction(self) -> Friction | None: ...
    @property
    def dies(self) -> Dies: ...
    @property
    def press(self) -> Press | None: ...
    @property
    def ambient(self) -> Ambient: ...
    @property
    def operation(self) -> tuple[Operation, ...] | None: ...


@dataclass(frozen=True)
class Tool:
    """A die of one operation. `side` is the die that it is, or is mounted on."""

    shape: DieShape
    side: Side
    friction: Friction
    temperature: float
    heat_transfer: float
    analysis: Analysis | None = None


@dataclass(frozen=True)
class Stage:
    """One operation. `prefix` leads its keys, and is empty for a case with no [[operation]].

    `drawing_origin` is the x and y at which the origin of the billet's file lies, once the billet is centred.
    """

    index: int
    name: str
    prefix: str
    flip: bool
    rotate: tuple[float, ...] | None
    shift: tuple[float, ...] | None
    wait: float | None
    resting: bool
    press: Press | None
    trim: Trim | None
    steps: int
    ambient: Ambient
    tools: dict[str, Tool]
    has_own_dies: bool
    mirror: bool
    align: bool
    cavity_edge: float | None
    drawing_origin: tuple[float, float] = (0.0, 0.0)

    @property
    def kind(self) -> str:
        return "forge" if self.press else "wait" if self.wait else "trim" if self.trim else "flip"

    @property
    def moves_the_part(self) -> bool:
        return bool(self.flip or self.rotate or self.shift)

    @property
    def shaped(self) -> bool:
        return any(tool.shape.is_shaped for tool in self.tools.values())

    def drawn_as(self, name: str) -> DieShape:
        return self.tools["upper" if name == "lower" and self.mirror else name].shape

    @property
    def is_alike_above_and_below(self) -> bool:
        """Whether the middle plane across the press's axis stays a plane of symmetry."""
        if self.resting or len(self.tools) > len(SIDES):
            return False
        if not self.press:
            return True
        upper, lower = ((tool.friction, tool.temperature, tool.heat_transfer) for tool in self.tools.values())
        above, below = (tool.analysis for tool in self.tools.values())
        if above != below and (below or (above and above.conduction)):
            return False
        rests_between_blows = bool(self.press.pause and lower[2])
        alike = upper == lower and (self.mirror or not self.shaped)
        return alike and self.press.moving in (None, "both") and not rests_between_blows


def stages(case: Process) -> list[Stage]:
    if not case.operation:
        return [_stage(case, Operation(name="forge", press=case.press), 0, prefix="")]
    found: list[Stage] = []
    for index, operation in enumerate(case.operation):
        stage = _stage(case, operation, index, prefix=f"operation.{operation.name or index}.")
        if stage.name in [each.name for each in found]:
            raise InputError(f"two operations have the name '{stage.name}'")
        after_a_die = found and found[-1].press and found[-1].shaped
        if stage.trim and stage.trim.flash and (stage.moves_the_part or not after_a_die):
            raise InputError(
                f"{stage.prefix}trim.flash must directly follow a forging in shaped dies, and move nothing"
            )
        found.append(stage)
    return found


def _stage(case: Process, operation: Operation, index: int, prefix: str) -> Stage:
    dies, dimensions = operation.dies or OperationDies(), case.dimensions or {}
    shared, trim, tools = stated(case.dies, dies), operation.trim, {}
    if trim and trim.outline:
        trim = trim.model_copy(
            update={"outline": _numbers(trim.outline, dimensions, f"{prefix}trim.outline")}
        )
    for name in case.dies.by_name | dies.by_name:
        tools[name] = _tool(case, operation, name, f"{prefix}dies.{name}")
    return Stage(
        index=index,
        name=operation.name or str(index),
        prefix=prefix,
        flip=operation.flip,
        rotate=operation.rotate,
        shift=operation.shift,
        wait=operation.wait,
        resting=operation.resting,
        press=operation.press,
        trim=trim,
        steps=operation.press.steps if operation.press else operation.steps or 1,
        ambient=Ambient(**stated(case.ambient, operation.ambient) | {"wait": 0.0}),
        tools=tools,
        has_own_dies=operation.dies is not None,
        mirror=shared["mirror"] and not tools["lower"].shape.is_shaped,
        align=shared["align"] or bool(prefix),
        cavity_edge=shared.get("cavity_edge"),
    )


def _tool(case: Process, operation: Operation, name: str, key: str) -> Tool:
    """What is said of this die overrules what is said of all; at each level the operation's word is last."""
    dies = operation.dies or OperationDies()
    general, own = case.dies.by_name.get(name), dies.by_name.get(name)
    values = stated(case.dies, dies, general, own)
    friction = stated(case.friction, operation.friction, general and general.friction, own and own.friction)
    if operation.press and "m" not in friction:
        raise InputError(f"friction.m is missing, for {key}")
    shape = DieShape().model_copy(update=stated(general, own))
    corners = {
        kind: _numbers(getattr(shape, kind), case.dimensions or {}, f"{key}.{kind}")
        for kind in ("profile", "outline")
        if getattr(shape, kind)
    }
    moved_out = dict.fromkeys(["friction", "temperature", "heat_transfer", *AnalysisKeys.model_fields])
    return Tool(
        shape=shape.model_copy(update=corners | moved_out),
        side="upper" if name == "upper" else shape.moves_with or "lower",
        friction=Friction(**friction) if operation.press else _NO_FRICTION,
        temperature=values["temperature"],
        heat_transfer=values["heat_transfer"],
        analysis=_analysis(operation, [case.dies, dies, general, own], key),
    )


def _analysis(operation: Operation, levels: list[AnalysisKeys | None], key: str) -> Analysis | None:
    press = operation.press
    if not (press or operation.resting):
        return None
    for name in ("stress", "wear") if not press else ():
        if any(getattr(level, name, None) for level in levels[1::2]):
            raise InputError(f"{key}.{name} needs a press, and this operation is a wait")
    analysis = analysis_of([level for level in levels if level], bool(press))
    if press and analysis and (analysis.stress_step or 0) > press.steps:
        raise InputError(f"{key}.stress is step {analysis.stress_step}, but press.steps is {press.steps}")
    return analysis


def _numbers(corners: Corners, dimensions: Mapping[str, float], key: str) -> Corners:
    try:
        points = tuple(tuple(evaluated(each, dimensions) for each in corner) for corner in corners)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if any(point[2] < 0 for point in points if len(point) == 3):
        raise InputError(f"{key}: a fillet radius cannot be negative")
    return points
