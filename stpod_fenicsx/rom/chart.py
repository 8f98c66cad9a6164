"""The paper's space-time formula S(λ) = Φ(λ) M(λ) Ψ(λ)ᵀ, in normal coordinates about a reference run."""

from dataclasses import dataclass

import numpy as np

from stpod_fenicsx.rom.arrays import Array, combine
from stpod_fenicsx.rom.blend import Weights
from stpod_fenicsx.rom.grassmann import align, tangents, turn
from stpod_fenicsx.rom.svd import numerical_rank


@dataclass
class Chart:
    space_base: Array  # Φ₀, (rank, p)
    time_base: Array  # Ψ₀, (steps, p)
    space_tangents: Array  # log Φₖ, (runs, rank, p)
    time_tangents: Array  # log Ψₖ, (runs, steps, p)
    mixed: Array  # Mₖ, (runs, p, p)

    def factors(self, weights: Weights) -> tuple[Array, Array, float]:
        """Φ and M Ψᵀ for each row of weights, and the largest angle of an interpolated tangent."""
        space = combine(weights.directions, self.space_tangents)
        time = combine(weights.directions, self.time_tangents)
        along, across, angles = turn(np.array([space.mT @ space, time.mT @ time]))
        phi = self.space_base @ along[0] + space @ across[0]
        psi = self.time_base @ along[1] + time @ across[1]
        return phi, combine(weights.values, self.mixed) @ psi.mT, angles.max(initial=0)


class Modes:
    """The SVD of every run. No chart depends on its signs, which `align` takes out."""

    def __init__(self, coordinates: Array) -> None:
        self.phi, self.sigma, psi_t = np.linalg.svd(coordinates, full_matrices=False)
        self.psi = psi_t.mT
        self.ranks = [numerical_rank(sigma) for sigma in self.sigma]

    def truncated(self, p: int) -> Array:
        return (self.phi[..., :p] * self.sigma[:, None, :p]) @ self.psi[..., :p].mT

    def chart(self, p: int, reference: int) -> tuple[Chart, Array]:
        """The chart, and each run's largest principal angle to the reference, in space or time."""
        phi, psi = self.phi[..., :p], self.psi[..., :p]
        space, space_angles = tangents(phi[reference], phi)
        time, time_angles = tangents(psi[reference], psi)
        left, right = align(phi[reference], phi).mT @ phi, psi.mT @ align(psi[reference], psi)
        mixed = (left * self.sigma[:, None, :p]) @ right
        chart = Chart(phi[reference].copy(), psi[reference].copy(), space, time, mixed)
        return chart, np.maximum(space_angles, time_angles).max(axis=1)
