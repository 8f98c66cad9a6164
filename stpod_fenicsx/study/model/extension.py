"""Fitting a model again, to its own runs and further ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from stpod_fenicsx.errors import InputError
from stpod_fenicsx.files import PathLike, is_stored
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.summary import setting_text
from stpod_fenicsx.results.vtkhdf import read_run
from stpod_fenicsx.study.model.origin import earlier_runs
from stpod_fenicsx.study.model.region import stated_table
from stpod_fenicsx.study.model.scan_runs import Runs, Table, label_of
from stpod_fenicsx.study.model.staging import listed
from stpod_fenicsx.study.model.storage import ModelParts


def with_further_runs(
    model: ModelParts,
    runs: Runs | PathLike,
    parameters: Table | Sequence[Mapping[str, Any]] | None,
    skip_bad: bool,
    comm: Any,
) -> dict[str, Any]:
    """The arguments of `Model.fit` for the runs of the `model` and more. The rest are `Model.extend`'s."""
    earlier, ranges = earlier_runs(model._origin), model._region.ranges
    assert model._origin is not None
    if parameters is not None and not isinstance(parameters, Mapping):
        parameters = stated_table(parameters, [f"setting {k}" for k in range(len(parameters))])
    categories = [name for name, each in ranges.items() if each.scale == "category"]
    listing = listed([runs] if isinstance(runs, Run) else runs, parameters, None, skip_bad, comm, categories)
    further, table = list(listing.runs), listing.parameters
    if not further:
        raise InputError("there are no further runs to add")
    if table is None:
        labels = [label_of(source, k, None) for k, source in enumerate(further)]
        table = stated_table([_own_parameters(source) for source in further], labels)
    for name in ranges:
        if name not in table or np.shape(table[name]) != (len(further),):
            raise InputError(f"{name} needs one value for each of the {len(further)} further runs")
    if unknown := [name for name in table if name not in ranges and len(set(table[name])) > 1]:
        raise InputError(f"{unknown[0]} varies in the further runs, but is no parameter of the model")
    return model._origin.options | {
        "runs": [*earlier, *further],
        "parameters": {name: [*own.tolist(), *table[name]] for name, own in model._region.samples.items()},
        "log": [name for name, each in ranges.items() if each.scale == "log"],
        "periodic": {name: (each.min, each.max) for name, each in ranges.items() if each.scale == "periodic"},
    }


def check_same_runs(old: ModelParts, new: ModelParts) -> None:
    """Refuse the `new` model if a file no longer holds the run to which the `old` one was fitted."""
    assert old._origin is not None and new._origin is not None
    now = dict(zip(new._origin.files, new._origin.norms, strict=True))
    for file, norms, setting in zip(old._origin.files, old._origin.norms, old._region.settings, strict=True):
        if not all(
            np.isclose(now.get(file, {}).get(name, norm), norm, 1e-9, 0) for name, norm in norms.items()
        ):
            raise InputError(
                f"{file}: no longer holds the run at {setting_text(setting)} to which the model was fitted; "
                "give each run a file of its own, and fit them all with `stpod fit` or Model.fit"
            )


def _own_parameters(source: Run | PathLike) -> Mapping[str, Any]:
    if isinstance(source, Run):
        return source.parameters
    return read_run(source, []).parameters if is_stored(source) else {}
