"""The tutorial's code runs as it stands, and shows what the text says that it does."""

import subprocess
import sys

import pandas as pd
import pytest
from matplotlib.image import imread

from skylease.cli import main
from support.manual import python_in


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_the_tutorial_goes_from_a_strategy_to_a_plot(tmp_path):
    (tmp_path / "tutorial.py").write_text(python_in("tutorial.md"))
    command = [sys.executable, "tutorial.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Relief: ") == 1
    assert "Empty DataFrame" not in done.stdout
    assert all(imread(tmp_path / name).std() > 0.05 for name in ("run.png", "lying.png"))
    differences = pd.read_csv(tmp_path / "lying" / "differences.csv")
    gain = differences.query("metric == 'uav_utility'").groupby("mechanism").last()
    assert gain.high["second-score"] < 0 < gain.low["contract"]
    assert main(["report", str(tmp_path / "lying"), f"--out={tmp_path / 'lying.html'}"]) == 0
