"""The space between 2D dies: where the cavity ends, and how much of it a part fills."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely import affinity

from stpod_fenicsx.geometry.gaps import GapProfile, gap_profile

WIDENING = 1.25  # a neck is narrower by this factor than the gap on its inner side
LEAST_SHARE_OF_THE_BILLET = 0.6  # that a cavity with flash holds
WIDEST_UPRIGHT_FLASH = 0.1  # of the billet's radius or half-width
LONGEST_LAND = 0.5  # of the cavity's radius or half-width


@dataclass(frozen=True)
class Cavity:
    """The space between the dies from `left` to `right`; only above y = 0 if that is a mirror.

    An upright gap of up to `widest_flash` is no part of it. It is not `bounded` if it merely ends with a die.
    """

    left: float
    right: float
    upper_half: bool
    axisymmetric: bool
    widest_flash: float
    bounded: bool
    has_central_exit: bool

    @property
    def plan(self) -> shapely.Geometry:
        """All that is not flash, in the plane of the section."""
        far = 1e3 * max(abs(self.left), abs(self.right))
        return shapely.box(self.left if self.left < 0 else -self.right, -far, self.right, far)

    def space(self, dies: Sequence[shapely.Polygon], part: shapely.Geometry) -> shapely.Geometry:
        """The cavity with the dies where they are. Of several separate spaces, those that the part is in."""
        _, bottom, _, top = shapely.total_bounds(dies)
        window = shapely.box(self.left, 0 if self.upper_half else bottom, self.right, top)
        spaces = shapely.get_parts(window.difference(shapely.union_all(plugged(dies, self.widest_flash))))
        held = shapely.area(shapely.intersection(spaces, part))
        return shapely.union_all(spaces[held >= 0.01 * held.max(initial=0)])

    def is_in_flash(self, place: Sequence[float]) -> bool:
        x = place[0]
        return self.bounded and (x > self.right or x < self.left < 0)

    def is_on_the_nose(self, place: Sequence[float]) -> bool:
        """Whether a place is on the middle line of what is extruded through a die."""
        return self.has_central_exit and place[0] == 0

    def fill(self, space: shapely.Geometry, part: shapely.Geometry) -> float:
        """The share of the volume of the cavity's `space` that the part takes up."""
        room = volume(space, self.axisymmetric)
        return volume(space.intersection(part), self.axisymmetric) / room if room else 1.0

    def described(self, space: shapely.Geometry, dies: Sequence[shapely.Polygon]) -> dict[str, Any]:
        """As a run's info has it: where it ends, and the outlines of its space in the meshed part.

        It is "open" if nothing bounds it, or if it runs on to the back of a die, as in forward extrusion.
        """
        _, bottom, _, top = shapely.total_bounds(dies)
        is_open = space.bounds[3] >= top or (space.bounds[1] <= bottom and not self.upper_half)
        outlines = [
            shapely.get_coordinates(each.exterior).round(4).tolist() for each in shapely.get_parts(space)
        ]
        return {
            "left": self.left,
            "right": self.right,
            "open": bool(is_open or not self.bounded),
            "outlines": outlines,
        }


def volume(region: shapely.Geometry, axisymmetric: bool) -> float:
    """Of a section turned about the y axis, or else for each mm of depth."""
    return region.area * (2 * np.pi * region.centroid.x if axisymmetric and region.area else 1)


def plugged(dies: Sequence[shapely.Polygon], widest: float) -> list[shapely.Polygon]:
    """The dies, with each upright gap, such as that round a punch, added to the first."""
    if len(dies) != 2:
        return list(dies)
    solid, overlap = shapely.union_all(dies), 0.01 * widest
    closed = solid.buffer(widest / 2, join_style="mitre").buffer(-widest / 2, join_style="mitre")
    gaps = shapely.get_parts(closed.difference(solid.buffer(overlap / 2, join_style="mitre")))
    gaps = shapely.buffer(gaps, overlap, join_style="mitre")
    left, bottom, right, top = shapely.bounds(gaps).T
    upright = (top - bottom > right - left) & dies[0].intersects(gaps) & dies[1].intersects(gaps)
    return [shapely.union_all([dies[0], *gaps[upright]]), dies[1]]


class _Neck(NamedTuple):
    """A narrow stretch, from where it is first at its narrowest to where it widens, if it does."""

    start: float
    end: float | None


def cavity_between(
    closed: Sequence[shapely.Geometry],
    part: shapely.Geometry,
    mirrors: Sequence[int],
    axisymmetric: bool,
    given_edge: float | None,
    slack: float,
) -> Cavity:
    """Between the upper and lower dies' sections at the end of the stroke, for a part with this section."""
    half_volume = volume(part, axisymmetric) * 2 ** len(mirrors) / (1 if axisymmetric else 2)
    start, widest_flash = max(part.bounds[0], 0), WIDEST_UPRIGHT_FLASH * part.bounds[2]
    both = closed if len(closed) == 2 else [closed[0], affinity.scale(closed[0], 1, -1, origin=(0, 0))]
    upper, lower = plugged(both, widest_flash)
    gaps = gap_profile(upper, lower, slack)

    def edge(profile: GapProfile) -> tuple[float, bool]:
        end_of_a_die = float(profile.x[np.isfinite(profile.gap)].max(initial=start))
        found = given_edge or cavity_edge(profile, start, half_volume, axisymmetric)
        return min(found or np.inf, end_of_a_die), found is not None

    right, bounded = edge(gaps)
    has_central_exit = bool(np.isinf(gaps.gap[(gaps.x[:, 0] <= 0) & (gaps.x[:, 1] >= 0)]).any())
    if axisymmetric or 0 in mirrors:
        left = float(max(gaps.x[np.isfinite(gaps.gap)].min(initial=start), 0))
    else:
        to_the_left, bounded_there = edge(GapProfile(-gaps.x[::-1, ::-1], gaps.gap[::-1, ::-1]))
        left, bounded = -to_the_left, bounded and bounded_there
    return Cavity(left, right, 1 in mirrors, axisymmetric, widest_flash, bounded, has_central_exit)


def cavity_edge(closed: GapProfile, start: float, billet_volume: float, axisymmetric: bool) -> float | None:
    """Where the cavity ends, going outwards from x = `start` between the dies at the end of the stroke.

    That is at the last neck, be it a flash land or a wall: a web comes before. But if the dies never part
    again after it, it may be a gutter's outer rim. It is taken for one if the neck before is as short as
    a land. A neck after which the dies part is only a land if it holds most of the billet.
    """
    ahead = closed.x[:, 1] > start
    x, gap = closed.x[ahead].clip(start), closed.gap[ahead]
    if not len(x):
        return None
    walls = np.flatnonzero(gap.max(axis=1) <= 0)
    necks = _necks(*(each[: walls[0] if walls.size else None].ravel() for each in (x, gap)))
    if walls.size:
        necks = [neck for neck in necks if neck.end] + [_Neck(x[walls[0], 0], None)]
    volumes = (2 * np.pi * x.mean(axis=1) if axisymmetric else 1) * np.diff(x)[:, 0] * gap.mean(axis=1)

    def held(neck: _Neck) -> float:
        return volumes[x[:, 1] <= neck.start].sum() / billet_volume

    if len(necks) > 1 and necks[-1].end is None:
        land = necks[-2]
        short = (land.end or np.inf) - land.start <= LONGEST_LAND * land.start
        if short and LEAST_SHARE_OF_THE_BILLET <= held(land) < np.inf:
            return float(land.start)
    if not necks or (necks[-1].end and held(necks[-1]) < LEAST_SHARE_OF_THE_BILLET):
        return None
    return float(necks[-1].start)


def _necks(places: np.ndarray, gaps: np.ndarray) -> list[_Neck]:
    last = np.flatnonzero(np.isfinite(gaps)).max(initial=-1)  # beyond it, one die has ended
    necks: list[_Neck] = []
    widest, narrowest, start = 0.0, np.inf, None
    for x, gap in zip(places[: last + 1], gaps[: last + 1], strict=True):
        if start is not None and gap > WIDENING * narrowest:
            necks.append(_Neck(start, x))
            widest, narrowest, start = 0.0, np.inf, None
        widest = max(widest, gap)
        if gap < min(widest / WIDENING, narrowest * (1 - 1e-4)):
            narrowest, start = gap, x
    return necks if start is None else [*necks, _Neck(start, None)]
