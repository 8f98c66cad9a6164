"""Which cells a case needs, and which of the billet's planes of symmetry all of its operations keep."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from shapely import affinity

from stpod_fenicsx.case import Case
from stpod_fenicsx.case.dies import SIDES
from stpod_fenicsx.case.stages import Stage
from stpod_fenicsx.case.surroundings import Traction
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.billet import billet_mesh
from stpod_fenicsx.fem.mesh.solid_billet import solid_billet
from stpod_fenicsx.fem.operations.die_placement import Drawings, has_solid_dies
from stpod_fenicsx.geometry.die_outlines import closed_outline
from stpod_fenicsx.geometry.shapes import is_symmetric, mirrored
from stpod_fenicsx.geometry.solid_meshing import rotation
from stpod_fenicsx.geometry.surfaces import Surface
from stpod_fenicsx.geometry.symmetry import lies_on


def first_mesh(case: Case, chain: list[Stage]) -> tuple[ArrayMesh, np.ndarray, float | None]:
    """The billet's mesh, the shift that the dies need, and the size of new cells if that is settled.

    A solid between flat dies keeps its hexahedra, unless it has to be cut or turned.
    """
    billet = case.billet
    needs_tetrahedra = (
        case.mesh.tetrahedra
        or billet.rotate
        or billet.shift
        or (billet.file and billet.file.suffix == ".stl")
        or any(stage.rotate or stage.shift or has_solid_dies(stage) for stage in chain)
    )
    if not needs_tetrahedra:
        mesh, shift = billet_mesh(case)
        if mesh.dim == 2 or not any(stage.shaped or stage.trim for stage in chain):
            return mesh, shift, case.mesh.size and case.mesh.size / case.mesh.splits
    if case.mesh.tetrahedra is False:
        raise InputError("mesh.tetrahedra is false, but this case needs them; leave it out")
    if case.solver.scheme == "paper":
        raise InputError("solver.scheme = 'paper' has no tetrahedra, which this case needs; leave it out")
    return solid_billet(case)


def with_mirror_found(stage: Stage, drawings: Drawings) -> Stage:
    """A lower die whose file holds the upper one's mirror image is as good as `dies.mirror`."""
    upper, lower = (drawings.get(side) for side in SIDES)
    are_files = all(stage.tools[side].shape.file for side in SIDES)
    if not (are_files and isinstance(upper, Surface) and isinstance(lower, Surface)):
        return stage
    image = upper.mirrored(2)
    if stage.align:
        image = image.moved((lower.bounds[1] - image.bounds[1]) * [0, 0, 1])
    return replace(stage, mirror=lies_on(image.points, lower) and lies_on(lower.points, image))


def with_shared_symmetry(
    mesh: ArrayMesh, chain: list[Stage], drawings: list[Drawings], tractions: Sequence[Traction]
) -> ArrayMesh:
    """Unfolded across every plane that a die, a trim, a load or a move of the part does not respect."""
    outlines = [_trim_outline(stage) for stage in chain]
    kept = set(mesh.mirrors)
    if not all(
        stage.is_alike_above_and_below and (mesh.dim == 3 or not outline)
        for stage, outline in zip(chain, outlines, strict=True)
    ):
        kept.discard(mesh.dim - 1)
    for axis in kept - {mesh.dim - 1}:
        dies_are = all(is_symmetric(shape, axis) for each in drawings for shape in each.values())
        trims_are = all(_trims_alike(outline, axis, mesh.dim) for outline in outlines if outline)
        trims_are &= not any(stage.drawing_origin[axis] for stage in chain if _trims_by_radius(stage))
        if not (dies_are and trims_are) or any(stage.shift and stage.shift[axis] for stage in chain):
            kept.discard(axis)
    if mesh.is_tetrahedral:  # on other cells, a traction is given for the meshed part and mirrored with it
        kept = {axis for axis in kept if all(_acts_alike(traction, axis) for traction in tractions)}
    turns = [np.abs(rotation(stage.rotate).as_matrix()) for stage in chain if stage.rotate]
    while lost := {axis for axis in kept for turn in turns if turn[list(kept), axis].max() < 1 - 1e-12}:
        kept -= lost
    for axis in sorted(set(mesh.mirrors) - kept, reverse=True):
        mesh = mesh.unfolded(axis)
    return mesh


def _trim_outline(stage: Stage) -> shapely.Polygon | None:
    if not (stage.trim and stage.trim.outline):
        return None
    try:
        return affinity.translate(closed_outline(stage.trim.outline), *stage.drawing_origin)
    except InputError as error:
        raise InputError(f"{stage.prefix}trim.outline: {error}") from None


def _trims_by_radius(stage: Stage) -> bool:
    return bool(stage.trim and (stage.trim.inside or stage.trim.outside))


def _trims_alike(outline: shapely.Polygon, axis: int, dim: int) -> bool:
    """A solid's outline lies in the x-y plane, and is drawn whole."""
    if dim == 2:
        return is_symmetric(outline, axis)
    return bool(outline.symmetric_difference(mirrored(outline, axis)).area < 1e-6 * outline.area)


def _acts_alike(traction: Traction, axis: int) -> bool:
    return not any(traction.vector[axis : axis + 1]) and not sum(getattr(traction, "xyz"[axis]) or ())
