"""What every material has: thermal constants, a flow stress, and the range in which its law holds."""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, Field

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.materials.measurements import Array, Measurements, Span
from stpod_fenicsx.materials.thermal import ThermalMaterial

Coefficients = dict[str, Any]
ZERO_CELSIUS = 273.15


def _ordered(span: Span) -> Span:
    if span[0] > span[1]:
        raise ValueError("write a range as [lowest, highest]")
    return span


Range = Annotated[Span, AfterValidator(_ordered)]


class FlowLaw(ThermalMaterial):
    """A law is a subclass in `laws`, with its name as the default of a field `law`.

    It defines `_evaluate`, and `fit` if `stpod material fit` is to offer it.
    """

    if TYPE_CHECKING:
        law: str

    taylor_quinney: float = Field(0.9, ge=0, le=1, description="part of the plastic work that becomes heat")
    source: str | None = Field(None, description="where the constants come from")
    strain_range: Range | None = Field(None, description="strains at which the law holds")
    rate_range: Range | None = Field(None, description="strain rates at which the law holds, 1/s")
    temperature_range: Range | None = Field(None, description="temperatures at which the law holds, °C")

    def _evaluate(self, strain: Array, rate: Array, temperature: Array) -> tuple[Array, Array]:
        """Stress and rate sensitivity, for arguments of one shape."""
        raise NotImplementedError

    @classmethod
    def fit(cls, data: Measurements) -> Coefficients:
        """The law's own keys, from measured curves.

        A coefficient that the tests cannot determine (that of temperature, from tests at one temperature)
        keeps the value at which it has no effect.
        """
        raise InputError(f"the {cls.model_fields['law'].default} law cannot be fitted: choose another")

    @classmethod
    def is_candidate(cls, data: Measurements) -> bool:
        """Whether to try this law on these curves when the user names none."""
        return "fit" in vars(cls)

    def stress_and_sensitivity(
        self, strain: ArrayLike, rate: ArrayLike, temperature: ArrayLike
    ) -> tuple[Array, Array]:
        """The flow stress σ̄ in MPa and n = ∂ln σ̄/∂ln ε̄̇, with the rate in 1/s and the temperature in °C.

        σ̄ is finite and positive, and 0 ≤ n ≤ 1, which keeps the flow problem convex.
        """
        state = (np.asarray(values, dtype=float) for values in (strain, rate, temperature))
        return self._evaluate(*np.broadcast_arrays(*state))

    def flow_stress(self, strain: ArrayLike, rate: ArrayLike, temperature: ArrayLike) -> Array:
        return self.stress_and_sensitivity(strain, rate, temperature)[0]

    def valid_ranges(self) -> tuple[Span | None, Span | None, Span | None]:
        """Of strain, rate and temperature."""
        return self.strain_range, self.rate_range, self.temperature_range

    def range_warnings(self, strain: Span, rate: Span, temperature: Span) -> list[str]:
        """A sentence for each quantity whose (lowest, highest) value in a run left the valid range.

        Every run starts at zero strain and has dead zones that hardly flow. So a low strain or rate
        counts only when the highest one is below the range too.
        """
        reached = (
            ("strain", "", (strain[1], strain[1])),
            ("strain rate", " /s", (rate[1], rate[1])),
            ("temperature", " °C", temperature),
        )
        sentences = []
        for (name, unit, (lowest, highest)), valid in zip(reached, self.valid_ranges(), strict=True):
            if valid is None:
                continue
            beyond = [lowest] * bool(lowest < valid[0]) + [highest] * bool(highest > valid[1])
            if beyond:
                known = (
                    f"at {valid[0]:.4g}" if valid[0] == valid[1] else f"from {valid[0]:.4g} to {valid[1]:.4g}"
                )
                sentences.append(
                    f"the {name} reached {' and '.join(f'{value:.4g}' for value in beyond)}{unit}, but the "
                    f"material's flow stress is known only {known}{unit}"
                )
        return sentences
