"""How large tetrahedra should be: smaller at the dies' fillets, and where the part is thin."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from stpod_fenicsx.fem.contact.dies import Die, shaped
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.remesh.size_field import SizeField, graded
from stpod_fenicsx.fem.stepping.state import Body
from stpod_fenicsx.geometry.surfaces import unit

_FINEST = 0.35  # of the size
_CONVEX_CURVE, _HOLLOW_CURVE = 4.0, 6.0  # a facet over a die's radius, in resolutions
_GROWTH = 0.45  # of the size with distance
_THICKNESS_OF_A_CELL = 5.0  # a cell over the gap between two dies, in resolutions
_COARSEST_RESOLUTION = 0.12
_PROBES = np.exp(2j * np.pi * np.arange(5) / 5)


@dataclass(frozen=True)
class SolidSizeField(SizeField):
    """Here `size` is the largest edge wanted, and `span` the cube root of the whole billet's volume."""

    @property
    def resolution(self) -> float:
        return min(self.size / self.span, _COARSEST_RESOLUTION)

    @property
    def finest(self) -> float:
        return _FINEST * self.size

    @property
    def growth(self) -> float:
        return _GROWTH

    def zoomed(self, mesh: ArrayMesh, rate: np.ndarray) -> Self:
        return self

    def for_dies(self, points: np.ndarray, dies: Sequence[Die]) -> np.ndarray:
        """A die's curvature is read from how far it leaves its tangent plane on a small ring.

        That does not depend on how the die was cut into facets.
        """
        sizes, reach = np.full(len(points), self.size), self.size / 2
        for die in shaped(dies):
            gap, normal = die.nearest(points)
            near = gap < (self.size - self.finest) / self.growth
            gap, normal = gap[near].clip(0), normal[near]
            first = unit(np.cross(normal, np.eye(3)[np.abs(normal).argmin(axis=1)]))
            ring = _PROBES.real[:, None, None] * first + _PROBES.imag[:, None, None] * np.cross(normal, first)
            probes = points[near] - gap[:, None] * normal + reach * ring
            sag = die.nearest(probes.reshape(-1, 3))[0].reshape(len(_PROBES), -1)
            curvature = 2 / reach**2 * np.maximum(sag / _CONVEX_CURVE, -sag / _HOLLOW_CURVE).max(axis=0)
            wanted = np.maximum(self.resolution / np.maximum(curvature, 1e-30), self.finest)
            sizes[near] = np.minimum(sizes[near], wanted + self.growth * gap)
        return sizes

    def for_flash(self, mesh: ArrayMesh, dies: Sequence[Die]) -> np.ndarray:
        """By surface node, the sizes that leave some cells across a narrow gap between two dies."""
        points = mesh.points[mesh.boundary.nodes]
        gaps = [die.nearest(points)[0].clip(0) for die in dies]
        if mesh.dim - 1 in mesh.mirrors:
            gaps += [die.nearest(points * [1, 1, -1])[0].clip(0) for die in dies]
        width = np.sort(gaps, axis=0)[:2].sum(axis=0) if len(gaps) > 1 else np.full(len(points), np.inf)
        return (_THICKNESS_OF_A_CELL * self.resolution * width).clip(self.finest, self.size)

    def on_surface(self, mesh: ArrayMesh, dies: Sequence[Die]) -> np.ndarray:
        return np.minimum(self.for_dies(mesh.points[mesh.boundary.nodes], dies), self.for_flash(mesh, dies))

    def at_nodes(self, body: Body, dies: Sequence[Die]) -> np.ndarray:
        mesh, sizes = body.mesh, np.full(len(body.mesh.points), self.size)
        sizes[mesh.boundary.nodes] = self.on_surface(mesh, dies)
        return graded(mesh, sizes, self.growth, self.size)
