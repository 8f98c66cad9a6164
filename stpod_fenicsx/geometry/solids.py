"""Making and combining solids, with the Manifold library."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.geometry.surfaces import Surface

FACETS_ROUND = 120  # of a revolved solid; its radii are then true to 0.03 %
ON_A_MIRROR = 1e-5  # of a solid's size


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


def with_mirror_image(solid: Surface, axis: int) -> Surface:
    """Joined to its image, where it touches the plane across this axis to within round-off."""
    on_mirror = (np.arange(3) == axis) & (
        np.abs(solid.points) < ON_A_MIRROR * np.ptp(solid.bounds, axis=0).max()
    )
    half = Surface(np.where(on_mirror, 0.0, solid.points), solid.triangles)
    return union([half, half.mirrored(axis)])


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


def plan_of(solid: Surface, mirrors: Sequence[int] = ()) -> shapely.Geometry:
    """Its shadow on the x-y plane, with its mirror images."""
    plan = shapely.Polygon()
    for ring in as_manifold(solid).project().to_polygons():
        plan = plan.symmetric_difference(shapely.make_valid(shapely.Polygon(ring), method="structure"))
    for axis in set(mirrors) - {2}:
        plan = plan.union(affinity.scale(plan, *np.where(np.arange(2) == axis, -1, 1), origin=(0, 0)))
    return plan


def pieces(solid: Any, mirrors: Sequence[int], least: float = 0.0) -> Surface:
    """A Manifold that has been cut, without pieces under a share of the largest, and true to its mirrors."""
    import manifold3d

    parts = solid.decompose()
    volumes = np.abs([part.volume() for part in parts])
    kept = [part for part, volume in zip(parts, volumes, strict=True) if volume >= least * volumes.max()]
    surface = as_surface(
        solid if len(kept) == len(parts) else manifold3d.Manifold.batch_boolean(kept, manifold3d.OpType.Add)
    )
    on_mirror = np.isin(range(3), mirrors) & (
        np.abs(surface.points) < 1e-7 * np.abs(surface.points).max(initial=0)
    )
    return Surface(np.where(on_mirror, 0.0, surface.points), surface.triangles)


def enclosed_volume(dies: Sequence[Surface], part: Surface, mirrors: Sequence[int]) -> float:
    """Of the space that the part is in, on the meshed side of the mirrors; infinite if that space is open.

    The dies may be further on than the part. What they overlap of it, or have passed, does not count.
    """
    corners = np.vstack([solid.bounds for solid in (*dies, part)])
    margin, low, high = 0.1 * np.ptp(corners), corners.min(axis=0), corners.max(axis=0)
    space = as_manifold(box(np.where(np.isin(range(3), mirrors), 0, low - margin), high + margin))
    for die in dies:
        space -= as_manifold(die)
    shut = [each for each in space.decompose() if each.volume() > 0 and each.bounding_box()[5] <= high[2]]
    heights = [*(z for die in dies for z in die.bounds[:, 2]), *[0.0] * (2 in mirrors)]
    between = box(np.append(low[:2], min(heights)), np.append(high[:2], max(heights)))
    metal = as_manifold(part) ^ space ^ as_manifold(between)
    held = [(each ^ metal).volume() for each in shut]
    if sum(held) <= 0.9 * metal.volume():
        return np.inf
    return sum(each.volume() for each, volume in zip(shut, held, strict=True) if volume > 0.01 * sum(held))
