"""Copies of a geometry file, and of those that it reads, in a folder that only we have written to.

gmsh runs FILE.opt if it lies beside FILE, and runs as a script any file that it does not recognise. So each
copy gets a name of our making and a suffix that its header bears out.
"""

from __future__ import annotations

import codecs
import re
from contextlib import suppress
from pathlib import Path

from stpod_fenicsx.case.attachment import Attachment
from stpod_fenicsx.case.trust import refusal
from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import read_bytes
from stpod_fenicsx.geometry.geo_script import VARIABLE_PREFIX, Script
from stpod_fenicsx.geometry.step_damage import check_step

_STEP = ("a STEP file", rb"(?s).{0,4000}?ISO-10303-21\s*;")
_HEADERS = {".msh": ("a gmsh mesh", rb"\$(MeshFormat|NOD|Comments)"), ".step": _STEP, ".stp": _STEP}
_NEVER_RUN_AS_SCRIPTS = (".brep", ".iges", ".igs", ".stl")


class PrivateCopy:
    """`path` is the copy of `file` in the empty `folder`."""

    def __init__(self, file: Attachment, folder: Path) -> None:
        self._folder, self._trusted = folder, file.is_trusted
        self._copies: dict[tuple[Path, str], Path] = {}
        self._being_copied: set[Path] = set()
        file.check_included()
        self.path = self._copy(Path(file.path), file.suffix, file.data)

    def in_users_words(self, message: str) -> str:
        """A message of gmsh's, with the names that the user knows."""
        for (original, _), copy in self._copies.items():
            message = message.replace(str(copy), original.name)
        return message.replace(VARIABLE_PREFIX, "")

    def _copy(self, original: Path, suffix: str, data: bytes | None) -> Path:
        """Without `data` the copy is missing, which gmsh reports if the script comes to read it."""
        copy = self._folder / str(len(self._copies)) / f"stpod-copy{suffix}"
        self._copies[original, suffix] = copy
        copy.parent.mkdir()
        if data is not None:
            data = data.removeprefix(codecs.BOM_UTF8)
            checked = self._script(original, data) if suffix == ".geo" else _model(original, suffix, data)
            copy.write_bytes(checked)
        if self._trusted and suffix == ".geo":
            _link_neighbours(original, copy)
        return copy

    def _script(self, original: Path, data: bytes) -> bytes:
        def place_of(command: str, name: str) -> str:
            return str(self._place_of(original.parent / name, is_script=command == "Include"))

        self._being_copied.add(original)
        text = Script(data.decode(errors="surrogateescape"), original.name).rewritten(self._trusted, place_of)
        self._being_copied.remove(original)
        return text.encode(errors="surrogateescape")

    def _place_of(self, named: Path, is_script: bool) -> Path:
        suffix = ".geo" if is_script else named.suffix.lower()
        known, original = suffix in (".geo", *_HEADERS, *_NEVER_RUN_AS_SCRIPTS), named.resolve()
        if self._trusted and not (known and original.is_file()):
            return original
        if not known:
            raise refusal(f"reading {named.name}")
        if original in self._being_copied:
            raise InputError(f"{original.name} includes itself")
        if (original, suffix) not in self._copies:
            self._copy(original, suffix, read_bytes(original) if original.is_file() else None)
        return self._copies[original, suffix]


def _model(original: Path, suffix: str, data: bytes) -> bytes:
    if suffix in _NEVER_RUN_AS_SCRIPTS:
        return data
    if suffix not in _HEADERS:
        raise InputError(f"{original.name} is no kind of file that gmsh is asked to read")
    kind, header = _HEADERS[suffix]
    if not re.match(header, data := data.lstrip()):
        raise InputError(f"gmsh cannot read it: {original.name} does not begin as {kind} does")
    if _HEADERS[suffix] is _STEP:
        check_step(data, original.name)
    return data


def _link_neighbours(original: Path, copy: Path) -> None:
    """Let a trusted script find the files whose names it computes."""
    with suppress(OSError):
        for neighbour in original.parent.iterdir():
            if neighbour.suffix != ".opt" and neighbour.name != copy.name:
                (copy.parent / neighbour.name).symlink_to(neighbour)
