"""Reading text as people save it, and writing files that are either whole or absent."""

from __future__ import annotations

import codecs
import io
import json
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from stpod_fenicsx.errors import ComputationError, InputError
from stpod_fenicsx.version import __version__

if TYPE_CHECKING:
    import h5py

type PathLike = str | os.PathLike[str]

FORMAT_VERSION = 1
_STAMP = "stpod"
_LONGEST_PART_STEM = 60  # characters of up to 4 bytes, in a name of at most 255
_LIBRARIES = ("numpy", "scipy", "h5py", "dolfinx", "petsc4py", "gmsh")
_HDF5_FAILURES = (OSError, KeyError, ValueError, RuntimeError, OverflowError)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def typed_path(folder: Path, name: str) -> Path:
    """A file that a case names, with either kind of slash, relative to the case's folder."""
    return folder / Path(name.replace("\\", "/")).expanduser()


def beside(path: Path, name: str) -> Path:
    """A file that another file names, with either kind of slash."""
    return path.parent / name.strip().replace("\\", "/")


def read_bytes(path: PathLike) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error


def read_text(path: PathLike) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or the Western Windows code page, with plain line ends."""
    return decoded(read_bytes(path), path)


def decoded(data: bytes, path: PathLike) -> str:
    """As `read_text`, of a file that has been read already."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise InputError(f"{path}: is not a text file, or is cut short") from error
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def check_writable(path: PathLike) -> None:
    """Fail now, and not after the work whose result belongs there."""
    _new_part(Path(path)).unlink()


def _new_part(path: Path) -> Path:
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give the name of a file")
    temporary = path.with_name(f".{path.name[:_LONGEST_PART_STEM]}.{uuid.uuid4().hex[:8]}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch()
    except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
        raise InputError(f"{path}: cannot be written there ({error.strerror})") from error
    return temporary


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """A hidden `.part` file to write, which takes the name `path` only once the block has ended well."""
    temporary = _new_part(Path(path))
    try:
        yield temporary
        with temporary.open("r+b") as written:
            os.fsync(written.fileno())
        temporary.replace(path)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise ComputationError(f"{path}: could not be written ({reason})") from error
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def create_stored(path: PathLike, kind: str) -> Iterator[h5py.File]:
    """A new, stamped HDF5 file. It is built in memory, since HDF5 can crash when the disk fills under it."""
    import h5py

    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        stamp(file, kind)
        yield file
    with atomic_path(path) as temporary:
        temporary.write_bytes(image.getvalue())


def stamp(file: h5py.File, kind: str) -> None:
    """Say what the file is, in which format, and what made it."""
    loaded = {name: sys.modules[name] for name in _LIBRARIES if name in sys.modules}
    versions = {name: getattr(module, "__version__", "") for name, module in loaded.items()}
    file.require_group(_STAMP).attrs.update(
        kind=kind, format=FORMAT_VERSION, versions=json.dumps({"stpod-fenicsx": __version__} | versions)
    )


def stored_stamp(file: h5py.File) -> dict[str, object]:
    attributes = file[_STAMP].attrs
    versions = json.loads(attributes["versions"])
    return {"kind": str(attributes["kind"]), "format": int(attributes["format"]), "versions": versions}


@contextmanager
def open_hdf5(path: PathLike) -> Iterator[h5py.File]:
    """For reading, through a Python file: that takes no lock, and works while the caller has it open too."""
    import h5py

    with Path(path).open("rb") as stream, h5py.File(stream, "r") as file:
        yield file


def is_stored(path: PathLike) -> bool:
    """Whether this package wrote the file, whatever its name."""
    try:
        with open_hdf5(path) as file:
            return _STAMP in file
    except _HDF5_FAILURES:
        return False


@contextmanager
def open_stored(path: PathLike, kind: str | None = None) -> Iterator[h5py.File]:
    """One of our HDF5 files, of the given kind if any. Damage met inside the block is reported as such."""
    import h5py

    try:
        Path(path).open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error
    foreign = f"{path}: is not a {kind or 'run or model'} file of stpod-fenicsx"
    if not h5py.is_hdf5(path):
        raise InputError(foreign)
    try:
        with open_hdf5(path) as file:
            if _STAMP not in file:
                raise InputError(foreign)
            found, version = file[_STAMP].attrs["kind"], file[_STAMP].attrs["format"]
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path}: has format {version}, newer than the format {FORMAT_VERSION} that "
                    f"stpod-fenicsx {__version__} reads; upgrade stpod-fenicsx"
                )
            if kind not in (None, found):
                raise InputError(f"{path}: is a {found} file, where a {kind} file is needed")
            yield file
    except InputError:
        raise
    except _HDF5_FAILURES as error:
        raise InputError(f"{path}: is truncated or damaged; copy or make it again ({error})") from error
