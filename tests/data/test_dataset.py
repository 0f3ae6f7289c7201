import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest
from pydantic import ValidationError

from skylease_data.dataset import load_dataset, load_stations
from skylease_data.settings import DataSettings
from skylease_models.geometry.cells import contains
from skylease_models.traffic.source import Traffic
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import load_scenario

STATIONS = "id,x,y\nwest,0,0\neast,400,0\n"
PLACES = "id,x,y\na,-50,0\nb,150,20\nc,390,0\n"
TOTALS = """\
time,place,bits
2024-03-13 20:00,a,3600
2024-03-13 20:00,b,7200
2024-03-13 20:00,c,36000
2024-03-13 21:00,a,18000
2024-03-13 21:00,c,3600
"""
RECORDS = """\
time,x,y,bytes
2024-03-13 20:00:07,410,5,30
2024-03-13 20:00:00,10,20,15
2024-03-13 20:00:03,-30,40,60
"""


def records(dataset, station):
    return Traffic(dataset.source(station)).records(0, dataset.duration_s)


@pytest.fixture
def totals(load):
    return lambda **keys: load(TOTALS, places=PLACES, stations=STATIONS, **keys)


def test_a_place_s_traffic_goes_to_the_nearest_station(totals):
    assert totals().peak_bps == pytest.approx([3, 10])


def test_the_places_are_the_stations_by_default(load):
    assert load(TOTALS, places=PLACES).ids == ["a", "b", "c"]


def test_generated_records_keep_the_totals(totals):
    assert records(totals(hours=2), 0).bits.sum() == pytest.approx(3600 + 7200 + 18000)


def test_generated_records_lie_in_their_cell(totals):
    dataset = totals()
    assert contains(dataset.cells.polygon(0), records(dataset, 0).xy_m).all()


def test_generated_records_gather_around_their_place(totals):
    assert np.hypot(*(records(totals(), 1).xy_m.mean(axis=0) - (390, 0))) < 40


def test_the_seed_fixes_generated_records(totals):
    first, again, other = (records(totals(seed=seed), 1).xy_m for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_selecting_a_station_changes_neither_its_cell_nor_its_records(totals):
    assert totals(station_ids=["east"]).source(0) == totals().source(1)


def test_a_region_selects_stations(totals):
    assert totals(region=[300, -10, 500, 10]).ids == ["east"]


def test_a_run_that_starts_within_an_interval_gets_its_share(totals):
    dataset = totals(start="2024-03-13 20:30")
    assert records(dataset, 1).bits.sum() == pytest.approx((36000 + 3600) / 2)


def test_peaks_are_those_that_the_station_will_see(totals):
    dataset = totals(hours=2)
    assert dataset.peak_bps == pytest.approx([Traffic(dataset.source(i)).peak_bps for i in (0, 1)])


@pytest.mark.parametrize(
    ("amount", "bps"), [("bits", 10), ("bytes", 80), ("rate_kbps", 36e6), ("users", 72000)]
)
def test_each_kind_of_amount_becomes_a_scaled_rate(load, amount, bps):
    dataset = load(TOTALS.replace("bits", amount), places=PLACES, user_rate_bps=2, scale=3)
    assert dataset.peak_bps[2] == pytest.approx(3 * bps)


def test_a_packets_column_sets_the_number_of_generated_records(load):
    dataset = load("time,place,bits,packets\n2024-03-13,a,9,17", places=PLACES, interval_s=3600)
    assert len(records(dataset, 0)) == 17


def test_users_records_are_used_as_they_are(load):
    seen = records(load(RECORDS, stations=STATIONS), 0)
    assert seen.time_s.tolist() == [0, 3]
    assert seen.xy_m.tolist() == [[10, 20], [-30, 40]]
    assert seen.bits.tolist() == [120, 480]


def test_positions_that_recur_hourly_are_places_with_totals(load):
    rows = "".join(f"2024-03-13 {hour}:00,{x},0,3600\n" for hour in (10, 11) for x in (0, 300))
    dataset = load("time,x,y,bits\n" + rows)
    assert (dataset.ids, dataset.peak_bps.tolist()) == (["place-1", "place-2"], [1, 1])


def test_records_with_no_station_list_get_a_grid_that_loses_none(load):
    dataset = load(RECORDS)
    assert sum(len(records(dataset, i)) for i in range(len(dataset.ids))) == 3
    assert "700 m grid" in dataset.problems[0]


def test_a_run_can_start_at_the_second_strongest_surge(load):
    rows = (f"{1710288000 + 3600 * h},a,{ {30: 50, 70: 90}.get(h, 10) }\n" for h in range(120))
    dataset = load("time,place,bits\n" + "".join(rows), places=PLACES, start="surge:2")
    assert dataset.start == "2024-03-14T06:00:00+00:00"


def test_start_is_on_the_table_s_own_clock(load):
    dataset = load(TOTALS.replace(":00,", ":00+08:00,"), places=PLACES, start="2024-03-13 21:00")
    assert (dataset.start, dataset.peak_bps[0]) == ("2024-03-13T21:00:00+08:00", 5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"start": "2025-01-01"}, r"data\.start: .* its rows run from 2024-03-13T20:00:00 to"),
        ({"start": "teatime"}, r"data\.start: 'teatime' is not a time"),
        ({"start": "surge"}, r"data\.start: 'surge' asks for surge 1, .* has 0"),
        ({"region": [5, 5, 9, 9]}, r"data\.region: it holds no station; .* \[0, 0, 400, 0\]"),
        ({"station_ids": ["north"]}, r"data\.station_ids: .* has no station 'north'"),
    ],
)
def test_a_selection_that_finds_nothing_names_its_key(totals, keys, message):
    with pytest.raises(InputError, match=message):
        totals(**keys)


def test_degrees_and_metres_are_not_mixed(load):
    with pytest.raises(InputError, match="are in degrees, but the traffic's are in metres"):
        load(RECORDS, stations="lon,lat\n2.35,48.85\n")


@pytest.mark.parametrize("lon", [2.35, 179.999])
def test_degrees_become_true_metres(write, lon):
    east = (lon + 0.002 + 180) % 360 - 180
    first, second = load_stations(write(f"lon,lat\n{lon},60\n{east},60\n")).positions_m
    assert second - first == pytest.approx([111.6, 0], abs=0.1)


@pytest.mark.parametrize(
    "keys",
    [
        {"hour": 1},
        {"hours": 0},
        {"scale": float("nan")},
        {"region": [1, 0, 0, 1]},
        {"start": "surge 2"},
        {"time_zone": "Mars/Olympus"},
        {"encoding": "rot13"},
        {"columns": {"lon": "a", "x": "b"}},
    ],
    ids=str,
)
def test_an_impossible_setting_is_refused_by_name(keys):
    with pytest.raises(ValidationError) as error:
        DataSettings(traffic="table.csv", **keys)
    assert error.value.errors()[0]["loc"] == tuple(keys)


def test_start_can_be_a_toml_date():
    settings = DataSettings(traffic="table.csv", start=datetime(2024, 3, 13, 20))
    assert settings.start == "2024-03-13T20:00:00"


def test_settings_and_text_can_be_imported_without_numpy():
    modules = "skylease_data.settings, skylease_data.text"
    subprocess.run(
        [sys.executable, "-c", f"import sys, {modules}; sys.exit('numpy' in sys.modules)"],
        check=True,
    )


def test_white_night_overloads_seven_of_melbourne_s_sites(real_data):
    settings = load_scenario(real_data / "melbourne" / "white-night.toml").data
    dataset = load_dataset(settings, cell_radius_m=500, seed=0)
    assert (len(dataset.ids), (dataset.peak_bps > 300e6).sum()) == (125, 7)
