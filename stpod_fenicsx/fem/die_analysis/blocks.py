"""The steel that is analysed: a drawn die, or a block behind a face that is flat or has no back."""

from __future__ import annotations

import numpy as np
import shapely

from stpod_fenicsx.case.stages import Stage
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.fem.die_analysis.body import is_on_the_back, radii
from stpod_fenicsx.fem.die_analysis.solid.blocks import flat_block, meshed_side, round_wall, with_thickness
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.operations.die_placement import DIRECTIONS, Drawings
from stpod_fenicsx.geometry.die_shapes import has_no_back
from stpod_fenicsx.geometry.shapes import Shape
from stpod_fenicsx.geometry.surfaces import Surface

_ROUND_OFF = 1e-6  # of the die's size
_LARGEST_INTERFERENCE = 0.02  # of the radius
_MOST_REFINEMENT_IN_3D = 3


def block(name: str, stage: Stage, drawings: Drawings, part: ArrayMesh, reach: float) -> Shape:
    """On the side that the part is meshed on. A flat face lies at height 0, by default as far as `reach`."""
    analysis, key = stage.tools[name].analysis, f"{stage.prefix}dies.{name}"
    assert analysis
    if name not in drawings and analysis.rings and not analysis.width:
        raise InputError(f"{key} is flat, so its rings need its width")
    shape = stage.drawn_as(name)
    if shape.thickness and shape.is_shaped and not has_no_back(shape):
        raise InputError(f"{key} has a thickness, but its file has a back of its own")
    half = analysis.width / 2 if analysis.width else reach
    steel = (_section if part.dim == 2 else _solid)(name, stage, drawings, part, half)
    if analysis.stress and not _has_a_flat_back(steel, DIRECTIONS[stage.tools[name].side]):
        raise InputError(f"{key}.stress needs a flat back, square to the stroke, for the die to rest on")
    if analysis.rings:
        _check_rings(name, stage, steel, part)
    return steel


def upright_mirrors(part: ArrayMesh) -> tuple[int, ...]:
    """The planes of symmetry that cut the dies too."""
    return tuple(axis for axis in part.mirrors if axis < part.dim - 1)


def _section(name: str, stage: Stage, drawings: Drawings, part: ArrayMesh, half: float) -> shapely.Polygon:
    analysis, facing = stage.tools[name].analysis, DIRECTIONS[stage.tools[name].side]
    assert analysis
    if name not in drawings:
        polygon = shapely.box(-half, 0, half, -facing * (analysis.thickness or half))
    elif stage.drawn_as(name).profile:
        polygon = _behind_the_profile(drawings[name], facing, analysis.thickness)
    else:
        polygon = drawings[name]
    if 0 in part.zero_planes:
        _, bottom, right, top = polygon.bounds
        polygon = polygon.intersection(shapely.box(0, bottom - 1, abs(right) + 1, top + 1))
    if not isinstance(polygon, shapely.Polygon) or not polygon.area:
        raise InputError(f"{stage.prefix}dies.{name} must be in one piece to be analysed")
    return shapely.Polygon(polygon.exterior).simplify(1e-10 * polygon.length)


def _solid(name: str, stage: Stage, drawings: Drawings, part: ArrayMesh, half: float) -> Surface:
    analysis, facing = stage.tools[name].analysis, DIRECTIONS[stage.tools[name].side]
    key, shape = f"{stage.prefix}dies.{name}", stage.drawn_as(name)
    assert analysis
    if part.walls:
        raise InputError(f"{key} cannot be analysed under a block in plane strain; use shape = 'bar'")
    if analysis.refinement > _MOST_REFINEMENT_IN_3D:
        raise InputError(
            f"{key}.refinement is {analysis.refinement:g}, and in 3D at most {_MOST_REFINEMENT_IN_3D}, "
            "since the cells grow in number with its cube"
        )
    if name not in drawings:
        die = flat_block(analysis, facing, half)
    elif has_no_back(shape):
        die = drawings[name]
        half = (
            np.abs(die.bounds[:, 0]).max() if shape.profile else np.ptp(die.bounds[:, :2], axis=0).max() / 2
        )
        die = with_thickness(die, facing, analysis.thickness or half)
    else:
        die = drawings[name]
    return meshed_side(die, upright_mirrors(part), key)


def _has_a_flat_back(steel: Shape, facing: int) -> bool:
    if isinstance(steel, Surface):
        return bool(
            steel.area_vectors[is_on_the_back(steel.points, facing)[steel.triangles].all(axis=1)].any()
        )
    return bool(len(_outermost_edges(steel, np.array([0, -facing]))))


def _behind_the_profile(polygon: shapely.Polygon, facing: int, thickness: float | None) -> shapely.Polygon:
    """The back that closed the profile is moved to a `thickness` behind the deepest point of the face."""
    corners = shapely.get_coordinates(polygon)
    depth = -facing * corners[:, 1]
    back = depth == depth.max()
    corners[back, 1] = -facing * (depth[~back].max() + (thickness or np.abs(corners[:, 0]).max()))
    return shapely.Polygon(corners)


def _outermost_edges(polygon: shapely.Polygon, direction: np.ndarray) -> np.ndarray:
    along = shapely.get_coordinates(polygon) @ direction
    outermost = along > along.max() - _ROUND_OFF * np.ptp(along)
    return np.flatnonzero(outermost[:-1] & outermost[1:])


def _check_rings(name: str, stage: Stage, steel: Shape, part: ArrayMesh) -> None:
    analysis, key = stage.tools[name].analysis, f"{stage.prefix}dies.{name}.rings"
    assert analysis
    if isinstance(steel, Surface):
        has_a_wall = len(round_wall(steel.points, steel.triangles, upright_mirrors(part))) > 0
        bore = 2 * radii(steel.points).max()
    elif part.axisymmetric:
        has_a_wall, bore = len(_outermost_edges(steel, np.array([1, 0]))) == 1, 2 * steel.bounds[2]
    else:
        raise InputError(f"{key} need a round die, and the billet is in plane strain")
    if not has_a_wall:
        raise InputError(
            f"{key} need one cylindrical wall at the die's largest diameter, about the axis, to sit on"
        )
    for index, ring in enumerate(analysis.rings):
        if ring.diameter < 1.01 * bore:
            raise InputError(
                f"{key}.{index}.diameter, {ring.diameter:g} mm, must be over 1 % above its bore, {bore:g} mm"
            )
        if ring.radial_interference > _LARGEST_INTERFERENCE * bore / 2:
            raise InputError(
                f"{key}.{index}.radial_interference, {ring.radial_interference:g} mm, is over "
                f"{_LARGEST_INTERFERENCE:.0%} of the radius, which no ring bears elastically"
            )
        bore = ring.diameter
