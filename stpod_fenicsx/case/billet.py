"""The workpiece and its mesh."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from stpod_fenicsx.case.attachment import Attachment
from stpod_fenicsx.section import Section

Celsius = Annotated[float, Field(gt=-273.15, le=3500, description="°C")]
Size = Annotated[float | None, Field(gt=0, le=1e5, description="mm")]
Angles = Annotated[tuple[float, ...], Field(min_length=3, max_length=3)]  # degrees about x, then y, then z
Shift = Annotated[tuple[Annotated[float, Field(ge=-1e5, le=1e5)], ...], Field(min_length=2, max_length=3)]

_SIZES = {
    "bar": ("width", "height"),
    "cylinder": ("diameter", "height"),
    "ring": ("diameter", "inner_diameter", "height"),
    "block": ("width", "depth", "height"),
    "file": ("file",),
}
_FILE_KEYS = ("file", "axisymmetric", "symmetry", "scale", "stretch")
KEYS_BY_SHAPE: dict[str, tuple[str, ...]] = _SIZES | {
    "block": (*_SIZES["block"], "plane_strain"),
    "file": _FILE_KEYS,
}


class Billet(Section):
    """The workpiece at the start.

    Attributes:
        shape: A built-in shape, or "file" for your own.
        width: Of a bar or block, along x.
        depth: Of a block, along y.
        height: Along the press's axis, before any turn.
        diameter: Of a cylinder or ring.
        inner_diameter: Of a ring's bore.
        temperature: The same throughout.
        plane_strain: Hold a block between frictionless walls in y.
        file: A section or a solid in STEP, .geo or .msh, or a solid in STL.
        axisymmetric: The file's section turns about the y axis; otherwise it is in plane strain.
        symmetry: The axes on whose positive side alone the file holds a symmetric billet.
        scale: The mm in one unit of the file.
        stretch: A factor on the file's coordinates along each axis.
        rotate: Turn a solid about its middle, by degrees about x, then y, then z.
        shift: Then move it by these mm along x and y, and optionally z.
    """

    shape: Literal["bar", "cylinder", "ring", "block", "file"]
    width: Size = None
    depth: Size = None
    height: Size = None
    diameter: Size = None
    inner_diameter: Size = None
    temperature: Celsius = 20.0
    plane_strain: bool = False
    file: Attachment | None = None
    axisymmetric: bool = False
    symmetry: tuple[Literal["x", "y", "z"], ...] = ()
    scale: float | None = Field(None, gt=0, description="mm in one unit of the file")
    stretch: tuple[Annotated[float, Field(gt=0)], ...] = ()
    rotate: Angles | None = None
    shift: Shift | None = None

    @model_validator(mode="after")
    def _sizes_suit_the_shape(self) -> Self:
        needed = _SIZES[self.shape]
        allowed = KEYS_BY_SHAPE[self.shape]
        for key in ("width", "depth", "height", "diameter", "inner_diameter", *_FILE_KEYS):
            if key in needed and not getattr(self, key):
                raise ValueError(f"billet.{key} is missing: a {self.shape} needs {', '.join(needed)}")
            if key not in allowed and getattr(self, key):
                raise ValueError(f"billet.{key} does not apply: a {self.shape} takes {', '.join(allowed)}")
        if self.plane_strain and self.shape != "block":
            raise ValueError("billet.plane_strain applies only to a block; a bar is in plane strain already")
        if self.diameter and self.inner_diameter and self.inner_diameter >= self.diameter:
            raise ValueError(f"billet.inner_diameter must be below billet.diameter, {self.diameter:g} mm")
        return self


class Mesh(Section):
    """The billet's cells.

    Attributes:
        cells: The cells along each edge of the meshed part; for tetrahedra, it sets the default size.
        size: The size of tetrahedra away from fillets, of cells for a STEP file, and of new cells.
        refine: The times that every cell is halved.
        tetrahedra: Solve in 3D on tetrahedra; by default they are used where the case needs them.
        remesh: Make new meshes as the flow needs them.
        remesh_every: The reported steps between forced remeshings.
    """

    cells: int = Field(20, ge=1, le=2000, description="cells along each edge of the meshed part")
    size: Size = None
    refine: int | None = Field(None, ge=0, le=10, description="times that every cell is halved")
    tetrahedra: bool | None = None
    remesh: bool = True
    remesh_every: int | None = Field(None, ge=1, description="reported steps between forced remeshings")

    @property
    def splits(self) -> int:
        """Into how many parts `refine` cuts each edge."""
        return 2 ** (self.refine or 0)
