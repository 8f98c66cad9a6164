"""MMG's remeshers, each run as a program of its own, since they can hang or crash (mmgtools.org)."""

from __future__ import annotations

import re
import resource
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import IO

import numpy as np

from stpod_fenicsx.errors import ComputationError
from stpod_fenicsx.fem.backend.failures import StepFailed

_LEAST_SECONDS, _SECONDS_A_NODE = 15, 3e-3  # of processor time: ten times what is usual
_LEAST_MEGABYTES, _MEGABYTES_A_NODE = 60, 6e-3  # likewise
_WIDTHS = {"Vertices": 3, "Triangles": 3, "Tetrahedra": 4, "Edges": 2}


@dataclass(frozen=True, eq=False)
class MarkedMesh:
    """A surface of `triangles`, each with the number of its `patch`, and any `tetrahedra` that fill it.

    `ridges` (edges, 2) and `corners` are the true edges and the points where they meet or end.
    """

    points: np.ndarray
    tetrahedra: np.ndarray
    triangles: np.ndarray
    patches: np.ndarray
    ridges: np.ndarray
    corners: np.ndarray


def adapted(mesh: MarkedMesh, sizes: np.ndarray, deviation: float, expected_nodes: float) -> MarkedMesh:
    """A mesh with edges of the `sizes` given at the old points, within `deviation` of the old surface.

    MMG's own search for ridges is off, since it takes wrinkles for edges and keeps slivers there.
    """
    with tempfile.TemporaryDirectory(prefix="stpod-") as name:
        folder = Path(name)
        with (folder / "old.mesh").open("w") as file:
            _write_mesh(file, mesh)
        with (folder / "old.sol").open("w") as file:
            file.write(f"MeshVersionFormatted 2\nDimension 3\nSolAtVertices\n{len(sizes)}\n1 1\n")
            file.write(_rows(sizes[:, None]) + "End\n")
        limits = ["-hausd", deviation, "-hmin", 0.7 * sizes.min(), "-hmax", 1.01 * sizes.max(), "-hgrad", 1.7]
        program = _program("mmg3d_O3" if len(mesh.tetrahedra) else "mmgs_O3")
        nodes = max(expected_nodes, len(mesh.points))
        limits += ["-m", int(_LEAST_MEGABYTES + _MEGABYTES_A_NODE * nodes)]
        command = [program, "-in", "old.mesh", "-sol", "old.sol", "-out", "new.mesh", "-nr", "-v", 0, *limits]
        run_isolated(command, folder, nodes, "MMG")
        return _read_mesh((folder / "new.mesh").read_text())


def run_isolated(command: Sequence[object], folder: Path, nodes: float, name: str) -> None:
    """The system kills the program once it has had the processor time for so many nodes.

    A limit on the clock would make the result depend on how busy the machine is.
    """
    words, limit = [str(word) for word in command], int(_LEAST_SECONDS + _SECONDS_A_NODE * nodes)
    with subprocess.Popen(
        words, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            with suppress(ProcessLookupError, AttributeError):  # only Linux has prlimit
                resource.prlimit(process.pid, resource.RLIMIT_CPU, (limit, limit))
                resource.prlimit(process.pid, resource.RLIMIT_CORE, (0, 0))
            code = process.wait(20 * limit)
        except subprocess.TimeoutExpired:
            code = None
        finally:
            process.kill()
    if code != 0:
        raise StepFailed(f"{name} {'hung' if code in (None, -9) else 'failed'} while making a new mesh")


def _program(name: str) -> Path:
    package = find_spec("mmgpy")
    path = Path(package.origin).parent / "bin" / name if package and package.origin else None
    if path is None or not path.exists():
        raise ComputationError("remeshing in 3D needs MMG: pip install mmgpy, or set mesh.remesh = false")
    return path


def _write_mesh(file: IO[str], mesh: MarkedMesh) -> None:
    """In the Medit format, which counts from 1 and ends each point and cell with a number of its own."""

    def labelled(rows: np.ndarray, labels: np.ndarray | int = 0) -> np.ndarray:
        return np.column_stack([rows, np.broadcast_to(labels, len(rows))])

    points = labelled(mesh.points).astype(object)
    points[:, -1] = 0
    blocks = {
        "Vertices": points,
        "Tetrahedra": labelled(mesh.tetrahedra + 1),
        "Triangles": labelled(mesh.triangles + 1, mesh.patches),
        "Edges": labelled(mesh.ridges + 1),
        "Ridges": np.arange(len(mesh.ridges))[:, None] + 1,
        "Corners": mesh.corners[:, None] + 1,
    }
    file.write("MeshVersionFormatted 2\nDimension 3\n")
    file.writelines(f"{name}\n{len(rows)}\n{_rows(rows)}" for name, rows in blocks.items() if len(rows))
    file.write("End\n")


def _rows(table: np.ndarray) -> str:
    return (" ".join(["%r"] * table.shape[1]) + "\n") * len(table) % tuple(table.ravel().tolist())


def _read_mesh(text: str) -> MarkedMesh:
    words = re.split(r"\n\s*([A-Z]\w+)", text)
    blocks = dict(zip(words[1::2], words[2::2], strict=True))

    def table(name: str, kind: type = int) -> np.ndarray:
        numbers: np.ndarray = np.fromstring(blocks.get(name, "0"), kind, sep=" ")
        return numbers[1:].reshape(-1, _WIDTHS.get(name, 0) + 1)

    triangles = table("Triangles")
    return MarkedMesh(
        points=table("Vertices", float)[:, :3],
        tetrahedra=table("Tetrahedra")[:, :4] - 1,
        triangles=triangles[:, :3] - 1,
        patches=triangles[:, 3],
        ridges=table("Edges")[table("Ridges")[:, 0] - 1, :2] - 1,
        corners=table("Corners")[:, 0] - 1,
    )
