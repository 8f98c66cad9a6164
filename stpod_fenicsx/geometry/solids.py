"""Making and combining solids, with the Manifold library."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.geometry.surfaces import Surface

FACETS_ROUND = 120  # of a revolved solid; its radii are then true to 0.03 %


def as_manifold(surface: Surface) -> Any:
    import manifold3d

    points, triangles = np.array(surface.points, float, order="C"), surface.triangles.astype(np.uint64, "C")
    try:
        return manifold3d.Manifold(manifold3d.Mesh64(points, triangles))
    except manifold3d.ManifoldError:
        raise InputError("its facets do not enclose a solid") from None


def as_surface(solid: Any) -> Surface:
    mesh = solid.to_mesh64()
    return Surface(np.array(mesh.vert_properties[:, :3]), np.array(mesh.tri_verts, np.int64))


def union(surfaces: list[Surface]) -> Surface:
    """Also without the facets that have no area."""
    import manifold3d

    solids = [as_manifold(surface) for surface in surfaces]
    return as_surface(manifold3d.Manifold.batch_boolean(solids, manifold3d.OpType.Add).remove_degenerates())


def box(low: np.ndarray, high: np.ndarray) -> Surface:
    return prism(shapely.box(*low[:2], *high[:2]), low[2], high[2])


def prism(plan: shapely.Geometry, bottom: float, top: float) -> Surface:
    """Upright, over a region of the x-y plane."""
    return as_surface(_cross_section(plan).extrude(top - bottom).translate((0, 0, bottom)))


def revolved(section: shapely.Polygon) -> Surface:
    """The side x ≥ 0 of a section in x and z, turned about the z axis."""
    return as_surface(_cross_section(section).revolve(FACETS_ROUND).remove_degenerates())


def extruded(section: shapely.Polygon, depth: float) -> Surface:
    """A section in x and z, reaching half of the depth to each side of y = 0."""
    upright = prism(section, -depth / 2, depth / 2)
    return Surface(upright.points[:, [0, 2, 1]] * [1, -1, 1], upright.triangles)


def _cross_section(region: shapely.Geometry) -> Any:
    import manifold3d

    rings = shapely.get_rings(shapely.get_parts(region))
    return manifold3d.CrossSection.even_odd([shapely.get_coordinates(ring)[:-1] for ring in rings])
