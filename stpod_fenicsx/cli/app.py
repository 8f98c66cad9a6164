"""The `stpod` command: gathers the subcommands, and turns errors into one message and an exit code."""

from __future__ import annotations

import inspect
import os
import sys
import traceback
import warnings
from importlib import import_module
from itertools import chain
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from stpod_fenicsx.cli import commands
from stpod_fenicsx.cli.failure import end_all_ranks
from stpod_fenicsx.cli.shared import notices
from stpod_fenicsx.errors import ComputationError, Notice
from stpod_fenicsx.parallel import check_world_size, is_root, launched_by_mpi, world
from stpod_fenicsx.version import __version__

GROUPS = {
    "Start": ("demo", "new", "material"),
    "Simulate and train": ("solve", "train", "fit", "suggest", "extend"),
    "Ask a model": ("predict", "calibrate", "optimize", "sensitivity"),
    "Look at results": ("info", "view", "explore", "compare", "report", "export"),
}
_PARALLEL = ("solve", "train", "fit", "extend")


class _GroupedCommands(TyperGroup):
    """Lists the commands under headings, each with its whole summary."""

    def format_commands(self, context: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for heading, names in GROUPS.items():
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), summary(self.commands[name])) for name in names])


def summary(command: Any) -> str:
    """The first paragraph of a command's help."""
    return " ".join(inspect.cleandoc(command.help).partition("\n\n")[0].split())


def _show_version(asked: bool) -> None:
    if asked:
        print(f"stpod-fenicsx {__version__}")
        raise typer.Exit


def _root(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate a forging a few times, then answer for any other setting at once. Start with `stpod demo`."""
    if context.invoked_subcommand in _PARALLEL:
        check_world_size()


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=_GroupedCommands,
        callback=_root,
        epilog="`stpod COMMAND --help` explains a command's arguments.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in chain(*GROUPS.values()):
        command = import_module(f"{commands.__name__}.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _print_notices_once() -> None:
    seen: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if str(message) not in seen and is_root(world()):
            print(f"{'notice' if issubclass(category, Notice) else 'warning'}: {message}", file=sys.stderr)
        if str(message) not in seen and issubclass(category, Notice):
            notices.append(str(message))
        seen.add(str(message))

    warnings.showwarning = show


def main() -> None:
    if launched_by_mpi():
        for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
            os.environ.setdefault(variable, "1")
    _print_notices_once()
    try:
        code = typer.main.get_command(build_app()).main(prog_name="stpod", standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        end_all_ranks("interrupted", 130)
    except Exception as error:
        if os.environ.get("STPOD_DEBUG"):
            traceback.print_exc()
        end_all_ranks(*_message_and_code(error))
    if code == 130:
        end_all_ranks("interrupted", 130)
    sys.exit(code if isinstance(code, int) else 0)


def _message_and_code(error: Exception) -> tuple[str, int]:
    if hasattr(error, "format_message"):
        text, context = error.format_message(), getattr(error, "ctx", None)
        if not text.startswith("Usage"):
            text = f"error: {text}\nSee '{context.command_path if context else 'stpod'} --help'."
        return text, 2
    if isinstance(error, ValueError) and type(error).__name__ != "LinAlgError":
        return f"error: {error}", 2
    if isinstance(error, ComputationError | OSError | ImportError):
        return f"error: {error}", 1
    if isinstance(error, MemoryError):
        return "error: out of memory; use fewer cells, steps or runs, or more ranks", 1
    return f"error: {type(error).__name__}: {error} (STPOD_DEBUG=1 shows where)", 1
