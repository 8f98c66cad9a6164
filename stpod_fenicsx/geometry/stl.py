"""The facets of an STL file, ASCII or binary."""

from __future__ import annotations

import re

import numpy as np

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import decoded

MOST_FACETS = 5_000_000
_HEADER = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_VERTEX = re.compile(r"(?<!\S)vertex\s+(\S+\s+\S+\s+\S+)")
_NAME = re.compile(r"solid(?:(?!facet\s+normal).)*")


def stl_facets(data: bytes, name: str) -> np.ndarray:
    """The corners (facets, 3, 3). The file's normals are not read, since many programs leave them zero."""
    count = int.from_bytes(data[_HEADER - 4 : _HEADER], "little")
    spare = len(data) - _HEADER - count * _FACET.itemsize
    text = "" if spare == 0 else _as_text(data, name)
    if text or len(data) < _HEADER:
        corners = _ascii_facets(text, name)
    elif spare >= 0 or count <= MOST_FACETS:
        corners = _binary_facets(data, count, name)
    else:
        raise InputError(f"{name} is no STL file, neither ASCII nor binary")
    if not len(corners):
        raise InputError(f"{name} has no facets, so it is no surface")
    if not np.isfinite(corners).all():
        raise InputError(f"{name} is damaged: a coordinate is not a finite number")
    return corners


def stl_bytes(corners: np.ndarray) -> bytes:
    """A binary file of these facets."""
    facets = np.zeros(len(corners), _FACET)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facets["normal"] = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    facets["corners"] = corners
    return b"mm".ljust(_HEADER - 4) + len(corners).to_bytes(4, "little") + facets.tobytes()


def check_facets(count: int, name: str) -> None:
    if count > MOST_FACETS:
        raise InputError(
            f"{name} has {count:,} facets, and the limit is {MOST_FACETS:,}; export it more coarsely"
        )


def _as_text(data: bytes, name: str) -> str:
    """Empty for a binary file, whose header may begin with "solid" too."""
    try:
        text = decoded(data, name)
    except InputError:
        return ""
    return "" if re.search(r"[\x00-\x08]", text[:2000].rstrip("\0")) else text.lower()


def _binary_facets(data: bytes, count: int, name: str) -> np.ndarray:
    held = (len(data) - _HEADER) // _FACET.itemsize
    if held < count:
        raise InputError(f"{name} is cut short: it holds {held:,} of its {count:,} facets")
    check_facets(count := count or held, name)  # programs that stream leave the count at zero
    with np.errstate(invalid="ignore"):
        return np.frombuffer(data, _FACET, count, _HEADER)["corners"].astype(float)


def _ascii_facets(text: str, name: str) -> np.ndarray:
    if "solid" not in text and "facet" not in text:
        raise InputError(f"{name} is no STL file, neither ASCII nor binary")
    check_facets(text.count("endfacet"), name)
    if "solid" in text and "solid" not in text.rpartition("endloop")[2]:
        raise InputError(f"{name} is cut short: it does not end with 'endsolid'")
    text = _NAME.sub("", text)
    vertices = _VERTEX.findall(text)
    if len(vertices) != 3 * text.count("endloop"):
        raise InputError(f"{name} is damaged: not every facet has three vertices")
    try:
        numbers = np.array(" ".join(vertices).replace(",", ".").replace("d", "e").split(), float)
    except ValueError:
        raise InputError(f"{name} is damaged: a vertex does not have three numbers") from None
    return numbers.reshape(-1, 3, 3)
