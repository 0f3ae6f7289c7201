"""Operators' exports: which columns give the place, the time and the amount."""

import numpy as np
import pytest

from skylease_data.errors import InputError
from skylease_data.series import read_series
from skylease_data.settings import Spelling
from support.tables import delimited

HOURS = ["2025-05-13 20:00", "2025-05-13 21:00"]
CELLS = [(site, cell) for site in (701, 702) for cell in (1, 2, 3)]
EXPORT = "Begin Time,eNodeB ID,ENBFunction Name,Cell ID,Cell Name,Load (bps)\n" + delimited(
    (hour, site, f"S{site}", cell, f"S{site}_{cell}", site + cell)
    for hour in HOURS
    for site, cell in CELLS
)


def table(header, *cells):
    return delimited([[f"time,{header}"], *([hour, *cells] for hour in HOURS)])


def test_a_list_of_sites_gets_each_site_s_cells_and_not_each_cell_number_s(load):
    dataset = load(EXPORT, places="No,eNodeB ID,x_m,y_m\n1,701,0,0\n2,702,900,0\n3,703,1800,0")
    assert dataset.peak_bps.tolist() == [3 * 703, 3 * 704, 0]


def test_a_list_of_cells_is_matched_by_name_when_cell_numbers_repeat(load):
    rows = delimited((cell, f"S{site}_{cell}", site, cell) for site, cell in CELLS)
    dataset = load(EXPORT, places=f"Cell ID,Cell Name,x_m,y_m\n{rows}")
    assert dataset.peak_bps.tolist() == [site + cell for site, cell in CELLS]


@pytest.mark.parametrize(("station", "bps"), [("S702_3", 705), ("S701", 3 * 703), (702, 3 * 704)])
def test_one_cell_or_site_can_be_chosen_with_no_list(load, station, bps):
    assert load(EXPORT, station_ids=[station]).peak_bps.tolist() == [bps]


@pytest.mark.parametrize(
    "text",
    [
        "DATE_ID,HOUR_ID,users\n2025-05-13,20,1\n2025-05-13,21,2",
        "Date,Hour,Minute,users\n2025-05-13,20,0,1\n2025-05-13,20,15,2",
        "year,month,day,hour,users\n2025,5,13,20,1\n2025,5,13,21,2",
    ],
    ids=range(3),
)
def test_a_time_can_be_spread_over_columns(write, text):
    series = read_series(write(text))
    assert (series.clock.iso(series.time_s[0]), *series.values) == ("2025-05-13T20:00:00", 1, 2)


@pytest.mark.parametrize(
    "header",
    [
        "UL Volume (MB),DL Volume (Gbyte),Total Volume (GB)",
        "DL User Throughput (Mbps),DL Traffic (GB),PRB (%)",
        "L.Thrp.DL.LastTTI (GB),L.Thrp.DL (GB),L.Thrp.UL (GB)",
        "imsi,Trafic (Go),Taux (%)",
    ],
)
def test_the_amount_is_the_whole_downlink_volume(load, header):
    assert load(table(header, 1, 4.5, 2)).peak_bps.tolist() == [1e7]


@pytest.mark.parametrize(
    ("role", "header"), [("bits", "Data (MB)"), ("rate", "Data (GB)"), ("users", "dl_mbps")]
)
def test_a_setting_that_contradicts_a_header_is_refused(load, role, header):
    with pytest.raises(InputError, match=f"data.columns.{role} is .* but its header says"):
        load(table(header, 1), columns={role: header})


def test_a_stated_unit_overrules_the_header_and_the_notes_say_so(load):
    dataset = load(table("Data (MB)", 4.5), unit="GB")
    assert dataset.peak_bps.tolist() == [1e7]
    assert "though its header says Mbytes" in dataset.reading[0]


@pytest.mark.parametrize(
    "name", ["user_id", "UserID", "IMSI", "user_no", "caller", "phone_number", "cell", "antenna"]
)
def test_an_id_is_counted_and_never_summed(write, name):
    log = f"time,{name}\n2025-05-13 20:03,700\n2025-05-13 20:17,800\n2025-05-13 21:40,700"
    assert read_series(write(log)).values.tolist() == [2, 1]


def test_a_log_with_one_row_for_each_step_is_doubted(write):
    assert "name it with --value" in read_series(write(table("user", 5))).notes[0]


def test_sessions_at_their_stations_positions_are_counted_for_each_station(load):
    rows = delimited(
        (f"2025-05-13 20:00:{user:02}", 900 * (user > 3), 0, user) for user in range(6)
    )
    dataset = load(f"start time,x_m,y_m,user id\n{rows}", user_rate_bps=1)
    assert dataset.peak_bps.tolist() == [4, 2]


def test_a_wide_table_takes_its_unit_from_its_title_and_leaves_out_its_total(load):
    dataset = load("Traffic (GB)\n\n" + table("7,8,Total", 4.5, 9, 13.5), station_ids=[8])
    assert dataset.peak_bps.tolist() == [2e7]
    assert "as the title says; not 'Total'" in dataset.reading[0]


def test_columns_of_different_measures_are_not_taken_for_places(write):
    with pytest.raises(InputError, match="found no value column"):
        read_series(write(table("rsrp_1,rsrp_2,cqi_1", 1, 2, 3)))


def test_uneven_rates_hold_until_their_place_s_next_sample_in_history_too(load):
    minutes = np.cumsum(np.random.default_rng(0).uniform(1, 9, 60))
    rows = delimited((round(1.7e9 + 60 * each), "a", 50) for each in minutes)
    dataset = load(f"time,place,mbps\n{rows}", start=1_700_007_200, history=True)
    [crowd] = dataset.source(0).crowds
    np.testing.assert_allclose([step.rate_bps for step in crowd.steps], 50e6)
    np.testing.assert_allclose(dataset.history(0).rates_bps[2:], 50e6)


@pytest.mark.parametrize("span", ["{0:02}:00-{1:02}:00", "{0}:00 - {0}:59", "{0:02}:00~{1:02}:00"])
@pytest.mark.parametrize("mark", [",", " "])
def test_an_hour_written_as_a_span_is_its_start_and_has_no_offset(write, span, mark):
    rows = [[f"2025-05-13{mark}{span.format(hour, hour + 1)}", hour] for hour in range(24)]
    series = read_series(write(delimited([[f"date{mark}time,bytes"], *rows])))
    assert series.clock.iso(series.time_s[0]) == "2025-05-13T00:00:00"
    assert (series.step_s, series.values.tolist()) == (3600, list(range(24)))


def test_an_offset_west_of_greenwich_is_not_the_end_of_a_span(write):
    series = read_series(write("time,bytes\n2025-05-13 04:00-05:00,1\n2025-05-13 05:00-05:00,2"))
    assert series.clock.iso(series.time_s[0]) == "2025-05-13T04:00:00-05:00"


def test_a_downlink_volume_with_no_unit_serves_a_series_and_else_asks_for_the_unit(write, load):
    text = table('Cell Avail,"PDCP SDU Volume, DL","PDCP SDU Volume, UL"', 100, 450, 9)
    assert read_series(write(text)).values.tolist() == [450, 450]
    with pytest.raises(InputError, match=r"Volume, DL' seems to be the amount.*data\.unit"):
        load(text)
    assert load(text, unit="MB").peak_bps.tolist() == [1e6]


def test_a_cell_is_found_by_the_name_within_its_description(load):
    text = table("Cell,Load (bps)", '"eNodeB Function Name=S, Cell Name=S_2, eNodeB ID=5"', 7)
    assert load(text, places="id,x_m,y_m\nS_1,0,0\nS_2,900,0").peak_bps.tolist() == [0, 7]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("location(latitude/longitude)", "50.5/10.25"),
        ("lon_lat", '"(10.25, 50.5)"'),
        ("geometry", "POINT (10.25 50.5)"),
    ],
)
def test_one_column_can_hold_a_whole_position(load, header, cell):
    listed = load(table("cell,bytes", 1, 5), places=f"id,{header}\n1,{cell}")
    assert listed.origin == load(table(f"{header},bytes", cell, 5)).origin == (10.25, 50.5)


def test_a_column_for_each_time_is_named_as_the_cause(write):
    with pytest.raises(InputError, match="a column for each time; transpose it"):
        read_series(write(f"cell,{','.join(HOURS)},2025-05-13 22:00\nA,1,2,3\nB,4,5,6"))


@pytest.mark.parametrize(("amount", "doubted"), [(lambda i: i * 9, True), (lambda i: i % 9, False)])
def test_running_totals_are_doubted(write, load, amount, doubted):
    text = delimited([["time,rx_bytes"], *((1747000800 + 60 * i, amount(i)) for i in range(50))])
    for notes in (read_series(write(text)).notes, load(text).notes):
        assert ("running totals" in " ".join(notes)) is doubted


def test_degrees_between_semicolons_have_no_thousands(load):
    assert load(table("cell,bytes", 1, 5), places="id;lon;lat\n1;10.250;50,500").origin == (
        10.25,
        50.5,
    )


def test_a_spreadsheet_s_day_numbers_can_stand_beside_times_of_day(write):
    path = write("Date,Time,bytes\n45790,20:00,1\n45790,21:00,2")
    with pytest.raises(InputError, match="--time-unit to 'excel'"):
        read_series(path)
    series = read_series(path, spelling=Spelling(time_unit="excel"))
    assert series.clock.iso(series.time_s[0]) == "2025-05-13T20:00:00"


def test_one_station_s_series_says_when_the_list_lacks_the_station(load):
    with pytest.raises(InputError, match="no station 'C'; its ids are such as 'A', 'B'"):
        load(table("bytes", 5), stations="id,x_m,y_m\nA,0,0\nB,900,0", station_ids=["C"])


def test_one_time_a_century_from_the_rest_is_refused_at_once(write):
    with pytest.raises(InputError, match=r"to 2125-05-13T20:00:00 .* look for a stray time"):
        read_series(write(table("bytes", 5) + "2025-05-13 22:00,5\n2125-05-13 20:00,5"))
