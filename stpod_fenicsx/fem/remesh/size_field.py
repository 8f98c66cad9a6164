"""How large cells should be: fine where the metal works hard or a die curves, and coarse in dead metal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from stpod_fenicsx.fem.contact.dies import Die, outlines
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.stepping.state import Body

_FINEST, _COARSEST = 0.25, 2.0  # of the size
_CELLS_IN_THE_FLOW, _BETWEEN_FLAT_DIES = 1.6, 1.2  # for each cell of a uniform mesh
_CONVEX_CURVE, _HOLLOW_CURVE = 10.0, 12.0  # a facet over a die's radius, in resolutions
_GROWTH, _STEEPEST_GROWTH = 12.0, 0.5  # of the size with distance: in resolutions, and at most
_SMALL_ZONE = 7.0  # a plastic zone narrower than the span over this gets finer cells
_FLOWING_SURFACE, _GROWTH_WITH_GAP = 0.35, 0.2  # of the size, and of the gap to the nearest die
_KELVIN_IN_A_CELL, _CHILLED = 50.0, 0.6  # the latter is the least share of the size that it asks for
_DEAD = 0.02  # of the nominal strain rate


@dataclass(frozen=True)
class SizeField:
    """Every wanted size is proportional to `size`, so halving that refines the whole mesh alike.

    `span` is the root of the whole billet's section. A plastic zone counts as at least `least_zone` wide,
    and `zoom` is the factor by which a small one has made the finest cells finer. Where the flow is
    singular, at sharp corners and the edges of contact, cells are finer again by the factor `sharpening`.
    Burrs and crevices are left out if they are narrower than `blunting` finest cells.
    """

    size: float
    span: float
    least_zone: float
    zoom: float = 1.0
    sharpening: float = 1.0
    blunting: float = 1.0

    @classmethod
    def for_billet(cls, mesh: ArrayMesh, size: float | None) -> SizeField:
        """By default new meshes keep the first one's mean size."""
        if mesh.dim == 3:
            span = float(np.cbrt(mesh.cell_volumes.sum() * 2 ** len(mesh.mirrors)))
            edge = np.linalg.norm(np.diff(mesh.points[mesh.edges], axis=1), axis=2).mean()
            return cls(float(size or edge), span, span)
        areas = mesh.determinants.mean(axis=1)
        span = float(np.sqrt(areas.sum() * 2 ** len(mesh.zero_planes)))
        return cls(float(size or np.sqrt(areas.mean())), span, span / 100)

    def reporting_from(self, stroke: float) -> SizeField:
        """Loads matter from this stroke on, when the plastic zone is about twice as wide."""
        return replace(self, least_zone=max(2 * stroke, self.least_zone))

    @property
    def resolution(self) -> float:
        return self.size / self.span

    @property
    def finest(self) -> float:
        return _FINEST * self.size * self.zoom

    @property
    def growth(self) -> float:
        return min(_GROWTH * self.resolution, _STEEPEST_GROWTH)

    def zoomed(self, mesh: ArrayMesh, rate: np.ndarray) -> SizeField:
        """Fitted to the plastic zone. Its width, the load over the flow stress, is ∫ ε̄̇ dA at unit speed."""
        zone = (rate * mesh.determinants).mean(axis=1).sum() * 2 ** len(mesh.zero_planes)
        zoom = min(_SMALL_ZONE * max(zone, self.least_zone) / self.span, 1.0)
        return replace(self, zoom=float(_stepped(zoom)))

    def for_flow(self, mesh: ArrayMesh, rate: np.ndarray, dies: Sequence[Die]) -> np.ndarray:
        """By node, the sizes at which all cells would do the same plastic work."""
        work = np.maximum(mesh.at_nodes(rate), 1e-30)
        if mesh.axisymmetric:
            work *= mesh.points[:, 0] + self.size
        mean = np.average(mesh.at_gauss_points(work), weights=mesh.determinants)
        cells = _CELLS_IN_THE_FLOW if outlines(dies) else _BETWEEN_FLAT_DIES
        sizes = self.size * np.sqrt(mean / work / cells)
        return sizes.clip(self.finest, _COARSEST * self.size)

    def for_surface(self, mesh: ArrayMesh, rate: np.ndarray, dies: Sequence[Die]) -> np.ndarray:
        """By node, the sizes where the surface flows, which are finer near shaped dies.

        Chords cut off the corners that are still empty, so long ones fill a die too early.
        """
        sizes, surface = np.full(len(mesh.points), _COARSEST * self.size), mesh.boundary.nodes
        flowing = surface[mesh.at_nodes(rate)[surface] > _DEAD / mesh.height]
        sizes[flowing] = self.size
        for die in dies if outlines(dies) else ():
            gaps = die.nearest(mesh.points[flowing])[0].clip(0)
            sizes[flowing] = np.minimum(
                sizes[flowing], _FLOWING_SURFACE * self.size + _GROWTH_WITH_GAP * gaps
            )
        return sizes

    def for_heat(self, mesh: ArrayMesh, temperature: np.ndarray) -> np.ndarray:
        """By node, the sizes that hold a chilled skin. Coarse cells would smear it into the dead metal."""
        ends = mesh.cells[:, [[0, 1], [2, 3], [0, 2], [1, 3]]]
        slopes = (
            np.abs(np.diff(temperature[ends]))[..., 0]
            / np.linalg.norm(np.diff(mesh.points[ends], axis=2), axis=3)[..., 0]
        )
        steepest = np.full(len(mesh.points), 1e-30)
        np.maximum.at(steepest, ends, slopes[..., None])
        return (_KELVIN_IN_A_CELL / steepest).clip(_CHILLED * self.size, _COARSEST * self.size)

    def for_dies(self, points: np.ndarray, dies: Sequence[Die]) -> np.ndarray:
        """At any points, the sizes that follow the dies' curves and corners."""
        from scipy.spatial.distance import cdist

        sizes, shaped = np.full(len(points), _COARSEST * self.size), outlines(dies)
        for die in shaped:
            curves = np.where(die.turns > 0, _CONVEX_CURVE, _HOLLOW_CURVE) * self.resolution * die.radii
            wanted = np.maximum(curves, np.where(die.turns > 0, 1, 2) * self.finest)
            wanted[(die.radii == 0) & (die.turns > 0)] /= self.sharpening
            counted = wanted < _COARSEST * self.size
            for other in (other for other in shaped if other is not die):  # a seal's corners are hidden
                counted &= ~shapely.contains_xy(other.polygon, die.corners)
            distances = cdist(points, die.corners[counted])
            sizes = np.minimum(sizes, (wanted[counted] + self.growth * distances).min(axis=1, initial=np.inf))
        return sizes

    def at_nodes(self, body: Body, dies: Sequence[Die]) -> np.ndarray:
        """The least of all wanted sizes, graded so that neighbouring cells differ little."""
        mesh, facets = body.mesh, body.mesh.boundary.facets
        sizes, pressed = self.for_flow(mesh, body.rate, dies), body.pressed[facets]
        contact_edges = facets[pressed & ~pressed[:, ::-1]]
        sizes[contact_edges[sizes[contact_edges] < 2 * self.finest]] /= self.sharpening
        if outlines(dies):
            sizes[contact_edges] = np.minimum(sizes[contact_edges], self.finest)
        sizes = np.min(
            [sizes, self.for_surface(mesh, body.rate, dies), self.for_dies(mesh.points, dies)], axis=0
        )
        sizes = np.minimum(sizes, self.for_heat(mesh, body.temperature))
        return graded(mesh, sizes, self.growth, self.size)


def graded(mesh: ArrayMesh, sizes: np.ndarray, growth: float, unit: float) -> np.ndarray:
    """The largest sizes by node that are within `sizes`, and grow by at most `growth` times the distance."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    (starts, ends), source = mesh.edges.T, len(mesh.points)
    rises = growth * np.linalg.norm(mesh.points[starts] - mesh.points[ends], axis=1)
    links = (np.append(starts, np.full(source, source)), np.append(ends, np.arange(source)))
    graph = coo_array((np.append(rises, sizes), links), shape=(source + 1,) * 2)
    return unit * _stepped(dijkstra(graph, directed=False, indices=source)[:-1] / unit)


def _stepped(ratios: np.ndarray | float) -> np.ndarray:
    """Rounded to steps of 9 %, so that round-off cannot change a mesh."""
    return 2 ** (np.round(8 * np.log2(ratios)) / 8)
