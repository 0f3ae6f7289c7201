"""A station list's column of capacities."""

import numpy as np
import pytest

from skylease_data.errors import InputError
from skylease_data.settings import DataSettings, SiteColumns
from skylease_data.stations import load_stations

TOTALS = "time,place,bps\n2025-05-10 18:00,a,5\n2025-05-10 18:00,b,5\n"


def listed(header, first="450", second=""):
    return f"id,x_m,y_m,{header}\na,0,0,{first}\nb,900,0,{second}\n"


@pytest.mark.parametrize(
    ("header", "value"),
    [("capacity_bps", "450e6"), ("Capacity (Mbps)", "450"), ("DL capacity [Gbit/s]", "0.45")],
)
def test_a_capacity_is_in_its_headers_unit_and_a_blank_is_none(write, header, value):
    stations = load_stations(write(listed(header, value)))
    np.testing.assert_equal(stations.capacities_bps, [450e6, np.nan])
    assert not stations.problems
    assert f"the capacity from {header!r}" in stations.reading[0]


@pytest.mark.parametrize("header", ["capacity", "capacity_kwh", "capacity (GB)"])
def test_a_capacity_that_is_no_data_rate_is_not_taken_unasked(write, header):
    stations = load_stations(write(listed(header)))
    assert np.isnan(stations.capacities_bps).all()
    assert "took no capacities" in stations.problems[0]


def test_another_links_capacity_is_not_the_stations(write):
    content = listed("backhaul_capacity_mbps,ul_capacity_mbps,capacity_mbps", "1,2,3", ",,")
    assert load_stations(write(content)).capacities_bps[0] == 3e6


def test_a_named_column_with_no_unit_is_in_bits_a_second_unless_it_is_tiny(write):
    columns = SiteColumns(capacity="limit")
    assert load_stations(write(listed("limit", "2e8")), columns=columns).capacities_bps[0] == 2e8
    with pytest.raises(InputError, match="'limit' is at most 450, which is too little"):
        load_stations(write(listed("limit")), columns=columns)


@pytest.mark.parametrize("value", ["0", "-3", "fast", "1e308"])
def test_a_bad_capacity_keeps_its_station_and_gets_a_note(write, value):
    stations = load_stations(write(listed("capacity_mbps", "450", value)))
    np.testing.assert_equal(stations.capacities_bps, [450e6, np.nan])
    assert "'capacity_mbps' is not a positive number of Mbit/s (row 3)" in stations.problems[0]


@pytest.mark.parametrize("key", ["places", "stations"])
def test_a_data_set_has_the_capacities_of_its_selected_stations(load, key):
    keys = {key: listed("peak_mbps", "1", "2"), "station_columns": {"capacity": "peak_mbps"}}
    assert load(TOTALS, interval_s=60, station_ids=["b"], **keys).capacities_bps.tolist() == [2e6]


def test_the_key_is_not_dumped_until_it_is_set():
    assert "capacity" not in DataSettings(traffic="t.csv").model_dump()["station_columns"]
