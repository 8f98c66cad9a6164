"""From the state of the page's controls to everything that the page shows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from stpod_fenicsx.errors import ComputationError, InputError
from stpod_fenicsx.results import Run
from stpod_fenicsx.results.summary import counted
from stpod_fenicsx.study.model import Model
from stpod_fenicsx.study.model.failures import failure_remark
from stpod_fenicsx.study.settings import extremes, predict_quietly, typical
from stpod_fenicsx.view.explorer.answer import Answer, drawn_values
from stpod_fenicsx.view.explorer.charts import chart
from stpod_fenicsx.view.explorer.readouts import legend
from stpod_fenicsx.view.explorer.sliders import failing_stretches, sliders
from stpod_fenicsx.view.explorer.stage import Stage
from stpod_fenicsx.view.grids import places
from stpod_fenicsx.view.labels import number, spoken
from stpod_fenicsx.view.operations import is_chain
from stpod_fenicsx.view.part import Look
from stpod_fenicsx.view.quantities import Limits, abscissa, histories, moment, quantities
from stpod_fenicsx.view.symmetry import SectionPlane, Symmetry
from stpod_fenicsx.view.warping import Warp

type Controls = Mapping[str, Any]


class Session:
    def __init__(self, model: Model, title: str) -> None:
        self.model, self.title = model, title
        self._start, self._sliders = typical(model), sliders(model)
        self.answer = Answer(predict_quietly(model, self._start))
        self._simulated: dict[tuple[float, ...], Run] = {}
        self._held: tuple[str, Limits] | None = None
        run = self.answer.predicted
        self._quantities = quantities(run)
        outlines = [name for name, shape in model.shapes.items() if name == "position" or not shape]
        outlines += filter(None, [Warp.of([run]).field])
        examples = [run, *(end for ends in extremes(model, outlines).values() for end in ends)]
        self._spans = {name: _span([example[name] for example in examples]) for name in histories(run)}
        self._warp = lru_cache(1)(warp := Warp.of(examples))
        self._remark = warp.remark
        self.stage = Stage(list(map(warp, examples))) if self._quantities else None

    def setup(self) -> dict[str, Any]:
        """What never changes."""
        run, about = self.answer.predicted, self.model.describe()
        return {
            "title": self.title,
            "summary": "Surrogate of "
            + " · ".join(counted(about[f"{x}s"], x) for x in ("run", "node", "step"))
            + (self._remark and f" · {self._remark}"),
            "sliders": self._sliders,
            "start": list(self._start.values()),
            "fields": [{"name": name, "label": shown.label} for name, shown in self._quantities.items()],
            "histories": [{"name": name, "label": spoken(name)} for name in histories(run)],
            "views": Symmetry(run).views,
            "extent": self.stage.extent if self.stage else None,
            "steps": len(run.times),
            "clock": "Step" if is_chain(run) else spoken(abscissa(run)[0]),
            "moves": "position" in run,
            "hasDies": bool(run.dies),
            "canSimulate": self.model.case is not None,
        }

    def first_controls(self) -> dict[str, Any]:
        run = self.answer.predicted
        return {
            "values": list(self._start.values()),
            "step": len(run.times) - 1,
            "field": next(iter(self._quantities), None),
            "history": next(iter(histories(run)), None),
            "view": Symmetry(run).view,
            "section": None,
            "seeThrough": None,
            "source": "prediction",
            "layers": ["dies", "flow"],
            "eye": {"turn": 0, "tilt": 0, "zoom": 1, "right": 0, "down": 0},
            "size": [800, 600],
        }

    def add_simulation(self, values: Mapping[str, float], run: Run) -> None:
        if "stopped" in run.info:
            raise ComputationError(f"it ended early, after {counted(len(run.times), 'step')}")
        self._simulated[tuple(values.values())] = run
        self.answer = self._answer_at(self.answer.predicted.parameters)

    def frame(self, controls: Controls) -> dict[str, Any]:
        """Sets the stage too; its picture is asked for apart, since it comes in two qualities."""
        values = dict(zip(self.model.parameters, controls["values"], strict=True))
        for name, value in values.items():
            if not isinstance(value, int | float) and self.model.parameters[name].scale != "category":
                cure = "it has a decimal comma; write a point" if "," in str(value) else "it must be a number"
                raise InputError(f"{name} = {value}: {cure}")
        if values != self.answer.predicted.parameters:
            self.answer = self._answer_at(values)
        predicted, simulated, step = self.answer.predicted, self.answer.lined_up, controls["step"]
        failure = None if simulated else predicted.info.get("failure")
        _, unit, clock = abscissa(predicted)
        frame = {
            "values": list(values.values()),
            "step": step,
            "moment": moment(predicted, step)
            if is_chain(predicted)
            else f"{number(clock[step])} {unit}".strip(),
            "outside": predicted.info["outside"],
            "failure": failure and {"kind": failure["kind"], "remark": failure_remark(failure)},
            "failing": failing_stretches(self.model, self._sliders, values),
            "strays": [
                r.scale in ("linear", "log") and not r.min <= values[name] <= r.max
                for name, r in self.model.parameters.items()
            ],
            "simulated": simulated is not None,
            "notices": simulated.info.get("notices", []) if simulated else [],
            "elsewhere": None if simulated else next(reversed(self._simulated), None),
            **self.answer.tables,
        }
        if name := controls["history"]:
            checked = simulated[name] if simulated else None
            frame["history"] = chart(predicted, step, name, predicted[name], checked, self._spans[name])
        return frame | (self._staged(self.stage, controls) if self.stage else {})

    def _answer_at(self, values: Mapping[str, float]) -> Answer:
        return Answer(predict_quietly(self.model, values), self._simulated.get(tuple(values.values())))

    def _staged(self, stage: Stage, controls: Controls) -> dict[str, Any]:
        chosen, step, layers = self._quantities[controls["field"]], controls["step"], controls["layers"]
        run, shown, limits = self.answer.to_draw(controls["source"], chosen)
        if "hold" not in layers or not self._held or self._held[0] != shown.name:
            self._held = shown.name, limits
        drawn = {
            "mesh": "mesh" in layers,
            "flow_lines": "flow" in layers and "position" in run,
            "dies": "dies" in layers,
        }
        look = Look(shown, self._held[1], controls["view"], **drawn)  # type: ignore[arg-type]
        section = controls["section"] and SectionPlane(*controls["section"])
        look = replace(look, section=section, see_through=controls["seeThrough"])
        stage.set(self._warp(run), step, look, controls["eye"], controls["size"])
        frame = {"legend": legend(shown, look.limits, drawn_values(run, shown)[step]), **stage.overlays()}
        if (site := stage.picked()) is not None:
            predicted, simulated = self.answer.predicted, self.answer.lined_up
            checked = chosen.at_node(simulated, site) if simulated else None
            frame["point"] = chart(predicted, step, chosen.field, chosen.at_node(predicted, site), checked)
            start = places(predicted, chosen.field, predicted.points)[site]
            place = ", ".join(number(round(x, 12)) for x in start)
            frame["point"] |= {"label": spoken(chosen.name), "place": f"({place})"}
        return frame


def _span(curves: list[np.ndarray]) -> list[float]:
    return [min(map(np.min, curves)), max(map(np.max, curves))]
