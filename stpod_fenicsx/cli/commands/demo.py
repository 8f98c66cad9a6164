from pathlib import Path
from typing import Annotated

import typer

from stpod_fenicsx.cli.shared import Json, emit, progress_bar
from stpod_fenicsx.errors import InputError, did_you_mean


def command(
    name: Annotated[
        str,
        typer.Argument(metavar="[NAME]", help="paper, bar, ring, cylinder, hot, block, hub, gear or rod."),
    ] = "paper",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="By default stpod-demo, or stpod-demo-NAME."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Run a shipped study and draw its results; the default is the paper's."""
    from stpod_fenicsx.study.demos.templates import DEMOS

    if name not in DEMOS:
        raise InputError(f"there is no demo '{name}'; {did_you_mean(name, DEMOS)}")

    from stpod_fenicsx.cli import demos
    from stpod_fenicsx.parallel import on_root, world
    from stpod_fenicsx.view.scene import Scene

    folder = output or Path("stpod-demo" if name == "paper" else f"stpod-demo-{name}")
    special = {"paper": demos.paper, "ring": demos.ring}
    told = special[name](folder) if name in special else demos.template(name, folder)

    def draw() -> list[str]:
        with Scene() as scene, progress_bar("Drawing") as advance:
            figures = told.figures(scene)
            for done, (file, write) in enumerate(figures.items(), 1):
                write(folder / file)
                advance(done, len(figures))
        return list(figures)

    files = on_root(world(), draw)
    width = max(map(len, told.next_steps))
    emit(
        {"demo": name, "folder": folder, "pictures": [folder / file for file in files], **told.result},
        as_json,
        f"\n{DEMOS[name].title}",
        *told.for_people,
        f"\nThe runs and pictures are in {folder}/; begin with {files[-1]}. Next:",
        *(f"  {step:{width}}  # {why}" for step, why in told.next_steps.items()),
    )
