"""No row is used or left out silently, and a table that cannot be read says why."""

import pytest

from skylease_data.dataset import load_stations
from skylease_data.tables import layout
from skylease_models.traffic.source import Traffic
from skylease_orchestrator.errors import InputError

STATIONS = "id,lon,lat\na,2.35,48.85\n"
RECORDS = """\
time,lon,lat,bits
2024-03-13 20:00:00,2.3501,48.8501,1
2024-03-13 20:00:01,2.3502,48.8502,10
2024-03-13 20:00:03,2.3503,48.8503,100
"""
TOTALS = "time,place,bits\n2024-03-13 20:00,a,3600\n2024-03-13 21:00,a,3600\n"


def total_bits(dataset):
    return Traffic(dataset.source(0)).records(0, dataset.duration_s).bits.sum()


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("2024-03-13 20:00:09,2.35,48.85,", "blank or unreadable 'bits'"),
        ("2024-03-13 20:00:09,2.35,48.85,#N/A", "blank or unreadable 'bits'"),
        ("2024-03-13 20:00:09,2.35,48.85,inf", "blank or unreadable 'bits'"),
        ("2024-03-13 20:00:09,2.35,48.85,-5", "negative 'bits'"),
        ("Total,2.35,48.85,111", "unreadable time, such as 'Total'"),
        ("2024-03-13 20:00:09,,48.85,5", "blank or unreadable position"),
        ("2024-03-13 20:00:09,0,0,5", "stray position 0°, 0°"),
        ("2024-03-13 20:00:09,2.35,98.85,5", "impossible longitude or latitude"),
        ("2024-03-13 20:00:09,48.85,2.35,5", "stray, far-off position"),
        ("2024-03-13 20:00:09,2.37,48.85,5", "more than 500 m from every station"),
        ("2024-03-13 20:00:01,2.3502,48.8502,10", "repeating an earlier row"),
    ],
)
def test_a_bad_row_is_left_out_and_reported_by_number(load, row, reason):
    dataset = load(RECORDS + row, stations=STATIONS)
    [note] = dataset.problems
    assert total_bits(dataset) == 111
    assert "left out 1 row" in note
    assert reason in note
    assert note.endswith("(row 5)")


def test_row_numbers_count_title_rows_and_empty_rows(load):
    [note] = load(f"Title\n\n{RECORDS}\nnever,2.35,48.85,1", stations=STATIONS).problems
    assert note.endswith("(row 8)")


@pytest.mark.parametrize("title", ["", "Title\n"])
def test_row_numbers_hold_in_a_long_file(load, title):
    table = title + RECORDS + ",,,\n" * 70_000 + "never,2.35,48.85,1"
    [note] = load(table, stations=STATIONS).problems
    assert note.endswith(f"(row {len(table.splitlines())})")


def test_many_bad_rows_are_counted_and_the_first_ten_are_listed(load):
    bad = "".join(f"2024-03-13 20:01:{second},2.35,48.85,-1\n" for second in range(10, 35))
    [note] = load(RECORDS + bad, stations=STATIONS).problems
    assert "left out 25 rows" in note
    assert note.endswith("13, 14 and 15 more)")


def test_repeated_rows_can_be_kept_and_are_still_reported(load):
    dataset = load(RECORDS + RECORDS.splitlines()[1], stations=STATIONS, repeats="keep")
    assert total_bits(dataset) == 112
    assert "kept 1 row repeating" in dataset.problems[0]


def test_an_unknown_place_is_reported_with_its_id(load):
    [note] = load(TOTALS + "2024-03-13 20:00,zz,5", places=STATIONS).problems
    assert note.endswith("lacks, such as 'zz' (row 4)")


def test_two_totals_for_one_place_and_time_are_added_up_and_reported(load):
    dataset = load(TOTALS + "2024-03-13 20:00,a,7200", places=STATIONS)
    assert dataset.peak_bps == pytest.approx([3])
    assert "added up 1 row" in dataset.problems[0]


def test_a_station_with_an_earlier_one_s_id_is_left_out(write):
    stations = load_stations(write("id,x,y\n7,0,0\n007,90,0\n"))
    assert stations.ids == ["7"]
    assert stations.notes[0].endswith("with the id of an earlier row (row 3)")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("", "the file is empty"),
        ("time,lon,lat,bits\n", "no rows below the header"),
        (RECORDS.replace("bits", "fare"), r"no amount column among .*fare.*data\.columns\.bytes"),
        (RECORDS.replace("lat", "up"), r"no lat column .*data\.columns\.lat"),
        (RECORDS.replace("lon,lat", "lon a,lon b"), "could be 'lon a' or 'lon b'"),
        (RECORDS.replace("lon,lat", "X,Y"), "x and y look like degrees"),
        (RECORDS + "2024-03-13,2.35,48.85,1,500", "row 5 has more fields than the header"),
        (RECORDS + '"2024-03-13,2.35,48.85,1', "row 5 opens a quote that never ends"),
        (RECORDS.replace(",1", ",-1"), "no row can be used\n.*3 rows with a negative"),
        (TOTALS + "2024-03-13 21:00,b,1", r"name the list that locates them with data\.places"),
    ],
    ids=range(10),
)
def test_a_table_that_cannot_be_used_says_why(load, table, cause):
    with pytest.raises(InputError, match=rf"traffic\.csv: .*{cause}"):
        load(table)


def test_a_named_column_that_is_missing_names_its_key(load):
    with pytest.raises(InputError, match=r"data\.columns\.time is 'when', but the columns are"):
        load(RECORDS, columns={"time": "when"})


def test_too_many_rows_are_refused_before_they_are_parsed(load):
    with pytest.raises(InputError, match="over the limit of 8,000,000 rows"):
        load(RECORDS + '"' + "\n" * layout.MAX_ROWS)
