"""What a run keeps of its dies' bodies: their fields, the histories of the peaks, and where those lie."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from mpi4py import MPI

from stpod_fenicsx import results
from stpod_fenicsx.case.stages import Stage
from stpod_fenicsx.fem.contact.dies import Die
from stpod_fenicsx.fem.contact.projection import near_dies
from stpod_fenicsx.fem.die_analysis.body import DieBody, radii
from stpod_fenicsx.fem.die_analysis.solid.sizes import bends
from stpod_fenicsx.fem.die_analysis.stress import stress_fields
from stpod_fenicsx.fem.mesh.outline import rings
from stpod_fenicsx.fem.stepping.state import State
from stpod_fenicsx.geometry.dies import Outline
from stpod_fenicsx.geometry.surfaces import Surface

HISTORIES = {"effective_stress": "die_stress", "temperature": "die_temperature", "wear": "die_wear"}
_SINGULAR_TURN = np.radians(10)
_SINGULAR_TURN_IN_3D = np.radians(30)  # a fillet that the cells resolve turns by less at an edge
_AT_A_CORNER = 2.0  # facets
_SUDDEN_END = 0.2  # the change of traction around the peak, over the peak stress


def with_fields(
    recorded: results.Die, die: Die, stage: Stage, is_last: bool, comm: MPI.Intracomm
) -> results.Die:
    """The record of a die, one step further. Its stress is found at the last step of a forging."""
    if not (body := die.body):
        return recorded
    fields = {}
    if die.conducts:
        earlier = recorded.body.fields["temperature"] if recorded.body else ()
        fields["temperature"] = np.vstack([*earlier, body.temperature])
    if stage.press and body.analysis.wear:
        fields["wear"] = body.wear
    if stage.press and body.analysis.stress and is_last:
        fields |= stress_fields(body, comm)
    points = (
        body.mesh.points + body.lift * np.eye(body.mesh.dim)[-1] + (die.origin if die.mount.is_rigid else 0)
    )
    return replace(recorded, body=results.DieBody(points, body.mesh.vtk_cells, fields))


def peak_histories(recorded: list[results.Die], state: State) -> dict[str, float]:
    """The highest stress and wear so far, and the highest temperature now, in idle dies too."""
    found: dict[str, float] = {}
    fields = [item for die in recorded if die.body for item in die.body.fields.items()]
    fields = [item for item in fields if item[0] in ("effective_stress", "wear")]
    fields += [("temperature", body.temperature) for body in state.die_bodies if body.analysis.conduction]
    for name, values in fields:
        found[HISTORIES[name]] = max(float(values.max()), found.get(HISTORIES[name], -np.inf))
    return found


def summary(
    recorded: list[results.Die], state: State, ended_at: int | None
) -> tuple[list[dict[str, Any]], list[str]]:
    """Each die's peaks in this operation, with their places as the die was drawn, and what to beware of."""
    peaks, notices = [], []
    for record, die in zip(recorded, state.dies, strict=True):
        if not (record.body and die.body):
            continue
        for name in (name for name in HISTORIES if name in record.body.fields):
            highest = np.atleast_2d(record.body.fields[name]).max(axis=0)
            place = die.body.mesh.points[highest.argmax()]
            peak = {"die": die.name, "field": name, "value": float(highest.max()), "place": place.tolist()}
            peaks.append(peak | ({"load": die.body.load} if name == "effective_stress" else {}))
            if name == "effective_stress":
                notices += _singularities(die.name, die.body, place, highest.max())
        if ended_at and ended_at < (wanted := die.body.analysis.stress_step or 0):
            notices.append(
                f"the press stopped before step {wanted}, so the stress of dies.{die.name} is that of "
                f"step {ended_at}"
            )
        notices += _doubts(die, record.flat, state)
    return peaks, notices


def _singularities(name: str, body: DieBody, place: np.ndarray, stress: float) -> list[str]:
    peak = f"the peak stress of dies.{name}, at ({', '.join(f'{x:.4g}' for x in place)}) mm,"
    if body.mesh.dim == 3 and _is_at_a_hollow_edge(body, place):
        return [
            f"{peak} is in a sharp corner, or in a fillet too small for the cells, so it depends on them; "
            f"add a fillet, or raise dies.{name}.refinement"
        ]
    if body.mesh.dim == 2 and _is_at_a_notch(body, place):
        return [f"{peak} is in a sharp corner, where it grows without end as the cells shrink; add a fillet"]
    mesh = body.mesh
    distances = np.linalg.norm(mesh.points[mesh.boundary.facets] - place, axis=2).min(axis=1)
    in_line = mesh.facet_normals @ mesh.facet_normals[distances.argmin()] > 0.5
    is_near = distances < 1.5 * mesh.facet_sizes ** (1 / (mesh.dim - 1))
    tractions = np.linalg.norm(body.traction[in_line & is_near], axis=1)
    if len(tractions) and np.ptp(tractions) > _SUDDEN_END * stress:
        return [f"{peak} is where the contact ends, so it depends on the cells of the part and of the die"]
    return []


def _is_at_a_notch(body: DieBody, place: np.ndarray) -> bool:
    outline = Outline(body.mesh.points[rings(body.mesh)[0]])
    near = np.linalg.norm(outline.corners - place, axis=1) <= _AT_A_CORNER * outline.lengths
    around = np.maximum(np.abs(np.roll(outline.turns, 1)), np.abs(np.roll(outline.turns, -1)))
    return bool((near & (outline.turns < -np.maximum(_SINGULAR_TURN, 2 * around))).any())


def _is_at_a_hollow_edge(body: DieBody, place: np.ndarray) -> bool:
    edges, turns, _ = bends(Surface(body.mesh.points, body.mesh.boundary.facets))
    ends = body.mesh.points[edges[turns < -_SINGULAR_TURN_IN_3D]]
    distances = np.linalg.norm(ends - place, axis=2).min(axis=1)
    return bool((distances <= 1.2 * np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)).any())


def _doubts(die: Die, is_flat: bool, state: State) -> list[str]:
    assert die.body
    analysis, part, found = die.body.analysis, state.billet.mesh, []
    touching = part.points[near_dies(part, [die])]
    reach = 2 * (radii(touching) if analysis.rings else np.abs(touching[:, :-1])).max(initial=0)
    width = analysis.width or 2 * die.body.mesh.points[:, 0].max()
    if is_flat and reach > 1.01 * width:
        found.append(
            f"the part is {reach:.4g} mm wide on dies.{die.name}, which is analysed over only {width:.4g} "
            f"mm, so the values at its edge are wrong; raise dies.{die.name}.width"
        )
    if die.conducts and not die.thermal.heat_transfer:
        found.append(f"dies.{die.name} conducts, but its heat_transfer is 0, so only friction heats it")
    return found
