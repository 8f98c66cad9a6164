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
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh, turned_over
from stpod_fenicsx.fem.mesh.billet import about_the_file, check_one_side, file_factors
from stpod_fenicsx.geometry.cad import CAD_SUFFIXES
from stpod_fenicsx.geometry.gmsh_session import gmsh_model
from stpod_fenicsx.geometry.solid_meshing import CadSolid, Meshed, cad_solid, rotation

_SIZE_OF_A_CELL = 1.25  # over the side of a cube of the billet's volume, times mesh.cells
_TETRAHEDRA_IN_A_CUBE = 5


def solid_billet(case: Case) -> tuple[ArrayMesh, np.ndarray, float]:
    """The mesh with all the symmetry that it has, the shift that the dies need, and the cell size."""
    billet = case.billet
    if billet.shape == "bar" or billet.plane_strain:
        raise InputError("the billet is in plane strain, and the case is 3D; make it a block, with a depth")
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
    raise InputError("give a STEP solid")


def _stated_mirrors(billet: Billet, bounds: np.ndarray) -> list[int]:
    axes = sorted({"xyz".index(name) for name in billet.symmetry})
    check_one_side(*bounds, axes)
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
    mesh = ArrayMesh(*meshed)
    is_inside_out = (mesh.cell_volumes < 0)[:, None]
    return replace(mesh, cells=np.where(is_inside_out, turned_over(mesh.cells, True), mesh.cells))
