import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="the benchmark reads /proc")
def test_the_benchmark_runs_at_a_tiny_size():
    command = [sys.executable, "-m", "benchmarks", "--tiny"]
    run = subprocess.run(
        command, cwd=Path(__file__).parent.parent, capture_output=True, text=True, timeout=600
    )
    assert run.returncode == 0, run.stderr
    assert "x floor" in run.stdout and "To the first prompt" in run.stdout
