"""Thermal constants, each a number or rows of [°C, value]: linear between rows, and held outside them."""

from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import (
    Field,
    SerializeAsAny,
    TypeAdapter,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from stpod_fenicsx.materials.measurements import Array
from stpod_fenicsx.section import Section

Rows = tuple[tuple[float, float], ...]

_ROWS: TypeAdapter[Rows] = TypeAdapter(Rows, config={"allow_inf_nan": False, "defer_build": True})
_COLDEST_ROW, _HOTTEST_ROW, _FAR = -274.0, 1e4, 1e6  # °C
_PIECES_PER_ROW = 256


def _number_or_rows(value: Any, number: ValidatorFunctionWrapHandler) -> float | Rows:
    """The value in each row has the bounds of the number."""
    if not isinstance(value, list | tuple):
        return float(number(value))
    try:
        rows = _ROWS.validate_python(value)
    except ValidationError:
        rows = ()
    if not rows or any(isinstance(entry, bool) for row in value for entry in row):
        raise ValueError("must be a number, or rows of two numbers: [[°C, value], [°C, value], ...]")
    if np.any(np.diff([_COLDEST_ROW, *(row[0] for row in rows), _HOTTEST_ROW]) <= 0):
        raise ValueError("must begin each row with a temperature in °C, in rising order and each once")
    for temperature, entry in rows:
        try:
            number(entry)
        except ValidationError as error:
            limit = error.errors()[0]["msg"].removeprefix("Input ")
            raise ValueError(f"has {entry:g} at {temperature:g} °C, which {limit}") from None
    return rows


_OR_ROWS = WrapValidator(_number_or_rows)
if TYPE_CHECKING:
    Constant = float | Rows
else:
    Constant = SerializeAsAny[float]


class ThermalMaterial(Section):
    """All that conduction asks of a material. The methods take arrays, with temperatures in °C.

    Attributes:
        density: The density. It is a number, or rows of [°C, value].
        specific_heat: The specific heat. It is a number, or rows of [°C, value].
        conductivity: The thermal conductivity. It is a number, or rows of [°C, value].
    """

    density: Annotated[Constant, Field(gt=0, le=30_000, description="kg/m³"), _OR_ROWS]
    specific_heat: Annotated[Constant, Field(gt=0, le=100_000, description="J/(kg K)"), _OR_ROWS]
    conductivity: Annotated[Constant, Field(ge=0, le=100_000, description="W/(m K)"), _OR_ROWS]

    @property
    def has_thermal_rows(self) -> bool:
        return any(isinstance(each, tuple) for each in (self.density, self.specific_heat, self.conductivity))

    def conductivity_at(self, temperature: ArrayLike) -> Array:
        """W/(m K)"""
        return value_at(self.conductivity, temperature)

    def heat_capacity_at(self, temperature: ArrayLike) -> Array:
        """ρc, J/(m³ K)"""
        return value_at(self.density, temperature) * value_at(self.specific_heat, temperature)

    def enthalpy_at(self, temperature: ArrayLike) -> Array:
        """∫ρc dT from 0 °C, J/m³"""
        temperatures, enthalpies = _enthalpy_curve(self.density, self.specific_heat)
        return np.interp(np.asarray(temperature, dtype=float), temperatures, enthalpies)

    def temperature_at(self, enthalpy: ArrayLike) -> Array:
        """The inverse of `enthalpy_at`."""
        temperatures, enthalpies = _enthalpy_curve(self.density, self.specific_heat)
        return np.interp(np.asarray(enthalpy, dtype=float), enthalpies, temperatures)


def value_at(constant: float | Rows, temperature: ArrayLike) -> Array:
    temperatures, values = np.transpose(_rows(constant))
    return np.interp(np.asarray(temperature, dtype=float), temperatures, values)


def row_temperatures(*constants: float | Rows) -> list[float]:
    return sorted({row[0] for constant in constants if isinstance(constant, tuple) for row in constant})


def _rows(constant: float | Rows) -> Rows:
    return constant if isinstance(constant, tuple) else ((0.0, constant),)


@lru_cache(maxsize=16)
def _enthalpy_curve(density: float | Rows, specific_heat: float | Rows) -> tuple[Array, Array]:
    """Temperatures and enthalpies of a fine polyline, whose inverse is exact."""
    knots = np.union1d(row_temperatures(density, specific_heat), [-_FAR, 0.0, _FAR])
    temperatures = np.unique(np.linspace(knots[:-1], knots[1:], _PIECES_PER_ROW + 1))
    middles = (temperatures[:-1] + temperatures[1:]) / 2
    gains = value_at(density, middles) * value_at(specific_heat, middles) * np.diff(temperatures)
    enthalpies = np.concatenate([[0.0], np.cumsum(gains)])
    return temperatures, enthalpies - enthalpies[temperatures == 0]
