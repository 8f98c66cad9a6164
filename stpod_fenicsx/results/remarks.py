"""What a forging simulation found beside its fields, in sentences."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

LAST_STRETCH = 0.1  # mm of stroke, over which the load's final climb is measured
_STEEP_CLIMB = 0.02
_DIE_FIELDS = {
    "effective_stress": ("von Mises stress", "MPa"),
    "temperature": ("temperature", "°C"),
    "wear": ("wear", "mm"),
}
_STOPS: dict[str | None, str] = {
    "stroke": "the stroke",
    "gap": "the gap",
    "max_load": "the load limit",
    "energy": "the spent energy",
    "full": "the full die",
    "dies": "the dies' meeting",
}


def simulation_remarks(info: Mapping[str, Any], axisymmetric: bool) -> list[str]:
    """From a run's info. Other programs' runs and predictions have none."""
    operations = info.get("operations", [])
    if len(operations) > 1:
        of_each = [
            text for each in operations for text in _named(each, simulation_remarks(each, axisymmetric))
        ]
    else:
        of_each = [blows_remark(each) for each in operations if "blows" in each]
        of_each += [
            die_remark(peak, axisymmetric) for each in operations for peak in each.get("die_peaks", ())
        ]
    return [
        *([centre_remark(info["billet_centre"])] if "billet_centre" in info else []),
        *of_each,
        *([blows_remark(info)] if "blows" in info else []),
        *(die_remark(peak, axisymmetric) for peak in info.get("die_peaks", ())),
        *([cavity_remark(info["cavity"], axisymmetric)] if "cavity" in info else []),
        *([remeshing_remark(info)] if info.get("remeshings") and "volume_moved" in info else []),
        *([climb_remark(info["final_climb"])] if abs(info.get("final_climb", 0)) > _STEEP_CLIMB else []),
    ]


def _named(operation: Mapping[str, Any], remarks: list[str]) -> list[str]:
    return [f"{operation['name']}: {remark}" for remark in remarks]


def centre_remark(centre: Sequence[float]) -> str:
    place = ", ".join(f"{at:.6g}" for at in centre)
    return f"Places count from the billet's centre, which lies at ({place}) mm in its file."


def blows_remark(operation: Mapping[str, Any]) -> str:
    count, ended = len(operation["blows"]), _STOPS.get(operation["stop"], "")
    blows = f"{count} blow{'s' * (count > 1)}"
    return f"{blows} made a stroke of {operation['stroke']:.4g} mm{f'; ended by {ended}' if ended else ''}."


def die_remark(peak: Mapping[str, Any], axisymmetric: bool) -> str:
    (quantity, unit), axes = _DIE_FIELDS[peak["field"]], "ry" if axisymmetric else "xyz"
    place = ", ".join(f"{axis} = {at:.4g}" for axis, at in zip(axes, peak["place"], strict=False)) + " mm"
    return f"Peak {quantity} of die '{peak['die']}': {peak['value']:.4g} {unit}, at {place}."


def operation_table(info: Mapping[str, Any], force: str) -> tuple[list[str], list[list[str]]]:
    """`force` is the run's unit of load."""

    def number(operation: Mapping[str, Any], key: str, form: str = ".4g") -> str:
        return "" if operation.get(key) is None else format(operation[key], form)

    energy = "J/mm" if force == "N/mm" else "J"
    header = [
        "operation",
        "kind",
        "stroke, mm",
        "gap, mm",
        f"peak load, {force}",
        f"energy, {energy}",
        "ended by",
    ]
    rows = [
        [
            each["name"],
            each["kind"] + (f", {100 * each['trimmed']:.1f} % off" if "trimmed" in each else ""),
            *(number(each, key) for key in ("stroke", "gap")),
            number(each, "peak_load", ",.0f"),
            number(each, "energy", ",.1f"),
            _STOPS.get(each.get("stop"), ""),
        ]
        for each in info["operations"]
    ]
    return header, rows


def cavity_remark(cavity: Mapping[str, Any], axisymmetric: bool) -> str:
    span = f"{'r' if axisymmetric else 'x'} = {cavity['left']:.4g} to {cavity['right']:.4g} mm"
    if outlines := cavity.get("plan"):
        across = [y for outline in outlines for _, y in outline]
        span += f" and y = {min(across):.4g} to {max(across):.4g} mm"
    caveat = " The dies leave that space open, so its fill means little." if cavity["open"] else ""
    return f"Fill is measured between the dies from {span}; dies.cavity_edge changes that.{caveat}"


def remeshing_remark(info: Mapping[str, Any]) -> str:
    count = len(info["remeshings"])
    return f"{count} remeshing{'s' * (count > 1)} moved {100 * info['volume_moved']:.4f} % of the volume."


def climb_remark(climb: float) -> str:
    change = f"{100 * climb:+.1f} %"
    return f"The load is steep at the end: the last {LAST_STRETCH:g} mm of stroke move it by {change}."
