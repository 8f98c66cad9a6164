"""The case files and gmsh sources that ship with the package."""

import re
from pathlib import Path

from stpod_fenicsx.errors import InputError, did_you_mean

_PACKAGE = Path(__file__).parents[1]
_CASES = _PACKAGE / "cases"


def template_names() -> list[str]:
    return sorted(path.stem for path in _CASES.glob("*.toml"))


def template_path(name: str) -> Path:
    if name not in template_names():
        raise InputError(f"there is no template '{name}'; {did_you_mean(name, template_names())}")
    return _CASES / f"{name}.toml"


def template_files(name: str) -> list[Path]:
    """The files of meshes/ that a template names."""
    return [
        mesh_source(file)
        for file in re.findall(r'(?m)^file = "(.+?)"', template_path(name).read_text("utf-8"))
    ]


def folder_of_files(case_file: Path) -> Path:
    """Where the files that a case file names are looked for."""
    return mesh_source("") if case_file.resolve().parent == _CASES.resolve() else case_file.parent


def mesh_source(name: str) -> Path:
    """A file of meshes/, which a wheel holds inside the package and a checkout beside it."""
    inside = _PACKAGE / "meshes" / name
    return inside if inside.exists() else _PACKAGE.parent / "meshes" / name
