"""What a run holds, as plain data and as HTML for Jupyter."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from stpod_fenicsx.digits import significant
from stpod_fenicsx.results.remarks import operation_table, simulation_remarks
from stpod_fenicsx.results.run import Run


def describe_run(run: Run) -> dict[str, Any]:
    """A vector's or tensor's extremes are those of its components, on the true shape if the run has one."""
    return {
        "steps": len(run.times),
        "nodes": len(run.points),
        "cells": len(run.cells),
        "dimension": run.points.shape[1],
        "axisymmetric": run.axisymmetric,
        "times": [float(run.times[0]), float(run.times[-1])],
        "parameters": dict(run.parameters),
        "fields": {
            name: {
                "shape": list(np.shape(values)),
                "unit": run.units.get(name, ""),
                "min": float(min(map(np.min, _as_shown(run, name)))),
                "max": float(max(map(np.max, _as_shown(run, name)))),
            }
            for name, values in run.fields.items()
        },
        "info": run.info,
    }


def _as_shown(run: Run, name: str) -> list[np.ndarray]:
    if run.working and name == "position":
        return [mesh.points for mesh in run.working]
    if run.working and name in run.working[0].fields:
        return [mesh.fields[name] for mesh in run.working]
    return [run[name]]


def run_headline(run: Run) -> str:
    geometry = "axisymmetric" if run.axisymmetric else f"{run.points.shape[1]}D"
    kind = "Predicted run" if run.info.get("predicted") else "Run"
    mesh = f"{counted(len(run.points), 'node')}, {counted(len(run.cells), 'cell')}, {geometry}"
    return f"{kind}: {counted(len(run.times), 'step')} to time {run.times[-1]:.4g}, {mesh}"


def run_remarks(run: Run) -> list[str]:
    remarks = [setting_text(run.parameters)] if run.parameters else []
    remarks += simulation_remarks(run.info, run.axisymmetric)
    if run.info.get("outside"):
        remarks.append("This is outside the trained region: an extrapolation.")
    if "misplaced" in run.info:
        remarks.append(f"Estimated share of the volume in the wrong place: {percent(run.info['misplaced'])}")
    if "volume_drift" in run.info:
        remarks.append(f"Volume drift of the predicted shape: {percent(run.info['volume_drift'])}")
    return remarks + [f"The field '{name}' holds {fault}." for name, fault in non_finite_fields(run).items()]


def non_finite_fields(run: Run) -> dict[str, str]:
    """For each field that is not finite throughout, what it holds and at which step that first occurs."""
    found = {}
    for name, values in ((name, np.asarray(values)) for name, values in run.fields.items()):
        if values.dtype.kind == "f" and values.ndim and not (finite := np.isfinite(values)).all():
            step = finite.reshape(len(values), -1).all(axis=1).argmin() + 1
            found[name] = f"{'NaN' if np.isnan(values).any() else 'infinity'} at step {step}"
    return found


def field_table(run: Run) -> tuple[list[str], list[list[str]]]:
    errors = run.info.get("error", {}) if run.info.get("predicted") else {}
    rows = [
        [
            name,
            about["unit"],
            " × ".join(map(str, about["shape"])),
            significant(about["min"]),
            significant(about["max"]),
        ]
        + ([percent(errors.get(name))] if errors else [])
        for name, about in describe_run(run)["fields"].items()
    ]
    return ["field", "unit", "shape", "min", "max"] + ["estimated error"] * bool(errors), rows


def operation_tables(run: Run) -> list[tuple[list[str], list[list[str]]]]:
    """The table of operations; none for a single stroke that was known beforehand."""
    is_planned = run.case and run.case.press and run.case.press.is_planned
    if not run.info.get("operations") or is_planned:
        return []
    return [operation_table(run.info, run.units.get("load", "N"))]


def run_html(run: Run) -> str:
    return html_summary(run_headline(run), run_remarks(run), [*operation_tables(run), field_table(run)])


def html_summary(
    headline: str, remarks: Iterable[str], tables: Iterable[tuple[Sequence[str], Iterable[Sequence[str]]]]
) -> str:
    """All text is escaped, and kept from the notebook's mathematics and Markdown."""

    def row(tag: str, cells: Sequence[str]) -> str:
        return (
            "<tr>" + "".join(f'<{tag} style="text-align:left">{escape(c)}</{tag}>' for c in cells) + "</tr>"
        )

    parts = [f"<p><b>{escape(headline)}</b></p>", *(f"<p>{escape(remark)}</p>" for remark in remarks)]
    for header, rows in tables:
        body = "".join(row("td", cells) for cells in rows)
        parts.append(f"<table><thead>{row('th', header)}</thead><tbody>{body}</tbody></table>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def percent(fraction: float | None) -> str:
    if fraction is None:
        return ""
    return f"{round(100 * fraction, 4) + 0.0:.3g} %" if abs(fraction) < 1 else f"{100 * fraction:.0f} %"


def value_text(value: float | str, digits: int = 6) -> str:
    """A parameter's `value`: a number to so many `digits`, or the name of a category."""
    return value if isinstance(value, str) else f"{value:.{digits}g}"


def setting_text(setting: Mapping[str, float | str]) -> str:
    """The parameters of a `setting`, as in "k = 2, alloy = C45"."""
    return ", ".join(f"{name} = {value_text(value)}" for name, value in setting.items())


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
