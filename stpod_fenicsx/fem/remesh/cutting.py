"""A new mesh for what is left of a body after a cut."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from stpod_fenicsx.fem.mesh.filled_surface import tetrahedra_for
from stpod_fenicsx.fem.mesh.interpolation import locate, nodal_at
from stpod_fenicsx.fem.mesh.subdivide import subdivided
from stpod_fenicsx.fem.remesh.quad_remesh import quad_remesh
from stpod_fenicsx.fem.remesh.size_field import SizeField
from stpod_fenicsx.fem.remesh.transfer import transferred
from stpod_fenicsx.fem.stepping.state import Body
from stpod_fenicsx.geometry.surfaces import Surface

_FINER = 0.5  # than the cell size, to keep the fields of a mesh that followed the flow


def cut_to(body: Body, region: shapely.Geometry, sizes: SizeField) -> Body:
    """Tracers that were cut off are put on the nearest surface."""
    region = shapely.segmentize(shapely.remove_repeated_points(region, 1e-6 * sizes.size), sizes.size)
    corners = shapely.get_coordinates(shapely.constrained_delaunay_triangles(region)).reshape(-1, 4, 2)[:, :3]
    points, triangles = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
    points, cells = subdivided(points, {"Triangle": triangles.reshape(-1, 3)})
    rough = Body.undeformed(replace(body.mesh, points=points, cells=cells), 0.0)
    mesh = quad_remesh(rough, replace(sizes, size=_FINER * sizes.size), ())
    return replace(transferred(body, mesh, ()), volumes=mesh.cell_volumes)


def cut_to_solid(body: Body, kept: Surface, sizes: SizeField) -> Body:
    """The new cells are as large as the old ones were."""
    old = body.mesh
    lengths = old.at_nodes(old.edge_lengths[:, None]).clip(max=sizes.size)
    mesh = tetrahedra_for(kept, old.mirrors, sizes.size, lambda at: nodal_at(old, lengths, locate(old, at)))
    return replace(transferred(body, mesh, ()), volumes=mesh.cell_volumes)
