import re
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
def test_the_demo_ranks_the_lubricants_and_draws_the_chart(tmp_path):
    """Another solver, with the same flow law, infers 0.36, 0.27 and 0.25 from these rings."""
    demo = Path(__file__).parents[3] / "demos/ring_test.py"
    done = subprocess.run([sys.executable, demo, tmp_path], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    dry, oil, graphite = map(float, re.findall(r"m = ([\d.]+)", done.stdout))
    assert dry > oil > graphite
    assert max(abs(dry - 0.36), abs(oil - 0.27), abs(graphite - 0.25)) < 0.03
    assert (tmp_path / "chart.png").stat().st_size > 10_000
