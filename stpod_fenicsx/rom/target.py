"""The paper's two algorithms as plain functions of one parameter."""

import numpy as np
from numpy.typing import ArrayLike

from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.rom.arrays import Array, real_array, whole_number
from stpod_fenicsx.rom.grassmann import RIGHT_ANGLE, follow, orthonormal, tangents
from stpod_fenicsx.rom.polynomials import Lagrange


def lagrange_weights(parameters: ArrayLike, target: float) -> Array:
    """The value at `target` of the Lagrange polynomial of each parameter value.

    Args:
        parameters: Different values of one parameter.
        target: The value at which to interpolate.
    """
    sites, point = real_array(parameters, "parameters"), real_array(target, "target")
    if sites.ndim != 1 or not sites.size or len(np.unique(sites)) < len(sites) or point.size != 1:
        raise InputError("Lagrange weights need a list of different values of one parameter, and one target")
    return Lagrange(sites)(point.reshape(1, 1))[0]


def interpolate_bases(
    parameters: ArrayLike, bases: ArrayLike, target: float, reference: int | None = None
) -> Array:
    """The target algorithm: Y(λ) = exp(Σ wₖ(λ) log Yₖ) about `bases[reference]`, by default the middle one.

    At λₖ the result spans the same space as Yₖ, but is in general another basis of it.

    Args:
        parameters: The values λₖ of one parameter.
        bases: An orthonormal (n, p) matrix Yₖ for each value.
        target: The value λ at which to interpolate.
        reference: The index of the basis in whose tangent space to work.
    """
    weights, stack = lagrange_weights(parameters, target), real_array(bases, "bases")
    if stack.ndim != 3 or len(stack) != len(weights):
        raise InputError(
            f"bases must have shape ({len(weights)}, n, p), one for each value, not {stack.shape}"
        )
    for k, basis in enumerate(stack):
        orthonormal(basis, f"basis {k}")
    index = middle(np.asarray(parameters)) if reference is None else run_index(reference, len(stack))
    logs, angles = tangents(stack[index], stack)
    require_logs(angles.max(axis=1), [f"basis {k}" for k in range(len(stack))], index)
    result, reached = follow(stack[index], np.tensordot(weights, logs, axes=1))
    check_tangent(reached.max())
    return result


def middle(values: Array) -> int:
    return int(np.argsort(values)[len(values) // 2])


def run_index(reference: int, count: int) -> int:
    index = whole_number(reference, "reference")
    if index >= count:
        raise InputError(
            f"reference = {index} is not one of the {count} runs; give an index from 0 to {count - 1}"
        )
    return index


def require_logs(angles: Array, labels: list[str], reference: int) -> None:
    if angles.max() >= RIGHT_ANGLE:
        raise InputError(
            f"the log does not exist: {labels[angles.argmax()]} has a principal angle of 90° to the "
            f"reference, {labels[reference]}; use fewer modes or another reference"
        )


def check_tangent(angle: float) -> None:
    if angle >= RIGHT_ANGLE:
        notify(
            f"an interpolated tangent passes 90° (it reaches {np.degrees(angle):.0f}°), where exp no longer "
            "undoes log, so the prediction may be far off; use fewer modes, or add runs near the query"
        )
