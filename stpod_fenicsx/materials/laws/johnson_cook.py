"""The Johnson-Cook law of cold and warm working."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from stpod_fenicsx.materials.base import ZERO_CELSIUS, Array, Coefficients, FlowLaw
from stpod_fenicsx.materials.measurements import Measurements
from stpod_fenicsx.materials.regression import Search, search_coefficients


class JohnsonCook(FlowLaw):
    """σ̄ = (A + B εⁿ) (1 + C ln(ε̇/reference_rate)) (1 − T*ᵐ)

    T* runs from 0 at the reference temperature to 1 at the melting point. The last factor stops at 0.001.
    Where the rate factor falls to C, at vanishing rates, it goes on in proportion to the rate.
    """

    law: Literal["johnson-cook"] = "johnson-cook"
    A: float = Field(gt=0, le=1e5, description="initial yield stress, MPa")
    B: float = Field(0.0, ge=0, le=1e6, description="hardening modulus, MPa")
    n: float = Field(1.0, gt=0, le=5, description="exponent of the strain")
    C: float = Field(0.0, ge=0, le=1, description="of the logarithm of the strain rate")
    m: float = Field(1.0, gt=0, le=20, description="exponent of the homologous temperature")
    reference_rate: float = Field(1.0, gt=0, description="1/s")
    reference_temperature: float = Field(20.0, ge=-ZERO_CELSIUS, le=4000, description="°C")
    melting_temperature: float = Field(ge=-ZERO_CELSIUS, le=10_000, description="°C")

    @model_validator(mode="after")
    def _melts_above_reference(self) -> Self:
        if self.melting_temperature <= self.reference_temperature:
            raise ValueError("melting_temperature must be above reference_temperature")
        return self

    def _evaluate(self, strain: Array, rate: Array, temperature: Array) -> tuple[Array, Array]:
        span = self.melting_temperature - self.reference_temperature
        homologous = np.clip((temperature - self.reference_temperature) / span, 0.0, 1.0)
        stress = (self.A + self.B * np.maximum(strain, 0.0) ** self.n) * np.maximum(
            1 - homologous**self.m, 1e-3
        )
        if not self.C:
            return stress, np.zeros(rate.shape)
        logarithmic = 1 + self.C * np.log(rate / self.reference_rate)
        held = np.maximum(logarithmic, self.C)
        return stress * held * np.exp((logarithmic - held) / self.C), self.C / held

    @classmethod
    def fit(cls, data: Measurements) -> Coefficients:
        typical, hottest = float(np.median(data.stress)), float(data.temperature.max())
        search: Search = {"A": (typical, 1e-3, 1e5)}
        fixed = {"reference_temperature": min(20.0, float(data.temperature.min()))}
        strains = len(np.unique(data.strain))
        if strains > 1:
            search["B"] = (typical / 2, 0, 1e6)
        if strains > 2:
            search["n"] = (0.4, 0.01, 1)
        if len(data.rates) > 1:
            search["C"] = (0.02, 0, 1)
        if len(data.temperatures) > 1:
            search["melting_temperature"] = (hottest + 400, hottest + 1, 10_000)
        else:
            fixed |= {"melting_temperature": 10_000.0, "m": 20.0}
        if len(data.temperatures) > 2:
            search["m"] = (1.0, 0.05, 20)
        return search_coefficients(cls, data, search, lambda found: fixed | found)
