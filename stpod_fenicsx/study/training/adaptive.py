"""How large a model's error is, and which runs would lower it most."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import numpy as np

from stpod_fenicsx.rom.covariance import error_correlation
from stpod_fenicsx.study.model.quantity import Piecewise
from stpod_fenicsx.study.model.storage import ModelParts
from stpod_fenicsx.study.training.design import Box, Setting

_INSIDE, _NEAR_THE_FACES = 512, 256
_OVERHANG = 0.15


def next_settings(
    model: ModelParts,
    box: Box,
    finished: Sequence[Setting],
    failed: Sequence[Setting],
    count: int,
    fields: Sequence[str] | None = None,
) -> list[Setting]:
    """Each run goes where it removes the most squared error, summed over the box and the model's fields.

    That is in the largest patch of estimated error. Its very peak, mostly a corner, would teach less than a
    Sobol point does. What lies nearer to a failed run than to a finished one is left alone.

    Args:
        model: The model whose error is to fall.
        box: The ranges to stay in.
        finished: The settings of the runs that finished.
        failed: The settings of those that did not.
        count: The most settings to give.
        fields: The fields whose error counts. By default all do.
    """
    seed = len(finished) + len(failed)
    overhanging = box.sobol(_NEAR_THE_FACES, seed + 1) * (1 + 2 * _OVERHANG) - _OVERHANG
    settings = list(box.settings(np.vstack([box.sobol(_INSIDE, seed), overhanging.clip(0, 1)])))
    candidates = box.unit(settings)
    gaps = np.linalg.norm(candidates[:, None] - box.unit([*finished, *failed]), axis=2)
    usable = (gaps.argmin(axis=1) < len(finished)) & (gaps.min(axis=1) > 1e-5)
    usable &= [model._region.knows(setting) for setting in settings]
    if not usable.any():
        return []
    candidates, inside, gap = candidates[usable], int(usable[:_INSIDE].sum()), gaps.min(axis=1)[usable]
    settings = list(compress(settings, usable))
    points, _ = model._region.query({name: [each[name] for each in settings] for name in box.parameters})
    covariances = _error_covariances(model, points, fields or list(model._quantities))
    free = np.ones(len(candidates), dtype=bool)
    chosen: list[int] = []
    while len(chosen) < count and free.any():
        gains = np.zeros(len(candidates))
        for covariance in covariances:
            gains += (covariance[:inside] ** 2).sum(axis=0) / _variances(covariance)
        chosen.append(best := int(np.where(free, gains if gains.any() else gap, -np.inf).argmax()))
        gap = np.minimum(gap, np.linalg.norm(candidates - candidates[best], axis=1))
        free &= gap > 0
        for covariance in covariances:
            covariance -= np.outer(covariance[best], covariance[best]) / _variances(covariance)[best]
            deviations = np.sqrt(covariance.diagonal().clip(0))  # round-off can leave a variance below zero
            most = np.outer(deviations, deviations)
            covariance.clip(-most, most, out=covariance)
    return [settings[k] for k in chosen]


def _error_covariances(model: ModelParts, points: np.ndarray, fields: Sequence[str]) -> list[np.ndarray]:
    covariances = []
    for whole in (model._quantities[name] for name in fields):
        parts = zip(whole.pieces, whole.shares, strict=True) if isinstance(whole, Piecewise) else [(whole, 1)]
        for quantity, share in parts:
            if quantity.rom:
                errors = share * quantity.estimate_error(points)
                covariances.append(errors * error_correlation(quantity.rom, points) * errors[:, None])
    return covariances


def _variances(covariance: np.ndarray) -> np.ndarray:
    diagonal = covariance.diagonal()
    return np.maximum(diagonal, 1e-6 * diagonal.max() + 1e-300)
