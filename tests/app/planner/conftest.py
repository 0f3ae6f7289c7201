import json
import sys

import pytest

from skylease.cli import main

FAIR = """
base = "event"
duration_s = 420
backhaul = {capacity_bps = 100e6}
station = {position_error_m = 0}
depots = [{name = "Yard", position_m = [0, -300], chargers = 1}]
sites = [{name = "Fair", position_m = [0, 60]}]
crowds = [{centre_m = [0, 0], rate_bps = 560e6, spread_m = 40, clusters = 1, size_cv = 0.2}]

[[cells_on_wheels]]
name = "<b>Truck</b>"
position_m = [0, -60]
capacity_bps = 900e6
cost_per_day = 2000
enabled = false
"""


@pytest.fixture
def fair(tmp_path, monkeypatch):
    """A working directory with fair.toml in it."""
    (tmp_path / "fair.toml").write_text(FAIR)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return tmp_path


@pytest.fixture
def plan(fair, capsys):
    """Runs the command on the fair, and gives its JSON."""

    def planned(options):
        status = main(["plan", "fair.toml", "--replications=3", "--json", *options.split()])
        told = capsys.readouterr()
        assert status == 0, told.err
        return json.loads(told.out)

    return planned
