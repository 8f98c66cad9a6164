"""The package's types, as a user's mypy and editor see them."""

import ast
import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import stpod_fenicsx as st

PACKAGE = Path(st.__file__).parent
SCRIPT = """\
from typing import assert_type

import stpod_fenicsx as st
from stpod_fenicsx import Case, rom

case = Case.load("a.toml").with_values({"friction.m": 0.1})
assert_type(st.solve(case), st.Run)
model = st.train(case, "study")
assert_type(model.predict({"friction.m": 0.2}), st.Run)
assert_type(rom.frobenius_error([1], [2]), float)
st.solve(model)  # arg-type
st.slove(case)  # attr-defined
st.optimize(model, "peak_load", maximise=True)  # call-arg
"""


def test_the_stub_names_what_the_package_loads():
    stub = ast.parse((PACKAGE / "__init__.pyi").read_text("utf-8"))
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    found = {
        name.asname: getattr(import_module(node.module), name.name) for node in imports for name in node.names
    }
    assert found == {name: getattr(st, name) for name in st.__all__}
    assert (PACKAGE / "py.typed").exists()


@pytest.mark.slow
def test_mypy_in_another_project_finds_the_mistakes_and_no_more(tmp_path):
    """On Python's path, as when it is installed, a package has types only if it has py.typed."""
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "script.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(PACKAGE.parent)},
        capture_output=True,
        text=True,
    )
    lines = enumerate(SCRIPT.splitlines(), 1)
    expected = [(f"script.py:{number}", line.partition("# ")[2]) for number, line in lines if "#" in line]
    assert re.findall(r"^(\S+): error: .*\[([\w-]+)\]$", done.stdout, re.MULTILINE) == expected, done.stdout
