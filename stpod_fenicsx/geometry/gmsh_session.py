"""A quiet gmsh model that leaves a caller's own gmsh session as it found it."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from stpod_fenicsx.case.attachment import Attachment
from stpod_fenicsx.case.trust import HOW_TO_TRUST
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.geometry.private_copy import PrivateCopy

_CORNERS = {"Triangle": 3, "Quadrilateral": 4, "Tetrahedron": 4, "Hexahedron": 8, "Prism": 6}
STEP_SUFFIXES = (".step", ".stp")
_DEFAULTS = {
    "General.AbortOnError": 2,
    "General.Terminal": 0,
    "General.NumThreads": 1,
    "Mesh.Algorithm": 6,
    "Mesh.ElementOrder": 1,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MeshSizeFromPoints": 1,
    "Mesh.MeshSizeMin": 0,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.RecombineAll": 0,
    "Mesh.StlAngularDeflection": 0.3,
    "Mesh.StlLinearDeflection": 0.001,
    "Mesh.StlLinearDeflectionRelative": 1,
    "Mesh.SubdivisionAlgorithm": 0,
}


@contextmanager
def gmsh_model() -> Iterator[Any]:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        raise ImportError(
            f"meshing needs gmsh and its system libraries; run `make install` ({error})"
        ) from error
    ours = not gmsh.isInitialized()
    if ours:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    theirs = {name: gmsh.option.getNumber(name) for name in _DEFAULTS}
    current = gmsh.model.getCurrent()
    try:
        for name, value in _DEFAULTS.items():
            gmsh.option.setNumber(name, value)
        gmsh.parser.clear()
        gmsh.model.add("stpod")
        yield gmsh
    finally:
        if ours:
            gmsh.finalize()
        else:
            gmsh.model.remove()
            gmsh.model.setCurrent(current)
            for name, value in theirs.items():
                gmsh.option.setNumber(name, value)


def open_in_gmsh(gmsh: Any, file: Attachment) -> None:
    """Read the file into gmsh's empty model, through a private and checked copy."""
    with tempfile.TemporaryDirectory(prefix="stpod-") as folder:
        copy = PrivateCopy(file, Path(folder))
        errors = _open(gmsh, copy.path)
    if errors:
        limits = f". A stored script may only model and mesh. {HOW_TO_TRUST}"
        limited = file.suffix == ".geo" and not file.is_trusted
        raise InputError(f"gmsh cannot read it: {copy.in_users_words(errors[0])}{limits if limited else ''}")


def _open(gmsh: Any, path: Path) -> list[str]:
    """The errors, read from the log: an exception would leave the rest of the file in gmsh's parser."""
    gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
    gmsh.option.setNumber("General.AbortOnError", 0)
    gmsh.logger.start()
    try:
        gmsh.open(str(path))  # unlike merge, it forgets the macros of earlier scripts
        return [line.removeprefix("Error: ") for line in gmsh.logger.get() if line.startswith("Error")]
    finally:
        gmsh.logger.stop()
        gmsh.option.setNumber("General.AbortOnError", _DEFAULTS["General.AbortOnError"])


def plane_axes(points: np.ndarray) -> list[int] | None:
    """The two axes of the coordinate plane to which the points are parallel, if there is one."""
    extent = np.ptp(points, axis=0)
    if extent.min() > 1e-6 * extent.max():
        return None
    return [axis for axis in range(3) if axis != 2 - extent[::-1].argmin()]


def edge_bulges(gmsh: Any, points: np.ndarray) -> dict[tuple[int, int], np.ndarray]:
    """From the middle of each curved edge's chord to the geometry, by its ends' rows in `points`."""
    from scipy.spatial import KDTree

    mesh = gmsh.model.mesh
    mesh.setOrder(2)
    tags, coordinates, _ = mesh.getNodes()
    order = np.argsort(tags)
    edges = np.concatenate([mesh.getElementEdgeNodes(kind) for kind in mesh.getElementTypes(2)]).reshape(
        -1, 3
    )
    nodes = coordinates.reshape(-1, 3)[order[np.searchsorted(tags[order], edges)]]
    bulges = nodes[:, 2] - nodes[:, :2].mean(axis=1)
    distances, ends = KDTree(points).query(nodes[:, :2])
    round_off = 1e-9 * np.ptp(points, axis=0).max()
    curved = (np.abs(bulges).max(axis=1) > round_off) & (distances.max(axis=1) < round_off)
    return {
        (min(pair), max(pair)): bulge
        for pair, bulge in zip(ends[curved].tolist(), bulges[curved], strict=True)
    }


def read_cells(gmsh: Any) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The points (nodes, 3), and by shape the corner nodes of the cells of the highest dimension.

    Repeated cells, unused nodes and the inner nodes of second-order cells are dropped.
    """
    cells: dict[str, np.ndarray] = {}
    kinds, _, nodes = next(
        (found for dim in (3, 2) if len((found := gmsh.model.mesh.getElements(dim))[0])), ((), (), ())
    )
    for kind, tags in zip(kinds, nodes, strict=True):
        name, _, _, width, *_ = gmsh.model.mesh.getElementProperties(kind)
        shape = name.split()[0]
        if shape not in _CORNERS:
            raise InputError(f"it has {shape.lower()} cells; mesh it with tetrahedra, prisms or hexahedra")
        table = tags.astype(np.int64).reshape(-1, width)[:, : _CORNERS[shape]]
        table = np.vstack([cells[shape], table]) if shape in cells else table
        cells[shape] = table[np.sort(np.unique(np.sort(table, axis=1), axis=0, return_index=True)[1])]
    if not cells:
        raise InputError(
            "it has no surface or volume cells; give a face or a solid, not its edges alone, "
            "and if there are physical groups, put the body in one"
        )
    used = np.unique(np.concatenate([table.ravel() for table in cells.values()]))
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    order = np.argsort(tags)
    points = coordinates.reshape(-1, 3)[order[np.searchsorted(tags[order].astype(np.int64), used)]]
    return points, {shape: np.searchsorted(used, table) for shape, table in cells.items()}
