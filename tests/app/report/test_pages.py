"""Each kind of page, in real Chromium with its network off."""

import json
import re
import shlex
from base64 import b64decode
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

from skylease.cli import main
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.trace.reader import Trace
from support.doctor import change, doctored
from support.runs import simulated
from support.small import quiet_run, small

SCRIPT = "<script>alert(1)</script>$\\x$"
SQUARE = """
duration_s = 130
contract = {service_s = 100, learning_s = 20}
station = {max_components = 1}
fleet = {uavs = 3, spread_m = 100, speed_mps = 50}
sites = [{name = "Square", position_m = [0, 0]}]
crowds = [{centre_m = [0, 0], rate_bps = 500e6}]
"""


@pytest.fixture
def show(page, tmp_path, monkeypatch):
    """Writes a report, and opens it. It must fetch nothing, run nothing, and fit a phone."""
    monkeypatch.chdir(tmp_path)
    page.context.set_offline(True)
    page.set_viewport_size({"width": 390, "height": 844})
    asked = []
    page.on("request", lambda request: asked.append(request.url))

    def show(*arguments):
        assert main(["report", *map(str, arguments)]) == 0
        page.goto((tmp_path / "report.html").as_uri())
        assert [url for url in asked if not url.startswith("data:")] == [page.url]
        assert page.locator("script").count() == 0
        assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        return page

    return show


def repeat(page, *options):
    """Saves the page's scenario, and runs its command."""
    _, _, encoded = (
        page.get_by_text("scenario.toml", exact=True).get_attribute("href").partition(",")
    )
    Path("scenario.toml").write_bytes(b64decode(encoded))
    _, *command = shlex.split(page.locator("#repeat pre").first.inner_text().replace("\\\n", ""))
    assert main([*command, *options]) == 0


def test_a_runs_page_gives_its_results_keeps_names_as_text_and_repeats_it(show, tmp_path):
    changes = {"name": SCRIPT, "sites.0.name": SCRIPT, "seed": 7, "plugin_path": str(tmp_path)}
    with small(changes, tmp_path / "run") as trace:
        summary = summarize(trace)
    page = show("run")
    expect(page.locator("#relief")).to_have_text(f"{summary['relief']:.1%}")
    expect(page.locator("#headline")).to_contain_text(f"−{-summary['net_benefit']:,.0f}")
    expect(page.locator("#users")).to_contain_text(f"{summary['satisfied_share_alone']:.1%}")
    expect(page.locator("#users img")).to_have_count(4)
    expect(page.locator("#verdict")).to_have_text("Passed")
    expect(page.locator("#contracts tbody tr")).to_have_count(summary["contracts"])
    expect(page.locator("#repeat")).to_contain_text(f"pandas {pd.__version__}")
    for where in "h1", "#load table", "#stations":
        expect(page.locator(where)).to_contain_text(SCRIPT)
    for where in "#map", "#contracts":
        drawing = b64decode(page.locator(f"{where} img").get_attribute("src").partition(",")[2])
        assert (b"&lt;script&gt;" in drawing, b"<script" in drawing) == (True, False)

    repeat(page, "--out=again")
    assert str(tmp_path) not in Path("scenario.toml").read_text()
    again = json.loads(Path("again/summary.json").read_text())
    assert (again["relief"], again["paid"]) == (summary["relief"], summary["paid"])


def test_runs_stand_side_by_side_with_their_verdicts_warnings_and_settings(show, tmp_path):
    doctored(quiet_run(), change("settle", payment=1.0), folder=tmp_path / "cheat").close()
    small({"station.policy": "clairvoyant", "sites.1.name": SCRIPT}, tmp_path / "seer").close()
    page = show("cheat", "seer")
    expect(page.locator("#headline a")).to_have_text(["Failed", "Passed"])
    expect(page.locator("#run-1 .notes")).to_contain_text("rule 5")
    expect(page.locator("#warnings")).to_contain_text(
        "Run 2: The clairvoyant policy is a yardstick"
    )
    rows = [row.split("\t") for row in page.locator("#settings tbody tr").all_inner_texts()]
    assert sorted(rows) == [
        ["sites.1.name", "East", SCRIPT],
        ["station.policy", "paper", "clairvoyant"],
    ]


@pytest.mark.usefixtures("in_this_process")
def test_a_sweeps_page_gives_paired_differences_and_repeats_it(show, tmp_path):
    # A preset fills in other keys, which the page's scenario must leave open.
    (tmp_path / "square.toml").write_text(SQUARE)
    options = "--grid radio.preset=paper,nr --replications 2 --metric relief --out first"
    assert main(["sweep", "square.toml", *options.split()]) == 0
    page = show("first", "--baseline=radio.preset=nr", "--metric=link_bps")
    rates = pd.read_csv("first/runs.csv").groupby("radio.preset").link_bps.mean() / 1e6
    expect(page.locator("#headline .difference")).to_have_text(
        [re.compile(f"^−{rates['nr'] - rates['paper']:.1f} ±"), "baseline"]
    )
    expect(page.locator("#link_bps img")).to_have_count(2)
    repeat(page, "--metric=relief")
    assert Path("again/runs.csv").read_text() == Path("first/runs.csv").read_text()


def test_a_run_of_the_first_release_has_a_page(show, first_release):
    with Trace.open(first_release) as trace:
        relief = summarize(trace)["relief"]
    page = show(first_release)
    expect(page.locator("#relief")).to_have_text(f"{relief:.1%}")
    expect(page.locator("#repeat")).to_contain_text("did not record the versions")


@pytest.mark.slow
@pytest.mark.parametrize(("scenario", "most_bytes"), [("stadium", 2e6), ("city", 10e6)])
def test_a_page_is_small_enough_to_send(show, tmp_path, scenario, most_bytes):
    simulated({}, scenario, tmp_path / "run").close()
    expect(show("run").locator("#verdict")).to_have_text("Passed")
    assert (tmp_path / "report.html").stat().st_size < most_bytes
