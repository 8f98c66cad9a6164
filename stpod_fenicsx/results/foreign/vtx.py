"""The .bp folders of DOLFINx's VTXWriter: ADIOS2 variables with one block for each rank."""

from __future__ import annotations

import mmap
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.results.cells import Cells
from stpod_fenicsx.results.foreign.frames import Frame
from stpod_fenicsx.results.foreign.options import Reading
from stpod_fenicsx.results.foreign.pieces import joined

_SCHEMA = "vtk.xml"


def vtx_frames(path: Path, reading: Reading) -> Iterator[Frame]:
    """A step without a mesh keeps that of the step before. An unfinished folder gives what it has."""
    import adios2

    _refuse_plugins(path)
    io = adios2.Adios().declare_io("stpod")
    io.set_engine("BP5" if (path / "mmd.0").exists() else "BP4")
    io.set_parameter("OpenTimeoutSecs", "0")
    io.add_transport(
        "File", {"Library": "stdio"}
    )  # the default waits for ever at the end of a truncated file
    meshes: list[tuple[np.ndarray, Cells]] = []
    schema = None
    with adios2.Stream(io, str(path), "r") as stream:
        while stream.begin_step(timeout=0.0) == adios2.bindings.StepStatus.OK:
            schema = _schema(stream) if schema is None else schema
            if "geometry" in stream.available_variables():
                meshes = _meshes(stream)
            on_nodes, on_cells = (_arrays(stream, schema, section) for section in ("PointData", "CellData"))
            time = float(stream.read("step").item())
            pieces = [
                Frame(
                    *mesh,
                    {name: blocks[rank] for name, blocks in on_nodes.items()},
                    {name: blocks[rank] for name, blocks in on_cells.items()},
                    time=time,
                )
                for rank, mesh in enumerate(meshes)
            ]
            stream.end_step()
            yield from joined(pieces, reading)
    reading.times = "the variable 'step'"


def _refuse_plugins(path: Path) -> None:
    """To unpack a block that holds the key PluginLibrary, ADIOS2 would load and run the library so named."""
    for file in (file for file in path.iterdir() if file.is_file() and file.stat().st_size):
        with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
            if content.find(b"PluginLibrary") >= 0:
                raise InputError("needs an ADIOS2 plugin, which is never loaded; write it without one")


def _schema(stream: Any) -> ElementTree.Element:
    if _SCHEMA not in stream.available_attributes():
        raise InputError("was not written by VTXWriter; save the fields with it, or in another format")
    return ElementTree.fromstring(stream.read_attribute(_SCHEMA))


def _meshes(stream: Any) -> list[tuple[np.ndarray, Cells]]:
    """Each row of the connectivity begins with its length."""
    vtk_type = int(stream.read("types").item())
    tables = [Cells.uniform(vtk_type, table[:, 1:]) for table in _blocks(stream, "connectivity")]
    return list(zip(_blocks(stream, "geometry"), tables, strict=True))


def _arrays(stream: Any, schema: ElementTree.Element, section: str) -> dict[str, list[np.ndarray]]:
    names = [tag.attrib["Name"] for tag in schema.iterfind(f".//{section}/DataArray")]
    return {name: _blocks(stream, name) for name in names if name in stream.available_variables()}


def _blocks(stream: Any, name: str) -> list[np.ndarray]:
    count = len(stream.engine.blocks_info(name, stream.current_step()))
    return [stream.read(name, block_id=block) for block in range(count)]
