"""A run in a window of its own, with a slider for the step."""

from __future__ import annotations

from dataclasses import replace

from stpod_fenicsx.results import Run
from stpod_fenicsx.view.camera import all_steps, framed
from stpod_fenicsx.view.part import Look, coloured_over
from stpod_fenicsx.view.quantities import moment
from stpod_fenicsx.view.scene import Scene
from stpod_fenicsx.view.style import CAVITY, INK, LAP, SERIES, UNDERFILL

_PIXELS = (1100, 760)
_ROOM_FOR_CONTROLS = 1.3
_MARK_NAMES = {CAVITY: "blue line", UNDERFILL: "light blue", LAP: "red ring", INK: "small ring"}


def furnish(scene: Scene, run: Run, step: int, look: Look) -> None:
    """Put the run, a colour scale and the slider into a scene."""
    camera, look = framed(all_steps(run), look)
    look = coloured_over([(run, each) for each in range(len(run.times))], look)
    plotter = scene.plotter

    def show(value: float) -> None:
        scene.show(run, round(value) - 1, look)
        plotter.add_text(moment(run, round(value) - 1), name="moment", font_size=11, color=INK, render=False)
        legend = "\n".join(f"{text} ({_MARK_NAMES[colour]})" for _, colour, text in scene.marks.legend)
        plotter.add_text(legend, position="upper_right", name="marks", font_size=9, color=INK, render=False)

    show(step + 1)
    if look.quantity:
        title = look.quantity.label.translate({ord("$"): None, ord("|"): "/"})
        mapper = scene.actors["bodies" if look.quantity.on_dies else "part"].mapper
        plotter.add_scalar_bar(f"{title}\n", mapper=mapper, position_x=0.55, width=0.4, color=INK, fmt="%.4g")
    if len(run.times) > 1:
        steps, ends = (1, len(run.times)), {"pointa": (0.06, 0.09), "pointb": (0.45, 0.09)}
        style = {"color": SERIES[0], "fmt": "%.0f", "style": "modern"}
        plotter.add_slider_widget(
            show, steps, value=step + 1, title="step", interaction_event="always", **ends, **style
        )
    if look.symmetry(run).flat:
        plotter.enable_2d_style()
    scene.aim(replace(camera, reach=camera.reach * _ROOM_FOR_CONTROLS), _PIXELS)


def open_window(run: Run, step: int, look: Look, title: str) -> None:
    with Scene(off_screen=False) as scene:
        furnish(scene, run, step, look)
        scene.plotter.show(title=title)
