"""The section [friction]. Each law is one module of this package."""

from typing import Any

import numpy as np
from pydantic import Field, create_model

from stpod_fenicsx.case.friction.law import FrictionLaw
from stpod_fenicsx.discovery import subclasses_in
from stpod_fenicsx.section import overrides

_LAWS = subclasses_in(__name__, FrictionLaw)
_KeysOfAllLaws: Any = create_model("_KeysOfAllLaws", __base__=tuple(_LAWS))


class Friction(_KeysOfAllLaws, FrictionLaw):
    """The shear stress at a die is the least that any of the given laws allows.

    Attributes:
        heat_share: The part of the friction work that heats the billet.
    """

    heat_share: float = Field(0.5, ge=0, le=1, description="part of the friction work that heats the billet")

    @property
    def feels_pressure(self) -> bool:
        return any(law.uses_pressure for law in _LAWS if getattr(self, law.switch) is not None)

    def shear_stress(self, shear_yield: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        """At full slip, from the material's shear yield stress and the contact pressure."""
        given = [law for law in _LAWS if getattr(self, law.switch) is not None]
        return np.min([law.limit(self, shear_yield, pressure) for law in given], axis=0)


class FrictionOverride(overrides(Friction)):  # type: ignore[misc]
    """An operation's or a die's own friction."""
