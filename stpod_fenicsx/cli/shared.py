"""Options, output and progress bars that all commands share."""

from __future__ import annotations

import json
import tomllib
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stpod_fenicsx.digits import SETTING_DIGITS, significant
from stpod_fenicsx.errors import InputError, Notice
from stpod_fenicsx.parallel import is_root, world

if TYPE_CHECKING:
    from rich.console import Console, RenderableType

    from stpod_fenicsx.case import Case

CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="A case file; `stpod new` writes one.")]
ModelFile = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A model from `stpod train` or `stpod fit`.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a value, such as friction.m=0.5."),
]

notices: list[str] = []  # those that the running command has given


def assignments(pairs: Iterable[str] | None) -> dict[str, Any]:
    """KEY=VALUE pairs. A value is read as a number, else as TOML, else as text."""
    values: dict[str, Any] = {}
    for pair in pairs or ():
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not key or not equals:
            raise InputError(f"'{pair}' is not KEY=VALUE, such as friction.m=0.3")
        values[key] = _typed(text)
    return values


def _typed(text: str) -> Any:
    for read in (int, float, lambda source: tomllib.loads(f"value = {source}")["value"]):
        try:
            return read(text)
        except ValueError:
            continue
    return text


def load_case(path: Path, settings: Iterable[str] | None) -> Case:
    from stpod_fenicsx.case import Case

    with warnings.catch_warnings(record=True, action="always", category=Notice) as caught:
        case = Case.load(path)
    try:
        values = assignments(settings)
        unset = [key for key, value in values.items() if value == "" and not key.startswith("solver.petsc.")]
        changed = case.with_values(values | dict.fromkeys(unset))
    except InputError as error:
        raise InputError(f"{path} with --set: {error}") from None
    is_replaced = {
        "press.table": "press.table" in values or not (changed.press and changed.press.motion == "table"),
        "material.file": "material.file" in values or changed.material.law != case.material.law,
    }
    for each in caught:
        if not is_replaced.get(str(each.message).partition(":")[0]):
            warnings.warn(each.message, stacklevel=2)
    return changed


def console(stderr: bool = False) -> Console:
    """Speaks on the first rank alone, and takes no text for markup."""
    from rich.console import Console

    quiet = not is_root(world())
    screen = Console(stderr=stderr, markup=False, highlight=False, emoji=False, quiet=quiet)
    if not screen.is_terminal:
        screen.width = 200
    return screen


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None
) -> RenderableType:
    """A float is printed as a setting. Pass a result as text, with the digits that it is good for."""
    from rich import box
    from rich.table import Table

    grid = Table(*header, title=title, title_justify="left", box=box.SIMPLE_HEAD, show_edge=False)
    for row in rows:
        grid.add_row(
            *(significant(cell, SETTING_DIGITS) if isinstance(cell, float) else str(cell) for cell in row)
        )
    return grid


def emit(result: dict[str, Any], as_json: bool, *for_people: RenderableType) -> None:
    """Print `result` and any notices as JSON, or else the lines and tables meant for people."""
    if not as_json:
        for part in for_people:
            console().print(part, soft_wrap=isinstance(part, str))
    elif is_root(world()):
        result = result | {"notices": notices} if notices and "notices" not in result else result
        plain = json.loads(json.dumps(result, default=_plain), parse_constant=lambda _: None)
        print(json.dumps(plain, indent=2))


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yields `advance(done, total)`, which draws on standard error."""
    from rich import progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
    )
    screen = console(stderr=True)
    with progress.Progress(*columns, console=screen, redirect_stdout=False, refresh_per_second=4) as bar:
        task = bar.add_task(description, total=None, visible=False)
        yield lambda done, total: bar.update(task, completed=done, total=total, visible=True)
