"""What a user can say about a table, to overrule what the reader would guess."""

import re
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, field_validator

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.section import Section, explain


class TableOptions(Section):
    columns: dict[str, str | int] = Field({}, description='by quantity: a name, a number from 1, or "none"')
    units: dict[str, str] = Field({}, description="by quantity, or by the name of a column")
    sheet: str | int | None = Field(None, description="the name of the only sheet to read")
    decimal: Literal[".", ","] | None = Field(None, description="the decimal mark")
    rows: str | None = Field(None, description='"FIRST:LAST" lines of the file, or "all", kept untrimmed')
    direction: Literal["rising", "falling"] | None = Field(None, description="of the reading, under load")
    contact: float | None = Field(None, description="the reading at which the dies touch, in mm or as strain")
    tare: float | None = Field(None, description="what the load's column reads without a load")

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """The options from a mapping, in which None leaves the guess to the reader."""
        options = {key: value for key, value in given.items() if value is not None}
        try:
            return cls.model_validate(options)
        except ValidationError as error:
            raise InputError(explain(error, options)) from None

    @property
    def lines(self) -> tuple[float, float]:
        """The first and the last line of the file that may be used."""
        first, _, last = (self.rows or "all").removeprefix("all").partition(":")
        return float(first or 0), float(last or "inf")

    @field_validator("rows")
    @classmethod
    def _a_range(cls, rows: str | None) -> str | None:
        if rows is not None and not re.fullmatch(r"all|[0-9]*:[0-9]*", rows):
            raise ValueError('must be "all" or "FIRST:LAST", as the lines of the file are numbered')
        return rows
