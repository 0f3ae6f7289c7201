"""Who is present, where, and the records that stand for that."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from skylease_data.errors import InputError
from skylease_data.series import read_series
from skylease_data.tracks import presence
from skylease_models.traffic.source import Traffic
from support.tracks import START_S, crowd, fixes

ONE = "id,x_m,y_m\na,500,500\n"
TWO = "id,x_m,y_m\na,0,0\nb,800,0\n"


def seconds(dataset):
    """How long each user is present in all the cells, at 1 bit/s each."""
    total = Counter()
    for seen in filter(None, (dataset.source(i).observed for i in range(len(dataset.ids)))):
        for user, bits in zip(seen.user, seen.bits, strict=True):
            total[seen.user_ids[user]] += bits
    return {user: round(bits, 6) for user, bits in total.items()}


@pytest.mark.parametrize("step_s", [0.2, 1, 10, 300])
def test_a_person_counts_once_however_often_they_are_sampled(load, step_s):
    dataset = load(crowd(5, 900, step_s).to_csv(index=False), stations=ONE, user_rate_bps=1)
    assert seconds(dataset) == dict.fromkeys("01234", 900)
    assert "as the tracks of 5 people" in dataset.reading[1]


def test_the_order_of_rows_and_fixes_that_share_a_second_change_nothing(load):
    table = crowd(5, 60, 0.2)
    table["time"] //= 1
    first, second = (
        load(each.to_csv(index=False), stations=ONE, user_rate_bps=1)
        for each in (table, table.sample(frac=1, random_state=0))
    )
    assert first.source(0) == second.source(0)
    assert seconds(first) == dict.fromkeys("01234", 60)


def test_fixes_at_random_times_give_the_same_crowd(load):
    table = crowd(20, 1800).sample(frac=0.1, random_state=0)
    dataset = load(table.to_csv(index=False), stations=ONE, user_rate_bps=1)
    assert sum(seconds(dataset).values()) == pytest.approx(20 * 1800, rel=0.02)


@pytest.mark.parametrize(("max_gap_s", "present_s"), [(None, 40), (900, 620)])
def test_a_person_is_absent_during_a_long_gap(load, max_gap_s, present_s):
    table = fixes(*((t, "a", t) for t in [*range(20), *range(600, 620)]))
    dataset = load(table, user_rate_bps=1, max_gap_s=max_gap_s)
    assert seconds(dataset) == {"a": present_s}
    assert ("absent during 1 gap of 581 s" in "".join(dataset.notes)) == (max_gap_s is None)


def test_people_come_and_go_each_at_their_own_pace(load):
    rows = [(t, "often", 0) for t in range(100, 200)]
    rows += [(t, "seldom", 9) for t in range(0, 1500, 300)]
    rows += [(t, "stays", 5) for t in range(2000)]
    present = seconds(load(fixes(*rows, (50, "once", 3)), user_rate_bps=1))
    assert present == {"often": 100, "seldom": 1500, "stays": 2000, "once": 1}


def test_a_person_changes_cell_between_two_fixes(load):
    dataset = load(fixes((0, "a", 0), (400, "a", 800)), stations=TWO, hours=400 / 3600)
    west, east = (dataset.source(station).observed for station in range(2))
    assert max(west.time_s) < 200 < min(east.time_s)
    np.testing.assert_allclose(west.x_m, 2 * np.array(west.time_s))
    assert sum(west.bits) == sum(east.bits) == 200 * 60e3


def test_with_no_station_list_the_grid_covers_the_way_between_fixes(load):
    table = fixes(*((t, "driver", 20 * t) for t in range(0, 1200, 300)))
    assert seconds(load(table, user_rate_bps=1)) == {"driver": 1200}


def test_a_track_crosses_the_antimeridian_the_short_way(load):
    table = f"time,uid,lon,lat\n{START_S},a,179.999,-16\n{START_S + 100},a,-179.999,-16\n"
    dataset = load(table, user_rate_bps=1)
    assert (len(dataset.ids), seconds(dataset)) == (1, {"a": 200})


def test_a_stray_fix_is_bridged(load):
    rows = [f"{START_S + t},a,{'0,0' if t == 9 else '11.5,48.1'}\n" for t in range(20)]
    assert seconds(load("time,uid,lon,lat\n" + "".join(rows), user_rate_bps=1)) == {"a": 20}


def test_a_fix_too_far_off_to_measure_is_left_out(load):
    table = fixes((0, "a", 0), (1, "a", 1e308), (2, "a", 900))
    assert "with an impossible position (row 3)" in load(table).problems[0]


def test_a_fix_from_1970_does_not_start_the_run(load):
    dataset = load(fixes((-START_S, "a", 0), *((t, "a", t) for t in range(99))), user_rate_bps=1)
    assert seconds(dataset) == {"a": 99}
    assert "with a stray time (row 2)" in dataset.problems[0]


@pytest.mark.parametrize("most_records", [10**6, 1])
def test_the_load_is_steady_and_every_minute_is_exact(load, monkeypatch, most_records):
    monkeypatch.setattr(presence, "_CELL_RECORDS", most_records)
    dataset = load(crowd(200, 300, 30).to_csv(index=False), stations=ONE, user_rate_bps=1)
    traffic = Traffic(dataset.source(0))
    loads_bps = [traffic.records(t, t + 20).bits.sum() / 20 for t in range(0, 280, 7)]
    np.testing.assert_allclose(loads_bps, 200, rtol=0.05)
    for minute in (traffic.records(t, t + 60) for t in range(0, 300, 60)):
        np.testing.assert_allclose(np.bincount(minute.user, minute.bits), [60] * 200)


@pytest.mark.slow
def test_a_cell_holds_five_thousand_people_for_an_hour_and_refuses_more(load):
    table = crowd(5001, 3600, 900)
    dataset = load(table[table.user_id > 0].to_csv(index=False), stations=ONE)
    assert dataset.peak_bps == pytest.approx([5000 * 60e3])
    with pytest.raises(InputError, match="300,060 user-minutes, and the limit is 300,000"):
        load(table.to_csv(index=False), stations=ONE)


def test_a_rate_holds_until_the_next_fix(load):
    table = pd.DataFrame({"time": START_S + np.array([0, 10, 40, 50]), "rate_bps": [1, 2, 3, 0]})
    table = table.assign(uid="a", x_m=[0, 5, 9, 20], y_m=0).to_csv(index=False)
    assert seconds(load(table)) == seconds(load(table, rows="tracks")) == {"a": 10 + 60 + 30}


def test_the_time_before_the_start_is_history(load):
    table = crowd(5, 600, 10).to_csv(index=False)
    dataset = load(table, stations=ONE, start=START_S + 300, user_rate_bps=1, history=True)
    np.testing.assert_allclose(dataset.history(0).rates_bps, [5] * 5)


def test_a_series_counts_the_people_present(write):
    rows = [(t, "a", 0) for t in [*range(120), *range(300, 360)]]
    series = read_series(write(fixes(*rows, *((t, "b", 0) for t in range(0, 90, 10)))))
    np.testing.assert_allclose(series.values, [2, 1.5, 0, 0, 0, 1])


def test_a_run_can_start_at_a_surge_of_people(load):
    rows = [(t, user, user) for user in range(3) for t in range(0, 86400, 300)]
    rows += [(t, user, user) for user in range(3, 40) for t in range(36000, 39600, 300)]
    assert load(fixes(*rows), start="surge", user_rate_bps=1).peak_bps == pytest.approx([40])


def test_a_fix_that_jumps_away_and_back_takes_nobody_out_of_the_cell(load):
    table = crowd(5, 300, 10)
    table.loc[[17, 63, 101], "x"] += 11_000
    dataset = load(table.to_csv(index=False), stations=ONE, user_rate_bps=1)
    assert seconds(dataset) == dict.fromkeys("01234", 300)


@pytest.mark.parametrize("rows", [(0, 0), (0, 2500, 5000), (0, 900, 0)], ids=["two", "jet", "car"])
def test_fast_travel_is_no_jump(load, rows):
    table = fixes(*((10 * step, "a", x_m) for step, x_m in enumerate(rows)))
    assert not any("jumps" in note for note in load(table, rows="tracks").notes)
