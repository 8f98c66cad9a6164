"""Real processes, killed, starved of disk and started twice."""

import json
import os
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import stpod_fenicsx as st

POINT = {"friction.m": 0.2}


def start(case_file, folder, runs):
    command = [
        sys.executable,
        "-m",
        "stpod_fenicsx",
        "train",
        case_file,
        "-o",
        folder,
        f"--runs={runs}",
        "--json",
    ]
    return subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


@pytest.fixture(scope="module")
def expected_load(case, tmp_path_factory):
    return st.train(case, tmp_path_factory.mktemp("serial"), 9).evaluate("load", POINT)


@pytest.mark.parametrize(("blow", "ranks", "ranks_per_run"), [(signal.SIGKILL, 3, 1), (signal.SIGINT, 2, 2)])
def test_a_killed_job_goes_on_with_other_ranks(
    case_file, tmp_path, written, stpod, expected_load, blow, ranks, ranks_per_run
):
    job = start(case_file, tmp_path, 9)
    while len(written()) < 2 and job.poll() is None:
        time.sleep(0.002)
    job.send_signal(blow)
    said = job.communicate()[1]
    assert job.returncode == (130 if blow == signal.SIGINT else -blow), said
    assert "Traceback" not in said
    before = written()
    arguments = "-o", tmp_path, "--runs=9", f"--ranks-per-run={ranks_per_run}", "--json"
    result = json.loads(stpod("train", case_file, *arguments, ranks=ranks).stdout)
    assert (result["reused"], result["simulated"], result["failed"]) == (len(before), 9 - len(before), [])
    assert before.items() <= written().items()
    assert [path.name for path in tmp_path.rglob(".*")] == [".lock"]
    np.testing.assert_allclose(st.load(tmp_path).evaluate("load", POINT), expected_load, rtol=1e-5)


@pytest.mark.slow
def test_two_jobs_in_one_folder_take_turns(case_file, tmp_path, written):
    jobs = [start(case_file, tmp_path, 5) for _ in range(2)]
    assert sorted(json.loads(job.communicate()[0])["simulated"] for job in jobs) == [0, 5]
    assert len(written()) == 5


FULL_DISK_ON_THE_LAST_RANK = """
import resource, sys, stpod_fenicsx as st
from mpi4py.MPI import COMM_WORLD as world
from stpod_fenicsx.cli.app import main
st.solve(st.Case.load(sys.argv[2]))
if world.rank == world.size - 1:  # a limit on the size of files fails a write halfway, as a full disk does
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
main()
"""


def test_a_full_disk_on_one_rank_ends_all_with_one_message(case, case_file, tmp_path, written, mpiexec):
    st.train(case, tmp_path, 2)
    before, model = written(), (tmp_path / "model.h5").read_bytes()
    arguments = "train", case_file, "-o", tmp_path, "--runs=200"
    done = mpiexec(2, "-c", FULL_DISK_ON_THE_LAST_RANK, *arguments, code=1)
    assert done.stderr.count("error:") == 1 and "could not be written" in done.stderr
    assert before.items() <= written().items() and len(written()) < 100
    assert (tmp_path / "model.h5").read_bytes() == model
    assert all(st.load(path).times.size == 4 for path in (tmp_path / "runs").iterdir())


def test_ranks_that_start_together_compile_each_form_once(case_file, tmp_path, stpod):
    compiler, log = tmp_path / "cc", tmp_path / "calls"
    compiler.write_text(f'#!/bin/sh\necho "$@" >> "{log}"\nexec cc "$@" -O0\n')
    compiler.chmod(0o755)
    cold = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "CC": str(compiler)}
    stpod("train", case_file, "-o", tmp_path, "--runs=4", ranks=2, env=cold)
    sources = re.findall(r"-c (\S+\.c)", log.read_text())
    assert len(sources) == len(set(sources)) > 0


@pytest.mark.slow
def test_ranks_add_a_run_each_and_split_large_fields(case_file, tmp_path, mpiexec, expected_load):
    script = (
        "import sys, stpod_fenicsx as st; from stpod_fenicsx.study.model import fitting\n"
        "fitting._VALUES_THAT_ONE_RANK_HOLDS = 700; st.train(*sys.argv[1:], 8, 1e-9)"
    )
    mpiexec(2, "-c", script, case_file, tmp_path)
    model = st.load(tmp_path)
    assert [entry["runs"] for entry in model.info["training"]["history"]] == [5, 7, 8]
    run = st.load(tmp_path / model.info["training"]["files"][-1])
    np.testing.assert_allclose(model.evaluate("velocity", run.parameters), run["velocity"], atol=1e-3)
    np.testing.assert_allclose(model.evaluate("load", POINT), expected_load, rtol=1e-3)
