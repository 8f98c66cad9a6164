import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SHARED = Path(__file__).parents[2] / "shared"
MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")

# With a worker on each core, a library's own threads only take turns, and a waiting MPI rank should sleep.
# This file is read before NumPy is imported, and the commands that tests start inherit the variables.
if "PYTEST_XDIST_WORKER" in os.environ:
    for threads in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "LP_NUM_THREADS", "VTK_SMP_MAX_THREADS"):
        os.environ.setdefault(threads, "1")
    os.environ.setdefault("MPIR_CVAR_ENABLE_HEAVY_YIELD", "1")


def _run(command, code, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=600, **options)
    assert code is None or done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


@pytest.fixture(scope="session")
def stpod():
    """stpod(*arguments, ranks=None, code=0, cwd=...) runs the command and checks its exit code."""

    def run(*arguments, ranks=None, code=0, **options):
        launcher = [MPIEXEC, "-n", ranks] if ranks else []
        return _run([*launcher, sys.executable, "-m", "stpod_fenicsx", *arguments], code, **options)

    return run


@pytest.fixture(scope="session")
def mpiexec():
    """mpiexec(ranks, script, *arguments) runs Python on that many ranks."""

    def run(ranks, *arguments, code=0, **options):
        return _run([MPIEXEC, "-n", ranks, sys.executable, "-m", "mpi4py", *arguments], code, **options)

    return run


@pytest.fixture(scope="session")
def shared_data():
    if not (SHARED / "data").is_dir():
        pytest.skip("the outside data in ../shared/data is absent")
    return SHARED / "data"
