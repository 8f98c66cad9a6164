"""What kind of value a parameter takes, and the numbers by which the interpolation knows it.

A number stands for itself. An angle becomes a point on a circle, so that the two ends of its period meet.
A category becomes a 0 or 1 for each name after the first, so that no name lies between two others.
"""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from stpod_fenicsx.errors import InputError, did_you_mean
from stpod_fenicsx.rom.arrays import real_array


@dataclass(frozen=True)
class Range:
    """The values that a parameter takes in a model.

    Attributes:
        min: The lowest value among the runs, or the start of a period.
        max: The highest value among the runs, or the end of a period, which means the same as its start.
        scale: "linear", "log", "periodic", or "category" for `Categories`.
    """

    min: float
    max: float
    scale: Literal["linear", "log", "periodic", "category"] = "linear"

    def column_names(self, name: str) -> list[str]:
        """The names of the numbers that stand for the parameter called `name`."""
        return [f"cos({name})", f"sin({name})"] if self.scale == "periodic" else [name]

    def encode(self, name: str, given: Any) -> list[np.ndarray]:
        """An array for each of `column_names`, from one value or a list of values `given` for `name`."""
        values = real_array(given, name)
        if self.scale != "periodic":
            return [values]
        angle = 2 * np.pi * ((values - self.min) / (self.max - self.min) % 1)
        return [np.cos(angle) - 1, np.sin(angle) - 1]  # never positive, so no power law is sought in them

    def decode(self, columns: np.ndarray) -> np.ndarray:
        """The values that `columns`, of shape (points, columns), stand for."""
        if self.scale != "periodic":
            return columns[:, 0]
        turns = np.arctan2(columns[:, 1] + 1, columns[:, 0] + 1) / (2 * np.pi) % 1
        return self.min + (self.max - self.min) * turns


@dataclass(frozen=True)
class Categories(Range):
    """A parameter that takes one of a few names, such as an alloy's. `min` and `max` only count them from 0.

    Attributes:
        values: The names.
    """

    values: tuple[str, ...] = ()

    @classmethod
    def of(cls, names: Any) -> Categories:
        """The different `names`, in the order in which they first occur."""
        values = tuple(dict.fromkeys(map(str, names)))
        return cls(0.0, len(values) - 1.0, "category", values)

    def column_names(self, name: str) -> list[str]:
        """The names of the numbers that stand for the parameter called `name`."""
        return [f"{name} is {value}" for value in self.values[1:] or self.values]

    def encode(self, name: str, given: Any) -> list[np.ndarray]:
        """An array for each of `column_names`, from one name or a list of names `given` for `name`."""
        different, places = np.unique(np.asarray(given).astype(str), return_inverse=True)
        names = np.array([self.known(name, each) for each in different.tolist()])[places]
        return [np.asarray(names == value, dtype=float) for value in self.values[1:] or self.values]

    def known(self, name: str, given: Any) -> str:
        """The category that is `given` for `name`. A command line turns one such as 1.7220 into a number."""
        text = unicodedata.normalize("NFC", str(given))
        alike = [value for value in self.values if _as_compared(value) == _as_compared(text)]
        if text in self.values or len(alike) == 1:
            return text if text in self.values else alike[0]
        raise InputError(f"{name} = {text} is not a trained category; {did_you_mean(text, self.values)}")

    def decode(self, columns: np.ndarray) -> np.ndarray:
        """The names that `columns`, of shape (points, columns), stand for."""
        places = columns @ np.arange(1, columns.shape[1] + 1)
        return np.array(self.values)[places.round().astype(int).clip(max=len(self.values) - 1)]


def _as_compared(name: str) -> float | str:
    try:
        return float(name)
    except ValueError:
        return unicodedata.normalize("NFC", name).casefold()


def range_from(about: dict[str, Any]) -> Range:
    """The range whose attributes `about` holds."""
    return Categories.of(about["values"]) if about["scale"] == "category" else Range(**about)
