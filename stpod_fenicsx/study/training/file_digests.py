"""Digests of the files on which a simulation depends."""

from __future__ import annotations

import ast
import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

_LARGE = 2**20  # bytes
_MOST_JOINED = 4  # names after a folder
_LONGEST_NAME = 255


def file_digest(path: Path | str) -> str | None:
    """The digest of the file at `path`, or None if no file that can be read lies there."""
    with suppress(OSError, ValueError):
        if os.path.isfile(path):
            about = os.stat(path)
            read = _content if about.st_size > _LARGE else _content.__wrapped__
            return read(os.path.abspath(path), about.st_size, about.st_mtime_ns)
    return None


def joined_files(texts: Iterable[str]) -> list[str]:
    """The files that some of the `texts` name when they are joined, as in `HERE / "data" / "mesh.msh"`.

    A path starts at a folder that one of them names, or at one of the two folders above a Python file.
    """
    names = {text for text in texts if 0 < len(text) <= _LONGEST_NAME and "\0" not in text}
    folders = {os.path.abspath(name) for name in names if name.strip("/") and os.path.isdir(name)}
    scripts = [Path(name).absolute() for name in names if name.endswith(".py") and os.path.isfile(name)]
    folders |= {str(folder) for script in scripts for folder in script.parents[:2]}
    seen, files = set(folders), set()
    for _ in range(_MOST_JOINED):
        paths = {os.path.normpath(f"{folder}/{name}") for folder in folders for name in names}
        files |= set(filter(os.path.isfile, paths))
        folders = set(filter(os.path.isdir, paths)) - seen
        seen |= folders
    return sorted(files)


def with_imports(script: Path, folder: Path) -> list[Path]:
    """A Python `script`, and the modules in the `folder` that it imports, directly or not."""
    found = [script]
    for file in found:
        found += [each for each in dict.fromkeys(_imported(file, folder)) if each not in found]
    return found


def module_files(name: str, folder: Path) -> Iterator[Path]:
    """The files in the `folder` that importing the module of this dotted `name` would run."""
    for part in filter(None, name.split(".")):
        folder = folder / part
        yield from filter(Path.is_file, (folder / "__init__.py", folder.with_name(f"{part}.py")))


def _imported(file: Path, folder: Path) -> Iterator[Path]:
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError, OSError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from module_files(alias.name, folder)
        elif isinstance(node, ast.ImportFrom) and node.level <= len(file.parents):
            start = file.parents[node.level - 1] if node.level else folder
            for alias in node.names:
                yield from module_files(f"{node.module or ''}.{alias.name}", start)


@lru_cache(256)
def _content(path: str, size: int, modified: int) -> str:
    """A large file is read again only if its `size` or the time when it was `modified` has changed."""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
