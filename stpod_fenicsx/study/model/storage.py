"""A model's file. docs/models.md states the format; every later version must go on reading it."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from stpod_fenicsx.files import PathLike, create_stored, open_stored
from stpod_fenicsx.results import Cells
from stpod_fenicsx.rom import SpaceTimePOD
from stpod_fenicsx.study.model.geometry import CavityLaw, DieLaw, Geometry, OperationLaw
from stpod_fenicsx.study.model.noise import MeshError, ShapeError
from stpod_fenicsx.study.model.origin import Origin
from stpod_fenicsx.study.model.quantity import AnyQuantity, Piecewise, Quantity
from stpod_fenicsx.study.model.region import Region
from stpod_fenicsx.study.model.remeshed import Remeshed, RemeshedField

if TYPE_CHECKING:
    from stpod_fenicsx.case import Case


@dataclass(eq=False, repr=False)
class ModelParts:
    """All that a model consists of, and that its file holds."""

    _region: Region
    _geometry: Geometry
    _quantities: dict[str, AnyQuantity]
    units: dict[str, str]
    case: Case | None
    info: dict[str, Any] = field(default_factory=dict)
    _origin: Origin | None = None


def write_parts(model: ModelParts, path: PathLike) -> None:
    region, geometry = model._region, model._geometry
    description = {
        "parameters": region.names,
        "log": region.log.tolist(),
        "encoding": region.encoding,
        "origin": model._origin and model._origin.stored(path),
        "fields": list(model._quantities),
        "units": model.units,
        "dies": [die.attributes for die in geometry.dies],
        "operations": [{"about": each.about, "totals": list(each.totals)} for each in geometry.operations],
        "mirrors": geometry.mirrors,
        "axisymmetric": geometry.axisymmetric,
        "on_cells": geometry.on_cells,
        "forging": geometry.forging,
        "scheduled": geometry.scheduled,
        "mesh_errors": {name: asdict(each) for name, each in geometry.mesh_errors.items()},
        "shape_error": geometry.shape_error and asdict(geometry.shape_error),
        "info": model.info,
    }
    with create_stored(path, "model") as file:
        _write_text(file, "stpod/model", json.dumps(description, default=lambda value: value.tolist()))
        if model.case is not None:
            _write_text(file, "stpod/case", model.case.to_json())
        _write_array(file, "samples", region.values)
        _write_array(file, "fractions", geometry.fractions)
        for part in ("types", "offsets", "connectivity"):
            _write_array(
                file, f"cells/{part}", getattr(geometry.cells, part), compression="gzip", shuffle=True
            )
        quantities = {
            "points": geometry.points,
            "times": geometry.times,
            "volume_ratio": geometry.volume_ratio,
        }
        quantities |= {f"dies/{index}": die.outline for index, die in enumerate(geometry.dies)}
        quantities |= {f"fields/{index}": each for index, each in enumerate(model._quantities.values())}
        for index, operation in enumerate(geometry.operations):
            quantities |= {f"operations/{index}/{name}": each for name, each in operation.totals.items()}
        for name, quantity in quantities.items():
            if quantity is not None:
                _write_quantity(file.create_group(name), quantity)
        for index, die in enumerate(geometry.dies):
            if die.triangles is not None:
                _write_array(file, f"dies/{index}/triangles", die.triangles, compression="gzip", shuffle=True)
        for index, operation in enumerate(geometry.operations):
            if operation.cavity:
                _write_cavity(file.create_group(f"cavities/{index}"), operation.cavity)
        if geometry.remeshed:
            _write_remeshed(file.create_group("remeshed"), geometry.remeshed)


def read_parts[T: ModelParts](path: PathLike, kind: type[T]) -> T:
    with open_stored(path, "model") as file:
        about = json.loads(_read_text(file, "stpod/model"))
        geometry = Geometry(
            cells=Cells(*(file[f"cells/{part}"][()] for part in ("types", "offsets", "connectivity"))),
            points=_read_quantity(file["points"]),
            times=_read_any(file["times"]),
            fractions=file["fractions"][()],
            dies=[_read_die(file[f"dies/{i}"], die) for i, die in enumerate(about["dies"])],
            volume_ratio=_read_any(file["volume_ratio"]) if "volume_ratio" in file else None,
            mirrors=tuple(about["mirrors"]),
            axisymmetric=about["axisymmetric"],
            on_cells=tuple(about["on_cells"]),
            forging=about["forging"],
            scheduled=about["scheduled"],
            operations=[
                OperationLaw(
                    each["about"],
                    {name: _read_quantity(file[f"operations/{i}/{name}"]) for name in each["totals"]},
                    _read_cavity(file[f"cavities/{i}"]) if f"cavities/{i}" in file else None,
                )
                for i, each in enumerate(about.get("operations", ()))
            ],
            mesh_errors={name: MeshError(**each) for name, each in about.get("mesh_errors", {}).items()},
            shape_error=ShapeError(**about["shape_error"]) if about.get("shape_error") else None,
            remeshed=_read_remeshed(file["remeshed"]) if "remeshed" in file else None,
        )
        region = Region(
            about["parameters"], np.array(about["log"]), file["samples"][()], about.get("encoding")
        )
        fields = {name: _read_any(file[f"fields/{i}"]) for i, name in enumerate(about["fields"])}
        model = kind(region, geometry, fields, about["units"], None, about["info"])
        model._origin = Origin.restored(about["origin"], path) if about.get("origin") else None
        if "stpod/case" in file:
            from stpod_fenicsx.case import Case

            model.case = Case.from_json(_read_text(file, "stpod/case"))
    return model


def _read_die(group: h5py.Group, attributes: dict[str, Any]) -> DieLaw:
    return DieLaw(_read_quantity(group), attributes, group["triangles"][()] if "triangles" in group else None)


def _write_cavity(group: h5py.Group, law: CavityLaw) -> None:
    _write_text(group, "about", json.dumps({"open": law.is_open, "key": law.key, "loops": len(law.loops)}))
    _write_quantity(group.create_group("ends"), law.ends)
    for index, loop in enumerate(law.loops):
        _write_quantity(group.create_group(str(index)), loop)


def _read_cavity(group: h5py.Group) -> CavityLaw:
    about = json.loads(_read_text(group, "about"))
    loops = [_read_quantity(group[str(index)]) for index in range(about["loops"])]
    return CavityLaw(_read_quantity(group["ends"]), loops, about["open"], about["key"])


_NUMBERING = ("cells", "node_starts", "cell_starts", "surface")


def _write_remeshed(group: h5py.Group, law: Remeshed) -> None:
    fields = [law.shape, *law.fields.values()]
    errors = [asdict(each.mesh_error) for each in fields]
    _write_text(group, "about", json.dumps({"fields": list(law.fields), "errors": errors}))
    _write_array(group, "weights", law.shape.weights)
    for name in _NUMBERING:
        _write_array(group, name, getattr(law, name), compression="gzip", shuffle=True)
    for index, each in enumerate(fields):
        _write_quantity(group.create_group(str(index)), each.quantity)
        _write_array(group, f"{index}/scatter", each.scatter)
        _write_array(group, f"{index}/statistics", each.statistics)


def _read_remeshed(group: h5py.Group) -> Remeshed:
    about, weights = json.loads(_read_text(group, "about")), group["weights"][()]
    shape, *fields = (
        RemeshedField(
            _read_quantity(group[str(index)]),
            MeshError(**errors),
            weights,
            group[f"{index}/scatter"][()],
            group[f"{index}/statistics"][()],
        )
        for index, errors in enumerate(about["errors"])
    )
    numbering = {name: group[name][()] for name in _NUMBERING}
    return Remeshed(**numbering, shape=shape, fields=dict(zip(about["fields"], fields, strict=True)))


def _write_quantity(group: h5py.Group, quantity: AnyQuantity) -> None:
    if isinstance(quantity, Piecewise):
        _write_text(group, "pieces", json.dumps({"sizes": quantity.sizes, "running": quantity.running}))
        for index, piece in enumerate(quantity.pieces):
            _write_quantity(group.create_group(str(index)), piece)
        return
    about = {"shape": quantity.shape, "powers": quantity.powers.tolist(), "error_share": quantity.error_share}
    _write_text(
        group, "about", json.dumps(about | {"parts": [p for p in _PARTS if getattr(quantity, p) is not None]})
    )
    if quantity.trend is not None:
        _write_array(group, "trend", quantity.trend)
    if quantity.rom is not None:
        quantity.rom.write(group.create_group("rom"))


_PARTS = ("trend", "rom")


def _read_any(group: h5py.Group) -> AnyQuantity:
    if "pieces" not in group:
        return _read_quantity(group)
    about = json.loads(_read_text(group, "pieces"))
    return Piecewise([_read_quantity(group[str(i)]) for i in range(len(about["sizes"]))], **about)


def _read_quantity(group: h5py.Group) -> Quantity:
    about = json.loads(_read_text(group, "about"))
    return Quantity(
        shape=tuple(about["shape"]),
        powers=np.array(about["powers"], dtype=float),
        trend=group["trend"][()] if "trend" in about["parts"] else None,
        rom=SpaceTimePOD.read(group["rom"]) if "rom" in about["parts"] else None,
        error_share=about["error_share"],
    )


def _write_array(group: h5py.Group, name: str, values: np.ndarray, **filters: Any) -> None:
    """With a checksum, so that damage is an error and not a wrong answer."""
    group.create_dataset(name, data=values, **({"fletcher32": True} | filters if values.size else {}))


def _write_text(group: h5py.Group, name: str, text: str) -> None:
    _write_array(group, name, np.frombuffer(text.encode(), dtype=np.uint8))


def _read_text(group: h5py.Group, name: str) -> str:
    return group[name][()].tobytes().decode()
