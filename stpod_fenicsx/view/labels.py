"""Names, units and numbers as an engineer would write them."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from stpod_fenicsx.case import Case
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.results import Run
from stpod_fenicsx.study.metrics import figure_unit

_OUR_WORDS = re.compile(
    "(position|displacement|velocity|temperature|strain|effective|mean|damage|load|stroke|volume|fill|time"
    "|peak|underfill|outer|bore|max|min|contact|die|thrust|travel|highest|operation)(?![a-z])"
)


def setting(values: Mapping[str, float | str]) -> str:
    texts = (value if isinstance(value, str) else number(value).replace(",", "") for value in values.values())
    return ", ".join(f"{name} = {text}" for name, text in zip(values, texts, strict=True))


def handy_unit(unit: str, size: float) -> tuple[str, float]:
    """The unit in which an engineer would state a value of this size, and the factor that leads to it."""
    if unit.split("/")[0] == "N" and abs(size) >= 1e3:
        return (f"M{unit}", 1e-6) if abs(size) >= 1e7 else (f"k{unit}", 1e-3)
    return ("" if unit in ("1", "-") else unit), 1.0


def parameter_unit(case: Case | None, key: str) -> str:
    """The unit that the description of a case's key begins with, if any."""
    section, _, name = key.rpartition(".")
    try:
        description = type(case.value(section)).model_fields[name].description if case else ""
    except (InputError, AttributeError, KeyError):
        return ""
    unit = re.match(r"mm(/s)?\b|°C|MPa|[WJ]/\(.*?\)|kg/m³|1/s", description or "")
    return unit[0] if unit else ""


def spoken(name: str) -> str:
    """A name of ours as a heading. Any other stays as its user wrote it."""
    return name[0].upper() + name[1:].replace("_", " ") if _OUR_WORDS.match(name) else name


def figure_reading(run: Run, name: str, value: float) -> tuple[str, str, float]:
    """What to call a figure of merit, its handy unit, and the factor that leads to that."""
    label = "Width" if name == "outer_diameter" and not run.axisymmetric else spoken(name)
    return label, *(("%", 100.0) if name == "underfill" else handy_unit(figure_unit(run, name), value))


def with_unit(name: str, unit: str) -> str:
    name, unit = spoken(name), handy_unit(unit, 0)[0]
    return f"{name} ({unit})" if unit else name


def number(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e7 else f"{value + 0.0:.4g}"


def percent(fraction: float | None) -> str:
    if fraction is None or not np.isfinite(fraction):
        return "unknown"
    if 0 < abs(fraction) < 1e-5:
        return "< 0.001 %"
    return f"{100 * fraction:.2g} %" if abs(fraction) < 0.1 else f"{100 * fraction:,.0f} %"
