"""The Hensel-Spittel law of hot working."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from stpod_fenicsx.materials.base import Array, Coefficients, FlowLaw
from stpod_fenicsx.materials.measurements import Measurements


class HenselSpittel(FlowLaw):
    """σ̄ = A e^(m1 T) ε^m2 ε̇^m3 e^(m4/ε) (1+ε)^(m5 T) e^(m7 ε) ε̇^(m8 T) T^m9

    The formula is zero or singular at ε = 0 and runs away at large strains, so ε is held between
    `min_strain` and `max_strain`.
    """

    law: Literal["hensel-spittel"] = "hensel-spittel"
    A: float = Field(gt=0, description="the factor in front, MPa")
    m1: float = Field(0.0, ge=-1, le=1, description="of the temperature, 1/°C")
    m2: float = Field(0.0, ge=-10, le=10, description="exponent of the strain")
    m3: float = Field(0.0, ge=-10, le=10, description="exponent of the strain rate")
    m4: float = Field(0.0, ge=-10, le=10, description="of 1/strain")
    m5: float = Field(0.0, ge=-1, le=1, description="couples strain and temperature, 1/°C")
    m7: float = Field(0.0, ge=-100, le=100, description="of the strain")
    m8: float = Field(0.0, ge=-1, le=1, description="couples strain rate and temperature, 1/°C")
    m9: float = Field(0.0, ge=-100, le=100, description="exponent of the temperature")
    min_strain: float = Field(0.02, gt=0, le=1, description="below it the stress stays as it is there")
    max_strain: float = Field(10.0, gt=0, le=100, description="above it the stress stays as it is there")

    @model_validator(mode="after")
    def _strains_in_order(self) -> Self:
        if self.max_strain < self.min_strain:
            raise ValueError("max_strain must not be below min_strain")
        return self

    def _evaluate(self, strain: Array, rate: Array, temperature: Array) -> tuple[Array, Array]:
        strain = np.clip(strain, self.min_strain, self.max_strain)
        at_unit_rate = (
            np.log(self.A)
            + (self.m1 + self.m5 * np.log1p(strain)) * temperature
            + self.m2 * np.log(strain)
            + self.m4 / strain
            + self.m7 * strain
        )
        if self.m9:
            at_unit_rate += self.m9 * np.log(np.maximum(temperature, 1.0))
        sensitivity = np.clip(self.m3 + self.m8 * temperature, 0.0, 1.0)
        return np.exp(np.clip(at_unit_rate, -14.0, 14.0) + sensitivity * np.log(rate)), sensitivity

    @classmethod
    def fit(cls, data: Measurements) -> Coefficients:
        """m9 stays 0: beside m1 it adds next to nothing, and it runs away where the billet cools."""
        from scipy.optimize import lsq_linear

        def terms(rate: Array, temperature: Array) -> dict[str, tuple[Array, float]]:
            """ln σ̄ is linear in these. The most telling come first, each with a bound on its coefficient."""
            return {
                "A": (np.ones_like(strain), 300),
                "m1": (temperature, 0.1),
                "m3": (np.log(rate), 1),
                "m2": (np.log(strain), 10),
                "m7": (strain, 20),
                "m4": (1 / strain, 10),
                "m8": (temperature * np.log(rate), 0.1),
                "m5": (temperature * np.log1p(strain), 0.1),
            }

        strain = np.maximum(data.strain, 0.002)
        nominal, actual = terms(data.set_rate, data.set_temperature), terms(data.rate, data.temperature)
        idle = ["m3", "m8"] * (len(data.rates) < 2) + ["m1", "m5", "m8"] * (len(data.temperatures) < 2)
        names: list[str] = []
        for name in (name for name in nominal if name not in idle):
            design = np.column_stack([nominal[known][0] for known in (*names, name)])
            if np.linalg.matrix_rank(design / np.abs(design).max(axis=0).clip(1e-300), rtol=1e-6) > len(
                names
            ):
                names.append(name)
        columns = {name: actual[name][0] for name in names}
        coldest, span = data.temperature.min(), np.ptp(data.temperature)
        is_coupled = "m3" in names and "m8" in names
        if is_coupled:  # the unknowns become the rate sensitivities at the coldest and at the hottest row
            share = (data.temperature - coldest) / span
            columns |= {"m3": (1 - share) * columns["m3"], "m8": share * columns["m3"]}
        # The law holds its sensitivity between 0 and 1, so the fit must too.
        bounds = [(0, 1) if name in ("m3", "m8") else (-actual[name][1], actual[name][1]) for name in names]
        design = np.column_stack(list(columns.values()))
        solution = lsq_linear(design, np.log(data.stress), tuple(np.transpose(bounds)), method="bvls").x
        found = dict(zip(names, solution.tolist(), strict=True))
        if is_coupled:
            found["m8"] = float((found["m8"] - found["m3"]) / span)
            found["m3"] -= float(found["m8"] * coldest)
        held = {"min_strain": min(float(strain.min()), 1.0), "max_strain": float(strain.max())}
        return found | {"A": float(np.exp(found["A"]))} | held
