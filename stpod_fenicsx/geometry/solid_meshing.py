"""Tetrahedra for a solid in gmsh's CAD kernel, on one side of each of its planes of symmetry."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.geometry.cad import tessellated
from stpod_fenicsx.geometry.gmsh_session import read_cells
from stpod_fenicsx.geometry.repair import solid_from
from stpod_fenicsx.geometry.shapes import is_symmetric

_FACETS_ROUND = 24  # at least, so that a true edge stands out from the turn of 15° between facets
_FINEST = 0.25  # of the size


class Meshed(NamedTuple):
    points: np.ndarray
    cells: np.ndarray
    mirrors: tuple[int, ...]


class CadSolid:
    """The volumes of gmsh's present model."""

    def __init__(self, gmsh: Any) -> None:
        self._gmsh, self._occ = gmsh, gmsh.model.occ

    @property
    def volume(self) -> float:
        return sum(self._occ.getMass(*body) for body in self._bodies)

    @property
    def bounds(self) -> np.ndarray:
        """From distances to far blocks, since the kernel's own box round a spline is too large."""
        occ, bodies = self._occ, self._bodies
        loose = np.reshape([occ.getBoundingBox(*body) for body in bodies], (-1, 3))
        low, extent, found = loose.min(axis=0), np.ptp(loose, axis=0), np.zeros((2, 3))
        for side, axis in np.ndindex(2, 3):
            corner = low - extent
            corner[axis] = low[axis] + extent[axis] * (2 if side else -4)
            block = (3, occ.addBox(*corner, *3 * extent))
            gap = min(occ.getDistance(*body, *block)[0] for body in bodies)
            found[side, axis] = corner[axis] - gap if side else corner[axis] + 3 * extent[axis] + gap
            occ.remove([block], recursive=True)
        return found

    def centre(self) -> np.ndarray:
        """Move the middle of its bounds to the origin, and give that shift."""
        shift = -self.bounds.mean(axis=0)
        self._occ.translate(self._bodies, *shift)
        return shift

    def turn(self, rotation: Rotation) -> None:
        if angle := rotation.magnitude():
            self._occ.rotate(self._bodies, 0, 0, 0, *rotation.as_rotvec(), angle)

    def meshed(self, size: float) -> Meshed:
        """With the true solid's volume and height, which its facets would fall short of."""
        gmsh, occ, (low, high), volume = self._gmsh, self._occ, self.bounds, self.volume
        occ.synchronize()
        whole = solid_from(tessellated(gmsh, "the billet"), "the billet")
        mirrors = [axis for axis in range(3) if is_symmetric(whole, axis)]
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
        span = (0 if 2 in mirrors else low[2], high[2])
        tetrahedra = cells["Tetrahedron"]
        return Meshed(
            fitted(points, tetrahedra, volume / 2 ** len(mirrors), span), tetrahedra, tuple(mirrors)
        )

    @property
    def _bodies(self) -> list[tuple[int, int]]:
        return self._occ.getEntities(3)


def fitted(points: np.ndarray, cells: np.ndarray, volume: float, span: tuple[float, float]) -> np.ndarray:
    """The points, stretched along z to fill a span, and then across it to give the tetrahedra a volume."""
    z = np.interp(points[:, 2], (points[:, 2].min(), points[:, 2].max()), span)
    points = np.column_stack([points[:, :2], z])
    held = np.abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])).sum() / 6
    return points * np.sqrt([volume / held, volume / held, 1])


def rotation(degrees: tuple[float, ...] | None) -> Rotation:
    """About x, then y, then z."""
    return Rotation.from_euler("xyz", degrees or (0, 0, 0), degrees=True)
