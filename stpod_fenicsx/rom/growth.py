"""How the norm of a run grows with the parameters: a product of powers, fitted by ridge regression.

Runs that are divided by it vary less, as they do at unit norm. But a norm has a kink where two loads cancel,
and this growth is smooth.
"""

from dataclasses import dataclass

import numpy as np

from stpod_fenicsx.rom.arrays import Array

STRETCH = 1.7  # the powers are those of 1 + STRETCH x; stored exponents depend on it
STRAIGHT_BELOW = -0.3  # the logarithm goes on as a line from here, short of its pole
RIDGE = 0.2


@dataclass
class Growth:
    exponents: Array  # (d,)

    @classmethod
    def of(cls, sites: Array, norms: Array) -> "Growth":
        logs = _logs(sites) - _logs(sites).mean(axis=0)
        matrix = logs.T @ logs + RIDGE * np.eye(sites.shape[1])
        return cls(np.linalg.solve(matrix, logs.T @ np.log(norms / norms.max())))

    def __call__(self, sites: Array, points: Array) -> Array:
        """The size at each point over that at the largest run. Far outside the runs it levels off."""
        known, wanted = _logs(sites) @ self.exponents, _logs(points) @ self.exponents
        return np.exp(np.minimum(wanted - known.max(), 1 + np.ptp(known)))

    def gains(self, sites: Array, points: Array) -> Array:
        """The size at each point over that at each run, as (k, runs)."""
        return self(sites, points)[:, None] / self(sites, sites)


def left_out_gains(sites: Array, norms: Array) -> Array:
    """Row k holds the gains at run k, under a growth that was fitted to the other runs."""
    others = ~np.eye(len(sites), dtype=bool)
    fitted = [Growth.of(sites[seen], norms[seen]) for seen in others]
    return np.vstack([growth.gains(sites, site[None]) for growth, site in zip(fitted, sites, strict=True)])


def _logs(points: Array) -> Array:
    held = np.maximum(points, STRAIGHT_BELOW)
    return np.log1p(STRETCH * held) + (points - held) * STRETCH / (1 + STRETCH * STRAIGHT_BELOW)
