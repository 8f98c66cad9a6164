"""Seeded random 3D die sets: a hub with arms, ribs and bosses, at 5° draft, with a flash land and a gutter.

Each die is the zero level of a distance function, cut into facets by marching cubes, and is saved as an STL
file of the working face alone. Fillets are from a twentieth to a fourteenth of the part's size.
"""

from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import igl
import numpy as np
from scipy.ndimage import gaussian_filter

import stpod_fenicsx as st
from stpod_fenicsx.case.templates import template_path
from stpod_fenicsx.geometry.stl import stl_bytes

SIZE = 60.0  # mm: the part's diameter over its arms
DRAFT = np.radians(5)
LAND, GUTTER, GRID = 5.0, 3.0, 0.6  # mm


@dataclass(frozen=True)
class Feature:
    """All within `radius` of a line in plan, whose ends are complex numbers, up to a height."""

    start: complex
    end: complex
    radius: float
    height: float

    def in_plan(self, places: np.ndarray) -> np.ndarray:
        line = self.end - self.start
        share = ((places - self.start) / line).real.clip(0, 1) if line else 0.0
        return np.abs(places - self.start - share * line) - self.radius

    def distance(self, places: np.ndarray, z: np.ndarray, fillet: float) -> np.ndarray:
        wall = self.in_plan(places) * np.cos(DRAFT) + z * np.sin(DRAFT)
        return -joined(-wall, self.height - z, fillet)


def joined(one: np.ndarray, other: np.ndarray, fillet: float) -> np.ndarray:
    """The distance from the union of two shapes, with a fillet where they meet at a right angle."""
    nearness = np.hypot(np.maximum(fillet - one, 0), np.maximum(fillet - other, 0))
    return np.maximum(np.minimum(one, other), fillet) - nearness


def impression(plan: list[Feature], raised: list[Feature], dent: Feature | None, flash: float, fillet: float):
    """The facets of an upper die's face, and the volume of its cavity above the middle of the flash."""
    across = GRID * np.arange(-(count := round((SIZE / 2 + LAND + 14) / GRID)), count + 1)
    z, y, x = np.meshgrid(np.arange(0.01, 28, GRID), across, across, indexing="ij", sparse=True)
    places = x + 1j * y
    outline = reduce(lambda a, b: joined(a, b, 2 * fillet), (each.in_plan(places) for each in plan))
    wall = outline * np.cos(DRAFT) + z * np.sin(DRAFT)
    cavity = -joined(-wall, plan[0].height - z, fillet)
    for feature in raised:
        cavity = joined(cavity, feature.distance(places, z, fillet), fillet)
    if dent:
        punch = -joined(-dent.in_plan(places) + (z - dent.height) * np.sin(DRAFT), z - dent.height, fillet)
        cavity = -joined(-cavity, punch, fillet)
    gutter = gaussian_filter(GUTTER * (outline > LAND + fillet), (0, fillet / GRID / 2, fillet / GRID / 2))
    space = joined(cavity, z - flash / 2 - gutter, fillet)
    nodes = np.column_stack([each.ravel() for each in np.broadcast_arrays(x, y, z)])
    points, triangles, *_ = igl.marching_cubes(space.ravel(), nodes, *space.shape[::-1], 0.0)
    facets = points[triangles]
    middles = facets.mean(axis=1)
    areas = np.abs(np.cross(facets[:, 1] - facets[:, 0], facets[:, 2] - facets[:, 0])[:, 2]) / 2
    column = np.rint(middles[:, :2] / GRID).astype(int) + count
    return facets, float((areas * middles[:, 2])[outline[0, column[:, 1], column[:, 0]] < fillet / 2].sum())


def random_features(rng: np.random.Generator, arms: list[Feature], hub: float, fillet: float):
    """One side of the part: a boss on the hub or a dent in it, and ribs or bosses on the arms."""
    floor = arms[0].height
    kind, rise = rng.choice(["ribs", "bosses", "plain"], p=[0.45, 0.4, 0.15]), rng.uniform(3, 6)
    raised = []
    for arm in arms if kind != "plain" else ():
        if kind == "ribs":
            raised.append(
                Feature(0.3 * arm.end, arm.end, fillet + (floor + rise) * np.sin(DRAFT), floor + rise)
            )
        else:
            raised.append(Feature(arm.end, arm.end, arm.radius - 2, floor + rise))
    if kind == "ribs" or rng.random() < 0.6:
        return [
            *raised,
            Feature(0j, 0j, hub * rng.uniform(0.55, 0.75), floor + rise + rng.uniform(1.5, 4)),
        ], None
    return raised, Feature(0j, 0j, hub * rng.uniform(0.4, 0.55), max(floor - 2.5, 2.5))


def random_case(seed: int, folder: Path) -> st.Case:
    """A hot steel forging with 8 to 20 % of flash. Its dies are written into the folder."""
    rng = np.random.default_rng(seed)
    count = int(rng.choice([2, 3, 4, 5, 6], p=[0.2, 0.2, 0.35, 0.1, 0.15]))
    fillet, flash = SIZE / rng.uniform(14, 20) if seed % 2 else SIZE / 20, rng.uniform(2.5, 3.5)
    hub, width, floor = rng.uniform(14, 18), rng.uniform(7, 9 if count < 5 else 7.5), rng.uniform(6, 8)
    ends = (SIZE / 2 - width) * np.exp(2j * np.pi * np.arange(count) / count)
    if count == 4:
        ends[1::2] *= rng.uniform(0.75, 1)
    arms = [Feature(0j, end, width, floor) for end in ends]
    is_mirrored, volume = rng.random() < (0.5 if count % 2 == 0 else 0.8), 0.0
    values = {"dies.lower": None, "dies.mirror": is_mirrored}
    for side, up in [("upper", 1)] if is_mirrored else [("upper", 1), ("lower", -1)]:
        plan = [Feature(0j, 0j, hub, floor), *arms]
        facets, held = impression(plan, *random_features(rng, arms, hub, fillet), flash, fillet)
        path = Path(folder) / f"solid_{seed}_{side}.stl"
        path.write_bytes(stl_bytes(facets * [1, 1, up]))
        values[f"dies.{side}.file"] = str(path)
        volume += held * (2 if is_mirrored else 1)
    diameter = SIZE * rng.uniform(0.55, 0.65)
    height = volume * rng.uniform(1.08, 1.2) / (np.pi * diameter**2 / 4)
    values |= {"billet.diameter": diameter, "billet.height": height, "friction.m": rng.uniform(0.2, 0.5)}
    values |= {"press.gap": flash, "press.steps": 10, "press.speed": 200.0, "mesh.size": 3.5}
    return st.Case.load(template_path("hub")).with_values(values)
