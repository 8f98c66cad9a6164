"""The section [dies]: their shapes, how they are mounted, and what passes between them and the billet."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from stpod_fenicsx.case.attachment import Attachment
from stpod_fenicsx.case.billet import Celsius, Size
from stpod_fenicsx.case.die_analysis import AnalysisKeys
from stpod_fenicsx.case.friction import FrictionOverride
from stpod_fenicsx.case.surroundings import FilmCoefficient
from stpod_fenicsx.section import Section, unknown_key

type Side = Literal["upper", "lower"]
SIDES: tuple[Side, Side] = ("upper", "lower")
Corners = tuple[Annotated[tuple[float | str, ...], Field(min_length=2, max_length=3)], ...]


class Spring(Section):
    """It gives way along the axis, in either direction, once the force on the die passes the preload.

    Attributes:
        stiffness: The further force for each mm that it gives way.
        preload: The force at which it begins to give way.
    """

    stiffness: float = Field(0.0, ge=0, description="N/mm")
    preload: float = Field(0.0, ge=0, description="N")


class DieShape(AnalysisKeys):
    """One die. A corner is [x, y] or [x, y, fillet radius]; a `profile` is the face from left to right.

    Attributes:
        profile: The corners of the working face, from left to right.
        file: An outline in DXF, STEP or .geo; or a solid or a working face in STL, STEP or .geo.
        scale: The mm in one unit of the file, profile or outline.
        outline: The corners of a closed section.
        revolve: Turn the section about z, which makes the case 3D.
        extrude: Give the section this depth along y, which makes the case 3D.
        friction: Its own friction.
        temperature: Its own temperature.
        heat_transfer: Its own heat transfer coefficient.
        moves_with: The die on which a further die is mounted.
        speed: A further die's own speed.
        spring: The spring on which a further die is mounted.
    """

    profile: Corners = ()
    file: Attachment | None = None
    scale: float | None = Field(None, gt=0, description="mm in one unit of the file")
    outline: Corners | None = None
    revolve: bool | None = None
    extrude: Size = None
    friction: FrictionOverride | None = None
    temperature: Celsius | None = None
    heat_transfer: FilmCoefficient | None = None
    moves_with: Literal["upper", "lower"] | None = None
    speed: float | None = Field(None, ge=-1e6, le=1e6, description="mm/s, upwards")
    spring: Spring | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(map(bool, (self.profile, self.file, self.outline))) > 1:
            raise ValueError("takes only one of profile, outline and file")
        if self.scale and not self.is_shaped:
            raise ValueError("has a scale, but no profile, outline or file")
        if self.revolve and self.extrude:
            raise ValueError("takes only one of revolve and extrude")
        if (self.revolve or self.extrude) and not self.is_shaped:
            raise ValueError("has no profile, outline or file to revolve or extrude")
        if self.width and self.is_shaped:
            raise ValueError("has a width, which belongs to a flat die")
        if self.thickness and (self.outline or (self.file and self.file.suffix in (".dxf", ".geo"))):
            raise ValueError("has a thickness, which belongs to a flat die or a profile")
        if len(self.profile) == 1:
            raise ValueError("a profile needs at least two points")
        if self.outline is not None and len(self.outline) < 3:
            raise ValueError("an outline needs at least three points")
        if self.speed is not None and (self.moves_with or self.spring):
            raise ValueError("a die with a speed of its own takes neither moves_with nor spring")
        return self

    @property
    def is_shaped(self) -> bool:
        return bool(self.profile or self.file or self.outline)


class OperationDies(AnalysisKeys):
    """Any key that is none of these, and holds a section, is a further die.

    Attributes:
        temperature: Of every die that has none of its own.
        heat_transfer: The coefficient where the billet touches a die.
        upper: The upper die, which is flat unless it has a shape.
        lower: The lower die, which is flat unless it has a shape.
        mirror: The lower die is the upper one's mirror image.
        align: Open dies that overlap the billet as drawn, until they just touch it.
        cavity_edge: The radius or half-width within which fill is measured; by default it is found.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, DieShape] = Field(init=False)

    temperature: Celsius | None = None
    heat_transfer: FilmCoefficient | None = None
    upper: DieShape | None = None
    lower: DieShape | None = None
    mirror: bool | None = None
    align: bool | None = None
    cavity_edge: Size = None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key, value in data.items() if isinstance(data, dict) else ():
            has_a_shape = isinstance(value, dict) and value.keys() & {"profile", "outline", "file"}
            if key not in cls.model_fields and not has_a_shape:
                is_a_die = isinstance(value, dict)
                raise unknown_key(
                    key, cls.model_fields, "A further die needs an outline or a file" * is_a_die
                )
        return data

    @model_validator(mode="after")
    def _mountings(self) -> Self:
        if self.mirror and self.lower and self.lower.is_shaped:
            raise ValueError(
                "mirror = true makes the lower die from the upper one; remove it or [dies.lower]"
            )
        for name, die in self.by_name.items():
            mounted = die.moves_with or die.spring or die.speed is not None
            if name in SIDES and mounted:
                raise ValueError(
                    f"{name} moves as press.moving says; moves_with, speed and spring are for others"
                )
            if name not in SIDES and not mounted:
                raise ValueError(f"{name} is a further die, so it needs moves_with, a speed or a spring")
            if name not in SIDES and (die.profile or "." in name or not name):
                raise ValueError(
                    f"{name} is a further die: give it an outline or a file, and a name with no dot"
                )
        return self

    @property
    def by_name(self) -> dict[str, DieShape]:
        """The upper die, the lower one, and then the others."""
        sides: dict[str, DieShape] = {side: getattr(self, side) or DieShape() for side in SIDES}
        return sides | self.__pydantic_extra__

    @property
    def shaped(self) -> bool:
        return any(die.is_shaped for die in self.by_name.values())


class Dies(OperationDies):
    temperature: Celsius = 20.0
    heat_transfer: FilmCoefficient = 0.0
    mirror: bool = False
    align: bool = False

    @property
    def alike(self) -> bool:
        return self.mirror or not self.shaped
