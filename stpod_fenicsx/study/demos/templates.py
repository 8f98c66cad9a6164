"""Studies of the shipped case files: one simulation, or a surrogate with a simulation to check it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

import stpod_fenicsx as st
from stpod_fenicsx.case import Case
from stpod_fenicsx.case.templates import template_files, template_path
from stpod_fenicsx.errors import notify
from stpod_fenicsx.files import atomic_path
from stpod_fenicsx.parallel import on_root, world
from stpod_fenicsx.results import Run
from stpod_fenicsx.study.model import Model
from stpod_fenicsx.study.settings import typical

type Bars = Callable[[str], AbstractContextManager[Callable[[int, int], None]]]

CASE_FILE, RUN_FILE = "case.toml", "simulated.vtkhdf"


@dataclass(frozen=True)
class Demo:
    """With `runs`, so many simulations train a surrogate. The `template` is by default of the demo's name."""

    title: str
    field: str = "temperature"
    runs: int | None = None
    template: str | None = None


DEMOS = {
    "paper": Demo("The study of Friderikos et al."),
    "bar": Demo("The paper's bar over four parameters", runs=32),
    "ring": Demo("Friction from measured ring tests", "strain"),
    "cylinder": Demo("Lippmann's billet", "strain"),
    "hot": Demo("Hot upsetting of C45", runs=10),
    "block": Demo("A hot block in 3D"),
    "hub": Demo("A flanged hub in closed dies", "strain"),
    "gear": Demo("A gear blank in four operations"),
    "rod": Demo("A connecting rod, forged hot in 3D", template="connecting_rod"),
}


@dataclass(frozen=True)
class Outcome:
    simulated: Run
    model: Model | None = None
    predicted: Run | None = None


def run_template(name: str, folder: Path, bars: Bars) -> Outcome:
    case, model = shipped_case(DEMOS[name].template or name, folder), None
    if runs := DEMOS[name].runs:
        model = trained(case, folder, bars, runs)
        case = case.with_values(typical(model))
    simulated = simulate(case, folder / RUN_FILE, bars)
    return Outcome(simulated, model, model.predict(typical(model)) if model else None)


def shipped_case(name: str, folder: Path) -> Case:
    """The template, of which a copy goes into the folder with its files, unless the user has such there."""

    def copy() -> None:
        sources = {CASE_FILE: template_path(name)} | {file.name: file for file in template_files(name)}
        for file, source in sources.items():
            text, path = source.read_bytes(), folder / file
            if not path.exists():
                with atomic_path(path) as temporary:
                    temporary.write_bytes(text)
            elif path.read_bytes() != text:
                notify(f"{path} differs from the demo's; it is left as it is, and not used")

    on_root(world(), copy)
    return Case.load(template_path(name))


def trained(case: Case, folder: Path, bars: Bars, runs: int | None = None) -> Model:
    with bars("Training") as advance:
        return st.train(case, folder, runs, progress=advance)


def simulate(case: Case, path: Path, bars: Bars, label: str = "Simulating") -> Run:
    with bars(label) as advance:
        run = st.solve(case, progress=advance)
    on_root(world(), lambda: run.save(path))
    return run
