"""A fitted flow law over the measured curves."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from stpod_fenicsx.materials.fitting import MaterialFit
from stpod_fenicsx.view.rows_left_out import MOST_DOTS, draw_rows_left_out
from stpod_fenicsx.view.style import SERIES, figure_file

_MOST_PANELS = 6


def plot_flow_curves(fit: MaterialFit, path: Path) -> None:
    """The rows as read, a panel for each rate with a colour for each temperature, and the law's errors."""
    data = fit.data.thinned(MOST_DOTS)
    rates = data.rates[np.unique(np.linspace(0, len(data.rates) - 1, _MOST_PANELS).round().astype(int))]
    shades = colormaps["plasma"](np.linspace(0, 0.85, len(data.temperatures)))
    down = 1 if len(rates) < 3 else 2
    across = -(-(len(rates) + 2) // down)
    fitted = fit.material.flow_stress(data.strain, data.rate, data.temperature)
    top = 1.08 * max(data.stress.max(), fitted.max())
    with figure_file(path, (4 * across, 4 * down)) as figure:
        _draw_rows_read(fit, figure.add_subplot(down, across, 1))
        for place, rate in enumerate(rates, 2):
            axes = figure.add_subplot(down, across, place, xlabel="true strain", ylabel="flow stress, MPa")
            for temperature, shade in zip(data.temperatures, shades, strict=True):
                rows = np.flatnonzero((data.set_rate == rate) & (data.set_temperature == temperature))
                rows = rows[np.argsort(data.strain[rows])]
                if rows.size:
                    label = f"{temperature:.4g} °C" if "temperature_range" in data.ranges else "law"
                    size = 2.5 if rows.size > 30 else 8
                    axes.plot(
                        data.strain[rows], data.stress[rows], ".", color=shade, alpha=0.4, markersize=size
                    )
                    axes.plot(data.strain[rows], fitted[rows], color=shade, label=label)
            axes.set(title=f"{rate:.3g} /s" if "rate_range" in data.ranges else "", xlim=0, ylim=(0, top))
            if place == 2 or len(axes.lines) != len(figure.axes[1].lines):
                axes.legend(fontsize="small", ncols=2)
        axes = figure.add_subplot(down, across, len(rates) + 2, xlabel="measured, MPa", ylabel="law, MPa")
        axes.scatter(data.stress, fitted, 4, shades[np.searchsorted(data.temperatures, data.set_temperature)])
        axes.axline((0, 0), slope=1, color="0.3", linewidth=0.8)
        axes.set(title=f"mean relative error {fit.mean_relative_error:.1%}", xlim=(0, top), ylim=(0, top))
        source = data.source if len(data.source) <= 60 else "The measurements"
        figure.suptitle(f"{source} (dots) and the {fit.law} law (lines)")


def _draw_rows_read(fit: MaterialFit, axes: Axes) -> None:
    strain = np.concatenate([record.all_rows.strain for record in fit.records])
    stress = np.concatenate([record.all_rows.stress for record in fit.records])
    is_kept = np.concatenate([record.reading.is_kept for record in fit.records])
    size = 2.5 if len(strain) > 200 else 8
    draw_rows_left_out(axes, strain, stress, is_kept, size)
    rows = np.flatnonzero(is_kept)[:: 1 + is_kept.sum() // MOST_DOTS]
    axes.plot(
        strain[rows], stress[rows], ".", color=SERIES[0], ms=size, label=f"{is_kept.sum():,} rows fitted"
    )
    axes.set(title="the rows as read", xlabel="true strain", ylabel="true stress, MPa")
    axes.set_ylim(top=1.15 * axes.get_ylim()[1])
    axes.legend(fontsize="small", loc="upper center", ncols=2, markerscale=8 / size)
