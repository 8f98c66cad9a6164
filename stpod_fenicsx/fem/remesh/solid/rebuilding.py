"""A body's surface made anew from its signed distance, which drops wrinkles and closes small folds."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from stpod_fenicsx.fem.backend.failures import StepFailed
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.geometry.surfaces import Surface

_MOST_VOXELS = 3e6
_MARGIN = 3.5  # voxels; the half keeps the grid off the planes of symmetry
_LEAST_PIECE = 0.01  # of the largest


def rebuilt_surface(mesh: ArrayMesh, voxel: float) -> Surface:
    """Marching cubes on a grid that reaches past the planes of symmetry, cut back to them."""
    import igl
    from manifold3d import Manifold, Mesh64, OpType

    low, high = mesh.surface.bounds
    voxel = max(voxel, float(np.cbrt((high - low).prod() / _MOST_VOXELS)))
    axes = [
        np.arange(start - _MARGIN * voxel, end + (_MARGIN + 1) * voxel, voxel)
        for start, end in zip(low, high, strict=True)
    ]
    grid = np.stack(np.meshgrid(*axes[::-1], indexing="ij")[::-1], axis=-1)
    distance = np.full(grid.shape[:3], voxel)
    distance[1:-1, 1:-1, 1:-1] = _signed_distance(mesh, grid, voxel)[1:-1, 1:-1, 1:-1]
    points, triangles, _ = igl.marching_cubes(distance.ravel(), grid.reshape(-1, 3), *map(len, axes))
    if Surface(points, triangles).volume < 0:
        triangles = triangles[:, ::-1]
    solid = Manifold(Mesh64(points, np.ascontiguousarray(triangles, np.uint64)))
    for axis, place in mesh.planes:
        facing = 1.0 if place == 0 else -1.0
        solid = solid.trim_by_plane(facing * np.eye(3)[axis], facing * place)
    pieces = solid.decompose()
    if not pieces:
        raise StepFailed("the surface could not be rebuilt")
    least = _LEAST_PIECE * max(piece.volume() for piece in pieces)
    large = [piece for piece in pieces if piece.volume() > least]
    joined = Manifold.batch_boolean(large, OpType.Add)
    kept = joined.refine_to_length(2 * voxel).to_mesh64()  # MMG would arch the large facets of a flat face
    points = np.array(kept.vert_properties)
    for axis, place in mesh.planes:
        points[np.abs(points[:, axis] - place) < 1e-6 * voxel, axis] = place
    return Surface(points, np.array(kept.tri_verts, np.int64))


def _signed_distance(mesh: ArrayMesh, grid: np.ndarray, voxel: float) -> np.ndarray:
    """The winding number tells inside from outside even where the surface has passed through itself."""
    points = grid.reshape(-1, 3).copy()
    for axis, place in mesh.planes:
        points[:, axis] = place + np.abs(points[:, axis] - place) * (1 if place == 0 else -1)
    inside = (mesh.surface.windings(points) > 0.5).reshape(grid.shape[:3])
    beside = ndimage.binary_dilation(inside) & ~ndimage.binary_erosion(inside, border_value=1)
    near = points[beside.ravel()]
    distance = np.full(inside.shape, voxel)
    distance[beside] = np.linalg.norm(
        near - Surface(mesh.points, mesh.boundary.triangles).closest(near)[1], axis=1
    )
    closed = inside | ndimage.binary_closing(inside)
    distance[closed & ~inside] = 0
    return np.where(closed, -1, 1) * distance.clip(0.05 * voxel, voxel)
