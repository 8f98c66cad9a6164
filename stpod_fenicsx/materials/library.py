"""The ways a case can name its material: a law, an alloy of the library, or a file."""

import tomllib
from functools import reduce
from importlib.resources import files
from operator import or_
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Discriminator, SerializeAsAny, Tag

from stpod_fenicsx.discovery import subclasses_in
from stpod_fenicsx.errors import InputError, did_you_mean
from stpod_fenicsx.materials.base import FlowLaw
from stpod_fenicsx.materials.deform_key import read_key_file
from stpod_fenicsx.toml_files import named_path, read_toml


def _law_of(section: Any) -> str:
    return str(section.get("law") if isinstance(section, dict) else getattr(section, "law", None))


# The simplest first: it wins a fit when another is no better.
LAWS: dict[str, type[FlowLaw]] = {
    law.model_fields["law"].default: law
    for law in sorted(subclasses_in(f"{__package__}.laws", FlowLaw), key=lambda law: len(law.model_fields))
}
if TYPE_CHECKING:
    Material = FlowLaw
else:
    _TAGGED = (Annotated[law, Tag(name)] for name, law in LAWS.items())
    # Written out by its own class: the union's serialiser would swallow a Ctrl-C, and try the next law.
    Material = Annotated[reduce(or_, _TAGGED), Discriminator(_law_of), SerializeAsAny()]
THERMAL_KEYS = ("density", "specific_heat", "conductivity")
MATERIAL_SUFFIXES = (".toml", ".key")  # of files that hold thermal constants too


def alloys() -> dict[str, dict[str, Any]]:
    """The library: the `[material]` section of each alloy, by name."""
    return {name: entry for name, entry in _library().items() if "law" in entry}


def die_steels() -> dict[str, dict[str, Any]]:
    """The elastic and thermal constants of each die steel, by name."""
    return {name: entry for name, entry in _library().items() if "law" not in entry}


def _library() -> dict[str, dict[str, Any]]:
    return tomllib.loads(files(__package__).joinpath("alloys.toml").read_text(encoding="utf-8"))


def alloy(name: str) -> dict[str, Any]:
    library = alloys()
    for known, section in library.items():
        if _plain(known) == _plain(name):
            return section
    if _plain(name) in map(_plain, die_steels()):
        raise InputError(f"'{name}' is a die steel, and the library has no flow stress for a billet of it")
    raise InputError(f"the library has no alloy '{name}': {did_you_mean(name, library)}")


def resolve_material(section: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A `[material]` section with `name` and `file` replaced by what they stand for.

    The section's own keys win. Beside a file or another law, a named alloy lends only its thermal constants.
    """
    own = dict(section)
    name, file = own.pop("name", None), own.pop("file", None)
    for key, value in (("name", name), ("file", file), ("law", own.get("law"))):
        if value is not None and not isinstance(value, str | dict if key == "file" else str):
            raise InputError(f"material.{key} must be text in quotes, not {value!r}")
    if name is not None:
        named = alloy(name)
        only_thermal = file is not None or own.get("law", named["law"]) != named["law"]
        own = ({key: named[key] for key in THERMAL_KEYS} if only_thermal else named) | own
    resolved = own if file is None else _read(file, folder, own) | own
    if "law" not in resolved:
        raise InputError(
            f"[material] needs a law ({', '.join(LAWS)}), the name of an alloy ({', '.join(alloys())}) "
            f"or a file; it has only: {', '.join(section) or 'nothing'}"
        )
    if str(resolved["law"]) not in LAWS:
        raise InputError(
            f"material.law: unknown law '{resolved['law']}': {did_you_mean(str(resolved['law']), LAWS)}"
        )
    return resolved


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def _read(file: str | dict[str, Any], folder: Path, own: dict[str, Any]) -> dict[str, Any]:
    """The section in a material file, or that for a table of measured curves."""
    if isinstance(file, dict) or not file.lower().endswith(MATERIAL_SUFFIXES):
        from stpod_fenicsx.materials.fitting import tabulate_file
        from stpod_fenicsx.materials.options import FlowOptions
        from stpod_fenicsx.tables.reading import read_for_case

        return read_for_case("material.file", file, folder, FlowOptions, tabulate_file)
    path = named_path("material.file", folder, file)
    if not path.is_file():
        raise InputError(f"material.file: there is no file {path}; the path is relative to the case file")
    if file.lower().endswith(".key"):
        return read_key_file(path, own)
    document = read_toml(path)
    section = document.get("material", document)
    if not isinstance(section, dict) or "law" not in section:
        raise InputError(f"{path} names no law: write it with `stpod material fit`")
    return section
