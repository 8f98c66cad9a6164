"""The least half-width of a 90 % interval: what the runs' own meshes cause, even beside a training run."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from stpod_fenicsx.rom.intervals import NINE_IN_TEN
from stpod_fenicsx.study.model.noise import STATISTICS, scatter_about_a_trend, trend_terms
from stpod_fenicsx.study.model.quantity import Quantity
from stpod_fenicsx.study.model.queries import Sampler, Selection
from stpod_fenicsx.study.model.remeshed import RemeshedField


def margin_of_values(sampler: Sampler, name: str, points: np.ndarray, where: Selection) -> np.ndarray | float:
    """For what `sampler.sample` gives."""
    law = sampler.geometry.remeshed
    if not (law and name in law.fields and where.place is not None):
        return uniform_margin(sampler, name)
    field = law.fields[name]
    constant = Quantity(field.scatter.shape, np.zeros(points.shape[1]), field.scatter.reshape(1, -1, 1))
    scatter = replace(field, quantity=constant, weights=np.ones_like(field.weights))
    geometry = replace(sampler.geometry, remeshed=replace(law, fields={name: scatter}))
    return NINE_IN_TEN * np.abs(Sampler(geometry, sampler.quantities).sample(name, points, where))


def uniform_margin(sampler: Sampler, name: str, statistic: str = "mean") -> float:
    """For any value of a field that was carried to the model's one mesh, or for one of its `STATISTICS`."""
    if not (error := sampler.geometry.mesh_errors.get(name)):
        return 0.0
    lost = {"lowest": error.lowest, "highest": error.highest}.get(statistic, 0.0)
    return float(np.hypot(NINE_IN_TEN * error.size * error.added_to(0.0), lost))


def margin_of_statistic(field: RemeshedField, statistic: str, steps: slice, sites: np.ndarray) -> float:
    """For one of `STATISTICS` over some steps: what carrying changed, and the runs' own scatter."""
    over_steps = {"lowest": np.min, "highest": np.max}.get(statistic, np.mean)
    own, carried = over_steps(field.statistics[:, :, steps, STATISTICS.index(statistic)], axis=2)
    lost = np.sqrt(np.mean((own - carried) ** 2))
    return float(np.hypot(NINE_IN_TEN * lost, margin_of_scatter(own, sites)))


def margin_of_scatter(values: np.ndarray, sites: np.ndarray) -> float:
    """For a number whose `values` in the runs are a trend and noise. Few runs tell the noise only roughly."""
    from scipy.special import stdtrit

    reach = stdtrit(len(sites) - np.linalg.matrix_rank(trend_terms(sites)), 0.95)
    return float(reach * scatter_about_a_trend(values, sites))
