"""No page names its author's folders."""

import json
import shlex
from html import unescape
from pathlib import Path

import pytest

from skylease.cli import main
from skylease.report import paths
from skylease.report.paths import LocalPaths
from skylease.report.runs import ReportedRun, comparison_page, notebook_summary, run_page
from skylease.report.settings import as_toml
from skylease.report.sweeps import sweep_page
from skylease_orchestrator.trace import remarks
from skylease_orchestrator.trace.reader import Trace
from support.dated import all_text, counts, dated_run, dated_scenario, embedded

PRIVATE = "Zoë Private, 山田\u3000Private"


@pytest.fixture
def home(tmp_path):
    return tmp_path / PRIVATE


@pytest.mark.parametrize(
    ("given", "short"),
    [
        (["/home/me/study/a.csv"], ["a.csv"]),
        (["/home/me/x/a.csv", "/home/me/y/z/a.csv"], ["x/a.csv", "y/z/a.csv"]),
        (["/home/me/c2tm", "/home/me/c2tm/topology.csv"], ["c2tm", "c2tm/topology.csv"]),
        (["/home/me/x/a.csv", "/data/y/a.csv", "/home/me/b.csv"], ["x/a.csv", "y/a.csv", "b.csv"]),
        (["/home/me/a.csv", "/home/you/b.csv"], ["a.csv", "b.csv"]),
        (["/a.csv", "/x/a.csv"], ["a.csv", "x/a.csv"]),
    ],
)
def test_files_keep_their_paths_from_a_common_folder_or_what_tells_them_apart(given, short):
    assert LocalPaths(given).in_value(given) == short


def test_a_plugins_option_may_be_a_path_and_a_name_may_not():
    scenario = {"name": "/a/b", "options": json.dumps({"model": "/home/zoë/m.zip"})}
    assert LocalPaths(scenario).in_value(scenario) == scenario | {"options": '{"model": "m.zip"}'}


@pytest.mark.parametrize(
    ("message", "short"),
    [
        ("cannot write /home/me/My Runs/a/trace.sqlite: full", "cannot write trace.sqlite: full"),
        ("No such file: '/home/me/My Models/best'", "No such file: 'best'"),
        ("/opt/me/uav ended at 3 b/s, in /opt/me/log", "uav ended at 3 b/s, in log"),
        ("see /home/me/a, b/rule.py", "see rule.py"),
        ("3 Mb/s and/or 1 / 2 / 3 at tcp://host/a/b", "3 Mb/s and/or 1 / 2 / 3 at tcp://host/a/b"),
    ],
)
def test_a_message_keeps_only_the_names_of_other_files(message, short):
    assert LocalPaths({"plugin_path": "/home/me/a, b"}).in_message(message) == short


def test_a_runs_page_names_no_folder_and_its_scenario_runs_beside_the_data(home, monkeypatch):
    (sites := home / "lists" / "counts.csv").parent.mkdir(parents=True)
    sites.write_text("id,lon,lat\nGate,144.97,-37.82")
    dated_run(counts(home / "día 1"), home / "run", stations=str(sites)).close()
    with remarks.opened(home / "run") as db:
        remarks.fail(db, f"cannot read {home}/día 1/other.csv")
    with Trace.open(home / "run") as trace:
        run = ReportedRun(trace)
        page, relief = run_page(run), run.summary["relief"]
        assert "Private" not in all_text(page + notebook_summary(run))
    for name in "<li>día 1/counts.csv: left out", "<li>lists/counts.csv: took", "read other.csv":
        assert name in page
    monkeypatch.chdir(home)
    Path("scenario.toml").write_text(*embedded(page, "application/toml"))
    assert main(["simulate", "scenario.toml", "--out=again"]) == 0
    assert json.loads(Path("again/summary.json").read_text())["relief"] == relief


def test_runs_side_by_side_keep_files_of_one_name_apart(home):
    page = comparison_page([ReportedRun(dated_run(counts(home / name))) for name in "ab"])
    assert "<td>a/counts.csv</td><td>b/counts.csv</td>" in page
    assert "Private" not in all_text(page)


def swept(home, monkeypatch, prefix):
    """The folder of a sweep over two tables, with their paths typed after `prefix`."""
    counts(home / "a"), counts(home / "b", users=3500)
    monkeypatch.chdir(home.parent)
    Path("night.toml").write_text(as_toml(dated_scenario(str(home / "a" / "counts.csv"))))
    grid = f'data.traffic="{prefix}/a/counts.csv","{prefix}/b/counts.csv"'
    assert main(["sweep", "night.toml", "--grid", grid, "--replications=1", "--out=first"]) == 0
    return home.parent / "first"


@pytest.mark.slow
@pytest.mark.usefixtures("in_this_process")
@pytest.mark.filterwarnings("ignore:Glyph|constrained_layout")  # From the figures in its folder.
@pytest.mark.parametrize("is_absolute", [True, False])
def test_a_sweeps_page_names_no_folder_and_repeats_it(home, monkeypatch, is_absolute):
    folder = swept(home, monkeypatch, home if is_absolute else PRIVATE)
    page = sweep_page(folder, metrics=["relief"])
    assert "Private" not in all_text(page)
    assert ">b/counts.csv<" in "".join(embedded(page))
    monkeypatch.chdir(home)
    Path("scenario.toml").write_text(*embedded(page, "application/toml"))
    command = unescape(page.partition("<pre>skylease")[2].partition("</pre>")[0])
    assert main(shlex.split(command.replace("\\\n", ""))) == 0
    assert Path("again/finished.jsonl").read_text() == (folder / "finished.jsonl").read_text()


def test_a_folder_that_is_only_in_a_download_would_be_found(home, monkeypatch):
    monkeypatch.setattr(paths.LocalPaths, "in_value", lambda _, value: value)
    page = run_page(ReportedRun(dated_run(counts(home))))
    assert ("Private" in page, "Private" in all_text(page)) == (False, True)
