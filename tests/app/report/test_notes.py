"""What every page says near its top: its author's words, its warnings, and its routine notes."""

import json
from pathlib import Path

import pytest
from playwright.sync_api import expect

from skylease.cli import main
from skylease.report.runs import ReportedRun, notebook_summary
from skylease.report.settings import as_toml
from skylease.results.notes import routine_notes
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from support.dated import counts, dated_run, dated_scenario
from support.doctor import doctored

TITLE = "</title><b>Fête</b> & {{ 1 + 1 }}"


@pytest.mark.usefixtures("in_this_process")
@pytest.mark.parametrize("sources", [["run"], ["run", "run"], ["sweep"]])
def test_a_page_has_its_authors_words_and_folds_routine_notes(page, tmp_path, monkeypatch, sources):
    monkeypatch.chdir(tmp_path)
    Path("night.toml").write_text(as_toml(dated_scenario(traffic := counts(tmp_path))))
    command = ["sweep", "--replications=1"] if sources == ["sweep"] else ["simulate"]
    assert main([*command, "night.toml", "--out", sources[0]]) == 0
    notes = f"<i>One</i>\r\n \r\n\r\nSee {traffic}\n\n"
    assert main(["report", *sources, "--title", TITLE, "--notes", notes]) == 0
    page.goto((tmp_path / "report.html").as_uri())
    expect(page).to_have_title(f"{TITLE} · Skylease")
    expect(page.locator("h1")).to_have_text(TITLE)
    expect(page.locator("header")).to_contain_text("2031-05-08 23:57")
    expect(page.locator("#preface p")).to_have_text(["<i>One</i>", f"See {traffic}"])
    expect(page.get_by_text("counts.csv: left out 1 row")).to_be_visible()
    expect(routine := page.get_by_text("counts.csv: took the time from")).to_be_hidden()
    page.get_by_text("How the data was read").click()
    expect(routine).to_be_visible()


def test_a_summary_keeps_every_note_and_a_notebook_folds_the_routine_ones(tmp_path):
    run = ReportedRun(dated_run(counts(tmp_path)))
    assert run.summary["notes"][1:3] == run.summary["routine_notes"]
    shown, _, folded = notebook_summary(run).partition("<details>")
    assert ("left out 1 row" in shown, "kept 3 of 4 rows" in shown) == (True, False)
    assert "kept 3 of 4 rows" in folded


def test_an_earlier_releases_routine_notes_are_told_by_their_words(tmp_path):
    trace = dated_run(counts(tmp_path))
    earlier = ReportedRun(doctored(trace, routine_notes=None)).summary
    assert "routine_notes" not in earlier
    assert routine_notes(earlier) == [*trace.header.routine_notes]


@pytest.mark.parametrize(
    ("heights", "is_routine"), [([9, 9, None], True), ([9, None, None], False)]
)
def test_the_readings_of_maps_and_wind_are_routine_unless_most_heights_are_assumed(
    tmp_path, monkeypatch, heights, is_routine
):
    def squares(name, properties):
        corners = (0, 0), (1e-4, 0), (1e-4, 1e-4), (0, 1e-4), (0, 0)
        features = [
            {
                "type": "Feature",
                "properties": each,
                "geometry": {
                    "type": "Polygon",
                    "coordinates": [[(144.97 + i * 3e-4 + x, -37.819 + y) for x, y in corners]],
                },
            }
            for i, each in enumerate(properties)
        ]
        Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return name

    monkeypatch.chdir(tmp_path)
    Path("wind.csv").write_text(
        "time_s,wind_speed_mps,wind_direction\n0,3,90\n60,calm?,90\n9e3,3,90"
    )
    changes = {
        "radio.buildings": squares("town.geojson", [{"height": each} for each in heights]),
        "airspace.zones": squares("zones.geojson", [{}]),
        "weather.file": "wind.csv",
        "fleet": {"uavs": 1, "preset": "multirotor"},
        "depots": [{"name": "Yard", "position_m": [0, -300], "chargers": 1}],
    }
    scenario = {"data": dated_scenario(counts(tmp_path))["data"]}
    header = World(load_scenario(scenario, changes)).header("run")
    told = {note[:20]: note in header.routine_notes for note in header.notes}
    openings = "town.geojson: Of 3 b", "zones.geojson: Of 1 ", "wind.csv: Took the w"
    assert [told[each] for each in openings] == [is_routine, True, True]
    assert not told["wind.csv: Left out 1"]
