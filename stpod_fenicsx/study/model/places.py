"""Values at places that are fixed in space, through which the part moves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.results import WorkingMesh
from stpod_fenicsx.results.simplices import can_be_cut
from stpod_fenicsx.results.triangulation import Triangulation, applied
from stpod_fenicsx.results.working import triangulated
from stpod_fenicsx.study.model.geometry import Geometry
from stpod_fenicsx.study.model.probes import mirror_signs, with_signs

_SLACK = 0.05  # of a cell: a place on a die's face counts as in the part that lies on it

type Reader = Callable[[np.ndarray | None], np.ndarray]


@dataclass(eq=False)
class PlaceFinder:
    """Keeps how the cells of each step are cut into simplices."""

    geometry: Geometry
    _meshes: dict[int | None, Triangulation] = field(default_factory=dict)

    def values(
        self, step: int | None, points: np.ndarray, read: Reader, places: np.ndarray, on_cells: bool
    ) -> np.ndarray:
        """(places, ...), NaN outside. `read(nodes)` gives the field, and `points` are where all nodes lie.

        `step` names one of the meshes of a part that remeshes, and None the model's only mesh.
        """
        mesh = self._mesh(step, points).moved(points)
        signs = mirror_signs(places, points, self.geometry.planes)
        found = mesh.locate(places * signs)
        if on_cells:
            values = read(mesh.owners[found.simplices])
        else:
            matrix = mesh.interpolation(found)
            sources = np.unique(matrix.indices)
            values = applied(matrix[:, sources], read(sources))
        values = with_signs(values, signs, 0)
        values[found.distances > _SLACK * mesh.sizes[found.simplices]] = np.nan
        return values

    def _mesh(self, step: int | None, points: np.ndarray) -> Triangulation:
        if step in self._meshes:
            return self._meshes[step]
        if step is not None and self.geometry.remeshed:
            mesh = triangulated(WorkingMesh(points, self.geometry.remeshed.cells_of(step, step), {}))
        elif can_be_cut(self.geometry.cells):
            mesh = Triangulation.of(points, self.geometry.cells)
        else:
            raise InputError("`place` needs a mesh of lines, faces or solid cells; use `at` or `nodes`")
        return self._meshes.setdefault(step, mesh)
