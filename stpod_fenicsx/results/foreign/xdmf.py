"""XDMF, as DOLFINx, DOLFIN, meshio and ParaView write it.

VTK's wheel has only the XDMF 2 reader, which cannot read DOLFINx's files.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.files import beside, open_hdf5
from stpod_fenicsx.results.cells import Cells
from stpod_fenicsx.results.foreign.frames import Frame, cells_from, grid_cells, unused_name
from stpod_fenicsx.results.foreign.options import Reading
from stpod_fenicsx.results.foreign.pieces import joined
from stpod_fenicsx.results.foreign.xpath import find_all

_TOPOLOGIES = {  # name: code in a mixed list, VTK type, nodes (0: the file says)
    "polyvertex": (1, 2, 0),
    "polyline": (2, 4, 0),
    "polygon": (3, 7, 0),
    "triangle": (4, 5, 3),
    "quadrilateral": (5, 9, 4),
    "tetrahedron": (6, 10, 4),
    "pyramid": (7, 14, 5),
    "wedge": (8, 13, 6),
    "hexahedron": (9, 12, 8),
    "edge_3": (34, 21, 3),
    "quadrilateral_9": (35, 70, 9),
    "triangle_6": (36, 69, 6),
    "quadrilateral_8": (37, 23, 8),
    "tetrahedron_10": (38, 71, 10),
    "wedge_15": (40, 26, 15),
    "hexahedron_20": (48, 25, 20),
    "hexahedron_27": (50, 72, 27),
}
_SHORT_NAMES = {"tri": "triangle", "quad": "quadrilateral", "tet": "tetrahedron", "hex": "hexahedron"}
_VTK_LINE, _VTK_POLYLINE = 3, 4


def xdmf_frames(path: Path, reading: Reading) -> Iterator[Frame]:
    document = _Document(path, reading)
    for grid in document.root.iterfind("Domain/Grid"):
        yield from document.frames(grid, None)


class _Document:
    def __init__(self, path: Path, reading: Reading) -> None:
        self.path, self.reading, self.root = path, reading, ElementTree.parse(path).getroot()
        self.cells, self.points = lru_cache(1)(self._cells), lru_cache(1)(self._points)
        self.find = lru_cache(16)(lambda reference: find_all(self.root, reference))
        self.datasets_read: set[tuple[str, float | None, str]] = set()

    def frames(self, grid: Element, time: float | None) -> Iterator[Frame]:
        grid = self._resolved(grid)
        times, members = self._times(grid), self._children(grid, "Grid")
        if times:
            self.reading.times = "the Time of each grid"
        if grid.get("CollectionType") == "Temporal":
            for index, member in enumerate(members):
                yield from self.frames(member, times[index] if len(times) == len(members) else index)
            return
        time = times[0] if len(times) == 1 else time
        by_time: dict[float | None, list[Frame]] = {}
        for frame in (frame for member in members for frame in self.frames(member, time)):
            by_time.setdefault(frame.time, []).append(frame)
        for pieces in by_time.values():
            yield from joined(pieces, self.reading)
        if not members and (
            attributes := [a for a in self._children(grid, "Attribute") if self._is_new(a, time)]
        ):
            yield self._frame(grid, attributes, time)

    def _is_new(self, attribute: Element, time: float | None) -> bool:
        """DOLFINx writes a second Function of the same name over the first, and lists the dataset twice."""
        item, name = attribute.find("DataItem"), attribute.get("Name", "u")
        if item is None or item.get("Format") != "HDF":
            return True
        if (key := (name, time, item.text or "")) in self.datasets_read:
            notify(
                f"'{name}' was written twice for one time, and the file holds only one set of values; "
                "give each Function a name of its own, and each step its time"
            )
            return False
        self.datasets_read.add(key)
        return True

    def _times(self, grid: Element) -> list[float]:
        tag = grid.find("Time")
        if tag is None or "Value" in tag.attrib:
            return [] if tag is None else [float(tag.attrib["Value"])]
        values = self._data(tag).ravel()
        if tag.get("TimeType") == "HyperSlab":
            values = values[0] + values[1] * np.arange(values[2])
        return values.tolist()

    def _frame(self, grid: Element, attributes: list[Element], time: float | None) -> Frame:
        topology = self._part(grid, "Topology")
        shape = _grid_shape(topology)
        points, cells = self.points(self._part(grid, "Geometry"), shape), self.cells(topology)
        found: dict[str, dict] = {"Node": {}, "Cell": {}, "Grid": {}}
        for attribute in attributes:
            name, centre = attribute.get("Name", "u"), attribute.get("Center", "Node")
            if attribute.get("ItemType") == "FiniteElementFunction":
                raise InputError("is a DOLFIN checkpoint; write it with XDMFFile.write instead")
            values = self._data(attribute) if centre in found else np.empty(0)
            if centre in ("Node", "Cell"):
                count = len(points if centre == "Node" else cells)
                flat = shape or values.ndim == 1
                found[centre][unused_name(name, found[centre])] = (
                    values.reshape(count, -1) if flat else values
                )
            elif values.size == 1:
                found[centre][name] = float(values.item())
            else:
                notify(f"'{name}' is neither on the nodes nor on the cells, and is left out")
        return Frame(points, cells, found["Node"], found["Cell"], found["Grid"], time)

    def _children(self, parent: Element, tag: str) -> list[Element]:
        """Its own children of that tag and those that it includes, with references followed."""
        found = []
        for child in parent:
            included = child.tag.endswith("include")
            if included and child.get("href"):
                raise InputError(f"includes {child.get('href')}; name that file, or several with a *")
            found += self.find(child.attrib["xpointer"]) if included else [child]
        return [self._resolved(child) for child in found if child.tag == tag]

    def _resolved(self, element: Element) -> Element:
        if not (reference := element.get("Reference")):
            return element
        return self._resolved(self.find(element.text or "" if reference == "XML" else reference)[0])

    def _part(self, grid: Element, tag: str) -> Element:
        """The grid's topology or geometry; without one, the only one in the file."""
        try:
            parts = self._children(grid, tag)
        except InputError:
            if self.root.find(f".//{tag}") is not None:
                raise
            parts = []
        parts = parts[:1] or [part for part in self.root.iter(tag) if "Reference" not in part.attrib]
        if len(parts) != 1:
            raise InputError("holds values but no mesh for them; call write_mesh before write_function")
        return parts[0]

    def _points(self, geometry: Element, shape: tuple[int, ...]) -> np.ndarray:
        """A structured grid's `shape`, origin and spacing all list z first."""
        kind = (geometry.get("GeometryType") or geometry.get("Type") or "XYZ").upper()
        items = [self._item(item).ravel() for item in self._children(geometry, "DataItem")]
        if kind.startswith("ORIGIN"):
            axes = [start + step * np.arange(size) for start, step, size in zip(*items, shape, strict=True)]
        elif kind.startswith("VX"):
            axes = items[::-1]
        else:
            return np.column_stack(items) if "_" in kind else items[0].reshape(-1, len(kind))
        return np.column_stack([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")[::-1]])

    def _cells(self, topology: Element) -> Cells:
        if shape := _grid_shape(topology):
            return grid_cells(shape, "zyx"[-len(shape) :])
        kind = re.sub(r"^[a-z]+", lambda word: _SHORT_NAMES.get(word[0], word[0]), _kind(topology))
        if kind != "mixed" and kind not in _TOPOLOGIES:
            raise InputError(f"has the topology '{kind}', which is not read; save it as .vtu")
        if topology.find("DataItem") is None and kind == "polyvertex":
            return cells_from(np.empty(0), np.empty(0), np.empty(0))
        nodes = self._data(topology).astype(np.int64) - int(topology.get("BaseOffset", 0))
        if kind == "mixed":
            return _mixed_cells(nodes.ravel().tolist())
        _, vtk_type, width = _TOPOLOGIES[kind]
        width = width or int(topology.get("NodesPerElement") or nodes[0].size)
        vtk_type = _VTK_LINE if (vtk_type, width) == (_VTK_POLYLINE, 2) else vtk_type
        return Cells.uniform(vtk_type, nodes.reshape(-1, width))

    def _data(self, parent: Element) -> np.ndarray:
        return self._item(self._children(parent, "DataItem")[0])

    def _item(self, item: Element) -> np.ndarray:
        text, form, kind = (
            (item.text or "").strip(),
            item.get("Format", "XML"),
            item.get("ItemType", "Uniform"),
        )
        if kind.lower() == "hyperslab":
            selection, whole = map(self._item, self._children(item, "DataItem"))
            ranges = selection.astype(int).reshape(3, -1).T
            part = whole[
                tuple(slice(start, start + stride * count, stride) for start, stride, count in ranges)
            ]
            return part.reshape(
                [int(size) for size in item.attrib["Dimensions"].split() if size != "1"] or -1
            )
        if kind != "Uniform":
            raise InputError(f"has a DataItem of type {kind}; only plain arrays and hyperslabs are read")
        shape = [int(size) for size in item.attrib["Dimensions"].split()]
        if form == "XML":
            return np.array(text.split(), dtype=float).reshape(shape)
        if form == "HDF":
            file, _, dataset = text.rpartition(":")
            with open_hdf5(beside(self.path, file)) as heavy:
                return heavy[dataset][()].reshape(shape)
        return np.fromfile(
            beside(self.path, text), _raw_type(item), np.prod(shape), offset=int(item.get("Seek", 0))
        ).reshape(shape)


def _kind(topology: Element) -> str:
    return (topology.get("TopologyType") or topology.get("Type") or "").lower()


def _grid_shape(topology: Element) -> tuple[int, ...]:
    """The numbers of nodes along the axes of a structured grid; nothing for any other."""
    sizes = topology.get("Dimensions") or topology.get("NumberOfElements", "")
    return tuple(map(int, sizes.split())) if _kind(topology).endswith("mesh") else ()


def _raw_type(item: Element) -> str:
    kind = item.get("NumberType") or item.get("DataType") or "Float"
    code = {"Char": "i1", "UChar": "u1"}.get(kind, kind[0].lower() + item.get("Precision", "4"))
    return {"Big": ">", "Little": "<"}.get(item.get("Endian", ""), "=") + code


def _mixed_cells(entries: list[int]) -> Cells:
    by_code = {code: (vtk_type, width) for code, vtk_type, width in _TOPOLOGIES.values()}
    types, sizes, nodes, at = [], [], [], 0
    while at < len(entries):
        vtk_type, width = by_code[entries[at]]
        at, width = (at + 1, width) if width else (at + 2, entries[at + 1])
        if width < 1:
            raise ValueError("a cell has no nodes")
        types.append(vtk_type)
        sizes.append(width)
        nodes += entries[at : at + width]
        at += width
    return cells_from(np.array(types), np.array(sizes), np.array(nodes))
