"""What a STEP file or a gmsh script holds: curves in a plane, or faces in space."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from stpod_fenicsx.case.attachment import Attachment
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.geometry.gmsh_session import STEP_SUFFIXES, gmsh_model, open_in_gmsh, plane_axes
from stpod_fenicsx.geometry.stl import check_facets

CAD_SUFFIXES = (".geo", *STEP_SUFFIXES)
_CURVE_SEGMENTS = 96
_TURN_OF_A_FACET = np.radians(7)
_CHORD_ERROR = 1e-4  # of the size


class Contents(NamedTuple):
    """The points (points, 3) along each curve; and unless it is flat, its facets (facets, 3, 3)."""

    curves: list[np.ndarray]
    facets: np.ndarray | None


def read_cad(file: Attachment) -> Contents:
    file.check_included()
    return _contents(file, file.is_trusted)


@lru_cache(maxsize=8)
def _contents(file: Attachment, is_trusted: bool) -> Contents:
    with gmsh_model() as gmsh:
        open_in_gmsh(gmsh, file)
        model = gmsh.model
        kinds = {model.getType(*face) for face in model.getEntities(2)}
        curves = (
            [] if "Discrete surface" in kinds else [_sampled(model, tag) for _, tag in model.getEntities(1)]
        )
        if not kinds or (kinds == {"Plane"} and plane_axes(np.vstack(curves)) is not None):
            return Contents(curves, None)
        facets = tessellated(gmsh, file.name)
    return Contents(curves, facets if plane_axes(facets.reshape(-1, 3)) is None else None)


def _sampled(model: Any, curve: int) -> np.ndarray:
    (low,), (high,) = model.getParametrizationBounds(1, curve)
    samples = np.linspace(low, high, 2 if model.getType(1, curve) == "Line" else _CURVE_SEGMENTS + 1)
    return np.reshape(model.getValue(1, curve, samples), (-1, 3))


def tessellated(gmsh: Any, name: str) -> np.ndarray:
    """The facets of the solids in gmsh's model, or of all its faces if it has no solid.

    OpenCASCADE's facets are long where a face is straight, so they are far fewer than a mesh's.
    """
    model, mesh = gmsh.model, gmsh.model.mesh
    faces = model.getBoundary(model.getEntities(3), oriented=False) or model.getEntities(2)
    size = np.ptp(np.reshape(model.getBoundingBox(-1, -1), (2, 3)), axis=0).max()
    gmsh.option.setNumber("Mesh.StlAngularDeflection", 2 * _TURN_OF_A_FACET)
    gmsh.option.setNumber("Mesh.StlLinearDeflection", _CHORD_ERROR * size)
    gmsh.option.setNumber("Mesh.StlLinearDeflectionRelative", 0)
    try:
        if set(faces) <= set(model.occ.getEntities(2)):
            mesh.clear()
            mesh.importStl()
        if not all(len(mesh.getElementTypes(*face)) for face in faces):
            mesh.clear()
            gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 2 * np.pi / _TURN_OF_A_FACET)
            gmsh.option.setNumber("Mesh.MeshSizeMin", 10 * _CHORD_ERROR * size)
            mesh.generate(2)
        mesh.setOrder(1)
        mesh.splitQuadrangles(2)
    except Exception as error:
        raise InputError(f"gmsh cannot cut the faces of {name} into facets: {error}") from None
    tags, coordinates, _ = mesh.getNodes()
    corners = np.concatenate([mesh.getElementsByType(2, tag)[1] for _, tag in faces])
    check_facets(len(corners) // 3, name)
    order = np.argsort(tags)
    return coordinates.reshape(-1, 3)[order[np.searchsorted(tags[order], corners)]].reshape(-1, 3, 3)
