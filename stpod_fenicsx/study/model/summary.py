"""A model in a few lines and tables, for `stpod info` and for Jupyter."""

from __future__ import annotations

from typing import Any, Protocol

from stpod_fenicsx.results.summary import counted, html_summary, percent, setting_text

type Table = tuple[list[str], list[list[str]]]

_CANDIDATES_SHOWN = 3
_CHOICE = ("weights", "modes", "reference")
_ENDINGS = {"tolerance": "at the tolerance", "runs": "at the limit on runs, short of the tolerance"}


class Described(Protocol):
    """A model, as far as a summary needs it."""

    def describe(self) -> dict[str, Any]: ...


def model_headline(model: Described) -> str:
    """One line with the sizes of the `model`."""
    about = model.describe()
    sizes = (counted(about[f"{thing}s"], thing) for thing in ("run", "step", "node", "cell"))
    return "Model: " + ", ".join(sizes)


def model_remarks(model: Described) -> list[str]:
    """A sentence on how the training of the `model` ended, and one on each run that it lacks."""
    about = model.describe()
    training, remarks = about.get("training", {}), []
    if "misplaced" in about:
        share = percent(about["misplaced"])
        remarks.append(
            f"It predicts the true shape of a part that remeshes, and should misplace {share} of it."
        )
    if "extended" in about:
        remarks.append(f"It was last extended by {counted(about['extended']['runs'], 'run')}.")
    if training.get("tolerance"):
        remarks.append(
            f"Training stopped {_ENDINGS[training['stopped']]} of {percent(training['tolerance'])}: the "
            f"mean error to expect is {percent(training['error'])} in the worst of "
            f"{', '.join(training['fields'])}."
        )
    for failure in training.get("failed", ()):
        remarks.append(f"Failed and skipped: {setting_text(failure['parameters'])}: {failure['message']}")
    return remarks + [f"Skipped: {skipped['reason']}" for skipped in about.get("skipped", ())]


def parameter_table(model: Described) -> Table:
    """The range and scale of each parameter of the `model`, or the names of a category."""
    rows = [
        [name, "", "", f"one of {', '.join(r['values'])}"]
        if r["scale"] == "category"
        else [name, f"{r['min']:.6g}", f"{r['max']:.6g}", r["scale"]]
        for name, r in model.describe()["parameters"].items()
    ]
    return ["parameter", "min", "max", "scale"], rows


def error_table(fields: dict[str, dict[str, Any]], units: dict[str, str]) -> Table:
    """The error to expect of each field, from the descriptions of a model or of a bare SpaceTimePOD."""
    rows = [
        [name, units.get(name, ""), "exact" if about["method"] == "exact" else percent(about["cv_error"])]
        for name, about in fields.items()
    ]
    return ["field", "unit", "expected error"], rows


def choice_table(fields: dict[str, dict[str, Any]], units: dict[str, str]) -> Table:
    """The `error_table`, with what was chosen for each field."""
    header, errors = error_table(fields, units)
    rows = [
        [
            *error,
            *("" if about.get(key) is None else str(about[key]) for key in ("modes", "reference", "rank")),
            " × ".join(
                key if power == 1 else f"{key}^{power:g}" for key, power in about.get("powers", {}).items()
            ),
        ]
        for error, about in zip(errors, fields.values(), strict=True)
    ]
    return [*header, "p", "reference", "rank", "scales with"], rows


def candidate_table(about: dict[str, Any], everything: bool) -> Table:
    """Why: the candidates that cross-validation tried for one field, or the chosen and the best few."""
    candidates = sorted(about["candidates"], key=lambda each: (each["error"] is None, each["error"]))
    chosen = [each for each in candidates if all(each[key] == about[key] for key in _CHOICE)]
    shown = candidates[: None if everything else _CANDIDATES_SHOWN]
    rows = [
        [
            "chosen" if candidate in chosen else "",
            "clock" if candidate["weights"] == "clock" else "Grassmann" if candidate["modes"] else "plain",
            str(candidate["modes"]),
            "" if candidate["reference"] is None else str(candidate["reference"]),
            "" if candidate["angle"] is None else f"{candidate['angle']:.1f}°",
            percent(candidate["error"]),
        ]
        for candidate in shown + [each for each in chosen if each not in shown]
    ]
    return ["", "interpolation", "p", "reference", "largest angle", "leave-one-out error"], rows


def member_table(about: dict[str, Any]) -> Table:
    """The interpolators that were blended for the field that `about` describes."""
    rows = [[each["name"], percent(each["error"]), percent(each["share"])] for each in about["members"]]
    return ["weights", "leave-one-out error", "share in the blend"], rows


def model_html(model: Described) -> str:
    """The summary of the `model` for a notebook."""
    about = model.describe()
    tables = [parameter_table(model), choice_table(about["fields"], about["units"])]
    return html_summary(model_headline(model), model_remarks(model), tables)
