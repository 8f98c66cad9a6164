"""Carrying a body's fields over to a new mesh."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from stpod_fenicsx.fem.contact.dies import Die
from stpod_fenicsx.fem.contact.projection import near_dies
from stpod_fenicsx.fem.contact.smoothing import track_landings
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.interpolation import locate, nodal_at, pointwise_at
from stpod_fenicsx.fem.stepping.state import Body, Transfer

_STILL_PRESSED = 0.05  # facet sizes


def transferred(body: Body, mesh: ArrayMesh, dies: Sequence[Die]) -> Body:
    """The body on a new mesh. What volume its cells still had to make up is owed at the same places."""
    old = body.mesh
    nodes, points = locate(old, mesh.points), locate(old, mesh.gauss_points.reshape(-1, mesh.dim))
    carried: dict[str, Any] = {}
    for field in fields(body):
        values, how = getattr(body, field.name), field.metadata.get("transfer")
        if how is Transfer.AT_NODES:
            carried[field.name] = nodal_at(old, values, nodes)
        elif how is Transfer.AT_GAUSS_POINTS:
            carried[field.name] = pointwise_at(old, values, points).reshape(
                *mesh.weights.shape, *values.shape[2:]
            )
    carried["pressure"] *= (
        carried["pressure"] > 1e-4 * body.pressure.max()
    )  # round-off must not decide contact
    pressed = near_dies(mesh, dies, _STILL_PRESSED) & (carried["pressure"] > 0)
    owed = (body.volumes / old.cell_volumes)[points.cells].reshape(mesh.weights.shape)
    volumes = (owed * mesh.weights).sum(axis=1)
    return replace(
        body,
        mesh=mesh,
        pressed=pressed,
        landings=track_landings(mesh, dies, carried["velocity"], pressed),
        volumes=volumes * body.volumes.sum() / volumes.sum(),
        tracers=locate(mesh, nodal_at(old, old.points, body.tracers) if body.tracers else old.points),
        **carried,
    )
