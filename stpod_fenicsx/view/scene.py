"""A PyVista scene that shows any step of any run, with or without a display."""

from __future__ import annotations

import ctypes.util
import os
import sys
from functools import cache
from typing import Any

import numpy as np
import pyvista as pv
import shapely
import vtkmodules.vtkRenderingOpenGL2  # noqa: F401  (gives vtkRenderWindow its real kinds)
from PIL import Image
from vtkmodules.vtkCommonCore import vtkLogger
from vtkmodules.vtkRenderingCore import vtkCellPicker, vtkRenderWindow

from stpod_fenicsx.errors import ComputationError
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.operations import dies_at
from stpod_fenicsx.view.camera import Camera
from stpod_fenicsx.view.die_surfaces import coloured_dies, replaced_dies
from stpod_fenicsx.view.grids import joined
from stpod_fenicsx.view.marks import Marks, marks_at
from stpod_fenicsx.view.operations import operation_at
from stpod_fenicsx.view.part import VALUES, Look, part_layers
from stpod_fenicsx.view.rings import Rings
from stpod_fenicsx.view.solid_dies import blocks_at, coloured_solid_dies, is_sunk, lies_open, plain_die
from stpod_fenicsx.view.solids import shaded, solid_layers
from stpod_fenicsx.view.style import CAVITY, INK, UNDERFILL, colour_map, is_dark
from stpod_fenicsx.view.symmetry import Symmetry, lifted
from stpod_fenicsx.view.tools import die_layers, die_sections, die_travels, dies_of, face_of, lines_of

type Sides = tuple[int, ...]

_UPPER, _LOWER = -1, 1
_IN_FRONT = ("bodies", "underfill")
_SURFACES = ("part", "cut", "bodies", f"die {_UPPER}", f"die {_LOWER}")
_UNLIT, _SOFTLY_LIT, _IN_RELIEF = (
    (1.0, 0.0, 0.0),
    (0.68, 0.38, 0.0),
    (0.46, 0.6, 0.18),
)  # ambient, diffuse, specular
_GLASS = (0.14, 0.55)  # the opacity of a die that is seen through, and of its edges
_BEHIND_EVERYTHING = 65000  # VTK's whole range of depths; drawn there, a die leaves the part's colours true
_PLAIN_PART, _DIE, _DIE_EDGE = "#cfe0f7", "#c3cad6", "#7d889b"
_FIELD_LAYERS = ("part", "cut", "outline", "mesh", "flow", "bodies", "body edges")
_LINE_WIDTHS = {"part": 3.0, "outline": 1.3, "mesh": 0.7, "cavity": 2.0}
_LAYERS: dict[str, dict[str, Any]] = {
    "part": {"color": _PLAIN_PART},
    "cut": {"color": _PLAIN_PART},
    "outline": {"color": INK},
    "mesh": {"color": INK, "opacity": 0.45},
    "flow": {"color": "white", "opacity": 0.5},
    **{f"die {side}": {"color": _DIE} for side in (_UPPER, _LOWER)},
    **{f"die edges {side}": {"color": _DIE_EDGE} for side in (_UPPER, _LOWER)},
    "bodies": {"color": _DIE},
    "body edges": {"color": _DIE_EDGE},
    "underfill": {"color": UNDERFILL},
    "cavity": {"color": CAVITY, "line_width": _LINE_WIDTHS["cavity"]},
}


@cache
def has_display() -> bool:
    """Whether a window can open. VTK would crash where it cannot draw at all, so that is an error here."""
    if sys.platform != "linux":
        return True
    if not os.environ.get("DISPLAY") and not any(map(ctypes.util.find_library, ("EGL", "OSMesa"))):
        raise ComputationError(
            "drawing without a display needs EGL or OSMesa; on Debian or Ubuntu: "
            "apt-get install libegl1 libgl1-mesa-dri"
        )
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_ERROR)
    return bool(os.environ.get("DISPLAY") and vtkRenderWindow().IsA("vtkXOpenGLRenderWindow"))


class Scene:
    """Its actors stay and only their meshes change, so that a new frame costs little."""

    def __init__(self, off_screen: bool = True) -> None:
        has_display()
        self.plotter = pv.Plotter(off_screen=off_screen, lighting="none", theme=pv.themes.DocumentTheme())
        if off_screen:
            self.plotter.disable_anti_aliasing()
        self.plotter.enable_parallel_projection()
        self.plotter.add_light(pv.Light(position=(-0.25, 0.55, 1), light_type="camera light"))
        self.actors = {name: self._empty_actor(name, style) for name, style in _LAYERS.items()}
        self.rings, self.marks = Rings(self.plotter.renderer), Marks()
        self._see_through: tuple[Sides, Sides] = (), ()
        self.plotter.renderer.AddObserver("StartEvent", self._clear_the_view)
        self._dies_drawn: object = None
        self._die_layers: dict[int, tuple[pv.PolyData, pv.PolyData]] = {}

    def __enter__(self) -> Scene:
        return self

    def __exit__(self, *_: object) -> None:
        self.plotter.close()

    def show(self, run: Run, step: int, look: Look) -> None:
        symmetry = look.symmetry(run)
        layers = _layers(run, step, look, symmetry)
        for name in _FIELD_LAYERS:
            self._fill(name, layers.get(name))
        shown = look.of_the_part.quantity
        for lines in ("flow", "mesh"):
            self.actors[lines].prop.color = "white" if shown and is_dark(colour_map(shown.field)) else INK
        for name in layers.keys() & {"part", "cut", "bodies"}:
            self._colour(name, layers[name], look if name == "bodies" else look.of_the_part)
        (self._show_solid_dies if symmetry.is_solid else self._show_dies)(run, step, look, symmetry)
        self._see_through = _transparent_sides(run, step, look, symmetry)
        self._clear_the_view()
        self._show_marks(run, step, look, symmetry)
        for name, actor in self.actors.items():
            is_lit = not symmetry.flat and (name in _SURFACES or (name == "underfill" and symmetry.is_solid))
            lighting = (
                (_IN_RELIEF if symmetry.is_solid and name != "cut" else _SOFTLY_LIT) if is_lit else _UNLIT
            )
            actor.prop.ambient, actor.prop.diffuse, actor.prop.specular = lighting

    def aim(self, camera: Camera, pixels: tuple[int, int]) -> None:
        _, up, towards = camera.axes
        eye = camera.centre + 20 * np.linalg.norm(camera.reach) * towards
        if tuple(self.plotter.window_size) != pixels:
            self.plotter.window_size = list(pixels)
        lens = self.plotter.renderer.GetActiveCamera()  # PyVista's setters would each render a frame
        lens.SetPosition(*eye)
        lens.SetFocalPoint(*camera.centre)
        lens.SetViewUp(*up)
        lens.SetParallelScale(camera.half_size(pixels)[1])
        self.plotter.camera_set = True
        self.plotter.renderer.ResetCameraClippingRange()

    def image(self, camera: Camera, pixels: tuple[int, int], sharpness: int = 2) -> Image.Image:
        """With `sharpness` times as many pixels each way, which smooths the edges once it is scaled down."""
        for name, actor in self.actors.items():
            actor.prop.line_width = _LINE_WIDTHS.get(name, 1.0) * sharpness
            actor.prop.point_size = 6 * sharpness
        self.rings.draw(sharpness)
        self.aim(camera, (pixels[0] * sharpness, pixels[1] * sharpness))
        self.plotter.render()
        return Image.fromarray(self.plotter.screenshot())

    def point_behind(self, spot: np.ndarray) -> np.ndarray | None:
        """The point of the part at a spot of the last image, given in fractions from its upper left."""
        picker = vtkCellPicker(pick_from_list=True, tolerance=0.004)
        picker.AddPickList(self.actors["part"])
        picker.AddPickList(self.actors["cut"])
        width, height = self.plotter.window_size
        if not picker.Pick(spot[0] * width, (1 - spot[1]) * height, 0, self.plotter.renderer):
            return None
        return np.array(picker.GetPickPosition())

    def _empty_actor(self, name: str, style: dict[str, Any]) -> pv.Actor:
        mapper = pv.DataSetMapper()
        mapper.SetInputData(pv.PolyData())
        mapper.SetResolveCoincidentTopologyToPolygonOffset()
        mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(1, 0 if name in _IN_FRONT else 1)
        mapper.scalar_visibility = False
        actor = pv.Actor(mapper, pv.Property(interpolation="phong", specular_power=24, **style))
        actor.SetForceOpaque(name in ("mesh", "flow"))
        self.plotter.add_actor(actor, reset_camera=False, render=False)
        return actor

    def _fill(self, name: str, mesh: pv.PolyData | None) -> None:
        self.actors[name].visibility = mesh is not None and mesh.n_cells > 0
        if mesh is not None:
            self.actors[name].GetMapper().SetInputData(mesh)

    def _colour(self, name: str, surface: pv.PolyData, look: Look) -> None:
        mapper = self.actors[name].GetMapper()
        mapper.SetScalarVisibility(look.quantity is not None)
        if look.quantity is not None:
            mapper.SetLookupTable(_lookup_table(look.quantity.field))
            mapper.SetScalarRange(look.limits.low, look.limits.high)
            mapper.SetInterpolateScalarsBeforeMapping(True)
            mapper.SetColorModeToMapScalars()
            mapper.SelectColorArray(VALUES)
            if VALUES in surface.point_data:
                mapper.SetScalarModeToUsePointFieldData()
            else:
                mapper.SetScalarModeToUseCellFieldData()

    def _show_dies(self, run: Run, step: int, look: Look, symmetry: Symmetry) -> None:
        operation = operation_at(run, step)
        drawn = (run, operation.index, look.dies, look.die_reach, symmetry.view)
        if drawn != self._dies_drawn:
            self._dies_drawn = drawn
            sections = die_sections(run, look.die_reach, step) if look.dies and run.dies else []
            self._die_layers = {
                index: die_layers(section, symmetry, look.die_reach)
                for index, section in enumerate(sections)
                if not section.is_empty
            }
        dies, travels = dies_of(run, operation), die_travels(run, step)
        meshed, replaced = dies_at(run, step), replaced_dies(run, step, look)
        plain = [index for index in self._die_layers if meshed[index % len(meshed)].name not in replaced]
        clear_of_the_part = 0.0 if symmetry.flat else 2e-3 * np.ptp(run.points)
        for side in (_UPPER, _LOWER):
            held = [index for index in plain if dies[index].direction == side]
            for layer, name in enumerate((f"die {side}", f"die edges {side}")):
                self._fill(name, joined([lifted(self._die_layers[k][layer], travels[k]) for k in held]))
                self.actors[name].position = (0, 0, -side * clear_of_the_part)

    def _show_solid_dies(self, run: Run, step: int, look: Look, symmetry: Symmetry) -> None:
        replaced = replaced_dies(run, step, look)
        held = [] if lies_open(look, symmetry) else blocks_at(run, step, look)
        clear_of_the_part = 0.0 if symmetry.flat else 2e-3 * max(look.die_reach)
        for side in (_UPPER, _LOWER):
            plain = [
                each for each in held if each[0].die.direction == side and each[0].die.name not in replaced
            ]
            dies = [
                plain_die(block, travel - side * clear_of_the_part, symmetry.cut) for block, travel in plain
            ]
            for layer, name in enumerate((f"die {side}", f"die edges {side}")):
                self._fill(name, joined([each[layer] for each in dies]))
                self.actors[name].position = (0, 0, 0)

    def _clear_the_view(self, *_: object) -> None:
        """Before each frame, since the user may have turned the scene over."""
        is_from_below = self.plotter.renderer.GetActiveCamera().GetViewPlaneNormal()[2] < 0
        clear = self._see_through[is_from_below]
        for side in (_UPPER, _LOWER):
            die, edges = self.actors[f"die {side}"], self.actors[f"die edges {side}"]
            die.prop.opacity, edges.prop.opacity = _GLASS if side in clear else (1.0, 1.0)
            behind = _BEHIND_EVERYTHING if side in clear else 1
            die.GetMapper().SetRelativeCoincidentTopologyPolygonOffsetParameters(1, behind)

    def _show_marks(self, run: Run, step: int, look: Look, symmetry: Symmetry) -> None:
        self.marks = marks_at(run, step, look)
        self.rings.show(run, self.marks, symmetry)
        cavity, underfill = self.marks.cavity, self.marks.underfill
        if symmetry.is_solid:
            self._fill("underfill", shaded(self.marks.unfilled_skin))
            self._fill("cavity", None if cavity.is_empty else lines_of(cavity, 2, symmetry.planes[2]))
            return
        self._fill("underfill", None if underfill.is_empty else joined(symmetry.copies(face_of(underfill))))
        if not cavity.is_empty:  # an open one ends where the picture of its dies does
            low, high = self.actors[f"die {_LOWER}"].bounds[4], self.actors[f"die {_UPPER}"].bounds[5]
            cavity = shapely.clip_by_rect(cavity, -look.die_reach[0], low, look.die_reach[0], high)
        self._fill("cavity", None if cavity.is_empty else joined(symmetry.copies(lines_of(cavity))))


def _layers(run: Run, step: int, look: Look, symmetry: Symmetry) -> dict[str, pv.PolyData]:
    if not symmetry.is_solid:
        return part_layers(run, step, look.of_the_part, symmetry) | coloured_dies(run, step, look, symmetry)
    part = {} if lies_open(look, symmetry) else solid_layers(run, step, look.of_the_part, symmetry)
    return part | coloured_solid_dies(run, step, look, symmetry)


def _transparent_sides(run: Run, step: int, look: Look, symmetry: Symmetry) -> tuple[Sides, Sides]:
    """Seen from above, and from below."""
    if symmetry.flat or look.see_through is False:
        return (), ()
    if look.see_through or (symmetry.is_solid and symmetry.view == "whole" and is_sunk(run, step, look)):
        return (_UPPER, _LOWER), (_UPPER, _LOWER)
    return (_UPPER,), (_LOWER,)


@cache
def _lookup_table(field: str) -> pv.LookupTable:
    return pv.LookupTable(colour_map(field), nan_color="#dddddd")
