import os
import time

import pytest

from skylease.cli import main
from skylease.report.runs import ReportedRun, run_page
from support.doctor import doctored
from support.small import quiet_run, small


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("nowhere", "nowhere: no such run"),
        ("damaged", "cannot be read as a trace"),
        ("run --out run/trace.sqlite", "expected a file whose name ends in .html"),
        ("run --metric relief", "go with a sweep's folder"),
        ("run sweep", "needs a report of its own"),
        ("sweep", "sweep.json is damaged"),
    ],
)
def test_a_mistake_is_told_and_costs_no_file(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    for name in "run/trace.sqlite", "damaged/trace.sqlite", "sweep/sweep.json", "report.html":
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("mine " * 30)
    assert main(["report", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert {path.read_text() for path in tmp_path.rglob("*.*")} == {"mine " * 30}


def test_a_run_that_is_not_over_says_so(tmp_path):
    with doctored(quiet_run(), lambda all: all[:60], folder=tmp_path, closed=False) as trace:
        for path in tmp_path.iterdir():
            os.utime(path, (time.time() + 3600,) * 2)
        assert "in progress" in ReportedRun(trace).warnings[0]
        for path in tmp_path.iterdir():
            os.utime(path, (0, 0))
        assert "was killed" in ReportedRun(trace).warnings[0]


def test_a_run_with_no_overload_has_no_relief():
    with small({"station.capacity_bps": 1e10}) as trace:
        assert "No station was overloaded." in run_page(ReportedRun(trace))


def test_a_trace_with_no_message_does_not_pass():
    with doctored(quiet_run(), lambda entries: []) as trace:
        assert '<span class="bad">Failed</span>' in run_page(ReportedRun(trace))
