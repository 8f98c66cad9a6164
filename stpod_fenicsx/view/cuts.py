"""Cutting a solid open with planes that are normal to the axes, and closing it again where it was cut."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pyvista as pv
import shapely
from vtkmodules.vtkCommonDataModel import vtkPlane
from vtkmodules.vtkFiltersCore import vtkClipPolyData

from stpod_fenicsx.view.grids import filtered, joined


class HalfSpace(NamedTuple):
    """What lies beyond `position` along `axis`, on the side of the greater (`sign` 1) or lesser values."""

    axis: int
    position: float
    sign: int

    @property
    def opposite(self) -> HalfSpace:
        return self._replace(sign=-self.sign)

    @property
    def plane(self) -> vtkPlane:
        along = np.eye(3)[self.axis]
        return vtkPlane(origin=self.position * along, normal=along)

    def holds(self, points: np.ndarray) -> np.ndarray:
        return self.sign * (points[..., self.axis] - self.position) > 0


class Face(NamedTuple):
    """The `uncut` skin of a solid, or its section in a `plane`. `trim` cuts anything on it to size."""

    uncut: pv.PolyData
    trim: Callable[[pv.PolyData], pv.PolyData]
    plane: HalfSpace | None = None


@dataclass(frozen=True)
class Cut:
    """Keeps what lies in every half-space of `box`, but for what lies in every one of `removed`.

    A `flat` cut shows only the section in the plane of the one half-space that is removed.
    """

    removed: tuple[HalfSpace, ...] = ()
    box: tuple[HalfSpace, ...] = ()
    flat: bool = False

    def faces(
        self, skin: Callable[[], pv.PolyData], section: Callable[[HalfSpace], pv.PolyData]
    ) -> list[Face]:
        """All faces of a solid once it is cut, given what makes its whole skin and its whole sections."""
        faces = []
        for plane in self.removed:
            others = [each for each in self.removed if each != plane]
            faces.append(Face(section(plane), partial(within, spaces=[*self.box, *others]), plane))
        if not self.flat:
            faces.append(Face(skin(), self.trim))
            for plane in self.box:
                others = [each for each in self.box if each != plane]
                faces.append(Face(section(plane), replace(self, box=tuple(others)).trim, plane))
        return [face for face in faces if face.uncut.GetNumberOfPolys()]

    def trim(self, mesh: pv.PolyData) -> pv.PolyData:
        """All pieces are split in every plane, so that their cells still meet edge to edge."""
        pieces = [within(mesh, self.box)]
        for space in self.removed:
            pieces = [within(piece, [side]) for piece in pieces for side in (space.opposite, space)]
        return joined(pieces[:-1]) if self.removed else pieces[0]

    def lowered(self, height: float) -> Cut:
        """The cut as a solid meets it that is to be lifted by `height` afterwards."""
        removed = (each._replace(position=each.position - height * (each.axis == 2)) for each in self.removed)
        return replace(self, removed=tuple(removed))


def box_between(low: np.ndarray, high: np.ndarray) -> tuple[HalfSpace, ...]:
    ends = ((low, 1), (high, -1))
    return tuple(HalfSpace(axis, float(end[axis]), sign) for axis in range(3) for end, sign in ends)


def corners_between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return np.array(list(product(*zip(low, high, strict=True))))


def enclosed(loops: pv.PolyData, normal: int) -> shapely.Geometry:
    """The area inside closed chains of segments that lie in a plane, in the two other axes."""
    if not loops.GetNumberOfLines():
        return shapely.Polygon()
    lines = shapely.linestrings(segments_of(loops, normal))
    return shapely.build_area(shapely.union_all(lines, grid_size=1e-7 * loops.length))


def segments_of(lines: pv.PolyData, normal: int) -> np.ndarray:
    """(segments, 2 ends, 2 axes), without the axis `normal`."""
    return np.delete(lines.points, normal, axis=1)[lines.lines.reshape(-1, 3)[:, 1:]]


def within(mesh: pv.PolyData, spaces: Sequence[HalfSpace]) -> pv.PolyData:
    for space in spaces:
        if not mesh.GetNumberOfCells():
            break
        held = space.holds(np.reshape(mesh.GetBounds(), (3, 2)).T)
        if not held.any():
            return pv.PolyData()
        if not held.all():
            mesh = filtered(vtkClipPolyData(clip_function=space.plane, inside_out=space.sign < 0), mesh)
    return mesh
