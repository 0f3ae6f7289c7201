"""Dated runs are shown by the clock of their data."""

import re

import pytest
from matplotlib.figure import Figure

import skylease
from skylease.cli import main
from skylease.figures.time_axis import time_axis
from skylease.report.runs import ReportedRun, comparison_page, notebook_summary, run_page
from skylease.results.clock import clock_of, with_clock_times
from support.dated import all_text, counts, dated_run, dated_scenario, embedded
from support.doctor import doctored
from support.small import quiet_run

HOUR_S = 3600
MELBOURNE = "Australia/Melbourne"


def clock(start, duration_s, zone=None):
    header = quiet_run().header
    scenario = header.scenario | {"data": {"time_zone": zone}}
    keys = {"start": start, "duration_s": duration_s, "scenario": scenario}
    return clock_of(header.model_validate(header.model_dump() | keys))


def ticks(axes):
    return {tick.get_position()[0]: tick.get_text() for tick in axes.get_xticklabels()}


def axis(start, duration_s, zone=None):
    time_axis(axes := Figure().subplots(), duration_s, clock(start, duration_s, zone))
    return ticks(axes)


def test_ticks_are_on_round_clock_times_whatever_the_start():
    assert axis("2031-05-08T18:07:23", HOUR_S) == {
        157 + 600 * index: label
        for index, label in enumerate(["18:10\n8 May", "18:20", "18:30", "18:40", "18:50", "19:00"])
    }


def test_ticks_are_round_on_the_local_clock_and_dated_past_midnight():
    assert axis("2031-12-31T20:30:00+05:45", 8 * HOUR_S) == {
        1.5 * HOUR_S: "22:00\n31 Dec",
        3.5 * HOUR_S: "00:00\n1 Jan",
        5.5 * HOUR_S: "02:00",
        7.5 * HOUR_S: "04:00",
    }


def test_a_run_of_several_days_has_a_tick_at_each_midnight():
    assert axis("2031-05-08T18:00:00", 96 * HOUR_S) == {
        (6 + 24 * day) * HOUR_S: f"{9 + day} May" for day in range(4)
    }


def test_ticks_less_than_a_minute_apart_show_seconds():
    assert [*axis("2031-05-08T18:00:00", 60).values()][:2] == ["18:00:00\n8 May", "18:00:10"]


@pytest.mark.parametrize(
    ("start", "zone", "labels"),
    [
        ("2014-04-06T01:00+11:00", MELBOURNE, "01:00 6 Apr UTC+11:00|02:00|02:00 UTC+10:00|03:00"),
        ("2014-10-05T00:00+10:00", MELBOURNE, "00:00 5 Oct UTC+10:00|01:00|03:00 UTC+11:00|04:00"),
        ("2014-04-06T01:00+11:00", None, "01:00 6 Apr|02:00|03:00|04:00"),
        ("2014-04-06T01:00+11:00", "Mars/Olympus", "01:00 6 Apr|02:00|03:00|04:00"),
    ],
)
def test_only_a_known_zone_changes_the_clocks(start, zone, labels):
    shown = axis(start, 3.9 * HOUR_S, zone)
    assert [*shown] == [hour * HOUR_S for hour in range(4)]
    assert "|".join(shown.values()).replace("\n", " ") == labels


@pytest.mark.parametrize(
    ("start", "zone", "span", "late"),
    [
        ("2031-05-08T18:00:07", None, "2031-05-08 18:00:07 to 20:00:07", "19:30:07"),
        ("2031-05-08T23:00Z", None, "2031-05-08 23:00 to 2031-05-09 01:00 UTC", "9 May 00:30:00"),
        ("2031-05-08T09:00-03:30", None, "2031-05-08 09:00 to 11:00 UTC-03:30", "10:30:00"),
        (
            "2014-04-06T02:00+11:00",
            MELBOURNE,
            "2014-04-06 02:00 UTC+11:00 to 03:00 UTC+10:00",
            "02:30:00 UTC+10:00",
        ),
    ],
)
def test_a_time_has_its_date_and_offset_where_they_are_needed(start, zone, span, late):
    made = clock(start, 2 * HOUR_S, zone)
    assert (made.span(2 * HOUR_S), made.text(1.5 * HOUR_S)) == (span, late)


def test_an_axis_gives_its_offset_if_the_clocks_change_after_its_last_tick():
    assert axis("2014-04-05T04:00+11:00", 23.5 * HOUR_S, MELBOURNE)[0].endswith("UTC+11:00")


def test_a_run_that_repeats_its_traffic_follows_no_clock():
    assert clock("2031-05-08T18:00:00", None) is None


def test_a_message_gets_clock_times_for_its_moments_and_not_for_its_lengths():
    timed = with_clock_times("jumps 3 m in 2.0 s at 1,230.2 s", clock("2031-05-08T18:00", HOUR_S))
    assert timed == "jumps 3 m in 2.0 s at 18:20:30 (1,230.2 s)"


def test_a_dated_runs_page_has_no_time_in_seconds(tmp_path):
    run = ReportedRun(dated_run(counts(tmp_path)))
    page = run_page(run)
    assert sum(">9 May<" in each for each in embedded(page)) == 6  # Two are for a narrow page.
    assert not re.search(r">[\d,]+ s<", all_text(page))
    assert f"<td>8 May 23:57:{run.contracts[0].start_s:.0f}</td>" in page
    for text in page, notebook_summary(run):
        assert "2031-05-08 23:57 to 2031-05-09 00:03" in text


def test_a_run_that_broke_off_says_when_by_the_clock():
    with doctored(quiet_run(), lambda all: all[:1], start="2031-05-08T18:00:00") as trace:
        assert "at 18:00:00" in ReportedRun(trace).warnings[0]


def test_times_that_are_plain_numbers_get_no_date(tmp_path):
    page = run_page(ReportedRun(dated_run(counts(tmp_path, (600, 720, 840)), time_unit="s")))
    assert "from 600 s in the table's own time" in all_text(page)
    assert ">100 s<" in all_text(page)
    assert ">1 Jan<" not in all_text(page)


def test_runs_side_by_side_keep_their_own_clocks(tmp_path):
    noon = counts(tmp_path / "noon", ("2031-06-01 12:00", "2031-06-01 12:03"))
    traces = dated_run(counts(tmp_path)), dated_run(noon), quiet_run()
    page = comparison_page([*map(ReportedRun, traces)])
    loads = embedded(page[page.index('id="load"') :])[:3]
    marks = ">00:00<", ">12:02<", ">0 s<"
    assert [[mark for mark in marks if mark in load] for load in loads] == [[m] for m in marks]
    assert "2031-06-01 12:00 to 12:06" in page


def test_the_figures_of_a_run_and_of_a_bound_follow_the_clock(tmp_path):
    scenario = dated_scenario(counts(tmp_path))
    with skylease.simulate(scenario) as run:
        for figure in run.plot(), skylease.bound(scenario).plot():
            assert [ticks(axes)[180] for axes in figure.axes[-2:]] == ["00:00\n9 May"] * 2


def test_simulate_says_when_a_dated_run_starts(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    counts(tmp_path, users=1)
    (tmp_path / "night.toml").write_text('data = {traffic = "counts.csv", hours = 0.05}')
    assert main(["simulate", "night.toml", "--set=data.time_zone=Asia/Tokyo"]) == 0
    assert re.search(r"Start +2031-05-08 23:57 UTC\+09:00", capsys.readouterr().out)
