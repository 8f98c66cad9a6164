"""The solver against closed forms, independent solvers and itself. Prints the table of docs/validation.md.

Each check yields rows, and the tests assert the same rows. That page says where the values come from.
"""

import tempfile
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import stpod_fenicsx as st
from stpod_fenicsx.case.templates import mesh_source, template_path

# These two tables are the results of a separate NumPy implementation, which is not part of this project.
PAPER_SCHEME = {  # m: loads, width, centre temperature, volume
    0.1: ([18967, 20014, 21191, 22523, 24037, 25767, 27764], 29.722, 86.5, 0.959),
    0.3: ([19470, 20548, 21798, 23272, 25008, 27027, 29366], 29.896, 91.0, 0.959),
    0.5: ([19704, 20743, 21957, 23425, 25211, 27322, 30648], 30.016, 96.1, 0.960),
    0.9: ([19858, 20806, 21895, 23190, 24651, 28358, 32037], 30.179, 101.7, 0.962),
}
ACCURATE_SCHEME = {  # case, m: loads at 25, 50 and 90 % of the stroke, outer size, bore, centre temperature
    ("bar", 0.0): ([20582, 22996, 28216], 30.769, None, 91.2),
    ("bar", 0.3): ([21693, 24622, 31588], 31.080, None, 97.0),
    ("bar", 0.9): ([21808, 24836, 34851], 31.362, None, 111.7),
    ("ring", 0.1): ([175320, 194616, 235189], 70.506, 33.144, None),
    ("ring", 0.3): ([189988, 211676, 257666], 68.895, 28.642, None),
    ("ring", 0.5): ([196995, 218939, 266314], 68.145, 25.504, None),
    ("cylinder", 1.0): ([283417, 364465, 674587], 33.068, None, None),
}
OUTSIDE_BORE_CHANGE = {0.0: 19.5, 0.1: 10.5, 0.2: 2.1, 0.3: -4.4, 0.5: -14.8, 1.0: -22.2}


class Row(NamedTuple):
    """`unit` is "%" for a relative tolerance. Of several values, the one that is worst off is shown."""

    case: str
    quantity: str
    ours: Any
    reference: Any
    tolerance: Any
    unit: str = "%"

    def worst(self) -> tuple[float, float, float, float]:
        ours, reference, allowed = map(
            np.ravel, np.broadcast_arrays(self.ours, self.reference, self.tolerance)
        )
        off = 100 * (ours / reference - 1) if self.unit == "%" else ours - reference
        at = np.argmax(np.abs(off) / allowed)
        return ours[at], reference[at], off[at], allowed[at]

    def holds(self) -> bool:
        return bool(abs(self.worst()[2]) <= self.worst()[3])


def solved(template: str, values: dict[str, Any] | None = None) -> st.Run:
    with warnings.catch_warnings(action="ignore", category=st.Notice):
        return st.solve(st.Case.load(template_path(template)).with_values(values or {}))


def across(run: st.Run) -> np.ndarray:
    """Twice x of the nodes at mid-height, at the end."""
    return 2 * run["position"][-1, run.points[:, -1] == 0, 0]


def centre_temperature(run: st.Run) -> float:
    return run["temperature"][-1, np.abs(run.points).sum(axis=1).argmin()]


def closed_forms() -> Iterator[Row]:
    """Frictionless and insulated, with σ̄ = (1000 + 200 ε̄) ε̄̇^0.1."""
    billets = {
        "bar": ({"width": 20}, 2 / np.sqrt(3), 20),
        "cylinder": ({"diameter": 20}, 1, 100 * np.pi),
        "block": ({"width": 20, "depth": 30}, 1, 600),
    }
    smooth = {"friction.m": 0, "dies.heat_transfer": 0, "material.hardening": 200, "mesh.cells": 3}
    for shape, (sizes, factor, area) in billets.items():
        run = solved("bar", smooth | {"billet": {"shape": shape, "height": 20, "temperature": 0, **sizes}})
        height = 20 - 2 * np.linspace(0, 3.5, 2001)
        rate, strain = factor * 2 / height, factor * np.log(20 / height)
        stress = (1000 + 200 * strain) * rate**0.1
        heating = 0.9 * np.trapezoid(stress, strain) / (7833 * 586e-6)
        name, steps = f"frictionless {shape}", slice(100, None, 100)
        yield Row(name, "load", run["load"], (factor * stress * area * 20 / height)[steps], 0.05)
        yield Row(name, "strain rate", run["strain_rate"], rate[steps, None], 0.05)
        yield Row(name, "strain", run["strain"], strain[steps, None], 0.05)
        yield Row(name, "temperature rise", run["temperature"][-1], heating, 0.05)


def paper_scheme() -> Iterator[Row]:
    for m, (loads, width, temperature, volume) in PAPER_SCHEME.items():
        run, name = solved("paper", {"friction.m": m}), f"paper, m = {m}"
        if m < 0.5:
            yield Row(name, "load, 7 steps", run["load"], loads, 1.5)
        else:  # nodes of the side reach the die in the last two steps, and the load depends on just when
            yield Row(name, "load, steps 1 to 5", run["load"][:5], loads[:5], 1.5)
            yield Row(name, "load, steps 6 and 7", run["load"][5:], loads[5:], 4)
        yield Row(name, "width", across(run).max(), width, 0.3)
        yield Row(name, "centre temperature", centre_temperature(run), temperature, 2, "K")
        yield Row(name, "volume kept", run["volume"][-1], volume, 0.1)


def accurate_scheme() -> Iterator[Row]:
    for (template, m), (loads, outer, bore, temperature) in ACCURATE_SCHEME.items():
        run, name = solved(template, {"friction.m": m}), f"{template}, m = {m}"
        ours = np.interp([0.25, 0.5, 0.9], run["stroke"] / run["stroke"][-1], run["load"])
        yield Row(name, "load, 3 strokes", ours, loads, 2)
        yield Row(name, "outer size", across(run).max(), outer, 0.3)
        if bore:
            yield Row(name, "bore", across(run).min(), bore, 0.3)
        if temperature:
            yield Row(name, "centre temperature", centre_temperature(run), temperature, 2, "K")
        yield Row(name, "volume kept", run["volume"], 1, 0.1)


def outside_rings() -> Iterator[Row]:
    for m, change in OUTSIDE_BORE_CHANGE.items():
        ours = 100 * (across(solved("ring", {"friction.m": m})).min() / 30 - 1)
        yield Row(f"ring, m = {m}, P2/P1 solver", "change of bore, %", ours, change, 1, "points")


def punch_pressure(cells: int) -> float:
    """Over k, just after a flat punch 2 mm wide touches a deep rigid-plastic block."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "block.geo")
        source.write_text(f"cells = {cells};\n" + mesh_source("deep_block.geo").read_text())
        values = {
            "billet": {"shape": "file", "file": str(source), "symmetry": ["x", "y"]},
            "dies": {"mirror": True, "upper": {"file": str(mesh_source("punch.geo"))}},
            "material.hardening": 0,
            "press": {"speed": 1, "stroke": 1e-5, "steps": 1},
        }
        return solved("cylinder", values)["load"][0] / 2 / (700 / np.sqrt(3))


def prandtl() -> Iterator[Row]:
    coarse, fine = punch_pressure(12), punch_pressure(24)
    yield Row("Prandtl's punch, 864 cells", "pressure / k", coarse, 2 + np.pi, 5)
    yield Row(
        "Prandtl's punch, 3456 cells", "pressure / k", fine, 2 + np.pi, 70 * abs(coarse / (2 + np.pi) - 1)
    )


def three_dimensions() -> Iterator[Row]:
    short = {"mesh.cells": 6, "press.steps": 5}
    bar = solved("bar", short)
    block = solved("bar", short | {"billet.shape": "block", "billet.depth": 10, "billet.plane_strain": True})
    name = "3D block in plane strain, against the bar"
    yield Row(name, "load per mm", block["load"] / 10, bar["load"], 1)
    yield Row(name, "width", across(block).max(), across(bar).max(), 1)
    yield Row(name, "centre temperature", centre_temperature(block), centre_temperature(bar), 1)
    short = {"mesh.cells": 10, "press.steps": 5, "press.reduction": 0.35, "friction.m": 0.3}
    section = solved("cylinder", short)
    billet = {"shape": "file", "file": str(mesh_source("cylinder3d.geo")), "symmetry": ["x", "y", "z"]}
    solid, name = solved("cylinder", short | {"billet": billet}), "3D cylinder, against axisymmetry"
    yield Row(name, "load", solid["load"], section["load"], 2)
    yield Row(name, "diameter", across(solid).max(), across(section).max(), 2)
    yield Row(name, "centre temperature", centre_temperature(solid), centre_temperature(section), 2)


def forced_remeshing() -> Iterator[Row]:
    forced = solved("cylinder", {"mesh.remesh_every": 8})
    name = f"cylinder remeshed {len(forced.info['remeshings'])} times, against never"
    yield Row(name, "load, 40 steps", forced["load"], solved("cylinder")["load"], 2)
    yield Row(name, "volume kept", forced["volume"], 1, 0.1)


def loads_by_step(name: str, run: st.Run, reference: st.Run) -> Iterator[Row]:
    """Every load should be within 3 %. The worst step has its own row, so as to hide no other."""
    ours, theirs = run["load"], reference["load"]
    at = np.argmax(np.abs(ours / theirs - 1))
    yield Row(name, f"load, step {at + 1}", ours[at], theirs[at], 3)
    yield Row(name, f"load, {len(ours) - 1} other steps", np.delete(ours, at), np.delete(theirs, at), 3)


def hub() -> Iterator[Row]:
    run, fine = solved("hub"), solved("hub", {"mesh.cells": 40})
    name = f"hub, {len(run.info['remeshings'])} remeshings"
    yield Row(name, "die fill", run["fill"][-1], 1, 0.1)
    yield Row(name, "volume kept", run["volume"], 1, 0.5)
    yield Row("hub, against cells of half the size", "peak load", run["load"].max(), fine["load"].max(), 3)
    yield from loads_by_step("hub, against cells of half the size", run, fine)


QUICK = (
    closed_forms,
    paper_scheme,
    accurate_scheme,
    outside_rings,
    prandtl,
    three_dimensions,
    forced_remeshing,
)
SLOW = (hub,)


def misses(rows: Iterable[Row]) -> list[tuple[str, str, tuple[float, ...]]]:
    """The rows that do not hold. A check that gives no row is a fault too."""
    rows = list(rows)
    assert rows
    return [(row.case, row.quantity, row.worst()) for row in rows if not row.holds()]


def print_rows(rows: Iterable[Row]) -> None:
    print("\n| case | quantity | ours | reference | off by | allowed |\n|" + " --- |" * 6)
    for row in rows:
        ours, reference, off, allowed = row.worst()
        verdict = f"{off:+.2f} {row.unit} | {allowed:.2g} {row.unit}{'' if row.holds() else ', **missed**'}"
        print(f"| {row.case} | {row.quantity} | {ours:.6g} | {reference:.6g} | {verdict} |", flush=True)


if __name__ == "__main__":
    print_rows(row for check in QUICK + SLOW for row in check())
