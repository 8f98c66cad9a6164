"""The billet's first mesh: from a source in meshes/, or from the user's own file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
import shapely

from stpod_fenicsx.case import Case
from stpod_fenicsx.case.attachment import Attachment
from stpod_fenicsx.case.billet import Billet
from stpod_fenicsx.case.case import MOST_CELLS, check_size
from stpod_fenicsx.case.stages import stages
from stpod_fenicsx.case.templates import mesh_source
from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.fem.mesh.array_mesh import ArrayMesh
from stpod_fenicsx.fem.mesh.outline import section
from stpod_fenicsx.fem.mesh.subdivide import TENSOR_SHAPES, Bulges, as_tensor_cells, oriented
from stpod_fenicsx.geometry.gmsh_session import (
    STEP_SUFFIXES,
    edge_bulges,
    gmsh_model,
    open_in_gmsh,
    plane_axes,
    read_cells,
)

_LARGEST_SIZE_THAT_LOOKS_LIKE_METRES = 1.0


def billet_mesh(case: Case) -> tuple[ArrayMesh, np.ndarray]:
    """The meshed part with the billet's centre at the origin, and the shift that put it there."""
    billet = case.billet
    if billet.file:
        with about_the_file(billet.file):
            return from_file(case, billet.file)
    sizes = [size / 2 for size in (billet.width, billet.depth, billet.diameter, billet.height) if size]
    start = np.zeros(len(sizes))
    start[0] = (billet.inner_diameter or 0) / 2
    source = "block.geo" if len(sizes) == 3 else "section.geo"
    unit, cells = _unit_mesh(source, case.mesh.cells * case.mesh.splits)
    round_billet = billet.diameter is not None
    mirrors = (1,) if round_billet else tuple(range(len(sizes)))
    walls = (1,) if billet.plane_strain else ()
    return ArrayMesh(start + unit * (sizes - start), cells, mirrors, round_billet, walls), np.zeros(
        len(sizes)
    )


@lru_cache(maxsize=2)
def _unit_mesh(source: str, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """Stretching one mesh to each size keeps the nodes of a study's runs on the same material points."""
    with gmsh_model() as gmsh:
        gmsh.parser.setNumber("cells", [cells])
        gmsh.merge(str(mesh_source(source)))
        dim = gmsh.model.getDimension()
        gmsh.model.mesh.generate(dim)
        points, by_shape = read_cells(gmsh)
    unit = np.round(points[:, :dim] / points[:, :dim].max(axis=0) * cells) / cells
    return as_tensor_cells(unit, by_shape)


def from_file(case: Case, file: Attachment, keep_tetrahedra: bool = False) -> tuple[ArrayMesh, np.ndarray]:
    """Unless tetrahedra are to be kept, all cells are cut into quadrilaterals or hexahedra."""
    billet = case.billet
    size = case.mesh.size and case.mesh.size / (billet.scale or 1)
    points, by_shape, bulges = _file_cells(file, case.mesh.cells, size, case.mesh.refine or 0)
    extent = np.ptp(points, axis=0)
    axes = plane_axes(points) if by_shape.keys() <= {"Triangle", "Quadrilateral"} else [0, 1, 2]
    if axes is None:
        raise InputError("it is a surface in space; give a solid, or a flat section in the x-y plane")
    dim = len(axes)
    factors = file_factors(billet, extent[axes])
    if keep_tetrahedra and set(by_shape) == {"Tetrahedron"}:
        cells = oriented(points, by_shape["Tetrahedron"])
    else:
        points, cells = as_tensor_cells(
            points[:, axes], by_shape, {edge: by[axes] for edge, by in bulges.items()}
        )
    points = points * factors
    others = {shape: len(table) for shape, table in by_shape.items() if shape != TENSOR_SHAPES[dim]}
    if others and not keep_tetrahedra:
        found = " and ".join(f"{count} {shape.lower()} cells" for shape, count in others.items())
        notify(
            f"{file.name} has {found}, which would lock; the mesh was converted to {len(cells)} "
            f"{TENSOR_SHAPES[dim].lower()} cells by cutting each cell at its centre"
        )
    check_size(len(cells), sum(stage.steps for stage in stages(case)))
    mirrors = sorted(
        {"xyz".index(name) for name in billet.symmetry} - ({0} if billet.axisymmetric else set())
    )
    mesh, shift = _centred(ArrayMesh(points, cells, tuple(mirrors), billet.axisymmetric))
    _check_bodies(mesh, file.name)
    return mesh, shift


@contextmanager
def about_the_file(file: Attachment) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"billet.file, {file.name}: {error}") from None


def file_factors(billet: Billet, extent: np.ndarray) -> np.ndarray:
    """What the coordinates are multiplied by, if the billet's keys suit a file of this extent."""
    dim = len(extent)
    if billet.scale is None and extent.max() < _LARGEST_SIZE_THAT_LOOKS_LIKE_METRES:
        raise InputError(
            f"it is only {extent.max():.3g} across, so it looks to be in metres. Set billet.scale = 1000 "
            "to turn metres into mm, or billet.scale = 1 if it is in mm"
        )
    if len(billet.stretch) not in (0, dim):
        raise InputError(f"it is {dim}D, so billet.stretch needs {dim} factors")
    if dim == 2 and "z" in billet.symmetry:
        raise InputError(
            "it is a section, whose axes billet.symmetry calls x and y in whichever plane it lies"
        )
    if dim == 3 and billet.axisymmetric:
        raise InputError("it is a solid; give half of its section, or remove billet.axisymmetric")
    return (billet.scale or 1) * np.array(billet.stretch or np.ones(dim))


def check_one_side(low: np.ndarray, high: np.ndarray, axes: Sequence[int]) -> None:
    tolerance = 1e-6 * (high - low).max()
    for axis in axes:
        if low[axis] < -tolerance or (low[axis] > tolerance and axis == len(low) - 1):
            raise InputError(
                f"it starts at {'xyz'[axis]} = {low[axis]:g}, but with this billet.symmetry or axisymmetric "
                f"it must hold only the part from {'xyz'[axis]} = 0 upwards"
            )


def _check_bodies(mesh: ArrayMesh, name: str) -> None:
    """Bodies that share no nodes do not feel each other."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = (np.repeat(mesh.cells[:, 0], mesh.cells.shape[1]), mesh.cells.ravel())
    count, owner = connected_components(coo_array((np.ones(mesh.cells.size), links), (len(mesh.points),) * 2))
    if mesh.dim == 2:
        pinched = np.bincount(mesh.boundary.closed_facets[:, 0]).max() > 1
        sound = not pinched and shapely.is_valid(section(mesh))
    else:
        along = mesh.points[:, -1]
        sound = max(np.ptp(along[owner == each]) for each in range(count)) > (1 - 1e-6) * np.ptp(along)
    if not sound:
        raise InputError(
            "it has parts that overlap or touch without being joined; make them one "
            "(in a .geo file with BooleanUnion, or BooleanDifference for a hole)"
        )
    if count > 1:
        notify(f"{name} has {count} separate bodies; each meets the dies, but not the others")


def _centred(mesh: ArrayMesh) -> tuple[ArrayMesh, np.ndarray]:
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    tolerance, shift = 1e-6 * (high - low).max(), -(low + high) / 2
    shift[list(mesh.zero_planes)] = 0
    points = mesh.points + shift
    check_one_side(low, high, mesh.zero_planes)
    for axis in mesh.zero_planes:
        points[np.abs(points[:, axis]) < tolerance, axis] = 0
    mesh = ArrayMesh(points, mesh.cells, mesh.mirrors, mesh.axisymmetric)
    if not mesh.determinants.min() > 0:
        place = mesh.points[mesh.cells[mesh.determinants.min(axis=1).argmin()]].mean(axis=0) - shift
        raise InputError(f"the cell at {place.round(4).tolist()} is flat or tangled; mesh it again")
    return mesh, shift


@lru_cache(maxsize=2)
def _file_cells(
    file: Attachment, cells: int, size: float | None, refine: int
) -> tuple[np.ndarray, dict[str, np.ndarray], Bulges]:
    if file.suffix not in (".geo", ".msh", *STEP_SUFFIXES):
        raise InputError("give a gmsh .geo or .msh file, or a STEP or STL file")
    with gmsh_model() as gmsh:
        open_in_gmsh(gmsh, file)
        meshed = file.suffix == ".msh" or any(len(gmsh.model.mesh.getElementTypes(dim)) for dim in (2, 3))
        try:
            if not meshed:
                _generate(gmsh, file, cells, size)
            _refine(gmsh, refine)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"gmsh cannot mesh it: {error}") from None
        gmsh.model.mesh.removeDuplicateNodes()
        points, by_shape = read_cells(gmsh)
        as_it_is = meshed or by_shape.keys() <= set(TENSOR_SHAPES.values())
        return points, by_shape, {} if as_it_is else edge_bulges(gmsh, points)


def _refine(gmsh: Any, times: int) -> None:
    """gmsh puts the new nodes on the file's curves and surfaces, if it has any."""
    dim = gmsh.model.getDimension()
    if times:
        check_size(sum(map(len, gmsh.model.mesh.getElements(dim)[1])) * 2 ** (dim * times), 1)
    for _ in range(times):
        gmsh.model.mesh.refine()


def _generate(gmsh: Any, file: Attachment, cells: int, size: float | None) -> None:
    """A .geo file keeps its own sizes where they are below mesh.size. Subdivision will halve the cells."""
    dim = gmsh.model.getDimension()
    if dim < 2:
        return
    sides = np.sort(np.ptp(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)), axis=0))[-dim:]
    if file.suffix in STEP_SUFFIXES:
        size = size or sides.max() / cells
        gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
        if len(gmsh.model.getEntities(dim)) > 1:
            gmsh.model.occ.removeAllDuplicates()  # joins the bodies where they touch
            gmsh.model.occ.synchronize()
    if size:
        if (about := np.prod(sides / size)) > MOST_CELLS:
            raise InputError(
                f"about {about:,.0f} cells pass the limit of {MOST_CELLS:,}; "
                "lower mesh.cells or raise mesh.size"
            )
        gmsh.option.setNumber("Mesh.MeshSizeMax", 2 * size)
    gmsh.model.mesh.generate(dim)
