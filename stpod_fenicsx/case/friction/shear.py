"""Constant shear friction: τ = m k."""

import numpy as np
from pydantic import Field

from stpod_fenicsx.case.friction.law import FrictionLaw


class ShearFriction(FrictionLaw):
    """The friction that every case has.

    Attributes:
        m: The shear friction factor: the stress is m σ̄/√3.
    """

    switch = "m"
    uses_pressure = False

    m: float = Field(ge=0, le=1, description="shear friction factor")

    def limit(self, shear_yield: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        return self.m * shear_yield
