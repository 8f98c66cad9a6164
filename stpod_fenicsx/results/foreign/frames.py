"""A mesh with values at one time, as most formats store it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from stpod_fenicsx.results.cells import Cells
from stpod_fenicsx.results.matching import cell_of_slot

type Arrays = dict[str, np.ndarray]

NODE_IDENTIFIERS = ("vtkOriginalPointIds", "GlobalPointIds", "GlobalNodeId", "GlobalNodeID")
_BOOKKEEPING = ("vtk", "gmsh:", "GlobalCellIds", "GlobalElementI", "Pedigree", *NODE_IDENTIFIERS)
_GRID_CELLS = {  # by dimension: the VTK type, and the corners as steps along x, y and z
    1: (3, [[0], [1]]),
    2: (9, [[0, 0], [1, 0], [1, 1], [0, 1]]),
    3: (12, [[x, y, z] for z in (0, 1) for x, y in ([0, 0], [1, 0], [1, 1], [0, 1])]),
}


@dataclass(eq=False)
class Frame:
    """`piece` is set where pieces were put side by side without merging their nodes: that of each node."""

    points: np.ndarray
    cells: Cells
    on_nodes: Arrays = field(default_factory=dict)
    on_cells: Arrays = field(default_factory=dict)
    numbers: dict[str, float] = field(default_factory=dict)
    time: float | None = None
    piece: np.ndarray | None = None

    def __post_init__(self) -> None:
        for arrays, count in ((self.on_nodes, len(self.points)), (self.on_cells, len(self.cells))):
            for name, values in arrays.items():
                if len(values) != count:
                    raise ValueError(f"'{name}' has {len(values)} values where {count} belong")
        nodes = self.cells.connectivity
        if nodes.size and (nodes.min() < 0 or nodes.max() >= len(self.points)):
            raise ValueError("its cells name nodes that it does not hold")

    @property
    def field_names(self) -> frozenset[str]:
        return frozenset(filter(is_result, self.on_nodes | self.on_cells))

    def has_cells_of(self, other: Frame) -> bool:
        return self.points.shape == other.points.shape and (
            self.cells is other.cells or np.array_equal(self.cells.connectivity, other.cells.connectivity)
        )


def is_result(name: str) -> bool:
    """Whether an array is more than a writer's bookkeeping."""
    return not name.startswith(_BOOKKEEPING)


def unused_name(name: str, taken: set[str] | dict) -> str:
    """The name itself, or else NAME_2, NAME_3 and so on."""
    candidates = (f"{name}_{number}" for number in range(2, len(taken) + 3))
    return name if name not in taken else next(each for each in candidates if each not in taken)


def cells_from(types: np.ndarray, sizes: np.ndarray, connectivity: np.ndarray) -> Cells:
    offsets = np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)]).astype(np.int64)
    if offsets[-1] != connectivity.size or len(types) != len(sizes) or (sizes < 1).any():
        raise ValueError("the cells' sizes do not match their nodes")
    return Cells(np.asarray(types, dtype=np.uint8), offsets, connectivity.astype(np.int64).ravel())


def some_cells(cells: Cells, kept: np.ndarray) -> Cells:
    """The cells for which the mask `kept` is set."""
    return cells_from(
        cells.types[kept], np.diff(cells.offsets)[kept], cells.connectivity[kept[cell_of_slot(cells)]]
    )


def point_cloud(count: int) -> Cells:
    return Cells.uniform(1, np.arange(count)[:, None])


def grid_cells(shape: tuple[int, ...], axes: str) -> Cells:
    """The cells of a grid whose nodes are numbered as an array's entries; `axes` names the array's axes."""
    long = [(size, axis) for size, axis in zip(shape, axes, strict=True) if size > 1]
    if not long:
        return point_cloud(1)
    sizes, names = zip(*long, strict=True)
    vtk_type, corners = _GRID_CELLS[len(sizes)]
    numbers = np.arange(np.prod(sizes)).reshape(sizes)
    steps = np.array(corners)[:, [sorted(names).index(name) for name in names]]
    first = numbers[(slice(-1),) * len(sizes)].reshape(-1, 1)
    return Cells.uniform(vtk_type, first + numbers[tuple(steps.T)])
