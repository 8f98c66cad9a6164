"""Tetrahedra for a solid in gmsh's CAD kernel, on one side of each of its planes of symmetry."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from stpod_fenicsx.case.attachment import Attachment
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.geometry.cad import tessellated
from stpod_fenicsx.geometry.gmsh_session import gmsh_model, open_in_gmsh, read_cells
from stpod_fenicsx.geometry.repair import solid_from
from stpod_fenicsx.geometry.shapes import is_symmetric
from stpod_fenicsx.geometry.solids import as_manifold, pieces
from stpod_fenicsx.geometry.surfaces import Surface

_FACETS_ROUND = 24  # at least, so that a true edge stands out from the turn of 15° between facets
_CHORD_ERROR, _COARSE_CHORD_ERROR = 5e-4, 3e-3  # of the solid's size: of our own facets, and of a file's
_BOX_MARGIN = 1e-7  # mm that the kernel adds to a box
_FINEST = 0.25  # of the size


class Meshed(NamedTuple):
    points: np.ndarray
    cells: np.ndarray
    mirrors: tuple[int, ...]


@contextmanager
def cad_solid(file: Attachment) -> Iterator[CadSolid | None]:
    """The solids of a STEP file or a script, without its meshing commands; None if the kernel has none."""
    with tempfile.TemporaryDirectory(prefix="stpod-") as folder:
        shapes = Path(folder) / "shapes.brep"
        with gmsh_model() as gmsh:
            open_in_gmsh(gmsh, file)
            if gmsh.model.getEntities(3) and gmsh.model.occ.getEntities(3):
                gmsh.write(str(shapes))
        if not shapes.exists():
            yield None
            return
        with gmsh_model() as gmsh:
            gmsh.model.occ.importShapes(str(shapes))
            yield CadSolid(gmsh)


class CadSolid:
    """The volumes of gmsh's present model."""

    def __init__(self, gmsh: Any) -> None:
        self._gmsh, self._occ = gmsh, gmsh.model.occ
        self._surface: Surface | None = None

    @property
    def volume(self) -> float:
        return sum(self._occ.getMass(*body) for body in self._bodies)

    @property
    def bounds(self) -> np.ndarray:
        """The kernel's own box is exact round planes and quadrics, but too large round a spline."""
        boxes = np.reshape([self._occ.getBoundingBox(*body) for body in self._bodies], (-1, 3))
        loose, faceted = np.array([boxes.min(axis=0), boxes.max(axis=0)]), self.surface.bounds
        return _snapped(faceted, loose + _BOX_MARGIN * np.array([[1], [-1]]), faceted)

    @property
    def surface(self) -> Surface:
        if not self._surface:
            self._occ.synchronize()
            self._surface = solid_from(tessellated(self._gmsh, "the solid"), "the solid")
        return self._surface

    def make_whole(self, factors: np.ndarray, mirrors: list[int]) -> None:
        """Stretch it along each axis, add its mirror images, and join all into one."""
        occ = self._occ
        if np.any(factors != 1):
            occ.dilate(self._bodies, 0, 0, 0, *factors)
        for axis in mirrors:
            occ.mirror(occ.copy(self._bodies), *np.eye(4)[axis])
        if len(bodies := self._bodies) > 1:
            occ.fuse(bodies[:1], bodies[1:])
        if len(bodies) > 1 or np.any(factors != 1):
            self._surface = None

    def centre(self) -> np.ndarray:
        """Move the middle of its bounds to the origin, and give that shift."""
        bodies, bounds = self._bodies, self.bounds
        volumes = [self._occ.getMass(*body) for body in bodies]
        centroid = np.average([self._occ.getCenterOfMass(*body) for body in bodies], 0, volumes)
        shift = -_snapped(bounds.mean(axis=0), centroid, bounds).round(9)
        self._surface = self.surface.moved(shift)
        self._occ.translate(bodies, *shift)
        return shift

    def turn(self, rotation: Rotation) -> None:
        if angle := rotation.magnitude():
            self._surface = Surface(rotation.apply(self.surface.points), self.surface.triangles)
            self._occ.rotate(self._bodies, 0, 0, 0, *rotation.as_rotvec(), angle)

    def meshed(self, size: float) -> Meshed:
        """With the true solid's volume and height, which its facets would fall short of."""
        gmsh, occ, (low, high), volume = self._gmsh, self._occ, self.bounds, self.volume
        mirrors = [axis for axis in range(3) if is_symmetric(self.surface, axis)]
        far = 2 * np.abs([low, high]).max()
        if mirrors:
            corner = np.where(np.isin(range(3), mirrors), 0, -far)
            occ.intersect(self._bodies, [(3, occ.addBox(*corner, *far - corner))])
        occ.synchronize()
        options = {"FromCurvature": _FACETS_ROUND, "Min": _FINEST * size, "Max": size, "FromPoints": 0}
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.MeshSize{name}", value)
        try:
            gmsh.model.mesh.clear()
            gmsh.model.removePhysicalGroups()
            gmsh.model.mesh.generate(3)
        except Exception as error:
            raise InputError(f"gmsh cannot mesh it: {error}") from None
        points, cells = read_cells(gmsh)
        points[np.isin(range(3), mirrors) & (np.abs(points) < 1e-6 * far)] = 0
        span = np.array([0 if 2 in mirrors else low[2], high[2]])
        tetrahedra = cells["Tetrahedron"]
        return Meshed(
            stretched_to(points, tetrahedra, volume / 2 ** len(mirrors), span), tetrahedra, tuple(mirrors)
        )

    @property
    def _bodies(self) -> list[tuple[int, int]]:
        return self._occ.getEntities(3)


def centre_of(solid: Surface) -> np.ndarray:
    """The middle of its bounds, or its centroid if facets alone can account for the difference."""
    corners = solid.points[solid.triangles]
    centroid = np.average(corners.sum(axis=1) / 4, 0, (corners[:, 0] * solid.area_vectors).sum(axis=1))
    return _snapped(solid.bounds.mean(axis=0), centroid, solid.bounds, _COARSE_CHORD_ERROR)


def symmetric_part(whole: Surface) -> tuple[Surface, tuple[int, ...]]:
    """What lies on the + side of its planes of symmetry, and the axes of those."""
    mirrors, solid = tuple(axis for axis in range(3) if is_symmetric(whole, axis)), as_manifold(whole)
    for axis in mirrors:
        solid = solid.trim_by_plane(np.eye(3)[axis], 0)
    return pieces(solid, mirrors), mirrors


def stretched_to(points: np.ndarray, cells: np.ndarray, volume: float, span: np.ndarray) -> np.ndarray:
    """The points, stretched along z to fill a span, and then across it to give the tetrahedra a volume."""
    z = np.interp(points[:, 2], (points[:, 2].min(), points[:, 2].max()), span)
    points = np.column_stack([points[:, :2], z])
    held = np.abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])).sum() / 6
    return points * np.sqrt([volume / held, volume / held, 1])


def rotation(degrees: tuple[float, ...] | None) -> Rotation:
    """About x, then y, then z."""
    return Rotation.from_euler("xyz", degrees or (0, 0, 0), degrees=True)


def _snapped(
    rough: np.ndarray, exact: np.ndarray, bounds: np.ndarray, error: float = _CHORD_ERROR
) -> np.ndarray:
    """The exact values where the rough ones differ from them by no more than facets do."""
    return np.where(np.abs(rough - exact) < error * np.ptp(bounds, axis=0).max(), exact, rough)
