"""A state in a group of an HDF5 file, to the last bit."""

from __future__ import annotations

import json
from dataclasses import asdict, fields, replace
from typing import Any

import h5py
from pydantic import TypeAdapter
from pydantic_core import to_jsonable_python

from stpod_fenicsx.case.die_analysis import Analysis
from stpod_fenicsx.case.friction import Friction
from stpod_fenicsx.case.motions.base import Effort
from stpod_fenicsx.fem.contact.dies import Die, Mount, ThermalCondition
from stpod_fenicsx.fem.die_analysis.body import DieBody
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.interpolation import Places
from stpod_fenicsx.fem.stepping.state import Blow, Body, State
from stpod_fenicsx.geometry.dies import DieGeometry, Outline, Plane
from stpod_fenicsx.geometry.surfaces import Surface

_BODY_FIELDS = [field.name for field in fields(Body) if "transfer" in field.metadata]
_DIE_BODY_ARRAYS = ("regions", "temperature", "wear", "traction")
LAYOUT = " ".join([*_BODY_FIELDS, *(field.name for kind in (State, Die, DieBody) for field in fields(kind))])


def write_state(state: State, group: h5py.Group) -> None:
    body = state.billet
    group.update(time=state.time, stroke=state.stroke, heat=state.heat)
    group.update(effort=json.dumps(asdict(state.effort)), blows=json.dumps(state.blows))
    group.update(points=body.mesh.points, cells=body.mesh.cells)
    group.update({name: getattr(body, name) for name in _BODY_FIELDS})
    if body.tracers:
        group.update(tracer_cells=body.tracers.cells, tracer_local=body.tracers.local)
    dies = group.create_group("dies")
    for index, die in enumerate(state.dies):
        _write_die(die, dies.create_group(str(index)))
    idle = group.create_group("idle")
    for index, each in enumerate(state.idle):
        _write_die_body(each, idle.create_group(str(index)))


def read_state(group: h5py.Group, first: ArrayMesh) -> State:
    """The `first` mesh gives the symmetry."""
    saved = {name: dataset[()] for name, dataset in group.items() if name not in ("dies", "idle")}
    body = Body(
        mesh=replace(first, points=saved["points"], cells=saved["cells"]),
        tracers=Places(saved["tracer_cells"], saved["tracer_local"]) if "tracer_cells" in saved else None,
        **{name: saved[name] for name in _BODY_FIELDS},
    )
    return State(
        time=float(saved["time"]),
        stroke=float(saved["stroke"]),
        billet=body,
        heat=saved["heat"],
        dies=tuple(_read_die(group["dies"][str(index)]) for index in range(len(group["dies"]))),
        effort=Effort(**json.loads(saved["effort"])),
        blows=tuple(Blow(*each) for each in json.loads(saved["blows"])),
        idle=tuple(_read_die_body(group["idle"][str(index)]) for index in range(len(group["idle"]))),
    )


def _write_die(die: Die, group: h5py.Group) -> None:
    about = {"name": die.name, "friction": die.friction, "thermal": die.thermal, "mount": die.mount}
    group.update(
        about=json.dumps(to_jsonable_python(about)), motion=die.motion, stroke=die.stroke, origin=die.origin
    )
    if isinstance(die.geometry, Outline):
        group["corners"] = die.geometry.corners
    elif isinstance(die.geometry, Surface):
        group.update(points=die.geometry.points, triangles=die.geometry.triangles)
    elif isinstance(die.geometry, Plane):
        group.update(height=die.geometry.height, facing=die.geometry.facing)
    if die.body:
        _write_die_body(die.body, group.create_group("body"))


def _read_die(group: h5py.Group) -> Die:
    saved = {name: dataset[()] for name, dataset in group.items() if name != "body"}
    about = json.loads(saved["about"])
    return Die(
        name=about["name"],
        geometry=_read_geometry(saved),
        motion=saved["motion"],
        friction=Friction(**about["friction"]),
        thermal=ThermalCondition(**about["thermal"]),
        mount=TypeAdapter(Mount).validate_python(about["mount"]),
        stroke=float(saved["stroke"]),
        origin=saved["origin"],
        body=_read_die_body(group["body"]) if "body" in group else None,
    )


def _read_geometry(saved: dict[str, Any]) -> DieGeometry:
    if "triangles" in saved:
        return Surface(saved["points"], saved["triangles"])
    return Outline(saved["corners"]) if "corners" in saved else Plane(saved["height"], int(saved["facing"]))


def _write_die_body(body: DieBody, group: h5py.Group) -> None:
    about = {name: getattr(body, name) for name in ("identity", "analysis", "facing", "lift", "load")}
    symmetry = {"mirrors": body.mesh.mirrors, "axisymmetric": body.mesh.axisymmetric}
    group.update(about=json.dumps(to_jsonable_python(about | symmetry)))
    group.update(points=body.mesh.points, cells=body.mesh.cells)
    group.update({name: getattr(body, name) for name in _DIE_BODY_ARRAYS})


def _read_die_body(group: h5py.Group) -> DieBody:
    about = json.loads(group["about"][()])
    symmetry = tuple(about.pop("mirrors")), about.pop("axisymmetric")
    return DieBody(
        analysis=TypeAdapter(Analysis).validate_python(about.pop("analysis")),
        mesh=ArrayMesh(group["points"][()], group["cells"][()], *symmetry),
        **about,
        **{name: group[name][()] for name in _DIE_BODY_ARRAYS},
    )
