"""Pictures and animations: PyVista draws the parts, and Matplotlib sets them out with titles and a scale."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from stpod_fenicsx.files import PathLike, atomic_path
from stpod_fenicsx.results import Run
from stpod_fenicsx.view.camera import all_steps, framed
from stpod_fenicsx.view.labels import number, with_unit
from stpod_fenicsx.view.marks import marks_at
from stpod_fenicsx.view.part import Look, coloured_over
from stpod_fenicsx.view.quantities import moment
from stpod_fenicsx.view.scene import Scene
from stpod_fenicsx.view.style import DPI, colour_map, figure_file, headed, styled_figure

_MOST_FRAMES = 60
_NEARLY_WHITE = 244
_ROOM_FOR_A_LABEL = 1.5
_LEGEND_SHAPES: dict[str, dict[str, Any]] = {
    "line": {},
    "area": {"linestyle": "", "marker": "s", "markersize": 9},
    "ring": {"linestyle": "", "marker": "o", "markersize": 8, "fillstyle": "none", "markeredgewidth": 1.6},
}
_SECONDS_TO_PLAY, _SECONDS_AT_THE_END = 3.0, 1.5


@dataclass(frozen=True)
class Panel:
    run: Run
    step: int = -1
    title: str = ""


class Sheet:
    """Panels with one camera and one colour scale, which span all steps if the sheet is to move."""

    def __init__(
        self, panels: Sequence[Panel], look: Look, columns: int | None, width: float, moving: bool = False
    ) -> None:
        self.panels, self.symmetry = panels, look.symmetry(panels[0].run)
        moments = [one for p in panels for one in (all_steps(p.run) if moving else [(p.run, p.step)])]
        self.camera, self.look = framed(moments, look)
        every = [(p.run, step) for p in panels for step in (range(len(p.run.times)) if moving else [p.step])]
        self.look = coloured_over(every, self.look)
        entries = (entry for run, step in reversed(every) for entry in marks_at(run, step, look).legend)
        self.legend = list(dict.fromkeys(entries))
        self.columns = columns or len(panels)
        self.rows = -(-len(panels) // self.columns)
        panel_width = (width - 1.1 * bool(look.quantity)) / self.columns - 0.55 * self.symmetry.flat
        panel_height = panel_width * np.clip(self.camera.reach[1] / self.camera.reach[0], 0.3, 1.0)
        panel_height = max(panel_height, _ROOM_FOR_A_LABEL / self.rows)
        self.pixels = round(panel_width * DPI), round(panel_height * DPI)
        above = 0.1 + 0.2 * max(len(panel.title.splitlines()) for panel in panels)
        self.size = width, self.rows * (panel_height + above + 0.35 * self.symmetry.flat) + 0.35

    def size_with(self, title: str) -> tuple[float, float]:
        return self.size[0], self.size[1] + 0.4 * bool(title) + 0.35 * bool(self.legend)

    def lay_out(self, figure: Figure, scene: Scene, title: str) -> None:
        self.images = []
        for place, panel in enumerate(self.panels, 1):
            axes = figure.add_subplot(self.rows, self.columns, place, title=panel.title)
            extent = self._extent()
            aspect: Any = "auto" if self.symmetry.dimension == 1 else "equal"
            self.images.append(axes.imshow(self.render(scene, panel), extent=extent, aspect=aspect))
            axes.grid(False)
            if not self.symmetry.flat:
                axes.set_axis_off()
            elif place > len(self.panels) - self.columns:
                axes.set_xlabel(self._abscissa(panel.run.units.get("position", "")))
        if self.look.quantity:
            self._colour_bar(figure, self.look.quantity.field, self.look.quantity.label)
        if self.legend:
            keys = [
                Line2D([], [], color=colour, label=text, **_LEGEND_SHAPES[shape])
                for shape, colour, text in self.legend
            ]
            figure.legend(handles=keys, loc="outside lower center", ncols=min(4, len(keys)), handlelength=1.3)
        headed(figure, title)

    def render(self, scene: Scene, panel: Panel) -> np.ndarray:
        scene.show(panel.run, panel.step, self.look)
        return np.asarray(scene.image(self.camera, self.pixels).reduce(2))

    def _abscissa(self, unit: str) -> str:
        symmetry = self.symmetry
        label = with_unit("xyz"[symmetry.columns[symmetry.normal == 0]], unit)
        if not symmetry.is_solid:
            return label
        plane = f"{'xyz'[symmetry.normal]} = {number(symmetry.planes[symmetry.normal])} {unit}"
        return f"{label}, in the plane {plane}".strip()

    def _extent(self) -> tuple[float, float, float, float]:
        (x, y, _), (across, up) = self.camera.axes @ self.camera.centre, self.camera.half_size(self.pixels)
        if self.symmetry.dimension == 1:
            limits = self.look.limits
            y, up = (limits.low + limits.high) / 2, (limits.high - limits.low) * up / (2 * y)
        return x - across, x + across, y - up, y + up

    def _colour_bar(self, figure: Figure, field: str, label: str) -> None:
        limits = self.look.limits
        below, above = limits.least < limits.low, limits.most > limits.high
        if below or above:
            label += f"\nfrom {number(limits.least)} to {number(limits.most)}"
        bar = figure.colorbar(
            ScalarMappable(Normalize(limits.low, limits.high), colour_map(field)),
            ax=figure.axes,
            label=label,
            extend=("neither", "min", "max", "both")[below + 2 * above],
            shrink=0.85,
            aspect=max(12, 5 * self.size[1]),
            pad=0.02,
        )
        bar.outline.set_visible(False)
        bar.formatter.set_useOffset(False)  # type: ignore[attr-defined]


def draw_panels(
    scene: Scene,
    target: PathLike | BinaryIO,
    panels: Sequence[Panel],
    look: Look,
    title: str = "",
    columns: int | None = None,
    width: float = 9.0,
) -> None:
    sheet = Sheet(panels, look, columns, width)
    with figure_file(target, sheet.size_with(title)) as figure:
        sheet.lay_out(figure, scene, title)


def animate(
    scene: Scene, path: PathLike, panels: Sequence[Panel], look: Look, title: str = "", width: float = 7.0
) -> None:
    """A GIF of the panels' runs side by side, through their steps."""
    sheet, run = Sheet(panels, look, None, width, moving=True), panels[0].run
    steps = np.unique(np.linspace(0, len(run.times) - 1, _MOST_FRAMES).round().astype(int))
    frames = []
    with styled_figure(sheet.size_with(" ")) as figure, atomic_path(path) as temporary:
        sheet.lay_out(figure, scene, title or moment(run, -1) or " ")
        heading = figure.texts[0]
        canvas = FigureCanvasAgg(figure)
        heading.set_alpha(0)
        canvas.draw()
        heading.set_alpha(1)
        backdrop = canvas.copy_from_bbox(figure.bbox)
        spines = [spine for axes in figure.axes if axes.axison for spine in axes.spines.values()]
        for step in steps:
            canvas.restore_region(backdrop)
            heading.set_text(": ".join(filter(None, (title, moment(run, step)))))
            for image, panel in zip(sheet.images, panels, strict=True):
                image.set_data(sheet.render(scene, replace(panel, step=step)))
            for artist in (heading, *sheet.images, *spines):
                figure.draw_artist(artist)
            frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
        palette = _palette(frames)
        frames = [frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames]
        seconds = [min(0.4, _SECONDS_TO_PLAY / len(frames))] * (len(frames) - 1) + [_SECONDS_AT_THE_END]
        durations = [round(1000 * time) for time in seconds] if len(frames) > 1 else 1000
        frames[0].save(temporary, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)


def _palette(frames: list[Image.Image]) -> Image.Image:
    """One for all frames, in which the background and the dies do not crowd out the colour scale."""
    pixels = np.concatenate([np.asarray(frames[index]) for index in (0, len(frames) // 2, -1)])
    colours = Image.fromarray(pixels).getcolors(pixels.size) or []
    weights = np.sqrt([count for count, _ in colours]).astype(int)
    sample = np.array([colour for _, colour in colours], dtype=np.uint8).repeat(weights, axis=0)
    palette = Image.fromarray(sample[None]).quantize(256, kmeans=1)
    entries = np.reshape(palette.getpalette() or [], (-1, 3))
    entries[entries.min(axis=1) >= _NEARLY_WHITE] = 255
    palette.putpalette(entries.ravel().tolist())
    return palette
