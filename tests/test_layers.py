"""The package's architecture: which module may import what, and what works without DOLFINx."""

import ast
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import numpy as np
import pytest

import stpod_fenicsx as st

PACKAGE = Path(st.__file__).parent
LAYERS = [
    {"__init__", "digits", "discovery", "errors", "files", "parallel", "section", "toml_files", "version"},
    {"tables", "rom"},
    {"materials"},
    {"case"},
    {"geometry"},
    {"results"},
    {"fem", "recorder"},
    {"study"},
    {"view"},
    {"cli", "__main__"},
]
LEVEL = {part: level for level, layer in enumerate(LAYERS) for part in layer}
FEM = ("dolfinx", "ufl", "basix", "ffcx", "petsc4py", "gmsh")
GRAPHICS = ("pyvista", "vtk", "vtkmodules", "matplotlib", "mpl_toolkits", "trame")
IMPORTERS = dict.fromkeys(FEM, ("fem", "recorder")) | dict.fromkeys(GRAPHICS, ("view",))
IMPORTERS |= {"dolfinx": ("fem", "recorder", "parallel"), "gmsh": ("geometry",), "pickle": ()}
IMPORTERS |= {"vtkmodules": ("results", "view"), "adios2": ("results",)}
SOURCES = {path.relative_to(PACKAGE): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
KNOWN_CIRCLES = {  # imports inside functions that still close a circle; any other fails
    ("results.run", "results.summary"),
    ("results.run", "results.vtkhdf"),
    ("materials.library", "materials.fitting"),
}


def imported(node, package):
    """Every dotted name that the code imports, inside functions and for type hints too."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        module = resolve_name("." * node.level + (node.module or ""), package)
        yield from (f"{module}.{alias.name}" for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from imported(child, package)


def imports_of(file, source):
    return imported(ast.parse(source), ".".join([st.__name__, *Path(file).parent.parts]))


def circle(sources, known=()):
    """The modules of one import circle, or None. A name that is no module belongs to the one above it."""
    files = {".".join(Path(file).with_suffix("").parts).removesuffix(".__init__"): file for file in sources}
    needs = {module: set() for module in files}
    for module, file in files.items():
        for name in imports_of(file, sources[file]):
            inner = name.removeprefix(f"{st.__name__}.")
            target = inner if inner in files else inner.rpartition(".")[0]
            if inner != name and target in files and (module, target) not in known:
                needs[module].add(target)
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        return set(error.args[1])
    return None


def breaches(file, source):
    part = Path(file).parts[0].removesuffix(".py")
    for name in imports_of(file, source):
        library, *inner = name.split(".")
        if library != st.__name__:
            allowed = part in IMPORTERS.get(library, [part])
        else:
            target = st._HOMES.get(inner[0], inner[0]).split(".")[0] if inner else "study"
            level = 0 if target == "__version__" else LEVEL[target]
            allowed = level < LEVEL[part] or level == 0 or part in (target, "__main__")
        if not allowed:
            yield f"{file} imports {name}"


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def without(libraries):
    """Code after which importing these libraries fails, as if they were not installed."""
    return f"import sys; sys.modules.update(dict.fromkeys({libraries!r}))\n"


def test_no_module_imports_a_higher_layer_or_another_layers_library():
    assert {file.parts[0].removesuffix(".py") for file in SOURCES} == set(LEVEL)
    assert [breach for file, source in SOURCES.items() for breach in breaches(file, source)] == []


def test_no_modules_import_each_other_in_a_circle():
    assert circle(SOURCES, KNOWN_CIRCLES) is None


@pytest.mark.parametrize(
    "back",
    [
        "if TYPE_CHECKING:\n from stpod_fenicsx.rom.a import A",
        "def f():\n from . import a",
        "import stpod_fenicsx.rom.a",
        "from stpod_fenicsx.rom import A",
    ],
)
def test_a_circle_is_noticed(back):
    sources = {"rom/__init__.py": "from .a import A", "rom/a.py": "from .b import B", "rom/b.py": ""}
    assert circle(sources) is None
    assert circle(sources | {"rom/b.py": back}) >= {"rom.a", "rom.b"}


@pytest.mark.parametrize(
    ("file", "source"),
    [
        ("errors.py", "if TYPE_CHECKING:\n from stpod_fenicsx.results import Run"),
        ("files.py", "from stpod_fenicsx.results import Run"),
        ("results/run.py", "def plot():\n from ..view import scene"),
        ("results/run.py", "from stpod_fenicsx import solve"),
        ("rom/svd.py", "import stpod_fenicsx.case"),
        ("study/training.py", "from petsc4py import PETSc"),
        ("cli/app.py", "import matplotlib.pyplot"),
    ],
)
def test_a_breach_is_noticed(file, source):
    assert len(list(breaches(file, source))) == 1


def test_importing_the_package_loads_neither_dolfinx_nor_vtk():
    code = "import sys, stpod_fenicsx as st; st.Case, st.Run, st.Model, st.SpaceTimePOD, st.load"
    loaded = set(python(f"{code}; print(*sys.modules)").split())
    assert "stpod_fenicsx.rom" in loaded
    assert loaded.isdisjoint([*FEM, *GRAPHICS, "mpi4py", "adios2"])


def test_the_recorder_needs_no_gmsh_and_no_graphics():
    assert "Recorder" in python(
        without(("gmsh", *GRAPHICS)) + "import stpod_fenicsx as st; print(st.Recorder)"
    )


def test_a_forging_model_predicts_where_dolfinx_is_not_installed(stpod, tmp_path):
    stpod("new", "paper", cwd=tmp_path)
    model = st.train(st.Case.load(tmp_path / "paper.toml"), tmp_path)
    arguments = [
        "stpod",
        "predict",
        str(tmp_path / "model.h5"),
        "friction.m=0.3",
        "-o",
        str(tmp_path / "a.vtkhdf"),
    ]
    command = f"sys.argv = {arguments!r}; from stpod_fenicsx.cli.app import main; main()"
    python(without((*FEM, *GRAPHICS, "mpi4py")) + command)
    expected = model.predict({"friction.m": 0.3})["temperature"]
    np.testing.assert_allclose(st.load(tmp_path / "a.vtkhdf")["temperature"], expected, rtol=1e-10)
