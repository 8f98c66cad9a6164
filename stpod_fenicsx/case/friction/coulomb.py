"""Coulomb friction: τ = μ p."""

import numpy as np
from pydantic import Field

from stpod_fenicsx.case.friction.law import FrictionLaw


class CoulombFriction(FrictionLaw):
    """A further limit, where the pressure is low.

    Attributes:
        coulomb: The Coulomb coefficient. The stress is the lesser of this times the pressure, and what `m`
            gives.
    """

    switch = "coulomb"

    coulomb: float | None = Field(None, ge=0, le=10, description="Coulomb coefficient")

    def limit(self, shear_yield: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        return (self.coulomb or 0.0) * pressure.clip(0)
