"""The explorer's picture: what is drawn, from where, and which material point was clicked."""

from __future__ import annotations

import base64
import io
from dataclasses import replace
from typing import Any

import numpy as np

from stpod_fenicsx.results import Run
from stpod_fenicsx.view.camera import Camera, all_steps, extent, framed
from stpod_fenicsx.view.explorer.readouts import scale_bar
from stpod_fenicsx.view.grids import places
from stpod_fenicsx.view.operations import is_chain
from stpod_fenicsx.view.part import Look, graph_height
from stpod_fenicsx.view.quantities import moment
from stpod_fenicsx.view.scene import Scene
from stpod_fenicsx.view.symmetry import Symmetry

_MOST_DRAFT_PIXELS = 600_000


class Stage:
    """Its camera holds all of `examples`, so that it stays still while the part changes."""

    def __init__(self, examples: list[Run]) -> None:
        self._moments = [moment for run in examples for moment in all_steps(run)]
        self.extent = extent(self._moments).T.tolist() if Symmetry(examples[0]).is_solid else None
        self._framings: dict[tuple[str | None, bool, int | None], tuple[Camera, Look]] = {}
        self._scene = Scene()
        self._shown: tuple[Run, int, Look] | None = None
        self._clicked: tuple[np.ndarray, np.ndarray] | None = None

    def close(self) -> None:
        self._scene.plotter.close()

    def set(self, run: Run, step: int, look: Look, eye: dict[str, float], size: tuple[int, int]) -> None:
        """`eye` says how far the user has turned, zoomed and moved the view."""
        axis = look.section.axis if look.section else None
        if (key := (look.view, look.dies, axis)) not in self._framings:
            self._framings[key] = framed(self._moments, look, sweeping=bool(look.section))
        camera, framing = self._framings[key]
        self._symmetry = look.symmetry(run)
        if not self._symmetry.flat:
            tilt = np.clip(camera.elevation + eye["tilt"], -89, 89)
            camera = replace(camera, azimuth=camera.azimuth + eye["turn"], elevation=tilt)
        self._pixels = max(64, min(size[0], 2000)), max(64, min(size[1], 2000))
        centre = camera.from_picture(np.array([0.5 + eye["right"], 0.5 + eye["down"]]), self._pixels)
        self._camera = replace(camera, centre=centre, reach=camera.reach / eye["zoom"])
        self._run, self._step = run, step
        self._look = replace(look, die_centre=framing.die_centre, die_reach=framing.die_reach)
        if self._shown != (run, step, self._look):
            self._shown = run, step, self._look
            self._scene.show(*self._shown)

    def picture(self, fine: bool) -> str:
        """As a data address: a quick draft while the user drags, or a fine one once they rest."""
        shrink = 1 if fine else min(1, np.sqrt(_MOST_DRAFT_PIXELS / np.prod(self._pixels)))
        pixels = round(self._pixels[0] * shrink), round(self._pixels[1] * shrink)
        image, file = self._scene.image(self._camera, pixels, sharpness=1 + fine), io.BytesIO()
        image.save(file, "JPEG", quality=90, subsampling=0)
        return "data:image/jpeg;base64," + base64.b64encode(file.getvalue()).decode()

    def pick(self, spot: list[float]) -> None:
        """Follow the material point at a spot of the picture; beside the part, follow none."""
        flat_point = self._camera.from_picture(np.array(spot), self._pixels)
        point = self._scene.point_behind(np.array(spot))
        if point is None and (self._symmetry.dimension == 1 or (self._run.cells.types <= 2).all()):
            point = flat_point if self._symmetry.flat else None
        if point is None:
            self._clicked = None
            return
        now, start = self._sites(self._run.positions(self._step)), self._sites(self._run.points)
        distances = np.linalg.norm((now - self._symmetry.fold(point))[:, self._symmetry.axes], axis=1)
        self._clicked = _in_box(start)[distances.argmin()], point

    def picked(self) -> int | None:
        """The node or cell, which is found anew since the billet's size and the field may have changed."""
        if self._clicked is None:
            return None
        return int(np.linalg.norm(_in_box(self._sites(self._run.points)) - self._clicked[0], axis=1).argmin())

    def overlays(self) -> dict[str, Any]:
        """The marker of the point that is followed, the scale bar, the marks' legend and a chain's moment."""
        width, marker = 2 * self._camera.half_size(self._pixels)[0], None
        if self._clicked and (site := self.picked()) is not None and self._look.quantity:
            point = self._sites(self._run.positions(self._step))[site]
            if self._symmetry.dimension == 1:
                value = self._look.quantity.at_step(self._run, self._step)[site]
                point[2] = graph_height(value, self._look.limits, self._run)
            spot = self._camera.to_picture(self._symmetry.unfold(point, self._clicked[1]), self._pixels)
            marker = (100 * spot).tolist()
        return {
            "marker": marker,
            "scale": scale_bar(width, self._run.units.get("position", "")),
            "marks": [entry._asdict() for entry in self._scene.marks.legend],
            **({"moment": moment(self._run, self._step)} if is_chain(self._run) else {}),
        }

    def _sites(self, points: np.ndarray) -> np.ndarray:
        field = self._look.quantity.field if self._look.quantity else ""
        return self._symmetry.in_scene(places(self._run, field, points))


def _in_box(points: np.ndarray) -> np.ndarray:
    return (points - points.min(axis=0)) / (np.ptp(points, axis=0) + 1e-300)
