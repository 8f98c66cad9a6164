"""The weights wₖ(λ) of the runs, as a blend of several interpolators."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stpod_fenicsx.rom.arrays import Array, combine, error_scales
from stpod_fenicsx.rom.grids import two_level_axes
from stpod_fenicsx.rom.growth import Growth, left_out_gains
from stpod_fenicsx.rom.kriging import Kriging
from stpod_fenicsx.rom.polynomials import Lagrange


class Weights(NamedTuple):
    """Both (k, runs). They differ where runs are scaled, and their size is interpolated apart."""

    directions: Array  # for what has no size, such as a tangent; each row sums to 1
    values: Array


@dataclass
class Blend:
    """The stack in `kriging` holds the plain members, the members for unit-norm runs, then one for the
    log of the norm for each of those. With a `growth`, the last plain member takes the runs divided by it."""

    kriging: Kriging
    plain: Array  # shares
    scaled: Array  # shares; with `plain` they sum to 1
    norms: Array
    polynomial: Lagrange | None = None
    polynomial_share: float = 0.0
    growth: Growth | None = None

    def __post_init__(self) -> None:
        self.shares = np.concatenate([self.plain, self.scaled])
        self.two_level_axes = two_level_axes(self.kriging.sites)
        self._logs = np.log(error_scales(self.norms) / (self.norms.max() or 1))
        self._largest = 1 + np.ptp(self._logs)  # an extrapolated log would else let the norm explode

    def __call__(self, points: Array) -> Weights:
        polynomial = self.polynomial(points) if self.polynomial else None
        if polynomial is not None and self.polynomial_share == 1:
            return Weights(polynomial, polynomial)
        stack = self.kriging(points)
        return self.mix(stack, self.members(stack, points), polynomial)

    def left_out(self) -> Weights:
        polynomial = self.polynomial.left_out() if self.polynomial else None
        return self.mix(self.kriging.left_out(), self.members_left_out(), polynomial)

    def members(self, stack: Array, points: Array) -> Array:
        """Each member's weights on the runs as they are, from the weights of the whole stack at `points`."""
        return self._rescaled(stack, self.growth.gains(self.kriging.sites, points) if self.growth else None)

    def members_left_out(self) -> Array:
        gains = left_out_gains(self.kriging.sites, self.norms) if self.growth else None
        return self._rescaled(self.kriging.left_out(), gains)

    def mix(self, stack: Array, members: Array, polynomial: Array | None) -> Weights:
        directions = combine(self.shares[None], stack[: len(self.shares)])[0]
        values = combine(self.shares[None], members)[0] if len(self.scaled) or self.growth else directions
        if polynomial is None:
            return Weights(directions, values)
        share = self.polynomial_share
        return Weights(*((1 - share) * kriged + share * polynomial for kriged in (directions, values)))

    def with_shares(self, shares: Array) -> "Blend":
        """The same processes in other proportions. Those without a share are dropped."""
        stack = np.flatnonzero(np.r_[shares, shares[len(self.plain) :]])
        plain, scaled = (part[part > 0] / shares.sum() for part in np.split(shares, [len(self.plain)]))
        growth = self.growth if shares[len(self.plain) - 1] else None
        return Blend(self.kriging.picked(stack), plain, scaled, self.norms, growth=growth)

    def _rescaled(self, stack: Array, gains: Array | None) -> Array:
        first, last = len(self.plain), len(self.shares)
        members = stack[:last].copy()
        if gains is not None:
            members[first - 1] *= gains
        if first < last:
            sizes = np.minimum(stack[last:] @ self._logs, self._largest)
            members[first:] *= np.exp(sizes[..., None] - self._logs)
        return members
