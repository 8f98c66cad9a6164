"""The cavity between 3D dies, and how much of it a part fills.

Both are measured on upright columns over a grid in the x-y plane, which covers the meshed side of the part.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from stpod_fenicsx.geometry.cavity import (
    LEAST_SHARE_OF_THE_BILLET,
    LONGEST_LAND,
    WIDENING,
    WIDEST_UPRIGHT_FLASH,
)
from stpod_fenicsx.geometry.columns import heights, lengths_inside
from stpod_fenicsx.geometry.surfaces import Surface

_COLUMNS, _MOST_FOR_FILL = 40_000, 6_000
_FARTHEST = 4.0  # sizes of the part, from its middle, within which the cavity is looked for
_NEXT_LEVEL, _ABOVE_THE_LAND = 1.08, 1.0002  # factors on a gap
_LEAST_GUTTER = 0.05  # of the cavity's plan


class Placed(NamedTuple):
    """A die's solid, and whether the upper side of the press holds it."""

    solid: Surface
    is_upper: bool


@dataclass(frozen=True, eq=False)
class Grid:
    """Squares of side `step` from a `corner`. Its first row or column lies at a mirror, if there is one."""

    corner: np.ndarray
    step: float
    shape: tuple[int, int]
    mirrors: tuple[int, ...]

    @cached_property
    def places(self) -> np.ndarray:
        """The squares' middles, (*shape, 2)."""
        return self.corner + self.step * (np.moveaxis(np.indices(self.shape), 0, -1) + 0.5)

    @cached_property
    def border(self) -> np.ndarray:
        inner = np.zeros(self.shape, bool)
        inner[0 not in self.mirrors : -1, 1 not in self.mirrors : -1] = True
        return ~inner

    def filled(self, region: np.ndarray) -> np.ndarray:
        """With all that it surrounds."""
        return ~_joined_to(self.border, ~region)

    def polygon(self, region: np.ndarray) -> shapely.Geometry:
        """A region of the whole plane, with the grid's steps smoothed out of its outline."""
        corner = self.corner.copy()
        for axis in set(self.mirrors) - {2}:
            region = np.concatenate([np.flip(region, axis), region], axis)
            corner[axis] = -self.step * self.shape[axis]
        rows, ends = np.nonzero(np.diff(region, axis=1, prepend=False, append=False))
        whole = shapely.union_all(shapely.box(rows[::2], ends[::2], rows[::2] + 1, ends[1::2]))
        rings = [
            shapely.get_coordinates(each.exterior.segmentize(1))[:-1] for each in shapely.get_parts(whole)
        ]
        smooth = [corner + self.step * ndimage.gaussian_filter1d(ring, 3, 0, mode="wrap") for ring in rings]
        pieces = [shapely.Polygon(ring).buffer(0).simplify(self.step / 20) for ring in smooth]
        return shapely.union_all(pieces)


@dataclass(frozen=True, eq=False)
class Impression:
    """The space between the dies over a `plan`. It is not `bounded` if it merely ends with a die.

    It is sampled over `columns` (columns, 2), where `faces` (dies, columns) are the heights of the dies'
    faces, and `backs` (dies,) those of their backs. It `is_sealed` if the dies leave no way out.
    """

    plan: shapely.Geometry
    bounded: bool
    is_sealed: bool
    exits: shapely.Geometry
    upper_half: bool
    columns: np.ndarray
    faces: np.ndarray
    backs: np.ndarray
    is_upper: np.ndarray

    def is_in_flash(self, place: Sequence[float]) -> bool:
        return self.bounded and not shapely.intersects_xy(self.plan, *place[:2])

    def is_on_the_nose(self, place: Sequence[float]) -> bool:
        """Whether a place is near the middle line of what is extruded through a die."""
        middles = (each.centroid.buffer(0.2 * np.sqrt(each.area)) for each in shapely.get_parts(self.exits))
        return any(shapely.intersects_xy(middle, *place[:2]) for middle in middles)

    def fill(self, part: Surface, lifts: np.ndarray) -> float:
        """The share of its volume that the part takes up, with each die so much higher than at the end."""
        faces, backs = self.faces + lifts[:, None], self.backs + lifts
        ceiling = faces[self.is_upper].min(axis=0).clip(max=backs.max())
        floor = faces[~self.is_upper].max(axis=0, initial=0 if self.upper_half else backs.min())
        room = (ceiling - floor).clip(0).sum()
        return float(lengths_inside(part, self.columns, floor, ceiling).sum() / room) if room else 1.0

    def described(self) -> dict[str, Any]:
        """As a run's info has it: its extent in x, and its outlines in the x-y plane."""
        left, _, right, _ = np.nan_to_num(self.plan.bounds).tolist()
        plan = [
            shapely.get_coordinates(each.exterior).round(4).tolist() for each in shapely.get_parts(self.plan)
        ]
        is_open = not (self.bounded and self.exits.is_empty)
        return {"left": left, "right": right, "open": is_open, "outlines": [], "plan": plan}


def impression_between(
    closed: Sequence[Placed], part: Surface, mirrors: tuple[int, ...], given_edge: float | None
) -> Impression:
    """Between the dies at the end of the stroke, by the rules that `cavity_edge` has for a section."""
    grid, is_upper = _grid(closed, part, mirrors), np.array([die.is_upper for die in closed])
    places = grid.places.reshape(-1, 2)
    faces = np.array([heights(die.solid, places, -1 if die.is_upper else 1) for die in closed])
    ceiling = faces[is_upper].min(axis=0).reshape(grid.shape)
    floor = faces[~is_upper].max(axis=0, initial=0 if 2 in mirrors else -np.inf).reshape(grid.shape)
    radius = (np.ptp(part.bounds, axis=0) / np.where(np.isin(range(3), mirrors), 1, 2))[:2].max()
    gaps = np.where(
        _is_upright_gap(ceiling, floor, WIDEST_UPRIGHT_FLASH * radius / grid.step), 0, ceiling - floor
    )
    under_both = grid.filled(np.isfinite(gaps) & (gaps > 0))
    beneath = np.isfinite(heights(part, places, 1)).reshape(grid.shape)
    if given_edge:
        region, neck = under_both & (np.linalg.norm(grid.places, axis=2) < given_edge), np.nan
    else:
        region, neck = _Necks(grid, gaps, beneath, part.volume / grid.step**2).cavity()
    bounded, region = bool(region.any()), (region if region.any() else under_both)
    region = _joined_to(beneath, region & (gaps > 0))
    stride = 1 + 2 * int(np.sqrt(region.sum() / _MOST_FOR_FILL) / 2)
    sampled = (region & (np.indices(grid.shape) % stride == stride // 2).all(axis=0)).ravel()
    exits = grid.polygon(region & np.isinf(gaps))
    return Impression(
        plan=grid.polygon(region),
        bounded=bounded,
        is_sealed=bounded and neck == 0 and exits.is_empty,
        exits=exits,
        upper_half=2 in mirrors,
        columns=places[sampled],
        faces=faces[:, sampled],
        backs=np.array([die.solid.bounds[int(die.is_upper), 2] for die in closed]),
        is_upper=is_upper,
    )


def _grid(dies: Sequence[Placed], part: Surface, mirrors: tuple[int, ...]) -> Grid:
    """Over all that is under both sides of the press, and a little more."""
    reach = _FARTHEST * np.ptp(part.bounds, axis=0).max()
    boxes = [part.bounds.mean(axis=0) + reach * np.array([[-1], [1]])]
    for is_upper in {die.is_upper for die in dies}:
        corners = np.vstack([die.solid.bounds for die in dies if die.is_upper == is_upper])
        boxes.append(np.array([corners.min(axis=0), corners.max(axis=0)]))
    low, high = np.array(boxes)[:, 0, :2].max(axis=0), np.array(boxes)[:, 1, :2].min(axis=0)
    low, high = np.minimum(low, part.bounds[0, :2]), np.maximum(high, part.bounds[1, :2])
    margin = 0.05 * (high - low).max()
    low = np.where(np.isin(range(2), mirrors), 0, low - margin)
    step = float(np.sqrt((high + margin - low).prod() / _COLUMNS))
    rows, columns = np.ceil((high + margin - low) / step).astype(int).tolist()
    return Grid(low, step, (rows, columns), mirrors)


def _is_upright_gap(ceiling: np.ndarray, floor: np.ndarray, widest: float) -> np.ndarray:
    """Such as that round a punch: nearby, the upper die reaches below the top of the lower one."""
    window = 1 + 2 * max(round(widest), 1)
    lowest, highest = ndimage.minimum_filter(ceiling, window), ndimage.maximum_filter(floor, window)
    return (highest > lowest) & (ceiling >= highest)


def _joined_to(seeds: np.ndarray, region: np.ndarray) -> np.ndarray:
    """The pieces of a region that hold a seed."""
    pieces, count = ndimage.label(region)
    is_seeded = np.zeros(count + 1, bool)
    is_seeded[pieces[seeds & region]] = True
    return is_seeded[pieces]


@dataclass(frozen=True, eq=False)
class _Necks:
    """A neck is a closed line along which the gap is no wider than some level, round a wider space.

    The part lies over the squares `beneath`, and its `volume` is a sum of heights, as are those here.
    """

    grid: Grid
    gaps: np.ndarray
    beneath: np.ndarray
    volume: float

    def cavity(self) -> tuple[np.ndarray, float]:
        """What the outermost neck surrounds, unless that is a gutter's rim; and the gap at that neck."""
        region, level = self._outermost(self.grid.border)
        beyond = np.isfinite(self.gaps) & ~region & (self.gaps > WIDENING * level)
        if level and beyond.sum() > _LEAST_GUTTER * region.sum():
            return region & self._holds_the_billet(region), level
        for higher in self._levels:
            wide = self._wide(higher, np.zeros_like(region)) & region
            gutter = _joined_to(ndimage.binary_dilation(~self._surrounded(higher, ~region)), wide)
            if (inner := self.grid.filled(gutter) & ~gutter).any() and (inner & wide).any():
                cavity, land = self._outermost(~inner)
                if inner.sum() <= (1 + LONGEST_LAND) ** 2 * cavity.sum() and self._holds_the_billet(cavity):
                    return cavity, land
        return region, level

    @cached_property
    def _levels(self) -> np.ndarray:
        open_gaps = self.gaps[np.isfinite(self.gaps) & (self.gaps > 0)]
        if not open_gaps.size:
            return np.zeros(1)
        least = _ABOVE_THE_LAND * max(open_gaps.min(), 1e-3 * open_gaps.max())
        return np.append(0, np.exp(np.arange(np.log(least), np.log(open_gaps.max()), np.log(_NEXT_LEVEL))))

    def _outermost(self, outside: np.ndarray) -> tuple[np.ndarray, float]:
        """The largest region that a neck surrounds. It is so at the level that first closes it."""
        areas = [self._surrounded(level, outside).sum() for level in self._levels]
        best = int(np.argmax(areas))
        low, high = self._levels[max(best - 1, 0)], self._levels[best]
        for _ in range(10 if low else 0):
            middle = (low + high) / 2
            low, high = (
                (low, middle) if self._surrounded(middle, outside).sum() >= areas[best] else (middle, high)
            )
        return self._surrounded(_ABOVE_THE_LAND * high, outside), float(high)

    def _wide(self, level: float, outside: np.ndarray) -> np.ndarray:
        """The spaces that are clearly wider than a level, and that its necks shut off from outside."""
        wider = self.gaps > level
        return _joined_to(self.gaps > WIDENING * level, wider & ~_joined_to(outside, wider))

    def _surrounded(self, level: float, outside: np.ndarray) -> np.ndarray:
        return _joined_to(self.beneath, self.grid.filled(self._wide(level, outside)))

    def _holds_the_billet(self, region: np.ndarray) -> bool:
        return bool(self.gaps[region].clip(0).sum() >= LEAST_SHARE_OF_THE_BILLET * self.volume)
