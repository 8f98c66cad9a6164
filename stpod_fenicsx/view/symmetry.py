"""From the meshed part to the whole part, and back.

A scene has z up, so the last axis of a run, along which it is pressed, becomes z, and a 2D run lies in
the plane y = 0. Seen from negative y, a cutaway lacks the quarter with x > 0 and y < 0. A section plane
takes away the side of a solid that faces the eye.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np
import pyvista as pv
from vtkmodules.vtkCommonDataModel import vtkCellTypeUtilities
from vtkmodules.vtkCommonTransforms import vtkTransform
from vtkmodules.vtkFiltersGeneral import vtkTransformFilter
from vtkmodules.vtkFiltersModeling import vtkRotationalExtrusionFilter

from stpod_fenicsx.errors import InputError, did_you_mean
from stpod_fenicsx.results import Run
from stpod_fenicsx.view.cuts import Cut, HalfSpace
from stpod_fenicsx.view.grids import filtered

_SCENE_AXES = {1: [0], 2: [0, 2], 3: [0, 1, 2]}
_DEGREES_PER_FACET = 3
_SIDES_OF_THE_EYE = (1, -1, 1)
_NEAR = 0.02  # of the part's size; a mark this near to a plane is in it, and a middle this near to 0 is 0
_HAIR = 1e-5  # of the part's size; a cut lies this much deeper, so that it meets no faces of cells edge-on


class SectionPlane(NamedTuple):
    """Normal to `axis`, at `position` along it; with None, in a plane of symmetry or through the middle."""

    axis: int = 1
    position: float | None = None


class Symmetry:
    """How a run fills a scene. An axis along which an imported mesh has no extent is left out."""

    def __init__(self, run: Run, view: str | None = None, section: SectionPlane | None = None) -> None:
        extent = np.ptp(np.concatenate([run.points, run.positions(-1)]), axis=0)
        self.columns = [int(axis) for axis in np.flatnonzero(extent > 1e-12 * extent.max())] or [0]
        self._size = extent.max()
        self.dimension = len(self.columns)
        self.axes = _SCENE_AXES[self.dimension]
        self.axisymmetric = run.axisymmetric
        mirrors = {*run.mirrors, 0} if run.axisymmetric else set(run.mirrors)
        self.mirrors = [
            axis for axis, column in zip(self.axes, self.columns, strict=True) if column in mirrors
        ]
        kinds = np.flatnonzero(np.bincount(run.cells.types)).tolist() if self.dimension == 3 else []
        self.is_solid = 3 in map(vtkCellTypeUtilities.GetDimension, kinds)
        self.views = ["section"]
        if run.axisymmetric or {0, 1} <= set(self.mirrors):
            self.views = ["cutaway", "section", "whole"]
        elif self.dimension == 3:
            self.views = ["whole", *["cutaway"] * self.is_solid, "section"]
        if view == "whole" and self.views == ["section"]:
            view = "section"
        if view is not None and view not in self.views:
            raise InputError(f"this part has no view '{view}'; {did_you_mean(view, self.views)}")
        self.view = view or ("cutaway" if section and self.is_solid else self.views[0])
        self.flat = self.view == "section"
        self.revolves = run.axisymmetric and not self.flat
        self.degrees = 270 if self.view == "cutaway" else 360
        self.planes = self._planes(run, section) if self.is_solid and self.view != "whole" else {}
        self.normal = next(iter(self.planes), 1)
        sides = [(axis, place, _SIDES_OF_THE_EYE[axis]) for axis, place in self.planes.items()]
        removed = (HalfSpace(axis, place - side * _HAIR * self._size, side) for axis, place, side in sides)
        self.cut = Cut(tuple(removed), flat=self.flat)

    def in_scene(self, points: np.ndarray) -> np.ndarray:
        placed = np.zeros((len(points), 3))
        placed[:, self.axes] = points[:, self.columns]
        return placed

    def copies(self, piece: pv.PolyData) -> list[pv.PolyData]:
        """Every place where the scene shows the meshed part; of a revolved part, the two cut faces."""
        if self.revolves:
            faces = [piece, _moved(piece, turn=self.degrees)] if self.view == "cutaway" else []
            return [copy for face in faces for copy in self._upper_and_lower(face)]
        mirrors = [axis for axis in self.mirrors if not (self.flat and axis == 1)]
        signs = _signs(mirrors)
        return [_moved(piece, sign) for sign in signs if not (self.view == "cutaway" and sign[:2] == (1, -1))]

    def images(self, points: np.ndarray) -> np.ndarray:
        """Points of the scene with all their mirror images."""
        return np.unique(np.concatenate([points * sign for sign in _signs(self.mirrors)]) + 0.0, axis=0)

    def left_by_the_cut(self, points: np.ndarray) -> np.ndarray:
        """The points of a solid that are not cut away, or that lie near the plane of a section."""
        beyond = [(points[:, axis] - place) * _SIDES_OF_THE_EYE[axis] for axis, place in self.planes.items()]
        if not beyond:
            return points
        return points[(np.abs(beyond[0]) if self.flat else np.min(beyond, axis=0)) < _NEAR * self._size]

    def skin(self, outline: pv.PolyData) -> list[pv.PolyData]:
        """The surface that the outline of a revolved part sweeps."""
        return self._upper_and_lower(revolved(outline, self.degrees)) if self.revolves else []

    def fold(self, point: np.ndarray) -> np.ndarray:
        """The point of the meshed part of which a point of the scene is an image."""
        folded = np.array([np.hypot(*point[:2]), 0, point[2]]) if self.axisymmetric else np.array(point)
        folded[self.mirrors] = np.abs(folded[self.mirrors])
        return folded

    def unfold(self, point: np.ndarray, beside: np.ndarray) -> np.ndarray:
        """The image of a point of the meshed part in the same copy as the point `beside`."""
        image = np.array(point)
        image[self.mirrors] = np.copysign(image[self.mirrors], beside[self.mirrors])
        if self.revolves:
            angle = np.arctan2(beside[1], beside[0])
            image[:2] = point[0] * np.array([np.cos(angle), np.sin(angle)])
        return image

    def _planes(self, run: Run, section: SectionPlane | None) -> dict[int, float]:
        """By its normal, the position of each plane that cuts a solid."""
        if not self.flat and section is None and {0, 1} <= set(self.mirrors):
            return {0: 0.0, 1: 0.0}
        axis, position = section or SectionPlane()
        if position is None:
            along = run.positions(-1)[:, axis]
            middle = (np.nanmin(along) + np.nanmax(along)) / 2
            position = 0.0 if axis in self.mirrors or abs(middle) < _NEAR * np.ptp(along) else middle
        return {axis: float(position)}

    def _upper_and_lower(self, piece: pv.PolyData) -> list[pv.PolyData]:
        return [piece, _moved(piece, (1, 1, -1))] if 2 in self.mirrors else [piece]


def mirrored(piece: pv.PolyData, axes: list[int]) -> list[pv.PolyData]:
    """The piece, and all its images in the zero planes of the axes."""
    return [_moved(piece, sign) for sign in _signs(axes)]


def _signs(mirrors: list[int]) -> list[tuple[int, ...]]:
    return list(product(*((1, -1) if axis in mirrors else (1,) for axis in range(3))))


def revolved(lines: pv.PolyData, degrees: int) -> pv.PolyData:
    sweep = vtkRotationalExtrusionFilter(
        angle=degrees, resolution=degrees // _DEGREES_PER_FACET, capping=False
    )
    return filtered(sweep, lines) if lines.n_cells else lines


def lifted(piece: pv.PolyData, height: float) -> pv.PolyData:
    if not piece.GetNumberOfPoints():
        return piece
    transform = vtkTransform()
    transform.Translate(0, 0, height)
    return filtered(vtkTransformFilter(transform=transform), piece)


def _moved(piece: pv.PolyData, signs: tuple[int, ...] = (1, 1, 1), turn: float = 0) -> pv.PolyData:
    if not piece.GetNumberOfPoints() or (min(signs) > 0 and not turn):
        return piece
    transform = vtkTransform()
    transform.Scale(*signs)
    transform.RotateZ(turn)
    return filtered(vtkTransformFilter(transform=transform), piece)
