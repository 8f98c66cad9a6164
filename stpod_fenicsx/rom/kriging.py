"""Gaussian-process weights: the best linear prediction of a run from the others, under a fitted kernel."""

from dataclasses import astuple, dataclass

import numpy as np

from stpod_fenicsx.rom.arrays import Array, Indices
from stpod_fenicsx.rom.kernel import Kernel
from stpod_fenicsx.rom.likelihood import JITTER, whitening


@dataclass
class Kriging:
    """A stack of kernels on the same sites. With k the covariances of a query, w = m + k FᵀF."""

    sites: Array  # (runs, d)
    kernel: Kernel
    factor: Array  # F, (stack, runs, runs); kept apart, since the product FᵀF loses twice the digits
    mean: Array  # m, (stack, 1, runs)

    def __post_init__(self) -> None:
        self._features = self.kernel.features(self.sites)
        self._covariance = self.kernel(self._features, self._features)

    @classmethod
    def of(cls, sites: Array, kernels: list[Kernel]) -> "Kriging":
        kernel = Kernel(*map(np.concatenate, zip(*map(astuple, kernels), strict=True)))
        features = kernel.features(sites)
        factors, means, _ = zip(*map(whitening, kernel(features, features)), strict=True)
        return cls(sites, kernel, np.array(factors), np.array(means)[:, None])

    def picked(self, stack: Indices) -> "Kriging":
        return Kriging(self.sites, self.kernel.picked(stack), self.factor[stack], self.mean[stack])

    def __call__(self, points: Array) -> Array:
        """Weights, (stack, k, runs)."""
        covariances = self.kernel(self.kernel.features(points), self._features)
        return self.mean + covariances @ self.factor.mT @ self.factor

    def with_deviation(self, points: Array) -> tuple[Array, Array]:
        """The weights, and the standard deviation of the error if the kernel were the true covariance.

        The variance is that of the change from the nearest run, less what the runs explain of it. The
        textbook form holds mᵀKm, which is all round-off for a smooth kernel, where m is large. The factor
        takes its jitter for noise in the runs. They have none, so that share is taken out again.
        """
        features = self.kernel.features(points)
        covariances, prior = self.kernel(features, self._features), self.kernel.diagonal(features)
        at_runs = self._covariance.diagonal(axis1=1, axis2=2)[:, None]
        changes = prior[..., None] - 2 * covariances + at_runs
        nearest = np.take_along_axis(self._covariance, changes.argmin(axis=2)[..., None], axis=1)
        variance = changes.min(axis=2) - (((covariances - nearest) @ self.factor.mT) ** 2).sum(axis=2)
        weights = self.mean + covariances @ self.factor.mT @ self.factor
        variance -= JITTER * (weights**2 * at_runs).sum(axis=2)
        return weights, np.sqrt(np.maximum(variance, JITTER * prior))

    def left_out(self) -> Array:
        """Row k holds the weights at run k when only the other runs are known."""
        precision = self.factor.mT @ self.factor
        return np.eye(len(self.sites)) - precision / precision.diagonal(axis1=1, axis2=2)[..., None]
