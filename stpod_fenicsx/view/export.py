"""A run in the formats of other programs: a PVD series or one VTU for ParaView, and CSV for spreadsheets."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np
import pyvista as pv
import shapely
from vtkmodules.vtkFiltersGeneral import vtkReflectionFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import atomic_path
from stpod_fenicsx.results import Cells, Die, Run
from stpod_fenicsx.results.elements import cell_volumes, solid_element
from stpod_fenicsx.results.operations import dies_at
from stpod_fenicsx.view.cuts import HalfSpace, within
from stpod_fenicsx.view.grids import filtered, grid, places, three_columns
from stpod_fenicsx.view.operations import is_chain, operation_at
from stpod_fenicsx.view.quantities import quantities
from stpod_fenicsx.view.solid_dies import surface_of
from stpod_fenicsx.view.tools import face_of

_STARTS_A_FORMULA = ("=", "+", "-", "@")


def write_series(
    run: Run, path: Path, whole: bool = False, working: bool = False, dies: bool = False
) -> list[Path]:
    """`path` lists one VTU file for each step, in a folder of the same name. It is written last."""
    files = [path.with_suffix("") / f"step-{step + 1:04d}.vtu" for step in range(len(run.times))]
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for step, file in enumerate(files):
        write_step(run, step, file, whole, working, dies)
        name = file.relative_to(path.parent).as_posix()
        ElementTree.SubElement(collection, "DataSet", timestep=repr(float(run.times[step])), file=name)
    ElementTree.indent(root)
    with atomic_path(path) as temporary:
        ElementTree.ElementTree(root).write(temporary, encoding="utf-8", xml_declaration=True)
    return [path, *files]


def write_step(
    run: Run, step: int, path: Path, whole: bool = False, working: bool = False, dies: bool = False
) -> None:
    """With `dies`, those of that step in place of the part."""
    mesh = (_die_grid if dies else _working_grid if working else _material_grid)(run, step)
    for axis in run.mirrors if whole and mesh.n_cells else ():
        plane = vtkReflectionFilter.USE_X + axis
        mesh = filtered(vtkReflectionFilter(plane=plane, center=0.0, flip_all_input_arrays=True), mesh)
    for name, values in run.fields.items():
        if values.ndim == 1:
            mesh.field_data[_xml_name(name)] = values[[step]]
    writer = vtkXMLUnstructuredGridWriter(write_to_output_string=True)
    writer.SetDataModeToBinary()
    writer.SetInputData(mesh)
    writer.Write()
    with atomic_path(path) as temporary:
        temporary.write_text(writer.GetOutputString(), encoding="utf-8")


def write_histories(run: Run, path: Path, points: Sequence[Sequence[float]] = ()) -> None:
    """A row for each step: the histories, and every field at the node nearest to each undeformed point."""
    columns = [(_heading("time", run.units.get("time", "")), run.times)]
    names = sorted((name for name in run.fields if run[name].ndim == 1), key=lambda name: name != "stroke")
    columns += [(_heading(name, run.units.get(name, "")), run[name]) for name in names]
    for point in points:
        if len(point) != run.points.shape[1]:
            raise InputError(f"--at needs {run.points.shape[1]} coordinates, separated by commas")
        folded = np.where(np.isin(range(len(point)), run.mirrors), np.abs(point), point)
        for shown in quantities(run).values():
            sites = places(run, shown.field, run.points)
            node = int(np.linalg.norm(sites - folded, axis=1).argmin())
            name = f"{shown.name} at {' '.join(f'{x:.6g}' for x in sites[node])}"
            columns.append((_heading(name, shown.unit), shown.at_node(run, node)))
    header, rows = (
        [heading for heading, _ in columns],
        np.column_stack([each for _, each in columns]).tolist(),
    )
    if is_chain(run):
        header.append("operation name")
        rows = [[*row, _heading(operation_at(run, step).name, "")] for step, row in enumerate(rows)]
    with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows([header, *rows])


def _heading(name: str, unit: str) -> str:
    """A spreadsheet takes text for a formula by its first sign, also after a separator that it expected."""
    heading = " ".join((f"{name} ({unit})" if unit not in ("", "1") else name).split())
    cells = heading.split(";")
    return ";".join(f"'{cell}" if cell.lstrip(' "').startswith(_STARTS_A_FORMULA) else cell for cell in cells)


def _material_grid(run: Run, step: int) -> pv.UnstructuredGrid:
    mesh = grid(run.positions(step), _right_side_out(run, step))
    fields = {name: values[step] for name, values in run.fields.items() if values.ndim > 1}
    if "position" in fields:
        fields.setdefault("displacement", fields.pop("position") - run.points)
    for name, values in fields.items():
        data = mesh.cell_data if name in run.on_cells else mesh.point_data
        data.set_array(_as_vtk(values), _xml_name(name))
    return mesh


def _right_side_out(run: Run, step: int) -> Cells:
    """Turning over a part with a plane of symmetry reflects its cells, whose volumes would be negative."""
    element = solid_element(run.cells, run.points.shape[1]) if is_chain(run) else None
    if element is None or cell_volumes(element, run.cells, run.positions(step), False).sum() > 0:
        return run.cells
    return Cells.uniform(
        run.cells.types[0], run.cells.table().reshape(-1, 4)[:, ::-1].reshape(len(run.cells), -1)
    )


def _working_grid(run: Run, step: int) -> pv.UnstructuredGrid:
    if not run.working:
        raise InputError(
            "--working needs a run that remeshed, or a prediction from such runs; this one has a single mesh"
        )
    working = run.working[step]
    mesh = grid(working.points, working.cells)
    for name, values in working.fields.items():
        mesh.point_data.set_array(_as_vtk(values), _xml_name(name))
    return mesh


def _die_grid(run: Run, step: int) -> pv.UnstructuredGrid:
    """The cell array "die" counts the run's dies. A field that a die lacks is NaN on it."""
    if not run.dies:
        raise InputError("--dies needs a forging, and this run has no dies")
    operation = operation_at(run, step)
    its_step = step % len(run.times) - operation.steps[0]
    indices = [index for index, die in enumerate(run.dies) if die.operation == operation.index]
    names = sorted({name for die in run.dies if die.body for name in die.body.fields})
    pieces = []
    for index, die in zip(indices, dies_at(run, step), strict=True):
        pieces.append(mesh := _meshed(die, run))
        mesh.cell_data["die"] = np.full(mesh.n_cells, index)
        for name in names:
            values = (die.body.fields if die.body else {}).get(name, np.full(mesh.n_points, np.nan))
            mesh.point_data.set_array(values if values.ndim == 1 else values[its_step], _xml_name(name))
    if pieces:
        return pv.merge(pieces, merge_points=False)
    empty = pv.UnstructuredGrid()  # ParaView takes a series' list of arrays from its first step
    empty.GetCellData().AddArray(pv.convert_array(np.zeros(0, dtype=int), "die"))
    for name in names:
        empty.GetPointData().AddArray(pv.convert_array(np.zeros(0), _xml_name(name)))
    return empty


def _meshed(die: Die, run: Run) -> pv.UnstructuredGrid:
    """Like the part, only what lies on the positive side of the mirrors. In 3D, a plain die is a surface."""
    if die.body:
        return grid(die.body.points, die.body.cells)
    if run.points.shape[1] == 3:
        sides = [HalfSpace(axis, 0.0, 1) for axis in run.mirrors if axis != 2]
        return within(surface_of(die), sides).cast_to_unstructured_grid()
    halved = run.axisymmetric or 0 in run.mirrors
    section, far = shapely.make_valid(shapely.Polygon(die.outline)), 2 * np.abs(die.outline).max()
    face = face_of(shapely.clip_by_rect(section, 0 if halved else -far, -far, far, far))
    return grid(face.points[:, ::2], Cells.uniform(pv.CellType.TRIANGLE, face.regular_faces))


def _as_vtk(values: np.ndarray) -> np.ndarray:
    if values.shape[1:] == (2,):
        return three_columns(values)
    return values.reshape(len(values), -1) if values.ndim > 2 else values


def _xml_name(name: str) -> str:
    """VTK writes the names of arrays into XML as they are."""
    return escape(name, {'"': "&quot;"})
