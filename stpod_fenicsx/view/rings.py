"""Rings around laps and folds. They lie over a scene and keep their size, however it is turned or zoomed."""

from __future__ import annotations

import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import (
    vtkActor2D,
    vtkCoordinate,
    vtkPolyDataMapper2D,
    vtkRenderer,
    vtkTextActor,
)

from stpod_fenicsx.results import Run
from stpod_fenicsx.view.grids import joined
from stpod_fenicsx.view.marks import Marks
from stpod_fenicsx.view.style import INK, LAP
from stpod_fenicsx.view.symmetry import Symmetry

# In pixels
_LAP_RADII, _FOLD_RADII, _HALO = (11.0, 14.5), (5.0, 6.3), 1.2
_FONT_SIZE, _LABEL_OFFSET = 15, (28, 19)


class Rings:
    def __init__(self, renderer: vtkRenderer) -> None:
        self._renderer = renderer
        self._actors: list[vtkActor2D] = []
        self.laps = self.folds = np.zeros((0, 3))

    def show(self, run: Run, marks: Marks, symmetry: Symmetry) -> None:
        self.laps = _images(marks.laps, run, symmetry)
        self.folds = _images(marks.peaks or marks.folds, run, symmetry)
        if symmetry.is_solid and marks.peaks:
            self.folds = np.array(marks.peaks)
        self.draw()

    def draw(self, sharpness: int = 1) -> None:
        for actor in self._actors:
            self._renderer.RemoveViewProp(actor)
        self._actors = []
        for places, (inner, outer), colour in ((self.folds, _FOLD_RADII, INK), (self.laps, _LAP_RADII, LAP)):
            for place in places:
                self._add(_ring(sharpness * (inner - _HALO), sharpness * (outer + _HALO), "white"), place)
                self._add(_ring(sharpness * inner, sharpness * outer, colour), place)
        if len(self.laps):
            place = self.laps[self.laps[:, 0].argmax()]
            inwards = np.where(place[::2] > 0, -1, 1)  # which keeps the label within the picture
            self._add(_label(" Lap ", sharpness), place, *(sharpness * inwards * _LABEL_OFFSET))

    def _add(self, actor: vtkActor2D, place: np.ndarray, right: float = 0, up: float = 0) -> None:
        anchor = vtkCoordinate()
        anchor.SetCoordinateSystemToWorld()
        anchor.SetValue(*place)
        position = actor.GetPositionCoordinate()
        position.SetCoordinateSystemToViewport()
        position.SetReferenceCoordinate(anchor)
        position.SetValue(right, up)
        self._renderer.AddViewProp(actor)
        self._actors.append(actor)


def _images(places: list[list[float]], run: Run, symmetry: Symmetry) -> np.ndarray:
    """Wherever the scene shows the places. A lap on a plane of symmetry is found just beyond that plane."""
    if not places:
        return np.zeros((0, 3))
    points = symmetry.in_scene(np.array(places))
    points[:, symmetry.mirrors] = points[:, symmetry.mirrors].clip(0)
    if symmetry.is_solid:
        return symmetry.left_by_the_cut(symmetry.images(points.round(6)))
    cut = Symmetry(run, "cutaway") if symmetry.revolves else symmetry
    return np.unique(joined(cut.copies(pv.PolyData(points))).points.round(6), axis=0)


def _ring(inner: float, outer: float, colour: str) -> vtkActor2D:
    mapper = vtkPolyDataMapper2D()
    mapper.SetInputData(pv.Disc(inner=inner, outer=outer, c_res=48))
    actor = vtkActor2D(mapper=mapper)
    actor.GetProperty().SetColor(*pv.Color(colour).float_rgb)
    return actor


def _label(text: str, sharpness: int) -> vtkTextActor:
    actor = vtkTextActor(input=text)
    style = actor.GetTextProperty()
    style.SetFontSize(_FONT_SIZE * sharpness)
    style.SetBold(True)
    style.SetBackgroundColor(*pv.Color(LAP).float_rgb)
    style.SetBackgroundOpacity(1)
    style.SetJustificationToCentered()
    style.SetVerticalJustificationToCentered()
    return actor
