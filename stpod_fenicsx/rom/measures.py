"""The paper's two error measures, as fractions."""

import numpy as np
from numpy.typing import ArrayLike

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.rom.arrays import Array, real_array


def l2_error(prediction: ArrayLike, reference: ArrayLike) -> Array:
    """‖s̃ᵢ − sᵢ‖ / ‖sᵢ‖ for each column (step) i of two (dofs, steps) matrices.

    Args:
        prediction: The matrix S̃ to be judged.
        reference: The true matrix S.
    """
    return _relative(prediction, reference, axis=0)


def frobenius_error(prediction: ArrayLike, reference: ArrayLike) -> float:
    """‖S̃ − S‖ / ‖S‖ over all entries.

    Args:
        prediction: The array S̃ to be judged.
        reference: The true array S, of the same shape.
    """
    return float(_relative(prediction, reference, axis=None))


def _relative(prediction: ArrayLike, reference: ArrayLike, axis: int | None) -> Array:
    """Against a zero reference, the error is 0 if the prediction is zero too, and else infinite."""
    predicted, true = real_array(prediction, "prediction"), real_array(reference, "reference")
    if predicted.shape != true.shape:
        raise InputError(f"the prediction has shape {predicted.shape} but the reference has {true.shape}")
    miss = np.linalg.norm(predicted - true, axis=axis)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(miss == 0, 0.0, miss / np.linalg.norm(true, axis=axis))
