"""Training a Python function: a rod that cools, u = exp(−k t) sin(π x)."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import stpod_fenicsx as st
from stpod_fenicsx.results import Cells

K = {"k": {"min": 1, "max": 9}}  # the design is 1, 9, 5, 7, 3, …
X, T = np.linspace(0, 1, 9), np.linspace(0.1, 0.5, 5)


def rod(values, comm=None):
    u = np.exp(-values["k"] * T[:, None]) * np.sin(np.pi * X)
    return st.Run(T, X[:, None], Cells.uniform(3, np.arange(8)[:, None] + [0, 1]), {"u": u})


def counts(model):
    return model.info["training"]["simulated"], model.info["training"]["reused"]


def test_a_function_is_trained_to_a_tolerance(tmp_path):
    model = st.train(rod, tmp_path, parameters={"k": {"min": 1, "max": 30, "scale": "log"}}, tolerance=1e-4)
    assert model.info["training"]["stopped"] == "tolerance" and len(model.samples["k"]) > 5
    for k in (1.3, 4.4, 21.0):
        exact = rod({"k": k})["u"]
        assert np.linalg.norm(st.load(tmp_path).predict({"k": k})["u"] - exact) < 3e-4 * np.linalg.norm(exact)


def test_a_function_may_return_a_file_and_take_a_category(tmp_path):
    def simulate(values, comm, folder):
        assert comm.size == 1 and not list(folder.iterdir())
        rod({"k": values["k"] * {"oil": 1, "water": 2}[values["bath"]]}).save(folder / "u.vtkhdf")
        return folder / "u.vtkhdf"

    model = st.train(simulate, tmp_path, parameters={"k": np.arange(1, 6), "bath": ["oil", "water"]})
    found = model.predict({"k": 2.5, "bath": "water"})["u"]
    assert counts(model) == (10, 0) and np.abs(found - rod({"k": 5})["u"]).max() < 2e-3


def test_categories_may_be_named_by_digits(tmp_path):
    def simulate(values):
        return rod({"k": values["k"] * {"304": 1, "6061": 2}[values["alloy"]]})

    alloys = {"values": ["304", "6061"], "scale": "category"}
    model = st.train(simulate, tmp_path, parameters={"k": np.arange(1, 6), "alloy": alloys})
    assert np.abs(model.predict({"k": 2.5, "alloy": 6061})["u"] - rod({"k": 5})["u"]).max() < 2e-3
    assert {each["alloy"] for each in model.suggest(4)} <= {"304", "6061"}


def test_an_oscillation_that_is_recorded_late_says_that_its_phase_is_unknown(tmp_path):
    def simulate(values):
        times = np.linspace(20, 30, 100)
        u = np.sin(values["w"] * times[:, None]) * np.sin(np.pi * X)
        return st.Run(times, X[:, None], rod({"k": 1}).cells, {"u": u})

    with pytest.warns(st.Notice, match="too far apart"):
        model = st.train(simulate, tmp_path, parameters={"w": np.linspace(3, 4.5, 6)})
    assert model.estimate_error({"w": 3.75})["u"] > 1


def test_only_categories_end_a_search_for_a_tolerance(tmp_path):
    model = st.train(
        lambda v: rod({"k": len(v["bath"])}), tmp_path, 9, 0.01, parameters={"bath": ["oil", "water"]}
    )
    assert counts(model) == (2, 0) and model.suggest(3) == []


def nan(run):
    run["u"][2, 3] = np.nan
    return run


MISHAPS = {
    "raises": (lambda run: 1 / 0, {}, "ZeroDivisionError"),
    "exits": (lambda run: sys.exit(3), {}, "SystemExit: 3"),
    "NaN": (nan, {}, "'u' holds NaN at step 3"),
    "no result": (lambda run: None, {}, "returned nothing"),
    "no file": (lambda run: "absent.vtu", {}, "result cannot be read"),
    "raises apart": (lambda run: 1 / 0, {"isolate": True}, "ZeroDivisionError"),
    "crashes": (lambda run: os.kill(os.getpid(), signal.SIGSEGV), {"isolate": True}, "crashed with SIGSEGV"),
    "vanishes": (lambda run: os._exit(7), {"isolate": True}, "exit code 7"),
    "hangs": (lambda run: time.sleep(600), {"timeout": 3}, "timeout of 3 s"),
}


@pytest.mark.parametrize(("mishap", "options", "words"), MISHAPS.values(), ids=MISHAPS)
def test_a_failed_run_is_recorded_with_its_log_and_the_rest_go_on(mishap, options, words, tmp_path):
    def simulate(values, comm):
        print("from Python", values["k"])
        os.write(2, b"from C\n")
        return mishap(rod(values)) if values["k"] == 5 else rod(values)

    for expected in ((3, 0), (0, 3)):
        with pytest.warns(st.Notice, match=f"at k = 5: the simulation failed.*{words}"):
            model = st.train(simulate, tmp_path, 4, parameters=K, **options)
        (failure,) = model.info["training"]["failed"]
        assert counts(model) == expected and failure["kind"] == "stopped"
        assert failure["log"] in failure["message"]
        assert "from Python 5.0\nfrom C\n" in (tmp_path / failure["log"]).read_text()
    assert all(not 3 < each["k"] < 6 for each in model.suggest(3))


def test_a_run_that_timed_out_is_tried_again_with_more_time(tmp_path):
    def simulate(values):
        time.sleep(5 * (values["k"] == 5))
        return rod(values)

    with pytest.warns(st.Notice, match="timeout"):
        st.train(simulate, tmp_path, 3, parameters=K, timeout=3)
    assert counts(st.train(simulate, tmp_path, 3, parameters=K, timeout=300)) == (1, 2)


@pytest.mark.filterwarnings("error")
def test_what_a_function_changes_itself_makes_no_new_version(tmp_path):
    calls, state = [], {"count": 0, "scale": 1.0, "work": np.zeros(2)}

    def simulate(values, comm):
        calls.append(values)
        state["count"] += 1
        state["work"][:], state[values["k"]] = values["k"], "cached"
        return rod({"k": state["scale"] * values["k"]})

    st.train(simulate, tmp_path, 3, parameters=K)
    assert counts(st.train(simulate, tmp_path, 4, parameters=K)) == (1, 3) and len(calls) == 4
    state["work"][0] = -1
    with pytest.warns(st.Notice, match=r"reused, although state\['work'\]"):
        assert counts(st.train(simulate, tmp_path, 4, parameters=K)) == (0, 4)
    state["scale"] = 2.0
    with pytest.warns(st.Notice) as heard:
        model = st.train(simulate, tmp_path, 4, parameters=K)
    assert "changed in state['scale']" in str(heard[0].message) and counts(model) == (4, 0)
    np.testing.assert_allclose(model.predict({"k": 5})["u"], rod({"k": 10})["u"], atol=1e-3)
    state["scale"] = 1.0
    with pytest.warns(st.Notice, match="moved to|reused, although"):
        assert counts(st.train(simulate, tmp_path, 4, parameters=K)) == (0, 4)


def test_a_version_stands_for_the_code(tmp_path):
    st.train(rod, tmp_path, 2, parameters=K, version="1")
    assert counts(st.train(lambda v: rod(v), tmp_path, 2, parameters=K, version="1")) == (0, 2)
    with pytest.warns(st.Notice):
        assert counts(st.train(rod, tmp_path, 2, parameters=K, version="2")) == (2, 0)


def test_a_stored_study_goes_on_and_its_model_takes_further_runs(tmp_path):
    """The fixture is three runs of the rod with version="1", of which that at k = 5 failed."""
    folder = shutil.copytree(Path(__file__).with_name("stored_study"), tmp_path / "moved")
    model = st.load(folder).extend([rod({"k": 3})], [{"k": 3}])
    for k in (1, 3, 9):
        np.testing.assert_allclose(model.predict({"k": k})["u"], rod({"k": k})["u"], atol=1e-4)
    with pytest.warns(st.Notice, match="at k = 5: .*no convergence"):
        assert counts(st.train(rod, folder, 4, parameters=K, version="1")) == (1, 2)


@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        (rod, {}, "needs its parameters"),
        (rod, {"parameters": {"k": {"min": 2, "mx": 1}}}, "did you mean 'max'"),
        (rod, {"parameters": {"k": 2}}, "nothing varies"),
        (rod, {"parameters": K, "timeout": 0}, "seconds above 0"),
        (lambda a, b, c: None, {"parameters": K}, r"must take \(values, comm\)"),
        (rod({"k": 1}), {"parameters": K}, "not a Run"),
    ],
)
def test_a_wrong_call_is_refused_before_anything_is_written(function, options, words, tmp_path):
    with pytest.raises(st.InputError, match=words):
        st.train(function, tmp_path / "study", **options)
    assert not (tmp_path / "study").exists()


SCRIPT = """
import json, os, sys, time
from mpi4py import MPI
import numpy as np
from dolfinx import fem, mesh
import stpod_fenicsx as st

def simulate(values, comm):
    if values["k"] == 5 and MPI.COMM_WORLD.size == 1 and (signal := int(os.environ.get("SIGNAL", 0))):
        os.kill(os.getpid(), signal)
    if values["k"] == 7 and "SLOW" in os.environ:
        time.sleep(600)
    assert comm.size == int(sys.argv[2]) and "x" in {"x", "y", "z"}
    u = fem.Function(fem.functionspace(mesh.create_unit_interval(comm, 8), ("Lagrange", 1)))
    u.interpolate(lambda x: values["k"] * x[0])
    recorder = st.Recorder({"u": u})
    recorder.record()
    return recorder

options = {"ranks_per_run": int(sys.argv[2]), "timeout": 20 if "SLOW" in os.environ else None}
model = st.train(simulate, sys.argv[1], 4, parameters={"k": {"min": 1, "max": 9}}, **options)
assert abs(model.evaluate("u", {"k": 2}, at=0.5)[0] - 1) < 1e-6
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(model.info["training"]))
"""


@pytest.mark.slow
@pytest.mark.parametrize(("ending", "simulated"), [(signal.SIGKILL, 2), (signal.SIGSEGV, 1)])
def test_a_study_goes_on_after_a_kill_and_skips_a_run_that_crashed_it(ending, simulated, tmp_path, mpiexec):
    """Only a lone rank is killed. Both starts have one environment, since the function reads it."""
    command, environment = (
        [sys.executable, "-c", SCRIPT, tmp_path, "1"],
        os.environ | {"SIGNAL": str(+ending)},
    )
    assert subprocess.run(command, env=environment, capture_output=True).returncode != 0
    training = json.loads(mpiexec(2, "-c", SCRIPT, tmp_path, 1, env=environment).stdout)
    assert (training["simulated"], training["reused"]) == (simulated, 2)
    assert all("crashed (S" in each["message"] for each in training["failed"])


def test_a_mesh_that_spans_the_ranks_of_several_runs_ends_the_study(tmp_path, mpiexec):
    script = SCRIPT.replace("interval(comm", "interval(MPI.COMM_WORLD")
    catching = f"try: exec({script!r})\nexcept ValueError as error: print(error)"
    assert mpiexec(2, "-c", catching, tmp_path, 1).stdout.count("spread over 2 ranks") == 2
    assert not [*tmp_path.glob("runs/*"), *tmp_path.glob("failed/*")]


@pytest.mark.slow
def test_two_ranks_share_each_run_and_stop_one_together(tmp_path, mpiexec):
    training = json.loads(mpiexec(2, "-c", SCRIPT, tmp_path, 2, env=os.environ | {"SLOW": "1"}).stdout)
    assert training["simulated"] == 3 and "timeout of 20 s" in training["failed"][0]["message"]
