"""Geometry of the Grassmann manifold, whose points are spans of orthonormal (n, p) matrices.

The first four functions do not check their input, and `align`, `tangents` and `turn` take stacks of matrices.
"""

import numpy as np
from numpy.typing import ArrayLike

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.rom.arrays import Array, real_matrix

RIGHT_ANGLE = np.pi / 2 - 1e-8  # what round-off cannot tell from 90°


def align(base: Array, points: Array) -> Array:
    """The basis of each point's span that is nearest to `base` (orthogonal Procrustes)."""
    left, _, right = np.linalg.svd(points.mT @ base)
    return points @ (left @ right)


def tangents(base: Array, points: Array) -> tuple[Array, Array]:
    """The log of each point, and its principal angles in rising order.

    With YᵀY₀ = A cos Θ Bᵀ, the part of Y A normal to Y₀ is U sin Θ, and Z = U Θ Bᵀ. No inverse is
    needed, and taking Θ from both sine and cosine keeps it accurate near 0° and near 90°.
    """
    left, cosines, right = np.linalg.svd(points.mT @ base)
    turned = points @ left
    normal = turned - base @ (base.T @ turned)
    angles = np.arctan2(np.linalg.norm(normal, axis=-2), cosines)
    return (normal / np.sinc(angles / np.pi)[..., None, :]) @ right, angles


def turn(gram: Array) -> tuple[Array, Array, Array]:
    """With ZᵀZ = V Θ² Vᵀ, exp Z = Y₀ A + Z B. Returns A = V cos Θ Vᵀ, B = V (sin Θ / Θ) Vᵀ, and Θ."""
    squares, v = np.linalg.eigh(gram)
    angles, back = np.sqrt(np.maximum(squares, 1e-300))[..., None], v.mT
    return v @ (np.cos(angles) * back), v @ (np.sin(angles) / angles * back), angles


def follow(base: Array, tangent: Array) -> tuple[Array, Array]:
    """The exp of a tangent, and its angles."""
    along, across, angles = turn(tangent.T @ tangent)
    return base @ along + tangent @ across, angles


def orthonormal(values: ArrayLike, what: str, like: Array | None = None) -> Array:
    basis = real_matrix(values, what)
    if like is not None and basis.shape != like.shape:
        raise InputError(f"{what} has shape {basis.shape}, but the base has {like.shape}")
    if not np.allclose(basis.T @ basis, np.eye(basis.shape[1]), rtol=0, atol=1e-4):
        raise InputError(f"{what}: the columns are not orthonormal; take them from oriented_svd or a QR")
    return basis


def grassmann_log(base: ArrayLike, point: ArrayLike) -> Array:
    """The tangent Z = U arctan(Σ) Vᵀ at Y₀ that leads to the span of Y, where Y (Y₀ᵀY)⁻¹ − Y₀ = U Σ Vᵀ.

    Args:
        base: An orthonormal (n, p) matrix Y₀.
        point: An orthonormal (n, p) matrix Y.
    """
    origin = orthonormal(base, "base")
    tangent, angles = tangents(origin, orthonormal(point, "point", origin))
    if angles.max() >= RIGHT_ANGLE:
        raise InputError(
            "the log does not exist: the subspaces have a principal angle of 90°; "
            "use fewer modes or a nearer reference"
        )
    return tangent


def grassmann_exp(base: ArrayLike, tangent: ArrayLike) -> Array:
    """Y = (Y₀ V cos Σ + U sin Σ) Vᵀ for the tangent Z = U Σ Vᵀ at Y₀.

    Args:
        base: An orthonormal (n, p) matrix Y₀.
        tangent: An (n, p) matrix Z with Y₀ᵀZ = 0.
    """
    origin, direction = orthonormal(base, "base"), real_matrix(tangent, "tangent")
    if direction.shape != origin.shape:
        raise InputError(f"tangent has shape {direction.shape}, but the base has {origin.shape}")
    if np.abs(origin.T @ direction).max() > 1e-4 * max(1.0, np.abs(direction).max()):
        raise InputError("tangent is not normal to the base (Y₀ᵀZ ≠ 0); subtract Y₀Y₀ᵀZ from it")
    return follow(origin, direction)[0]


def geodesic(start: ArrayLike, end: ArrayLike, t: float) -> Array:
    """The point at fraction `t` of the shortest path from the span of `start` to that of `end`.

    Args:
        start: An orthonormal (n, p) matrix.
        end: Another of the same shape.
        t: 0 at the start, and 1 at the end.
    """
    return grassmann_exp(start, t * grassmann_log(start, end))


def principal_angles(first: ArrayLike, second: ArrayLike) -> Array:
    """The angles between two spans, in radians and rising order.

    Args:
        first: An orthonormal (n, p) matrix.
        second: Another of the same shape.
    """
    origin = orthonormal(first, "first")
    tangent, _ = tangents(origin, orthonormal(second, "second", origin))
    return np.linalg.svd(tangent, compute_uv=False)[::-1]


def grassmann_distance(first: ArrayLike, second: ArrayLike) -> float:
    """The length of the geodesic: the 2-norm of the principal angles.

    Args:
        first: An orthonormal (n, p) matrix.
        second: Another of the same shape.
    """
    return float(np.linalg.norm(principal_angles(first, second)))
