"""Kernels for runs on a grid, where the likelihood alone is misled.

If the field is a straight line in one parameter, each run follows exactly from its neighbours on that line.
The likelihood then gains by making the other parameters' levels independent, and leave-one-out errors, all
near zero, do not show the harm. So the other parameters are fitted alone, each line counting as one sample.
"""

import numpy as np
from numpy.typing import NDArray

from stpod_fenicsx.rom.arrays import Array
from stpod_fenicsx.rom.kernel import BEND, SCALE, SLOPE, Kernel
from stpod_fenicsx.rom.likelihood import Prior, fit_kernel

STRAIGHT_SCALE = -4.0  # below this log of an inverse length, only the kernel's linear factor is left
INTERACTING_SCALE = -2.0  # still nearly straight, but the kernel can hold a product of two parameters
MISLED_BY = 2.0  # a joint fit whose log scale or slope passes that of the lines by this much is replaced
GIVEN_AWAY = 1e-4  # a leave-one-out error this small, on a grid, comes from a straight line through the run
LEAST_COVER = 0.6  # of the runs must lie on whole lines, so that a grid may have holes


def fit_grid_kernel(sites: Array, values: Array, prior: Prior) -> Kernel:
    """`fit_kernel`, with the parameters in which a grid is straight set apart."""
    joint, paired = fit_kernel(sites, values, prior), two_level_axes(sites)
    axes = joint.axes.copy()
    axes[0, SCALE, paired] = INTERACTING_SCALE if len(paired) > 1 else 2 * STRAIGHT_SCALE
    axes[0, SLOPE, paired] = axes[0, BEND, paired] = 0
    straight = _straight(axes[0, SCALE])
    straight[paired] = True
    table, others = _lines(sites, straight), ~straight
    if table is None:
        return joint
    rest = fit_kernel(sites[table[:, 0]][:, others], values[table].reshape(len(table), -1), prior)
    if not paired and (axes[..., others] - rest.axes)[0, [SCALE, SLOPE]].max() < MISLED_BY:
        return joint
    shear = np.zeros_like(joint.shear)
    axes[..., others], shear[0][np.ix_(others, others)] = rest.axes, rest.shear[0]
    axes[0, SLOPE, straight] = axes[0, SLOPE, straight].clip(max=1)
    return Kernel(axes, shear, rest.roughness)


def straight_lines(sites: Array, kernel: Kernel) -> int | None:
    """How many lines the runs form, if a kernel of the stack finds the field straight along them."""
    tables = (_lines(sites, _straight(scales)) for scales in kernel.axes[:, SCALE])
    return min((len(table) for table in tables if table is not None), default=None)


def two_level_axes(sites: Array) -> list[int]:
    """The parameters of a grid that have only two levels. Nothing but a line can be fitted to them."""
    ends = (np.minimum(sites, 1 - sites) < 1e-6).all(axis=0)
    return [] if _lines(sites, ends) is None else np.flatnonzero(ends).tolist()


def _straight(scales: Array) -> NDArray[np.bool_]:
    """Never all, since a warp can straighten any three levels by chance."""
    return scales < min(STRAIGHT_SCALE, scales.max())


def _lines(sites: Array, along: NDArray[np.bool_]) -> NDArray[np.intp] | None:
    """The runs as (levels of the other parameters, levels of those `along`), if they form such a table."""
    if along.all() or not along.any():
        return None
    rows, columns = (np.unique(sites[:, k].round(6), axis=0, return_inverse=True)[1] for k in (~along, along))
    table = np.full((rows.max() + 1, columns.max() + 1), -1, dtype=np.intp)
    table[rows, columns] = np.arange(len(sites))
    table = table[(table >= 0).all(axis=1)]
    return table if len(table) > 2 and table.size >= LEAST_COVER * len(sites) else None
