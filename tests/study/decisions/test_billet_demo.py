import re
import subprocess
import sys
from math import pi
from pathlib import Path

import pytest

import stpod_fenicsx as st


@pytest.mark.slow
def test_ten_runs_find_a_billet_that_nearly_fills_the_gear(tmp_path):
    demo = Path(__file__).parents[3] / "demos/lightest_billet.py"
    done = subprocess.run([sys.executable, demo, tmp_path, "10"], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    simulated = {name: float(value) for name, value in re.findall(r"(\S+): .* simulated (\S+)", done.stdout)}
    run = st.load(tmp_path / "best.vtkhdf")
    volume = pi * 25**2 * run.case.billet.height
    assert simulated["billet_mass"] == pytest.approx(volume * run.case.material.density * 1e-9, rel=1e-3)
    assert simulated["finish.underfill"] < 0.01
    assert run.info["operations"][-1]["trimmed"] < 0.03
    assert simulated["upset.peak_load"] < 305e3
    assert 0 < simulated["die_stress"] < 700
