import json

import numpy as np
import pandas as pd
import pytest

from skylease.cli import main


@pytest.fixture
def surges(capsys):
    """Run the command, and return each surge's (start, end)."""

    def surges(*arguments):
        assert main(["surges", *map(str, arguments), "--json"]) == 0
        listed = json.loads(capsys.readouterr().out)
        assert all(each.keys() == {"start", "end", "score"} for each in listed)
        return [(each["start"], each["end"]) for each in listed]

    return surges


@pytest.fixture
def path(tmp_path):
    return tmp_path / "series.csv"


def paris():
    """Ten noiseless days on a Paris clock, which goes forward on 31 March. 2 April has a surge."""
    time = pd.date_range("2024-03-26", periods=240, freq="h", tz="Europe/Paris")
    surge = (time.day == 2) & time.hour.isin([20, 21])
    return pd.DataFrame({"time": time, "value": np.where(time.hour >= 8, 100, 10) + 80 * surge})


SURGE = [("2024-04-02T20:00:00+02:00", "2024-04-02T22:00:00+02:00")]


def test_times_keep_the_file_s_offsets_across_daylight_saving(surges, path):
    paris().to_csv(path, index=False)
    assert surges(path) == SURGE


def test_times_with_no_zone_are_printed_with_none(surges, path):
    paris().to_csv(path, index=False, date_format="%d.%m.%Y %H:%M")
    assert surges(path) == [("2024-04-02T20:00:00", "2024-04-02T22:00:00")]


def test_a_named_zone_gives_epoch_times_their_daily_rhythm(surges, path):
    paris().assign(time=lambda rows: rows.time.map(pd.Timestamp.timestamp)).to_csv(path)
    assert surges(path, "--time-zone", "Europe/Paris") == SURGE


def test_unsorted_rows_that_share_a_time_are_added_up(surges, path):
    rows = pd.concat([paris().assign(sensor=sensor) for sensor in "abc"])
    rows.sample(frac=1, random_state=0).to_csv(path, index=False, header=["when", "n", "sensor"])
    assert surges(path, "--time", "when", "--value", "n") == SURGE


def test_a_series_that_pandas_saved_needs_no_column_names(surges, path):
    paris().set_index("time").rename_axis(None).to_csv(path, header=["load"])
    assert surges(path) == SURGE


def test_stamps_a_little_early_or_late_give_round_times(surges, path):
    rows = paris()
    rows.time += pd.to_timedelta(np.arange(len(rows)) % 7 * 10 - 25, unit="s")
    rows.to_csv(path, index=False)
    assert surges(path) == SURGE


def test_events_are_added_up_in_bins(surges, path):
    rows = paris()
    events = rows.loc[rows.index.repeat(rows.value // 10), ["time"]].assign(value=1)
    events.time += pd.to_timedelta(np.arange(len(events)) * 37 % 3600, unit="s")
    events.to_csv(path, index=False)
    assert surges(path, "--bin-s", 3600) == SURGE


def test_gaps_are_noted_on_standard_error(path, capsys):
    paris().drop([5, 6]).to_csv(path, index=False)
    main(["surges", str(path)])
    printed = capsys.readouterr()
    assert "2 of 240 steps of 3600 s have no row" in printed.err
    assert printed.out.splitlines()[1].split() == ["1", *SURGE[0], "160"]


def test_an_hour_that_is_written_twice_is_noted(path, capsys):
    pd.concat([paris(), paris().head(1).assign(value=1)]).to_csv(path, index=False)
    main(["surges", str(path)])
    assert "added up 1 row with the time of an earlier row (row 242)" in capsys.readouterr().err


def test_the_plot_is_written_whatever_the_header_says(surges, path):
    paris().to_csv(path, index=False, header=["time", r"$\broken{$"])
    surges(path, "--plot", path.parent / "new" / "surges.png")
    assert (path.parent / "new" / "surges.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "option",
    [("--value", "absent"), ("--bin-s", "nan"), ("--plot", "a.doc"), ("--time-zone", "Nowhere")],
)
def test_a_bad_option_exits_2_and_is_named(path, capsys, option):
    paris().to_csv(path, index=False)
    assert main(["surges", str(path), *option]) == 2
    assert option[0] in capsys.readouterr().err


def test_c2tm_s_strongest_surge_overlaps_the_paper_s(surges, real_data):
    table = real_data / "c2tm" / "city_hourly.csv"
    start, end = surges(table, "--value", "bytes", "--time-zone", "+08:00")[0]
    assert max(start, "2012-08-20T18") < min(end, "2012-08-21T00")


def test_white_night_ranks_first_in_melbourne(surges, real_data):
    start, end = surges(real_data / "melbourne" / "counts.csv", "--value", "Hourly_Counts")[0]
    assert "2014-02-22T12" < start < "2014-02-22T23" < end < "2014-02-23T12"
