"""How much a prediction owes to the luck of the runs that its kernel was fitted to.

A kernel has many numbers to adjust. With few runs it can suit them all by chance, and then its own deviation
and its leave-one-out errors are both far too small. Fitting it again without some of the runs shows that.
"""

import numpy as np

from stpod_fenicsx.rom.arrays import Array, error_scales
from stpod_fenicsx.rom.likelihood import fit_kernel
from stpod_fenicsx.rom.weights import BlendFit, fit_processes

FOLDS = 3


def refit_shifts(fit: BlendFit, points: Array) -> Array:
    """How far the prediction at each point moves, relative to itself, under a kernel from fewer runs.

    The leading process is refitted without each fold of the runs in turn, and still interpolates all.
    """
    blend, runs = fit.blend, fit.runs
    predicted, shifts = blend(points).values @ runs, []
    for fold in range(FOLDS):
        seen = np.arange(len(runs)) % FOLDS != fold
        refitted = fit_processes(blend.kriging.sites, runs, [fit.leader], fit_kernel, seen)
        shifts.append(np.linalg.norm(refitted(points).values @ runs - predicted, axis=1))
    norms = np.maximum(np.linalg.norm(predicted, axis=1), error_scales(blend.norms).min() / 10)
    return np.mean(shifts, axis=0) / norms
