"""Training runs whose meshes differ from each other, carried to one mesh that takes the shape of each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.summary import percent
from stpod_fenicsx.results.triangulation import Triangulation, applied
from stpod_fenicsx.results.working import zero_planes
from stpod_fenicsx.study.model.noise import carrying_losses, floor_of, some_runs, squared_norms

_WORTH_A_NOTICE, _TOO_POOR = 0.01, 0.1  # of the volume


class Carrier:
    """For `meshes`, which are runs without fields."""

    def __init__(self, meshes: Sequence[Run], labels: Sequence[str]) -> None:
        from stpod_fenicsx.results.common_mesh import common_mesh

        own = [Triangulation.of(run.points, run.cells) for run in meshes]
        for mesh, label in zip(own, labels, strict=True):
            if mesh.simplices.shape[1] != own[0].simplices.shape[1]:
                raise InputError(f"the cells of {label} and {labels[0]} differ in dimension")
        is_2d_forging = bool(meshes[0].dies) and meshes[0].points.shape[1] == 2
        common = common_mesh(own, zero_planes(meshes[0]), keep_cells=is_2d_forging, by_faces=True)
        check_fit(common.misfits, labels)
        self.shapes, self.misfits, self._meshes = common.shapes, common.misfits, own
        self._losses: dict[int, dict[str, np.ndarray]] = {}
        self._lost_extremes: dict[int, dict[str, np.ndarray]] = {}
        self._at_nodes = [mesh.transfer(shape) for mesh, shape in zip(own, self.shapes, strict=True)]
        self._at_cells = [mesh.cells_under(shape) for mesh, shape in zip(own, self.shapes, strict=True)]

    def __call__(self, k: int, run: Run) -> Run:
        """Run k on the common mesh. Its working meshes stay as they are."""
        fields, points = dict(run.fields), self.shapes[k].points
        for name, values in run.fields.items():
            if name in run.on_cells:
                fields[name] = values[:, self._at_cells[k]]
            elif np.shape(values)[1:2] == (len(run.points),):
                start, new_start = (run.points, points) if name == "position" else (0.0, 0.0)
                by_node = applied(self._at_nodes[k], np.swapaxes(np.asarray(values) - start, 0, 1))
                fields[name] = by_node.swapaxes(0, 1) + new_start
        return replace(run, points=points, cells=self.shapes[k].cells, fields=fields)

    def measure_losses(self, k: int, run: Run, carried: Run) -> None:
        """Of run k as it was and as it has been carried. A few runs tell the `floor`."""
        self._lost_extremes[k] = {
            name: np.abs(_extremes(values) - _extremes(carried[name])).max(axis=0)
            for name, values in run.fields.items()
            if np.ndim(values) > 1
        }
        if k not in some_runs(len(self.shapes)):
            return
        nodal = [
            n for n, v in run.fields.items() if v.shape[1:2] == (len(run.points),) and n not in run.on_cells
        ]
        before, after = ({name: each[name].swapaxes(0, 1) for name in nodal} for each in (run, carried))
        self._losses[k] = carrying_losses(self._meshes[k], before, self.shapes[k], after, run.axisymmetric)
        places, volumes = self._meshes[k].quadrature(run.axisymmetric)
        cells = self.shapes[k].owners[self.shapes[k].locate(places).simplices]
        for name in (name for name in run.on_cells if name in run):
            true = run[name][:, self._meshes[k].owners].swapaxes(0, 1).astype(float)
            self._losses[k][name] = squared_norms(carried[name][:, cells].swapaxes(0, 1), true, volumes)

    def floor(self, name: str) -> float:
        return floor_of(each[name] for each in self._losses.values() if name in each)

    def lost_extremes(self, name: str) -> list[float]:
        """The most by which carrying changed a run's lowest value, and its highest."""
        return np.max([each[name] for each in self._lost_extremes.values() if name in each], axis=0).tolist()


def _extremes(values: np.ndarray) -> np.ndarray:
    """The lowest and highest magnitude: in one row over all steps, and in another at the last."""
    flat = np.reshape(values, (*np.shape(values)[:2], -1)).astype(float)
    sizes = flat[..., 0] if flat.shape[2] == 1 else np.linalg.norm(flat, axis=2)
    return np.array([[each.min(), each.max()] for each in (sizes, sizes[-1])])


def check_fit(misfits: np.ndarray, labels: Sequence[str]) -> None:
    """`misfits` is the share of each run's volume that the common mesh misplaces."""
    worst = int(np.argmax(misfits))
    fault = (
        f"{labels[worst]} is so unlike the other runs in shape that their common mesh misplaces "
        f"{percent(misfits[worst])} of it"
    )
    if misfits[worst] > _TOO_POOR:
        raise InputError(f"{fault}; the runs need the same holes and pieces, and the same axes")
    if misfits[worst] > _WORTH_A_NOTICE:
        notify(f"{fault}; predictions near it are as far off")
