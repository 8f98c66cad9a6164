"""The sections of a report that show one run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from stpod_fenicsx.case import Case
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.remarks import simulation_remarks
from stpod_fenicsx.results.summary import operation_tables
from stpod_fenicsx.study.metrics import run_figures
from stpod_fenicsx.view.curves import draw_histories
from stpod_fenicsx.view.labels import figure_reading, number, parameter_unit, spoken
from stpod_fenicsx.view.operations import is_chain
from stpod_fenicsx.view.part import Look
from stpod_fenicsx.view.pictures import Panel, draw_panels
from stpod_fenicsx.view.quantities import die_quantities, histories, moment, quantities, step_index
from stpod_fenicsx.view.report.blocks import Picture, Section, Table
from stpod_fenicsx.view.scene import Scene
from stpod_fenicsx.view.stills import draw_stages, usual_look
from stpod_fenicsx.view.symmetry import Symmetry
from stpod_fenicsx.view.warping import Warp
from stpod_fenicsx.view.wear_curves import draw_wear, wear_profiles

_MOST_TILES, _MOST_FIELDS, _MOST_HISTORIES, _LONGEST_VALUE = 6, 9, 6, 300
_DIE_CAPTIONS = {
    "die_stress": "The von Mises stress in the dies, under the load at which they were analysed.",
    "die_principal_stress": "The greatest principal stress: tension starts cracks.",
    "die_temperature": "The temperature of the dies at the end of their operation.",
    "die_wear": "The depth of wear by the end of the operation.",
}


def tiles(run: Run) -> list[tuple[str, str, str]]:
    found = []
    for name, value in list(run_figures(run).items())[:_MOST_TILES]:
        label, unit, factor = figure_reading(run, name, value)
        found.append((label, number(value * factor), unit))
    return found


def operation_section(run: Run) -> Section:
    blocks: list[Table | Picture] = [Table(*table) for table in operation_tables(run)]
    if is_chain(run) and quantities(run):
        look = usual_look(run, view="section" if run.points.shape[1] == 2 else None)
        with Scene() as scene:
            draw = partial(draw_stages, scene, run=run, look=look)
            blocks.append(Picture.drawn(draw, "The part at the end of each operation."))
    return Section("Operations", blocks=blocks)


def picture_section(run: Run) -> Section:
    shown = [each for each in quantities(run).values() if each.component is None][:_MOST_FIELDS]
    if not shown:
        return Section("Fields")
    moves, last, is_solid = "position" in run, len(run.times) - 1, Symmetry(run).is_solid
    warp = Warp.of([run])
    look = Look(shown[0], flow_lines=moves)
    caption = f"{spoken(shown[0].name)}{' at the end' if last else ''}."
    scribed = f" The flow lines were a square grid before the {'first ' * is_chain(run)}stroke." * moves
    caption += f" ({warp.remark})" if warp.remark else ""
    with Scene() as scene:

        def picture(steps: list[int], look: Look, width: float, caption: str) -> Picture:
            panels = [Panel(warp(run), step, moment(run, step) if len(steps) > 1 else "") for step in steps]
            draw = partial(draw_panels, scene, panels=panels, look=look, width=width)
            return Picture.drawn(draw, caption, wide=width > 5)

        if is_solid and run.dies:
            pictures = [
                picture([last], replace(look, view="whole", flow_lines=False), 9, caption),
                picture([last], replace(look, view="section"), 9, f"The same field in a section.{scribed}"),
            ]
        else:
            pictures = [picture([last], look, 9, caption + scribed)]
        if last > 1 and not is_chain(run):
            steps = np.linspace(0, last, 3).round().astype(int).tolist()
            plain = Look(shown[0], view="section" if run.dies and not is_solid else None)
            pictures.append(picture(steps, plain, 9, "The same field at the first, middle and last step."))
        inside = "section" if run.axisymmetric else "cutaway" if is_solid and run.dies else None
        for each in shown[1:]:
            step = step_index(run, None, each)
            caption = spoken(each.name) + f": {moment(run, step)}" * (step != last)
            if run.working and each.field not in run.working[step].fields:
                caption += ", on the first mesh's material points, which give the shape only roughly"
            view = ("whole" if is_solid else None) if each.field == "contact_pressure" else inside
            pictures.append(picture([step], Look(each, view=view, dies=False), 4.4, caption))
    return Section("Fields", blocks=pictures)


def die_section(run: Run) -> Section:
    if not (names := [name for name in _DIE_CAPTIONS if name in die_quantities(run)]):
        return Section("Dies")
    with Scene() as scene:
        band = " It is drawn as a band under the face." * (run.points.shape[1] == 2)
        pictures = [
            Picture.drawn(
                partial(draw_stages, scene, run=run, look=usual_look(run, name)),
                _DIE_CAPTIONS[name] + band * (name == "die_wear"),
            )
            for name in names
        ]
    if wear_profiles(run):
        pictures.append(Picture.drawn(partial(draw_wear, run=run), "The same wear along each die's face."))
    return Section("Dies", blocks=pictures)


def history_section(run: Run) -> Section:
    names = [name for name in histories(run) if name != "volume" or not run.case][:_MOST_HISTORIES]
    title, caption = ("Load", "The force on one whole die.") if run.case else ("Histories", "")
    if not names or len(run.times) < 2:
        return Section(title)
    picture = Picture.drawn(partial(draw_histories, names=names, runs={"": run}), caption)
    return Section(title, " ".join(simulation_remarks(run.info, run.axisymmetric)), [picture])


def case_section(case: Case | None) -> Section:
    if case is None:
        return Section("Case")
    stated = case.model_dump(mode="json", exclude_defaults=True, exclude={"parameters"})
    stated["billet"]["temperature"] = case.billet.temperature
    stated["material"] = {"law": case.material.law} | stated["material"]
    stated["mesh"] = stated.get("mesh") or {"cells": case.mesh.cells}
    holders = {name: stated.get(name, {}) for name in type(case).model_fields if name != "operation"}
    for index, operation in enumerate(stated.get("operation", ()), 1):
        holders[f"operation.{operation.pop('name', index)}"] = operation
    tables = [
        Table(
            (), [(key, f"{text} {parameter_unit(case, f'{name}.{key}')}") for key, text in rows], name, False
        )
        for name, holder in holders.items()
        if (rows := list(_entries(holder)))
    ]
    return Section("Case", "Keys as in the case file; those not listed have their defaults.", tables)


def _entries(holder: dict[str, Any] | list[Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in holder.items() if isinstance(holder, dict) else enumerate(holder):
        if isinstance(value, dict) and "path" in value:
            yield f"{prefix}{key}", str(value["path"]).replace("\\", "/").rpartition("/")[2]
        elif isinstance(value, dict):
            yield from _entries(value, f"{prefix}{key}.")
        else:
            text = f"{value:.7g}" if isinstance(value, float) else str(value)
            yield f"{prefix}{key}", text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + " …"
