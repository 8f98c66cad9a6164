"""The billet's first mesh of tetrahedra: a built-in shape or the user's solid, turned and placed."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from stpod_fenicsx.case import Case
from stpod_fenicsx.case.attachment import Attachment
from stpod_fenicsx.case.billet import Billet, Mesh
from stpod_fenicsx.case.case import check_size
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.fem.backend.failures import StepFailed
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.billet import about_the_file, check_one_side, file_factors, from_file
from stpod_fenicsx.fem.mesh.filled_surface import tetrahedra_for
from stpod_fenicsx.fem.mesh.outline import section
from stpod_fenicsx.fem.mesh.subdivide import oriented
from stpod_fenicsx.geometry.cad import CAD_SUFFIXES
from stpod_fenicsx.geometry.gmsh_session import gmsh_model
from stpod_fenicsx.geometry.repair import solid_from
from stpod_fenicsx.geometry.solid_meshing import (
    CadSolid,
    Meshed,
    cad_solid,
    centre_of,
    rotation,
    symmetric_part,
)
from stpod_fenicsx.geometry.solids import revolved, with_mirror_image
from stpod_fenicsx.geometry.stl import stl_facets
from stpod_fenicsx.geometry.surfaces import Surface

_SIZE_OF_A_CELL = 1.25  # over the side of a cube of the billet's volume, times mesh.cells
_TETRAHEDRA_IN_A_CUBE = 5


def solid_billet(case: Case) -> tuple[ArrayMesh, np.ndarray, float]:
    """The mesh with all the symmetry that it has, the shift that the dies need, and the cell size."""
    billet = case.billet
    if billet.shape == "bar" or billet.plane_strain:
        cure = "leave out billet.plane_strain" if billet.plane_strain else "make it a block, with a depth"
        raise InputError(f"the billet is in plane strain, and the case is 3D; {cure}")
    if billet.file:
        with about_the_file(billet.file):
            mesh, shift, size = _from_file(case, billet.file)
    else:
        mesh, size = _built_in(billet.model_copy(update={"temperature": 0.0, "shift": None}), case.mesh)
        shift = np.zeros(3)
    offset = np.append(billet.shift or (0, 0), 0)[:3]
    for axis in np.intersect1d(np.flatnonzero(offset[:2]), mesh.mirrors):
        mesh = mesh.unfolded(axis)
    return replace(mesh, points=mesh.points + offset * [1, 1, 0]), shift - offset * [0, 0, 1], size


@lru_cache(maxsize=2)
def _built_in(billet: Billet, settings: Mesh) -> tuple[ArrayMesh, float]:
    with gmsh_model() as gmsh:
        _add_shape(gmsh.model.occ, billet)
        solid = CadSolid(gmsh)
        solid.turn(rotation(billet.rotate))
        size = _cell_size(solid.volume, settings)
        return _positive(solid.meshed(size)), size


def _from_file(case: Case, file: Attachment) -> tuple[ArrayMesh, np.ndarray, float]:
    billet = case.billet
    if file.suffix in CAD_SUFFIXES:
        with cad_solid(file) as solid:
            if solid:
                factors = file_factors(billet, np.ptp(solid.bounds, axis=0))
                solid.make_whole(factors, _stated_mirrors(billet, solid.bounds))
                shift = solid.centre()
                solid.turn(rotation(billet.rotate))
                solid.centre()
                size = _cell_size(solid.volume, case.mesh)
                return _positive(solid.meshed(size)), shift, size
    mesh, whole, shift = _faceted(case, file)
    turn = rotation(billet.rotate)
    if mesh:
        for axis in mesh.mirrors if turn.magnitude() else ():
            mesh = mesh.unfolded(axis)
        points = turn.apply(mesh.points)
        mesh = (
            replace(mesh, points=points - (points.min(axis=0) + points.max(axis=0)) / 2)
            if turn.magnitude()
            else mesh
        )
        return mesh, shift, case.mesh.size or float(mesh.edge_lengths.mean())
    whole, size = Surface(turn.apply(whole.points), whole.triangles), _cell_size(whole.volume, case.mesh)
    part, mirrors = symmetric_part(whole.moved(-centre_of(whole)))
    try:
        return tetrahedra_for(part, mirrors, size), shift, size
    except StepFailed as error:
        raise InputError(
            f"it cannot be meshed with cells of {size:.3g} mm ({error}); try another mesh.size"
        ) from None


def _faceted(case: Case, file: Attachment) -> tuple[ArrayMesh | None, Surface, np.ndarray]:
    """The file's tetrahedra if it has only those, its whole surface, and the shift that has centred both."""
    billet = case.billet
    if file.suffix == ".stl":
        facets = stl_facets(file.data, file.name)
        corners = facets.reshape(-1, 3)
        whole = solid_from(facets * file_factors(billet, np.ptp(corners, axis=0)), "it")
        for axis in _stated_mirrors(billet, whole.bounds):
            whole = with_mirror_image(whole, axis)
        return None, whole.moved(-centre_of(whole)), -centre_of(whole)
    mesh, shift = from_file(case, file, keep_tetrahedra=True)
    if mesh.is_tetrahedral:
        return mesh, mesh.surface, shift
    if mesh.dim == 2 and not mesh.axisymmetric:
        raise InputError("it is a section in plane strain, and the case is 3D; give a solid")
    for axis in mesh.mirrors:
        mesh = mesh.unfolded(axis)
    if mesh.dim == 2:
        return None, revolved(section(mesh)), np.array([0, *shift])
    return None, mesh.surface, shift


def _stated_mirrors(billet: Billet, bounds: np.ndarray) -> list[int]:
    axes = sorted({"xyz".index(name) for name in billet.symmetry})
    check_one_side(bounds[0], bounds[1], axes)
    return axes


def _add_shape(occ: Any, billet: Billet) -> None:
    assert billet.height
    if not billet.diameter:
        sides = np.array([billet.width, billet.depth, billet.height])
        occ.addBox(*-sides / 2, *sides)
        return
    axis = (0, 0, -billet.height / 2, 0, 0, billet.height)
    outside = occ.addCylinder(*axis, billet.diameter / 2)
    if billet.inner_diameter:
        occ.cut([(3, outside)], [(3, occ.addCylinder(*axis, billet.inner_diameter / 2))])


def _cell_size(volume: float, settings: Mesh) -> float:
    size = (settings.size or _SIZE_OF_A_CELL * np.cbrt(volume) / settings.cells) / settings.splits
    check_size(round(_TETRAHEDRA_IN_A_CUBE * volume / 8 / size**3), 1)
    return float(size)


def _positive(meshed: Meshed) -> ArrayMesh:
    return ArrayMesh(meshed.points, oriented(meshed.points, meshed.cells), meshed.mirrors)
