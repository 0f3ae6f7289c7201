"""The second tutorial's files and commands work as they stand."""

import json
import re
import shlex

import pytest

from skylease.cli import main
from support.manual import DOCS


def blocks(language):
    page = (DOCS / "tutorial-event.md").read_text()
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.M | re.S)


@pytest.mark.slow
@pytest.mark.timeout(1200)
def test_the_tutorial_goes_from_counts_to_a_costed_plan_and_its_flights(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "counts.csv").write_text(*blocks("csv"))
    (tmp_path / "concert.toml").write_text(*blocks("toml"))
    for line in "".join(blocks("sh")).replace("\\\n", "").splitlines():
        assert main(shlex.split(line)[1:]) == 0, line
    best = json.loads((tmp_path / "plan/plan.json").read_text())["best"]
    assert best["metrics"]["relief"]["low"] >= 0.85
    assert best["cost_breakdown"]["uavs"] == 150 * best["changes"]["fleet.uavs"] > 0
    assert "2027-06-19 19:00" in (tmp_path / "plan/plan.html").read_text()
    sorties = json.loads((tmp_path / "plan/run/summary.json").read_text())["sorties"]
    assert len(list((tmp_path / "flights").glob("*.plan"))) == sorties > 0
    assert (tmp_path / "flights.kml").stat().st_size
