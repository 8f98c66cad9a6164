"""What counts as a change of a function."""

import importlib
import json
import os
import subprocess
import sys

import pytest

from stpod_fenicsx.study.training.function_parts import function_parts
from stpod_fenicsx.study.training.versions import OPAQUE, differing

SOURCE = """
import dataclasses, enum, functools, logging, pathlib, types
import numpy as np
from scipy.interpolate import CubicSpline
import own_helpers

STEPS, UNUSED, TABLE = 10, 77, np.array([1.0, 2.5])
CURVE, OPTIONS = CubicSpline([0, 1, 2], [0, 1, 4.5]), types.SimpleNamespace(order=21)
LOG = logging.getLogger()

class Scheme(enum.Enum):
    THETA = 0.55

@dataclasses.dataclass(slots=True)
class Steel:
    density: float = 7800.0
    @property
    def mass(self):
        return 11 * self.density
    @staticmethod
    def law(x):
        return x**12

@functools.cache
def cached(x):
    return cached(x - 1) + 13 if x else 0

@np.errstate(all="ignore")
def decorated(x):
    return x + 14

def make(factor, steel=Steel(7850.0)):
    def simulate(values, comm, theta=0.5, *, order=15):
        'A docstring.'
        from own_lazy import lazy
        squares = [k * 16 for k in range(STEPS) if k in {"a", "b", 17}]  # a comment
        data = pathlib.Path("data.txt").read_text()
        LOG.info(np.sin(TABLE), CURVE, OPTIONS, Scheme.THETA, bound)
        return factor * steel.mass + cached(2) + decorated(1) + own_helpers.helper() + lazy()
    return simulate

bound = functools.partial(max, 22)
function = make(18)
"""
FILES = {
    "own_helpers.py": "import own_deep\ndef helper():\n    return 19 * own_deep.VALUE\n",
    "own_deep.py": "VALUE = 23\n",
    "own_lazy.py": "def lazy():\n    return 24\n",
    "data.txt": "25",
}


@pytest.fixture
def parts(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def after_replacing(old="", new=""):
        for name, text in (FILES | {"own_main.py": SOURCE}).items():
            (tmp_path / name).write_text(text.replace(old, new))
        importlib.invalidate_caches()
        found = function_parts(importlib.import_module("own_main").function)
        for name in [name for name in sys.modules if name.startswith("own_")]:
            del sys.modules[name]
        return found

    return after_replacing


NUMBERS = ["10", "2.5", "4.5", "0.55", "7850", "=0.5", *map(str, (*range(11, 20), *range(21, 26)))]


@pytest.mark.parametrize(
    ("old", "new"), [*((n, f"{n}1") for n in NUMBERS), ("sin", "cos"), ("factor *", "factor /")]
)
def test_a_change_is_seen(parts, old, new):
    assert differing(parts(), parts(old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [("77", "78"), ("a comment", "another\n\n"), ("'A docstring.'", ""), ("STEPS, U", "\n\nSTEPS, U")],
)
def test_what_cannot_matter_is_no_change(parts, old, new):
    assert parts() == parts(old, new)


def test_the_parts_are_the_same_in_another_process_and_none_is_hidden(parts):
    code = f"import json, own_main, {function_parts.__module__} as m\n"
    code += "print(json.dumps(m.function_parts(own_main.function)))"
    here, environment = parts(), os.environ | {"PYTHONHASHSEED": "5"}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, check=True)
    assert json.loads(done.stdout) == here and OPAQUE not in here.values()


def test_a_change_inside_a_dolfinx_problem_is_seen():
    from mpi4py import MPI

    # isort: split
    import numpy as np
    import ufl
    from dolfinx import fem, mesh
    from dolfinx.fem.petsc import LinearProblem

    def parts(k=1.0, source=1.0, wall=0.0, cells=4, baked=2.0):
        line = mesh.create_unit_interval(MPI.COMM_SELF, cells)
        space = fem.functionspace(line, ("Lagrange", 1))
        u, v, f = ufl.TrialFunction(space), ufl.TestFunction(space), fem.Function(space)
        f.x.array[:] = source
        a = fem.Constant(line, k) * u.dx(0) * v.dx(0) * ufl.dx
        held = fem.dirichletbc(wall, np.zeros(1, np.int32), space)
        problem = LinearProblem(a, baked * f * v * ufl.dx, bcs=[held], petsc_options_prefix="parts_")
        return function_parts(lambda values, comm: (problem.solve(), a))

    usual = parts()
    assert [name for name, part in usual.items() if part == OPAQUE] == [] and parts() == usual
    for change in ({"k": 2.0}, {"source": 2.0}, {"wall": 1.0}, {"cells": 5}, {"baked": 3.0}):
        assert differing(usual, parts(**change)), change


def test_a_file_whose_path_is_joined_is_seen(tmp_path):
    (data := tmp_path / "data").mkdir()
    source = "import os, pathlib\nHERE = pathlib.Path(__file__).parent\n"
    source += "by_pathlib = lambda: HERE / 'data' / 'c.txt'\n"
    source += "by_os = lambda: os.path.join(os.path.dirname(__file__), 'data/c.txt')\n"
    (script := tmp_path / "solver.py").write_text(source)
    exec(source, names := {"__file__": str(script)})
    for function in (names["by_pathlib"], names["by_os"]):
        (data / "c.txt").write_text("1")
        before = function_parts(function)
        (data / "unused.txt").write_text(function.__repr__())
        assert function_parts(function) == before
        (data / "c.txt").write_text("2")
        assert differing(before, function_parts(function)) == [f"the file {data / 'c.txt'}"]


def test_the_command_line_and_named_environment_variables_are_seen(monkeypatch):
    def reading():
        return sys.argv[1], os.environ.get("ROD_CELLS", "8")

    def deaf():
        return sys.maxsize, os.sep, "ROD_CELLS"

    usual = function_parts(reading), function_parts(deaf)
    monkeypatch.setenv("ANOTHER", "1")
    assert function_parts(reading) == usual[0]
    monkeypatch.setenv("ROD_CELLS", "16")
    assert len(differing(usual[0], function_parts(reading))) == 1
    monkeypatch.setattr(sys, "argv", ["solver.py", "fine"])
    assert "argv" in differing(usual[0], function_parts(reading))
    assert function_parts(deaf) == usual[1]
