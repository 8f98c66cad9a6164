"""The oriented singular value decomposition, and the energy of its modes."""

import numpy as np
from numpy.typing import ArrayLike

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.rom.arrays import Array, real_array, real_matrix, whole_number

ROUND_OFF = 1e-13  # singular values below this share of the largest count as zero


def numerical_rank(singular_values: Array) -> int:
    return int(np.count_nonzero(singular_values > ROUND_OFF * singular_values.max(initial=0.0)))


def oriented_svd(snapshots: ArrayLike, modes: int | None = None) -> tuple[Array, Array, Array]:
    """Φ, σ and Ψ with S ≈ Φ diag(σ) Ψᵀ, for the first `modes` modes or up to the rank.

    Each φ points along the first column s of S with ⟨s, φ⟩ ≠ 0, which makes the result unique when
    the singular values are distinct. As ⟨sⱼ, φ⟩ = σ ψⱼ, the first non-zero entry of ψ is positive.

    Args:
        snapshots: The matrix S, with a row for each unknown and a column for each step.
        modes: How many modes to keep; by default all up to the rank.
    """
    phi, sigma, psi_t = np.linalg.svd(real_matrix(snapshots, "snapshots"), full_matrices=False)
    rank = numerical_rank(sigma)
    p = rank if modes is None else whole_number(modes, "modes")
    if p > rank:
        raise InputError(f"modes = {p} exceeds the rank of the snapshots, {rank}; ask for at most {rank}")
    psi = psi_t[:p].T
    first = np.argmax(np.abs(psi) > 1e-10, axis=0)
    signs = np.sign(psi[first, np.arange(p)])
    return phi[:, :p] * signs, sigma[:p], psi * signs


def energy(singular_values: ArrayLike) -> Array:
    """The share of Σσ² that the first 1, 2, … modes hold. Nothing is missing from a zero matrix.

    Args:
        singular_values: The values σ, in falling order.
    """
    sigma = real_array(singular_values, "singular values")
    if sigma.ndim != 1:
        raise InputError(f"singular values: expected a list, got shape {sigma.shape}; see oriented_svd")
    if not sigma.any():
        return np.ones_like(sigma)
    held = np.cumsum((sigma / sigma.max()) ** 2)
    return held / held[-1]
