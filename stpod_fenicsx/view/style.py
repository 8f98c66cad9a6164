"""One look for every plot, picture and page."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

import matplotlib
import numpy as np
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import PathLike, atomic_path

INK, MUTED, RULE = "#1b2533", "#66728a", "#dfe4ec"
SERIES = ("#2563c9", "#e8762c", "#1a9a78", "#c43d68", "#7c58c4", "#b99a12", "#4aa8d8")
CAVITY, UNDERFILL, LAP = "#0a6fe0", "#8fdcff", "#e0102f"
DPI = 120

_FORMATS = ("png", "jpg", "jpeg", "svg", "pdf")
_SETTINGS: Any = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#b6bfce",
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=SERIES),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.08,
    "figure.titlesize": 12,
    "figure.titleweight": "bold",
    "font.size": 9.5,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.7,
    "lines.markersize": 4.5,
    "text.color": INK,
    "text.parse_math": False,
    "axes.formatter.limits": (-3, 6),  # the long labels of smaller numbers would run together
    "xtick.color": MUTED,
    "ytick.color": MUTED,
}


@cache
def colour_map(field: str) -> Colormap:
    """Glowing for heat, white to red for what should be zero, and otherwise viridis."""
    name, low, high = "viridis", 0.04, 1.0
    if field.endswith(("error", "difference")) or field in ("damage", "wear"):
        name, low, high = "YlOrRd", 0.02, 0.95
    elif field == "temperature":
        name, low, high = "inferno", 0.16, 0.97
    return ListedColormap(matplotlib.colormaps[name](np.linspace(low, high, 256)))


def headed(figure: Figure, title: str) -> Figure:
    if title:
        figure.suptitle(title, x=0.012, horizontalalignment="left")
    return figure


def is_dark(colours: Colormap) -> bool:
    """Whether white lines show better than dark ones on most of a colour map."""
    return max(colours(0.5)[:3]) < 0.65


@contextmanager
def styled_figure(size: tuple[float, float]) -> Iterator[Figure]:
    """A figure of `size` inches. Text is never taken for TeX, since names come from users' files."""
    with matplotlib.rc_context(_SETTINGS):
        yield Figure(figsize=size, dpi=DPI, layout="constrained")


@contextmanager
def figure_file(target: PathLike | BinaryIO, size: tuple[float, float]) -> Iterator[Figure]:
    """A styled figure that is saved when the block ends: to a path by its suffix, or as PNG to a stream."""
    if hasattr(target, "write"):
        with styled_figure(size) as figure:
            yield figure
            figure.savefig(target, format="png")
        return
    kind = Path(target).suffix[1:].lower()
    if kind not in _FORMATS:
        raise InputError(f"{target}: a picture's name must end in .{', .'.join(_FORMATS)}")
    with styled_figure(size) as figure, atomic_path(target) as temporary:
        yield figure
        figure.savefig(temporary, format=kind)
