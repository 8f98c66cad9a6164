"""The sections of a report that show a surrogate and how it was trained."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from stpod_fenicsx.errors import InputError, notify
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.vtkhdf import read_run
from stpod_fenicsx.study.model import Model
from stpod_fenicsx.study.model.ranges import Categories
from stpod_fenicsx.study.model.summary import model_remarks
from stpod_fenicsx.study.settings import extremes
from stpod_fenicsx.view.curves import draw_effects
from stpod_fenicsx.view.labels import number, parameter_unit, percent, spoken
from stpod_fenicsx.view.quantities import histories
from stpod_fenicsx.view.report.blocks import Picture, Section, Table

_MEASURE = "Errors are relative, over all nodes and steps (Frobenius norm)."
_BOOKKEEPING = ("stroke", "operation", "load_upper")


def training_runs(model: Model, folder: Path) -> list[Run]:
    """The histories of the simulations behind a model, or none if any is no longer beside it."""
    try:
        files = model.info.get("training", {}).get("files", [])
        return [read_run(folder / file, ("volume", "stroke", "operation")) for file in files]
    except InputError as error:
        notify(f"the report cannot check the training runs: {error}")
        return []


def error_section(run: Run, model: Model | None) -> Section:
    errors = run.info.get("error", {}) if run.info.get("predicted") else {}
    names = [name for name in errors if name not in _BOOKKEEPING or not run.case]
    names = [name for name in names if name != "load_lower" or name in histories(run)]
    if not names:
        return Section("Surrogate")
    if model is None:
        rows = [[spoken(name), percent(errors[name])] for name in names]
        return Section("Surrogate", _MEASURE, [Table(["Field", "Estimated error"], rows)])
    chosen = model.describe()["fields"]
    rows = [
        [spoken(name), percent(model.cv_error[name]), percent(errors[name])]
        + [str(chosen[name].get(key, "")) for key in ("weights", "modes")]
        for name in names
    ]
    header = ["Field", "Expected error", "At the setting shown", "Weights", "Modes p"]
    text = f"{_MEASURE} They are estimated by predicting each training run from the others."
    return Section("Surrogate", " ".join([text, *model_remarks(model)]), [Table(header, rows)])


def parameter_section(model: Model, run: Run) -> Section:
    ends = {
        name: (r.values[0], r.values[-1]) if isinstance(r, Categories) else (r.min, r.max)
        for name, r in model.parameters.items()
    }
    rows = [
        [name, *map(number, (run.parameters[name], *ends[name])), parameter_unit(model.case, name), r.scale]
        for name, r in model.parameters.items()
    ]
    blocks: list[Table | Picture] = [
        Table(["Parameter", "Shown", "Trained from", "to", "Unit", "Scale"], rows)
    ]
    name = next(iter(histories(run) or model.fields))
    if runs := extremes(
        model, [field for field in model.fields if field in (name, "stroke", "operation", "highest_load")]
    ):
        caption = "Each parameter at the two ends of its range, with the others at typical values."
        blocks.append(Picture.drawn(partial(draw_effects, name=name, extremes=runs), caption))
    samples = zip(*model.samples.values(), strict=True)
    listed = [[str(index), *map(number, values)] for index, values in enumerate(samples, 1)]
    blocks.append(Table(["Run", *model.parameters], listed, f"The {len(listed)} training runs", folded=True))
    return Section("Parameters", blocks=blocks)
