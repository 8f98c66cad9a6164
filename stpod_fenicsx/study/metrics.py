"""Named figures of merit: one number for a run, or for each of a batch of points of a model."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stpod_fenicsx.digits import significant
from stpod_fenicsx.errors import InputError, did_you_mean
from stpod_fenicsx.results import Cells, Run
from stpod_fenicsx.results.cells import vtk_type
from stpod_fenicsx.results.elements import cell_volumes, solid_element
from stpod_fenicsx.results.operations import history_of_peaks
from stpod_fenicsx.results.resample import steps_of
from stpod_fenicsx.results.working import side_by_side, with_fields
from stpod_fenicsx.study.model import Model
from stpod_fenicsx.study.model.geometry import operations_with_totals
from stpod_fenicsx.study.model.mesh_margins import margin_of_statistic, uniform_margin
from stpod_fenicsx.study.model.queries import Selection
from stpod_fenicsx.study.model.remeshed import Remeshed

_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Figure:
    """`measure(values, run)` turns the field of k runs, (k, steps, ...), into k numbers; `run` has the mesh.

    It is shown only the steps of an `operation` if one is named, only the last of them if `final`, and only
    one node if `node` picks one.
    """

    field: str
    measure: Callable[[np.ndarray, Run], np.ndarray]
    meaning: str
    final: bool = False
    node: Callable[[Run], int] | None = None
    operation: int | None = None


@dataclass(frozen=True)
class Total:
    """A figure that no field holds: the billet's "volume" or "mass", or a total of some `operations`."""

    key: str
    unit: str
    meaning: str
    operations: tuple[int, ...] = ()
    combine: Callable[..., Any] = np.sum


def _sizes(values: np.ndarray) -> np.ndarray:
    """(k, steps, places): a vector or tensor counts by its magnitude."""
    flat = values.reshape(*values.shape[:2], *(values.shape[2:3] or [1]), -1)
    return flat[..., 0] if flat.shape[3] == 1 else np.sqrt(np.einsum("...i,...i", flat, flat))


def _mean(values: np.ndarray, run: Run) -> np.ndarray:
    """Over the steps, and over the body: by volume where the cells allow, else by node.

    The run's points may be given for each of the k runs.
    """
    sizes, element = _sizes(values).mean(axis=1), solid_element(run.cells, run.points.shape[-1])
    if element is None or sizes.shape[1] not in (run.points.shape[-2], len(run.cells)):
        return sizes.mean(axis=1)
    weights = np.abs(cell_volumes(element, run.cells, run.points, run.axisymmetric))
    if sizes.shape[1] == run.points.shape[-2]:
        sizes = sizes[:, run.cells.table()].mean(axis=2)
    return (sizes * weights).sum(axis=1) / weights.sum(axis=-1)


def _spread(values: np.ndarray, run: Run) -> np.ndarray:
    sizes = _sizes(values)
    return np.sqrt(_mean((sizes - _mean(sizes, run)[:, None, None]) ** 2, run))


def _highest(values: np.ndarray, _: Run) -> np.ndarray:
    return _sizes(values).max(axis=(1, 2))


def _lowest(values: np.ndarray, _: Run) -> np.ndarray:
    return _sizes(values).min(axis=(1, 2))


def _width(positions: np.ndarray, run: Run) -> np.ndarray:
    across = positions[:, -1, :, 0]
    return 2 * np.abs(across).max(axis=1) if run.axisymmetric or 0 in run.mirrors else np.ptp(across, axis=1)


def _middle_of_the_bore(run: Run) -> int:
    radius, height = run.points.T
    middle = 0.0 if 1 in run.mirrors else (height.min() + height.max()) / 2
    return int(np.argmin(np.hypot(radius - radius.min(), height - middle)))


_NAMED = {
    "peak_load": Figure("load", lambda load, run: _highest(np.abs(load), run), "the highest load"),
    "peak_temperature": Figure("temperature", _highest, "the highest temperature, anywhere and at any step"),
    "damage": Figure("damage", _highest, "the highest damage at the end", final=True),
    "strain_spread": Figure("strain", _spread, "the standard deviation of the final strain", final=True),
    "underfill": Figure(
        "fill", lambda fill, _: 1 - fill[:, -1], "the share of the cavity left empty", final=True
    ),
    "outer_diameter": Figure("position", _width, "the greatest diameter or width at the end", final=True),
    "bore": Figure(
        "position", _width, "the bore at mid-height at the end", final=True, node=_middle_of_the_bore
    ),
    "die_stress": Figure("die_stress", _highest, "the highest stress in any die"),
    "die_temperature": Figure("die_temperature", _highest, "the highest temperature of any die"),
    "die_wear": Figure("die_wear", _highest, "the deepest wear of any die"),
}
_NEEDS = {"bore": "a ring", "underfill": "'fill' to be one number a step"}
_OF_AN_OPERATION = ("peak_load", "underfill")
_TOTALS = {
    "energy": Total("energy", "J", "the work of the press"),
    "blows": Total("blow_count", "", "the number of blows"),
    "fold_depth": Total(
        "fold_depth", "mm", "the deepest fold that was too small to be a lap", combine=np.max
    ),
}


def figures(source: Run | Model) -> dict[str, Figure]:
    """Every figure of the source's fields: named ones, OPERATION.NAME, max_, min_, mean_ and final_FIELD."""
    mesh = _mesh(source, None)
    has_bore = mesh.axisymmetric and mesh.points[:, 0].min() > 1e-6 * mesh.points[:, 0].max()
    met = {"bore": has_bore, "underfill": "fill" in source.fields and not _step_shape(source, "fill")}
    found = {n: f for n, f in _NAMED.items() if f.field in source.fields and met.get(n, True)}
    if (peaks := history_of_peaks(source.fields)) in source.fields:
        found["peak_load"] = replace(_NAMED["peak_load"], field=peaks)
    operations = _operations(source)
    for index, each in enumerate(operations if len(operations) > 1 else ()):
        own = {name: found[name] for name in _OF_AN_OPERATION if name in found and each["kind"] == "forge"}
        if "underfill" in own and index in _shaping(source):
            own["fill"] = Figure("fill", _highest, "the share of the cavity that is filled", final=True)
        else:
            own.pop("underfill", None)
        found |= {
            f"{each['name']}.{name}": replace(
                figure, operation=index, meaning=f"{figure.meaning} in '{each['name']}'"
            )
            for name, figure in own.items()
        }
    for field in source.fields:
        found |= {
            f"max_{field}": Figure(field, _highest, f"the highest {field}"),
            f"min_{field}": Figure(field, _lowest, f"the lowest {field}"),
            f"mean_{field}": Figure(field, _mean, f"the mean {field} over the body and the steps"),
            f"final_{field}": Figure(field, _mean, f"the mean {field} at the end", final=True),
        }
    return found


def totals(source: Run | Model) -> dict[str, Total]:
    """In plane strain they are for each mm of depth, as the load is."""
    mesh, operations, found = _mesh(source, None), _operations(source), {}
    depth = "/mm" if mesh.points.shape[1] == 2 and not mesh.axisymmetric else ""
    if source.case and solid_element(mesh.cells, mesh.points.shape[1]):
        found["billet_volume"] = Total("volume", f"mm³{depth}", "the volume of the billet")
        found["billet_mass"] = Total("mass", f"kg{depth}", "the mass of the billet")
    for name, total in (_TOTALS | {"energy": replace(_TOTALS["energy"], unit=f"J{depth}")}).items():
        if having := tuple(index for index, each in enumerate(operations) if total.key in each):
            found[name] = replace(total, operations=having)
        for index in having if len(operations) > 1 else ():
            own = operations[index]["name"]
            found[f"{own}.{name}"] = replace(
                total, meaning=f"{total.meaning} in '{own}'", operations=(index,)
            )
    return found


def find_figure(source: Run | Model, name: str) -> Figure | Total:
    known: dict[str, Figure | Total] = {**figures(source)}
    if name not in known:
        known |= totals(source)
    if name in known:
        return known[name]
    if name in _NAMED:
        need = _NEEDS[name] if _NAMED[name].field in source.fields else f"the field '{_NAMED[name].field}'"
        raise InputError(f"the figure '{name}' needs {need}; choose from {', '.join(known)}")
    raise InputError(f"unknown figure '{name}'; {did_you_mean(name, known)}")


def key_figures(source: Run | Model) -> list[str]:
    """The few worth showing unasked: the named ones, and without a load the other fields' extremes."""
    known = figures(source)
    named = [name for name in known if name in _NAMED]
    if "peak_load" in named:
        return named
    told = {known[name].field for name in named}
    return named + [name for name in known if name[:4] in ("max_", "min_") and known[name].field not in told]


def figure_unit(source: Run | Model, name: str) -> str:
    figure = find_figure(source, name)
    return figure.unit if isinstance(figure, Total) else source.units.get(figure.field, "")


def run_figure(run: Run, name: str) -> float:
    figure = find_figure(run, name)
    if isinstance(figure, Total):
        if figure.operations:
            return float(figure.combine([_operations(run)[index][figure.key] for index in figure.operations]))
        return float(_billet(figure, run, run.points[None], {})[0])
    steps = _steps(figure, run, len(run.times))
    if run.working and _reads_true_shape(figure, run.working[0].fields):
        mesh = side_by_side([with_fields(each, [figure.field]) for each in run.working[steps]])
        values = mesh.points if figure.field == "position" else mesh.fields[figure.field]
        return float(
            figure.measure(values[None, None], replace(run, points=mesh.points, cells=mesh.cells))[0]
        )
    values = np.asarray(run[figure.field], dtype=float)[None, steps]
    return float(figure.measure(values[:, :, [figure.node(run)]] if figure.node else values, run)[0])


def run_figures(run: Run) -> dict[str, float]:
    return {name: run_figure(run, name) for name in key_figures(run)}


def figure_table(source: Run | Model, values: Mapping[str, float]) -> tuple[list[str], list[list[str]]]:
    rows = [
        [name, significant(value), figure_unit(source, name), find_figure(source, name).meaning]
        for name, value in values.items()
    ]
    return ["figure", "value", "unit", "meaning"], rows


def model_figure(model: Model, name: str, values: Mapping[str, Any]) -> Any:
    """A number for one point, or an array for a batch. Cells are weighed as at the middle of the batch."""
    figure, (points, single) = find_figure(model, name), model._region.query(values)
    model._region.warn_if_outside(points)
    if isinstance(figure, Total):
        results = [
            _model_total(model, figure, part) for part in _batches(points, 8 * len(model._geometry.cells))
        ]
    elif (remeshed := model._geometry.remeshed) and _reads_true_shape(figure, remeshed.fields):
        results = _on_true_shape(model, remeshed, figure, points)
    else:
        mesh = _mesh(model, np.median(points, axis=0))
        nodes = [figure.node(mesh)] if figure.node else None
        steps = np.arange(len(model.fractions))[_steps(figure, model, len(model.fractions))]
        parts = _batches(points, len(steps) * (1 if nodes else math.prod(model.shapes[figure.field])))
        where = Selection(nodes=nodes, steps=steps if len(steps) < len(model.fractions) else None)
        results = [figure.measure(model._sampler.sample(figure.field, part, where), mesh) for part in parts]
    return float(results[0][0]) if single else np.concatenate(results)


def mesh_margin(model: Model, name: str) -> float:
    """The least half-width of a figure's 90 % interval, which the training runs' own meshes cause."""
    figure, law = find_figure(model, name), model._geometry.remeshed
    if isinstance(figure, Total):
        return 0.0
    statistics: dict[object, str] = {_lowest: "lowest", _highest: "highest", _spread: "spread"}
    statistic = statistics.get(figure.measure, "mean")
    if not (law and _reads_true_shape(figure, law.fields)):
        return uniform_margin(model._sampler, figure.field, statistic)
    steps, sites = _steps(figure, model, len(model.fractions)), model._region.unit(model._region.values)
    if figure.field == "position":  # each side of a width moves as its furthest node does
        return 2 * margin_of_statistic(law.shape, "highest", steps, sites)
    return margin_of_statistic(law.fields[figure.field], statistic, steps, sites)


def _reads_true_shape(figure: Figure, fields: Collection[str]) -> bool:
    return figure.node is None and (figure.field == "position" or figure.field in fields)


def _on_true_shape(model: Model, remeshed: Remeshed, figure: Figure, points: np.ndarray) -> list[np.ndarray]:
    """The meshes of the figure's steps count as one."""
    steps = range(len(model.fractions))[_steps(figure, model, len(model.fractions))]
    nodes, table, results = remeshed.nodes_of(steps), remeshed.cells_of(steps[0], steps[-1]), []
    mesh = _mesh(model, None)
    mesh.cells = Cells.uniform(vtk_type(mesh.points.shape[1], table.shape[1]), table)
    for part in _batches(points, 8 * len(nodes)):
        if figure.measure in (_mean, _spread):
            mesh.points = remeshed.shape(part, nodes)
        results.append(figure.measure(model._sampler.on_true_shape(figure.field, part, nodes)[:, None], mesh))
    return results


def _batches(points: np.ndarray, size: int) -> list[np.ndarray]:
    return np.array_split(points, min(len(points), 1 + len(points) * size // _VALUES_AT_ONCE))


def _model_total(model: Model, total: Total, points: np.ndarray) -> np.ndarray:
    geometry = model._geometry
    if total.operations:
        return total.combine(
            [geometry.operations[i].total(total.key, points) for i in total.operations], axis=0
        )
    values = model._region.decoded(points)
    if model.case and "material.name" in values and "material.density" not in values:
        alloys, places = np.unique(values["material.name"], return_inverse=True)
        cases = [model.case.with_values({"material.name": name}) for name in alloys]
        values["material.density"] = np.array([case.material.density for case in cases])[places]
    return _billet(total, model, geometry.points(points)[:, 0], values)


def _billet(total: Total, source: Run | Model, points: np.ndarray, values: Mapping[str, Any]) -> np.ndarray:
    """The whole billet's volume or mass, for each set of undeformed `points`."""
    mesh = _mesh(source, None)
    element = solid_element(mesh.cells, points.shape[2])
    assert element and source.case
    meshed = np.abs(cell_volumes(element, mesh.cells, points, mesh.axisymmetric)).sum(axis=1)
    volume = meshed * 2 ** len(mesh.mirrors)
    density = values.get("material.density", source.case.material.density)
    return volume * density * 1e-9 if total.key == "mass" else volume


def _operations(source: Run | Model) -> list[dict[str, Any]]:
    """As a run's info lists them, with a key for each of their totals."""
    if isinstance(source, Model):
        return [each.about | each.totals for each in source._geometry.operations]
    return operations_with_totals(source.info) if source.case or source.dies else []


def _shaping(source: Run | Model) -> set[int]:
    """The operations that have a shaped die."""
    if isinstance(source, Run):
        return {die.operation for die in source.dies if not die.flat}
    dies = (die.attributes for die in source._geometry.dies)
    return {die.get("operation", 0) for die in dies if not die["flat"]}


def _steps(figure: Figure, source: Run | Model, count: int) -> slice:
    steps = slice(0, count) if figure.operation is None else steps_of(_operations(source)[figure.operation])
    return slice(steps.stop - 1, steps.stop) if figure.final else steps


def _step_shape(source: Run | Model, field: str) -> tuple[int, ...]:
    return np.shape(source[field])[1:] if isinstance(source, Run) else source.shapes[field]


def _mesh(source: Run | Model, point: np.ndarray | None) -> Run:
    if isinstance(source, Run):
        return source
    geometry = source._geometry
    points = geometry.points((source._region.values[0] if point is None else point)[None])[0, 0]
    return Run(
        geometry.fractions,
        points,
        geometry.cells,
        {},
        mirrors=geometry.mirrors,
        axisymmetric=geometry.axisymmetric,
    )
