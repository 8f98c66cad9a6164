"""The formats that VTK reads: its own, Exodus, EnSight and OpenFOAM. VTK is imported on first use."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from stpod_fenicsx.errors import notify
from stpod_fenicsx.files import beside
from stpod_fenicsx.results.foreign.ensight_lengths import check_lengths
from stpod_fenicsx.results.foreign.exodus_layout import readable_exodus
from stpod_fenicsx.results.foreign.frames import Arrays, Frame, unused_name
from stpod_fenicsx.results.foreign.options import Reading
from stpod_fenicsx.results.foreign.pieces import joined

XML_READERS: dict[str, str] = {
    ".vtu": "vtkXMLUnstructuredGridReader",
    ".vtp": "vtkXMLPolyDataReader",
    ".vti": "vtkXMLImageDataReader",
    ".vtr": "vtkXMLRectilinearGridReader",
    ".vts": "vtkXMLStructuredGridReader",
    ".pvti": "vtkXMLPImageDataReader",
    ".pvtr": "vtkXMLPRectilinearGridReader",
    ".pvts": "vtkXMLPStructuredGridReader",
    ".vtm": "vtkXMLMultiBlockDataReader",
    ".vtpd": "vtkXMLPartitionedDataSetReader",
    ".vtpc": "vtkXMLPartitionedDataSetCollectionReader",
}
_SECTION_OR_NAME = re.compile(
    rb"</?(?:\w+Data|Points|Cells|Verts|Lines|Strips|Polys)\b|<DataArray\b[^>]*?\sName=([\"'])(.+?)\1"
)


def xml_frames(path: Path, reading: Reading) -> list[Frame]:
    reader, content = _new("vtkIOXML", XML_READERS[path.suffix.lower()]), path.read_bytes()
    if b"</VTKFile>" not in content:
        raise ValueError(f"{path.name} ends too early")
    renamed = _with_distinct_names(content)
    _update(reader, path, None if renamed == content else renamed)
    return _frames(reader, reading)


def parallel_frames(path: Path, reading: Reading) -> list[Frame]:
    """VTK's reader of .pvtu files would hide which piece a node belongs to."""
    files = [beside(path, piece.attrib["Source"]) for piece in ElementTree.parse(path).iterfind("*/Piece")]
    return joined([frame for file in files for frame in xml_frames(file, reading)], reading)


def legacy_frames(path: Path, reading: Reading) -> list[Frame]:
    """VTK fills in what the last array lacks without a word, so the file is given one more array to reach."""
    reader = _new("vtkIOLegacy", "vtkDataSetReader")
    for kind in ("Scalars", "Vectors", "Normals", "Tensors", "ColorScalars", "TCoords", "Fields"):
        getattr(reader, f"ReadAll{kind}On")()
    _update(reader, path, path.read_bytes() + b"\nFIELD last 1\nvtkEnd 1 0 int\n")
    data = reader.GetOutput()
    sections = (data.GetPointData(), data.GetCellData(), data.GetFieldData()) if data else ()
    if not any(section.HasArray("vtkEnd") for section in sections):
        raise ValueError(f"{path.name} cannot be read to its end")
    for section in sections:
        section.RemoveArray("vtkEnd")
    return _frames(reader, reading)


def vtkhdf_frames(path: Path, reading: Reading) -> Iterator[Frame]:
    reader = _new("vtkIOHDF", "vtkHDFReader")
    reader.SetFileName(str(path))
    return _read_steps(reader, reading)


def exodus_frames(path: Path, reading: Reading) -> Iterator[Frame]:
    with tempfile.TemporaryDirectory() as folder:
        for frame in _exodus_frames(readable_exodus(path, Path(folder)), reading):
            frame.on_nodes, frame.on_cells = map(_without_separators, (frame.on_nodes, frame.on_cells))
            yield frame


def _without_separators(arrays: Arrays) -> Arrays:
    """VTK joins disp_x and disp_y into a vector that it calls disp_."""
    return {name if name.rstrip("_") in arrays else name.rstrip("_"): arrays[name] for name in arrays}


def _exodus_frames(path: Path, reading: Reading) -> Iterator[Frame]:
    reader = _new("vtkIOExodus", "vtkExodusIIReader")
    reader.SetFileName(str(path))
    reader.ApplyDisplacementsOff()
    reader.GenerateObjectIdCellArrayOff()
    reader.GenerateGlobalNodeIdArrayOn()
    with _complaints():
        reader.UpdateInformation()
    for kind in (reader.NODAL, reader.ELEM_BLOCK, reader.GLOBAL):
        reader.SetAllArrayStatus(kind, 1)
    histories = [reader.GetGlobalResultArrayName(k) for k in range(reader.GetNumberOfGlobalResultArrays())]
    return _read_steps(reader, reading, histories)


def ensight_frames(path: Path, reading: Reading) -> Iterator[Frame]:
    check_lengths(path)
    reader = _new("vtkIOEnSight", "vtkGenericEnSightReader")
    reader.SetCaseFileName(str(path))
    reader.ReadAllVariablesOn()
    return _read_steps(reader, reading)


def openfoam_frames(path: Path, reading: Reading) -> Iterator[Frame]:
    """From a case's folder, or a .foam file in it. The processors' folders count if they hold more times."""
    case = path if path.is_dir() else path.parent
    reader = _new("vtkIOParallel", "vtkPOpenFOAMReader")
    reader.SetFileName(str(case / "system" / "controlDict" if path.is_dir() else path))
    decomposed = len(list(case.glob("processor0/[0-9]*"))) > len(list(case.glob("[0-9]*")))
    reader.SetCaseType(reader.DECOMPOSED_CASE if decomposed else reader.RECONSTRUCTED_CASE)
    reader.CreateCellToPointOff()
    with _complaints():
        reader.UpdateInformation()
    for name in map(reader.GetPatchArrayName, range(reader.GetNumberOfPatchArrays())):
        reader.SetPatchArrayStatus(name, name.endswith("internalMesh"))
    yield from _read_steps(reader, reading)
    reading.times = f"the names of the time folders{' of the processors' * decomposed}"


def _new(module: str, name: str) -> Any:
    return getattr(import_module(f"vtkmodules.{module}"), name)()


def _update(reader: Any, path: Path, content: bytes | None) -> None:
    """Have the reader read the file, or a copy of it with other `content`."""
    with tempfile.TemporaryDirectory() as folder, _complaints():
        if content is not None:
            (path := Path(folder, path.name)).write_bytes(content)
        reader.SetFileName(str(path))
        reader.Update()


def _frames(reader: Any, reading: Reading, rows: dict[str, int] | None = None) -> list[Frame]:
    from stpod_fenicsx.results.foreign.vtk_data import frames_of

    return frames_of(reader.GetOutputDataObject(0), reading, rows)


def _read_steps(reader: Any, reading: Reading, histories: list[str] | None = None) -> Iterator[Frame]:
    """`histories` names the arrays of the field data that hold a value for every step."""
    from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

    with _complaints():
        reader.UpdateInformation()
    times = reader.GetOutputInformation(0).Get(Pipeline.TIME_STEPS())
    for step, time in enumerate(times or [None]):
        with _complaints():
            reader.Update() if time is None else reader.UpdateTimeStep(time)
        for frame in _frames(reader, reading, dict.fromkeys(histories or (), step)):
            frame.time = frame.time if time is None else time
            yield frame
    if times:
        reading.times = "the file's own time steps"


@contextmanager
def _complaints() -> Iterator[None]:
    """VTK prints what goes wrong and carries on with what it has. Here that is an error, or a notice."""
    from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow

    window = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(window)
    yield
    output = window.GetOutput()
    text = output.decode(errors="replace") if isinstance(output, bytes) else output
    for level, message in re.findall(r"(ERROR|Warning): In .*\n(?:.*?\(0x\w+\): )?(.*)", text):
        if level == "ERROR" or re.search(r"(?i)error|cannot|could not|unable|premature|fail", message):
            raise ValueError(message.strip())
        notify(f"VTK warns: {message.strip()}")


def _with_distinct_names(content: bytes) -> bytes:
    """An XML file in which the second array called f is f_2, since VTK would read only the first."""
    head, mark, appended = content.partition(b"<AppendedData")
    taken: set[str] = set()

    def distinct(match: re.Match[bytes]) -> bytes:
        if match[2] is None:
            taken.clear()
            return match[0]
        name = match[2].decode(errors="surrogateescape")
        taken.add(new := unused_name(name, taken))
        if new == name:
            return match[0]
        notify(
            f"a second array is called '{name}' and is read as '{new}'; give each Function a name of its own"
        )
        return match[0][: match.start(2) - match.start()] + new.encode(errors="surrogateescape") + match[1]

    return _SECTION_OR_NAME.sub(distinct, head) + mark + appended
