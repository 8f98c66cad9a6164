"""A picture of a field's first modes, with its singular values and the modes' coefficients."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from matplotlib.axes import Axes

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import PathLike
from stpod_fenicsx.results import Run
from stpod_fenicsx.study.model.modes import Modes
from stpod_fenicsx.view.labels import with_unit
from stpod_fenicsx.view.operations import is_chain
from stpod_fenicsx.view.part import Look
from stpod_fenicsx.view.pictures import Panel, Sheet
from stpod_fenicsx.view.quantities import Quantity, abscissa
from stpod_fenicsx.view.scene import Scene
from stpod_fenicsx.view.style import MUTED, SERIES, figure_file, headed

_WIDTH, _HEIGHT_OF_THE_PLOTS = 9.0, 2.7
_MOST_SINGULAR_VALUES = 40


def draw_modes(
    target: PathLike | BinaryIO, modes: Modes, run: Run, look: Look | None, title: str = ""
) -> None:
    """Draw each mode on the undeformed mesh, or a history's modes as curves.

    Args:
        target: The picture's file, or a stream for a PNG.
        modes: The modes, all of whose vectors are drawn.
        run: A prediction of the same model, which lends its mesh and steps.
        look: The component and the view to draw. None for a history.
        title: The heading.
    """
    if not len(modes.vectors):
        raise InputError(f"'{modes.field}' is zero throughout, so it has no modes")
    sheet = _sheet(modes, run, look) if look else None
    above = sheet.size_with("")[1] if sheet else 0.0
    with figure_file(target, (_WIDTH, above + _HEIGHT_OF_THE_PLOTS + 0.4)) as figure:
        below: Any = figure
        if sheet:
            upper, below = below.subfigures(2, height_ratios=[above, _HEIGHT_OF_THE_PLOTS])
            with Scene() as scene:
                sheet.lay_out(upper, scene, "")
        left, right = below.subplots(1, 2)
        _plot_singular_values(left, modes)
        _plot_over_the_steps(right, modes, run)
        headed(figure, title)


def _sheet(modes: Modes, run: Run, look: Look) -> Sheet:
    """The modes become the steps of a run, each with its largest value at 1, so that they share a scale."""
    assert look.quantity is not None
    name, count = f"{look.quantity.name} mode", len(modes.vectors)
    values = look.quantity.of(modes.vectors, leading=2)
    values = values / np.maximum(np.abs(values).max(axis=1, keepdims=True), 1e-300)
    shapes = Run(
        np.arange(1.0, count + 1),
        run.points,
        run.cells,
        {name: values},
        run.units,
        mirrors=run.mirrors,
        axisymmetric=run.axisymmetric,
        on_cells=(name,) * (modes.field in run.on_cells),
    )
    shares = np.diff(modes.energy, prepend=0.0)
    panels = [Panel(shapes, k, f"Mode {k + 1} ({100 * shares[k]:.3g} %)") for k in range(count)]
    shown = replace(look, quantity=Quantity(name, name, None, "largest = 1"), flow_lines=False, dies=False)
    return Sheet(panels, shown, 3 if count > 4 or count == 3 else min(count, 2), _WIDTH)


def _plot_singular_values(axes: Axes, modes: Modes) -> None:
    sigma = modes.singular_values[:_MOST_SINGULAR_VALUES]
    axes.plot(np.arange(1, len(sigma) + 1), np.log10(sigma), "o-", color=MUTED, linewidth=1)
    for k, (value, colour) in enumerate(zip(sigma[: len(modes.vectors)], SERIES, strict=False), 1):
        axes.plot(k, np.log10(value), "o", color=colour, markersize=6)
    decades = np.floor(np.log10(sigma[-1])) - 0.1, np.ceil(np.log10(sigma[0]) + 1e-9) + 0.1
    axes.set(title="Singular values", xlabel="Mode", xlim=(0, len(sigma) + 1), ylim=decades)
    axes.locator_params(integer=True)
    axes.yaxis.set_major_formatter(lambda power, _: f"{10.0**power:.2g}")


def _plot_over_the_steps(axes: Axes, modes: Modes, run: Run) -> None:
    """A history's modes are curves themselves. For a field, the coefficients of each run are."""
    is_history = modes.coefficients.ndim == 2
    curves = modes.vectors.T[None] if is_history else modes.coefficients
    name, unit, x = abscissa(run)
    if is_chain(run) or len(curves) > 1 or len(x) != curves.shape[1]:
        name, unit, x = "Step", "", np.arange(1, curves.shape[1] + 1)
    if len(x) == 1:
        name, unit, x, curves = "Run", "", np.arange(1, len(curves) + 1), curves.swapaxes(0, 1)
    style: dict[str, Any] = {"linewidth": 0.8, "alpha": 0.6} if len(curves) > 1 else {}
    for k, colour in zip(range(curves.shape[2]), SERIES, strict=False):
        lines = axes.plot(x, curves[..., k].T, "o" if name == "Run" else "-", color=colour, **style)
        lines[0].set_label(f"Mode {k + 1}")
    title = "Modes" if is_history else "Coefficients" + " in each run" * (len(curves) > 1)
    axes.set(title=title, xlabel=with_unit(name, unit))
    axes.locator_params(axis="x", integer=name in ("Step", "Run"))
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
