"""Training an external program, which writes y = k² t as a table."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

import stpod_fenicsx as st

PROGRAM = """
import os, pathlib, subprocess, sys, time
from law import law
k, out = float(sys.argv[1]), pathlib.Path(sys.argv[2] if sys.argv[2:] else ".")
print("k is", sys.argv[1], flush=True)
if k == 5:
    exec(os.environ.get("MISHAP", ""))
(out / "y.csv").write_text("y\\n" + "".join(f"{law(k) * t}\\n" for t in (1, 2, 3)))
"""
STUDY = f"""
[simulation]
command = ['{sys.executable}', "-SB", "my model.py", "{{k}}", "{{folder}}"]
result = "y.csv"
[parameters]
k = {{ min = 1.0, max = 9.0 }}
"""


@pytest.fixture
def study(tmp_path):
    """study(old, new) writes the study file, with a replacement in it."""
    (home := tmp_path / "a $HOME; b").mkdir()
    (home / "my model.py").write_text(PROGRAM)
    (home / "law.py").write_text("def law(k):\n    return k**2\n")

    def write(old="", new=""):
        (home / "study.toml").write_text(STUDY.replace(old, new))
        return home / "study.toml"

    return write


def trained(file, runs=4, **options):
    model = st.train(file, file.parent / "out", runs, **options)
    return model, (model.info["training"]["simulated"], model.info["training"]["reused"])


@pytest.mark.slow
def test_the_command_trains_suggests_and_extends(study, stpod):
    home = study().parent
    done = stpod("train", study(), "-o", home / "out", "--runs", 4, "--json", ranks=2)
    assert json.loads(done.stdout)["simulated"] == 4
    assert st.load(home / "out").evaluate("y", {"k": 4}) == pytest.approx([16, 32, 48], rel=1e-3)
    assert b"model.py" not in (home / "out/model.h5").read_bytes()  # so a stored model can run nothing

    stpod("suggest", "out", "-n", 2, "-o", "next.csv", cwd=home)
    header, *rows = (home / "next.csv").read_text().splitlines()
    assert header == "k,file" and len(rows) == 2
    for index, row in enumerate(rows):
        (home / f"job{index}").mkdir()
        subprocess.run([sys.executable, "my model.py", row.strip(","), f"job{index}"], cwd=home, check=True)
        rows[index] += f"job{index}/y.vtkhdf"
        st.load(home / f"job{index}/y.csv").save(home / f"job{index}/y.vtkhdf")
    (home / "next.csv").write_text("\n".join([header, *rows]))
    assert json.loads(stpod("extend", "out", "next.csv", "--json", cwd=home).stdout)["runs"] == 6
    with pytest.warns(st.Notice, match="the model .* moved to"):
        assert trained(study())[1] == (0, 4)


def test_a_program_that_is_not_told_its_folder_starts_in_it(study):
    assert trained(study(', "{folder}"', ""), 2)[1] == (2, 0)


@pytest.mark.parametrize(
    ("mishap", "words", "kind"),
    [
        ("sys.exit('no convergence')", "exit code 1: no convergence", "stopped"),
        ("os.abort()", "crashed with SIGABRT", "stopped"),
        ("sys.exit()", "result cannot be read", "stopped"),
        (
            "(out / 'y.csv').write_text('y\\n1\\nnan\\n3'); sys.exit()",
            "NaN or infinity, in line 3",
            "stopped",
        ),
        ("time.sleep(600)", "timeout of 3 s", "stopped"),
        ("os.kill(os.getpid(), 9)", "ended by SIGKILL", "machine"),
    ],
)
@pytest.mark.filterwarnings("ignore::stpod_fenicsx.Notice")
def test_a_failed_run_is_recorded_with_its_log(study, mishap, words, kind, monkeypatch):
    monkeypatch.setenv("MISHAP", mishap)
    file = study("result =", "timeout = 3\nresult =" if "timeout" in words else "result =")
    with pytest.warns(st.Notice, match=f"at k = 5: the simulation failed.*({words})"):
        model, counts = trained(file, 3)
    (failure,) = model.info["training"]["failed"]
    assert counts == (2, 0) and failure["kind"] == kind
    assert (file.parent / "out" / failure["log"]).read_text().startswith("k is 5\n")
    monkeypatch.delenv("MISHAP")
    assert trained(file, 3)[1] == (kind == "machine", 2)


@pytest.mark.slow
def test_a_signal_that_petsc_catches_is_not_blamed_on_the_setting(study, monkeypatch):
    imports = "from mpi4py import MPI; from petsc4py import PETSc"
    monkeypatch.setenv("MISHAP", f"{imports}; os.kill(os.getpid(), 15); time.sleep(9)")
    with pytest.warns(st.Notice, match="ended by SIGTERM"):
        model, _ = trained(file := study("-SB", "-B"), 3)
    (failure,) = model.info["training"]["failed"]
    assert failure["kind"] == "machine" and "PETSC" in (file.parent / "out" / failure["log"]).read_text()


@pytest.mark.parametrize("changed", ["my model.py", "law.py", "data/mesh.txt", "study.toml"])
def test_a_changed_script_module_input_or_command_is_run_afresh(study, changed):
    file = study("result =", 'inputs = ["data"]\nresult =')
    (file.parent / "data").mkdir()
    (file.parent / "data/mesh.txt").write_text("k**2")
    trained(file, 2)
    assert trained(file, 2)[1] == (0, 2)
    target = file.parent / changed
    target.write_text(
        target.read_text().replace("**2", "**3").replace("2, 3)", "2, 4)").replace("-SB", "-BS")
    )
    with pytest.warns(st.Notice, match="the command has changed in|moved to") as heard:
        assert trained(file, 2)[1] == (2, 0)
    assert changed.replace("study.toml", "[simulation]") in str(heard[0].message)


def test_runs_after_an_edit_in_mid_study_are_not_mixed_with_those_before(study, monkeypatch):
    monkeypatch.setenv("MISHAP", "open('law.py', 'a').write('law = abs')")
    with pytest.warns(st.Notice, match="law.py changed while the study ran"):
        assert trained(study())[1] == (2, 0)
    monkeypatch.delenv("MISHAP")
    with pytest.warns(st.Notice):
        assert trained(study())[1] == (4, 0)


def test_a_killed_study_leaves_no_program_behind_and_goes_on(study):
    home = study().parent
    mishap = "p = subprocess.Popen(['sleep', '600']); open('pid', 'w').write(f'{p.pid}\\n'); p.wait()"
    command = [sys.executable, "-m", "stpod_fenicsx", "train", study(), "-o", home / "out", "--runs", "4"]
    with subprocess.Popen(command, env=os.environ | {"MISHAP": mishap}) as job:
        while job.poll() is None and not ((home / "pid").exists() and (home / "pid").read_text()):
            time.sleep(0.05)
        job.kill()
    status = Path(f"/proc/{int((home / 'pid').read_text())}/cmdline")
    for _ in range(600):
        if not (is_alive := status.exists() and b"sleep" in status.read_bytes()):
            break
        time.sleep(0.05)
    assert not is_alive and trained(study())[1] == (2, 2)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"{k}"', '"{kk}"', "did you mean 'k'"),
        ('"{k}"', '"5"', r"never uses \{k\}"),
        ('"{k}"', '"{k:.1f}"', "values are passed whole"),
        ('"{k}"', '"{k"', "lone brace"),
        (f"'{sys.executable}', \"-SB\", ", "", "name its interpreter first"),
        ("command = [", 'command = "python a.py" # ', "no shell reads it"),
        ('"y.csv"', '"../y.csv"', r"must lie in \{folder\}"),
        ("result =", 'inputs = "*.msh"\nresult =', "no file fits"),
        ("result =", "reslt =", "did you mean 'result'"),
    ],
)
def test_a_wrong_study_file_is_refused(study, old, new, words):
    with pytest.raises(st.InputError, match=f"study.toml: .*{words}"):
        trained(study(old, new))
