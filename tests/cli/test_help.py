import pkgutil
from itertools import chain

import typer
from typer.testing import CliRunner

from stpod_fenicsx.cli import commands
from stpod_fenicsx.cli.app import GROUPS, build_app, summary


def test_each_command_is_in_one_group():
    modules = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    assert sorted(chain(*GROUPS.values())) == sorted(modules)


def test_the_help_has_each_whole_summary_under_its_heading():
    app = build_app()
    text = " ".join(CliRunner().invoke(app, ["--help"]).output.split())
    found = typer.main.get_command(app).commands
    for heading, names in GROUPS.items():
        assert " ".join([f"{heading}:", *(f"{name} {summary(found[name])}" for name in names)]) in text
