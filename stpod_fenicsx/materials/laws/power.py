"""Linear hardening, times a power of the strain rate."""

from typing import Literal

import numpy as np
from pydantic import Field

from stpod_fenicsx.materials.base import Array, Coefficients, FlowLaw
from stpod_fenicsx.materials.measurements import Measurements
from stpod_fenicsx.materials.regression import Search, search_coefficients


class PowerLaw(FlowLaw):
    """σ̄ = (strength + hardening ε) ε̇^rate_exponent"""

    law: Literal["power"] = "power"
    strength: float = Field(gt=0, le=1e5, description="MPa, at no strain and a strain rate of 1/s")
    hardening: float = Field(0.0, ge=0, le=1e6, description="MPa per unit of strain")
    rate_exponent: float = Field(0.0, ge=0, le=1, description="0 is rate-independent, 1 is Newtonian")

    def _evaluate(self, strain: Array, rate: Array, temperature: Array) -> tuple[Array, Array]:
        stress = (self.strength + self.hardening * strain) * rate**self.rate_exponent
        return stress, np.full(rate.shape, self.rate_exponent)

    @classmethod
    def fit(cls, data: Measurements) -> Coefficients:
        search: Search = {"strength": (float(np.median(data.stress)), 1e-3, 1e5)}
        if np.ptp(data.strain):
            search["hardening"] = (1.0, 0, 1e6)
        if len(data.rates) > 1:
            search["rate_exponent"] = (0.1, 0, 1)
        return search_coefficients(cls, data, search, dict)
