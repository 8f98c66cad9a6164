"""What of a run can be shown as a colour or a curve, and what to call it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from stpod_fenicsx.errors import InputError, did_you_mean
from stpod_fenicsx.results import Run
from stpod_fenicsx.view.die_fields import DIE_FIELDS, WEAR, bodies_at, worn_face
from stpod_fenicsx.view.labels import number, with_unit
from stpod_fenicsx.view.operations import is_chain, operation_at

_SHOWN_FIRST = ("temperature", "strain")
_ZERO_AT_REST = ("velocity", "strain_rate", "effective_stress", "mean_stress", "contact_pressure")
_RARE_PERCENT = 1
_NO_FORCE = 0.02  # of the peak load


@dataclass(frozen=True)
class Quantity:
    """One number at each node or cell: a scalar field, the magnitude of another, or one of its components.

    If `on_dies`, the field is one of the dies' bodies. Values are multiplied by `factor` to be in `unit`.
    """

    name: str
    field: str
    component: int | None
    unit: str
    on_dies: bool = False
    factor: float = 1.0

    @property
    def label(self) -> str:
        return with_unit(self.name, self.unit)

    def of(self, values: np.ndarray, leading: int = 1) -> np.ndarray:
        """From values of the field, whose first `leading` axes are steps or nodes."""
        components = values.reshape(*values.shape[:leading], -1)
        if self.component is None and components.shape[-1] > 1:
            return np.linalg.norm(components, axis=-1)
        return self.factor * components[..., self.component or 0].astype(float)

    def at_step(self, run: Run, step: int) -> np.ndarray:
        if self.on_dies:
            found = bodies_at(run, step, self.field)
            is_a_band = self.field == WEAR and run.points.shape[1] == 2
            held = (values[worn_face(body)] if is_a_band else values for _, body, values in found)
            return self.factor * np.concatenate([[], *held])
        values = run[self.field][step]
        return self.of(values - run.points if self.field == "position" else values)

    def at_node(self, run: Run, node: int) -> np.ndarray:
        values = run[self.field][:, node]
        return self.of(values - run.points[node] if self.field == "position" else values)

    def at_all_steps(self, run: Run) -> np.ndarray:
        values = run[self.field]
        return self.of(values - run.points if self.field == "position" else values, leading=2)


@dataclass(frozen=True)
class Limits:
    """The ends of a colour scale, and the extremes of the values, which may lie beyond them."""

    low: float
    high: float
    least: float
    most: float

    @classmethod
    def spanning(cls, values: np.ndarray) -> Limits:
        """The whole range, unless a few values, as at a singular corner, would take most of the colours."""
        values = values[np.isfinite(values)]
        if not values.size:
            return cls(0.0, 1.0, np.nan, np.nan)
        least, low, high, most = np.percentile(values, [0, _RARE_PERCENT, 100 - _RARE_PERCENT, 100])
        bulk = high - low if high - low > 1e-3 * (most - least) else np.inf
        low, high = low if low - least > bulk else least, high if most - high > bulk else most
        if high - low <= 1e-6 * abs(high):
            low, high = (low - 0.01 * abs(low), high + 0.01 * abs(high)) if high else (0.0, 1.0)
        return cls(float(low), float(high), float(least), float(most))


def quantities(run: Run) -> dict[str, Quantity]:
    """By name, the one to show by default first. The position is shown as a displacement."""
    found = {}
    fields = [name for name, values in run.fields.items() if values.ndim > 1]
    for field in sorted(fields, key=lambda name: (name not in _SHOWN_FIRST, name == "position")):
        name = "displacement" if field == "position" and "displacement" not in run else field
        unit, count = run.units.get(field, ""), int(np.prod(run[field].shape[2:]))
        found[name] = Quantity(name, field, None, unit)
        for component in range(count if count > 1 else 0):
            part = f"{name}.{'xyz'[component] if count <= 3 else component}"
            found.setdefault(part, Quantity(part, field, component, unit))
    return found


def die_quantities(run: Run) -> dict[str, Quantity]:
    bodies = [die.body.fields for die in run.dies if die.body]
    found = {
        name: Quantity(name, field, None, unit, on_dies=True)
        for name, (field, unit) in DIE_FIELDS.items()
        if any(field in held for held in bodies)
    }
    if "die_wear" in found:
        deepest = max(held[WEAR].max() for held in bodies if WEAR in held)
        unit, factor = ("µm", 1e3) if deepest >= 1e-4 else ("nm", 1e6)
        found["die_wear"] = replace(found["die_wear"], unit=unit, factor=factor)
    return found


def quantity(run: Run, name: str | None) -> Quantity:
    known = quantities(run) | die_quantities(run)
    if name in DIE_FIELDS and name not in known and run.dies:
        cause = (
            "a prediction has no fields on its dies"
            if run.info.get("predicted")
            else "the case does not ask for it"
        )
        raise InputError(f"there is no field '{name}' to draw: {cause}")
    if not known:
        raise InputError(f"there is no field to draw, only the histories {', '.join(run.fields)}")
    if name == "position" and name in run:
        return next(found for found in known.values() if found.field == name)
    if name is not None and name not in known:
        raise InputError(f"there is no field '{name}' to draw; {did_you_mean(name, known)}")
    return known[next(iter(known)) if name is None else name]


def histories(run: Run) -> list[str]:
    """The histories worth a curve, the load first."""
    names = [name for name, values in run.fields.items() if values.ndim == 1 and name != "stroke"]
    if (run.dies or run.case) and "load" in run:
        names = [name for name in names if _adds_to_the_load(run, name)]
    return sorted(names, key=lambda name: (name != "load", name == "volume"))


def _adds_to_the_load(run: Run, name: str) -> bool:
    """Whether a forging's history is more than a tally, a copy of the load or a thrust of nothing."""
    if name == "load_lower" or name.startswith("thrust_"):
        excess = run[name] - (run["load"] if name == "load_lower" else 0)
        return np.abs(excess).max() > _NO_FORCE * np.abs(run["load"]).max()
    return name not in ("operation", "highest_load", "load_upper", "die_stress", "die_wear")


def abscissa(run: Run) -> tuple[str, str, np.ndarray]:
    """The name, unit and values of what histories are drawn against: the stroke, a table's row or time."""
    if "stroke" in run and run["stroke"].ndim == 1:
        return "stroke", run.units.get("stroke", ""), run["stroke"]
    if run.info.get("read", {}).get("mesh") == "none":
        return "Row", "", run.times
    return "time", run.units.get("time", ""), run.times


def error_band(run: Run, field: str, curve: np.ndarray) -> np.ndarray:
    """How far a curve from a predicted field may be off; 0 for other runs.

    The estimate is relative to the whole field, so it applies to the field's root mean square, or to the
    curve itself where that is larger.
    """
    error = run.info.get("error", {}).get(field, 0.0) if run.info.get("predicted") else 0.0
    typical = np.linalg.norm(run[field]) / np.sqrt(np.prod(run[field].shape[:2]))
    return np.nan_to_num(error * np.maximum(np.abs(curve), typical), posinf=0.0)


def step_index(run: Run, step: int | None, shown: Quantity | None = None) -> int:
    """From a step as users count them, from 1; by default the last that has something to show."""
    if step is not None and not 1 <= step <= len(run.times):
        raise InputError(f"--step is {step}, but must be from 1 to {len(run.times)}")
    steps = list(range(len(run.times))) if step is None else [step - 1]
    if shown and shown.on_dies:
        steps = [each for each in steps if shown.at_step(run, each).size]
        if not steps:
            raise InputError(f"no die has '{shown.name}' at step {step} ({moment(run, (step or 0) - 1)})")
    elif shown and shown.field in _ZERO_AT_REST:
        steps = [each for each in steps if operation_at(run, each).kind == "forge"] or steps
    return steps[-1]


def moment(run: Run, step: int) -> str:
    if not is_chain(run):
        name, unit, values = abscissa(run)
        return f"{name} {number(values[step])} {unit}".strip() if len(values) > 1 else ""
    operation = operation_at(run, step)
    name, unit, values = operation.clock(run)
    reading = f", {name} {number(values[step % len(run.times) - operation.steps[0]])} {unit}"
    return operation.name + reading * operation.takes_time
