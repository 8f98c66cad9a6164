"""The ways to install the committed checkout, each into a new environment. They need the network."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PINS = ROOT / "constraints.txt"


def run(*command, cwd, code=0, **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=inherited | variables, capture_output=True, text=True
    )
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout + done.stderr


def install(folder, requirement):
    run(sys.executable, "-m", "venv", "env", cwd=folder)
    run("env/bin/pip", "install", "-c", PINS, requirement, cwd=folder)
    return folder / "env/bin/stpod"


def check_demo(folder):
    assert len(list((folder / "stpod-demo").rglob("*.png"))) >= 8
    assert (folder / "stpod-demo/model.h5").is_file()


@pytest.fixture
def clone(tmp_path):
    run("git", "clone", ROOT, "a clöne", cwd=tmp_path)
    yield tmp_path / "a clöne"
    shutil.rmtree(tmp_path)


def test_every_dependency_has_a_pin_in_its_range_and_no_address():
    lines = [line for line in PINS.read_text().splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in lines)
    pins = {canonicalize_name(name): version for name, version in (line.split("==") for line in lines)}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for wanted in map(Requirement, group):
            name = canonicalize_name(wanted.name)
            assert name in pins and pins[name] in wanted.specifier, f"{wanted}: run scripts/pin.sh"


def test_the_script_refuses_a_python_that_does_not_work(tmp_path):
    for name in ("scripts/install.sh", "pyproject.toml", "constraints.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    said = run("bash", "scripts/install.sh", cwd=tmp_path, code=1, PYTHON="/bin/false")
    assert "PYTHON=/bin/false is not a working Python 3.12" in said
    assert not (tmp_path / ".venv").exists()


@pytest.mark.slow
def test_make_demo_in_a_fresh_clone(clone):
    run("make", "demo", cwd=clone)
    check_demo(clone)
    assert run("make", "install", cwd=clone) == ""
    assert run("git", "status", "--short", cwd=clone) == ""
    run(
        ".venv/bin/mpiexec",
        "-n",
        2,
        ".venv/bin/stpod",
        "solve",
        "stpod-demo/case.toml",
        "-o",
        "a.vtkhdf",
        cwd=clone,
    )


@pytest.mark.slow
def test_a_wheel_without_dolfinx_and_then_with_it(clone):
    elsewhere = clone.parent
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", clone, cwd=elsewhere)
    shutil.rmtree(clone)
    (wheel,) = elsewhere.glob("*.whl")
    stpod = install(elsewhere, wheel)
    assert len(list(elsewhere.glob("env/lib/*/site-packages/stpod_fenicsx/py.typed"))) == 1
    assert "dolfinx" not in run("env/bin/pip", "list", cwd=elsewhere)
    run(stpod, "new", "bar", cwd=elsewhere)
    assert "needs DOLFINx" in run(stpod, "solve", "bar.toml", "-o", "a.vtkhdf", cwd=elsewhere, code=1)
    run(install(elsewhere, f"{wheel}[fem]"), "demo", cwd=elsewhere)
    check_demo(elsewhere)


@pytest.mark.slow
def test_a_git_url(clone):
    url = ROOT.as_uri().replace("file://", "git+file://localhost")  # pip 23 insists on a host
    run(install(clone.parent, f"stpod-fenicsx[fem] @ {url}"), "demo", cwd=clone.parent)
    check_demo(clone.parent)
