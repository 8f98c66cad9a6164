"""A press that follows a table of times and strokes."""

from typing import Self

import numpy as np
from pydantic import model_validator

from stpod_fenicsx.case.motions.base import PressMotion


class TabulatedMotion(PressMotion):
    """A press with a measured motion.

    Attributes:
        table: Rows of [time, stroke], or a table file with those columns.
    """

    name = "table"
    needs = ("table",)
    limited_by = "table"

    table: tuple[tuple[float, float], ...] = ()

    @model_validator(mode="after")
    def _table_keeps_growing(self) -> Self:
        if self.table and (len(self.table) < 2 or np.any(np.diff(self.table, axis=0) <= 0)):
            raise ValueError("press.table needs two or more [time, stroke] rows in which both keep growing")
        return self

    def samples(self, stroke: float) -> tuple[np.ndarray, np.ndarray]:
        times, strokes = (np.array(self.table) - self.table[0]).T
        return times, strokes
