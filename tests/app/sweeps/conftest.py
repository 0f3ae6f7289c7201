import sys

import pytest

from skylease.cli import main

SQUARE = """
duration_s = 200
contract = {service_s = 100, learning_s = 20}
fleet = {uavs = 3, spread_m = 100, speed_mps = 50}
sites = [{name = "Square", position_m = [0, 0]}]
crowds = [{centre_m = [0, 0], rate_bps = 320e6}]
"""

# A user's mechanism. Files beside it tell it to kill its own worker, to hang or to raise.
PLUGIN = """
import os, signal, threading
from pathlib import Path
from skylease_agents.mechanisms.contract import Contract

HERE = Path(__file__).parent

class Moody(Contract):
    def announce(self, request):
        try:
            (HERE / "die-once").unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        except FileNotFoundError:
            pass
        if (HERE / "hang").exists():
            (HERE / "hanging").touch()
            threading.Event().wait()
        if (HERE / "raise").exists():
            raise ValueError("not today")
        return request
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    """A working directory with square.toml and moody.py in it."""
    (tmp_path / "square.toml").write_text(SQUARE)
    (tmp_path / "moody.py").write_text(PLUGIN)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    sys.modules.pop("moody", None)


@pytest.fixture
def sweep(study):
    """Runs the command on the square, and returns its exit status."""
    return lambda options: main(["sweep", "square.toml", *options.split()])
