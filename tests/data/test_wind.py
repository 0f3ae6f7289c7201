"""Wind tables. All are generated here."""

import math
from datetime import datetime

import pytest

from skylease_data import wind
from skylease_data.errors import InputError
from skylease_data.wind import read_wind

H = 3600
PLACE = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
MELBOURNE = PLACE + "-37.8,145.0,18.0,39600,Australia/Melbourne,GMT+11\n\n"
IN_UTC = PLACE + "-37.8,145.0,NaN,0,GMT,GMT\n\n"
HEADER = "time,wind_speed_10m (km/h),wind_direction_10m (°)"
WEST_THEN_NORTH = [(0, 10, 0), (H, 0, -5)]


def table(header=HEADER, cells=("36,270", "18,0"), first=17, step=1, lead=""):
    rows = [f"{lead}2014-02-22T{first + step * i:02}:00,{each}" for i, each in enumerate(cells)]
    return "\n".join([header, *rows, ""])


@pytest.fixture
def read(tmp_path):
    def read(text, start="2014-02-22T17:00", duration_s=2 * H, **more):
        (path := tmp_path / "wind.csv").write_bytes(text.encode())
        start = start and datetime.fromisoformat(start)
        return read_wind(path, start=start, duration_s=duration_s, **more)

    return read


def notes(found):
    return "\n".join(found.notes)


@pytest.mark.parametrize(
    "text",
    [
        MELBOURNE + table(),
        "\ufeff" + (MELBOURNE + table()).replace("\n", "\r\n"),
        (MELBOURNE + table()).replace(",", ";").replace(".", ","),
        MELBOURNE + table("time,windspeed_10m (km/h),winddirection_10m (°)"),
        MELBOURNE + f"{HEADER}\n1393048800,36,270\n1393052400,18,0\n",
        MELBOURNE
        + table(HEADER.replace(",", ",wind_gusts_10m (km/h),", 1), ["70,36,270", "70,18,0"]),
        MELBOURNE + table(cells=["99,9"]) + "\n" + table(HEADER + ",rain (mm)"),
        MELBOURNE
        + table()
        + "\ntime,wind_speed_10m_max (km/h),wind_direction_10m_dominant (°)\n2014-02-22,50,10\n",
        "Mast 4\n\n" + table("Timestamp,WindSpeed [m/s],WindDir", ["10,W", "5,N"]),
        table("time,speed_mps,direction_to", ["10,90°", "5,180°"]),
        "Date;Time;Wind (m/s);Direction\n22.02.2014;18:00;5,0;360\n22.02.2014;17:00;10,0;270\n",
        "time_s,speed (m/s),direction\n0,10,270\n3600,5,0\n",
    ],
)
def test_each_form_gives_the_airs_velocity(read, text):
    found = read(text)
    assert (found.rows, found.height_m) == (WEST_THEN_NORTH, 10)


@pytest.mark.parametrize(
    ("unit", "mps"),
    [("m/s", 1), ("km/h", 0.27778), ("mp/h", 0.44704), ("mph", 0.44704), ("kn", 0.51444)],
)
def test_the_header_gives_the_unit(read, unit, mps):
    found = read(table(HEADER.replace("km/h", unit)))
    assert found.rows[0][1] == pytest.approx(36 * mps, rel=1e-4)


@pytest.mark.parametrize(("high", "taken"), [("72,90", (80, -20)), ("NaN,NaN", (10, 10))])
def test_the_height_nearest_to_flight_is_taken_if_it_has_values(read, high, taken):
    header = f"{HEADER},wind_speed_80m (km/h),wind_direction_80m (°)"
    found = read(MELBOURNE + table(header, [f"36,270,{high}"] * 2))
    assert (found.height_m, found.rows[0][1]) == taken


def test_the_finer_section_is_taken(read):
    quarters = [f"2014-02-22T17:{minute:02},36,270,1" for minute in range(0, 60, 15)]
    text = MELBOURNE + "\n".join([f"{HEADER},is_day", *quarters, "", table()])
    assert [row[0] for row in read(text, duration_s=H).rows] == [0, 900, 1800, 2700]


@pytest.mark.parametrize(("origin", "east_mps"), [(None, -1), ((144.9, -37.8), 10)])
def test_the_nearest_location_is_taken_or_else_the_first(read, origin, east_mps):
    places = "0,-33.9,151.2,9,39600,Australia/Sydney,AEDT\n"
    places += "1,-37.8,145,9,39600,Australia/Melbourne,AEDT\n"
    rows = table(f"location_id,{HEADER}", ["3.6,90"] * 2, lead="0,") + table("", lead="1,")
    found = read(f"location_id,{PLACE}{places}\n{rows}", origin=origin)
    assert found.rows[0][1] == east_mps
    assert "one of 2 locations" in notes(found)


@pytest.mark.parametrize(
    ("text", "start"),
    [
        (MELBOURNE + table(), "2014-02-22T06:00Z"),
        (IN_UTC + table(first=6), "2014-02-22T17:00+11:00"),
        (table(HEADER.replace("time", "time (UTC)"), first=6), "2014-02-22T17:00+11:00"),
        (table(), "2014-02-22T17:00+11:00"),
        (table().replace(":00,", ":00+11:00,"), "2014-02-22T17:00"),
        # Downloaded in winter, the table has winter's offset for a summer's day.
        (MELBOURNE.replace("39600", "36000") + table(first=16), "2014-02-22T17:00"),
    ],
)
def test_the_tables_clock_is_matched_to_the_runs(read, text, start):
    assert read(text, start).rows == WEST_THEN_NORTH


def test_the_row_in_force_at_the_start_is_first_and_rows_after_the_flights_home_are_dropped(read):
    found = read(
        table(cells=[f"{3.6 * hour},270" for hour in range(24)], first=0), "2014-02-22T05:30", H
    )
    assert found.rows == [(0, 5, 0), *(((hour - 5.5) * H, hour, 0) for hour in range(6, 10))]


def test_a_run_with_no_date_begins_at_the_first_row_and_keeps_the_last(read):
    found = read(IN_UTC + table(), None, 9 * H)
    assert found.rows == WEST_THEN_NORTH
    assert "begins at the first row" in notes(found)
    assert "holds from then on" in notes(found)


def test_a_run_with_no_date_skips_unreadable_first_rows(read):
    assert read(table(cells=["NaN,NaN", "36,270", "18,0"]), None).rows == WEST_THEN_NORTH


def test_a_run_with_no_end_keeps_the_last_row(read):
    found = read(table(), duration_s=math.inf)
    assert found.rows == WEST_THEN_NORTH
    assert "holds from then on" in notes(found)


@pytest.mark.parametrize("missing", ["NaN,NaN", ",", "-999,0", "999.9,0"])
def test_a_row_with_no_speed_is_left_out_with_a_note(read, missing):
    found = read(table(cells=["36,270", missing, "18,0"]))
    assert [row[0] for row in found.rows] == [0, 2 * H]
    assert "first is row 3" in notes(found)


def test_a_speed_with_no_direction_is_kept(read):
    found = read(table(cells=["36,270", "72,VRB"]))
    assert found.rows[1] == (H, 20, 0)
    assert "direction in 1 row" in notes(found)


def test_of_rows_with_one_time_the_strongest_is_kept(read):
    found = read(table() + "2014-02-22T17:00,4,90\n")
    assert found.rows == WEST_THEN_NORTH
    assert "first is row 4" in notes(found)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "found no rows"),
        (MELBOURNE + table("time,wind_speed_10m (km/h),rain (mm)"), "found no rows"),
        (table("time,speed,direction"), "'speed' has no unit"),
        (table(cells=["NaN,NaN"] * 2), "no row has a readable"),
        (table(first=18), "do not cover the run, which begins at 2014-02-22T17:00"),
        (table(first=16), "do not cover the run"),
        (table(cells=["9,9", *["NaN,NaN"] * 8, "9,9"], first=10), "no wind between"),
        (IN_UTC + table(), r"in UTC.*data\.time_zone"),
        (table().replace("2014-02-22T", "01/02/2014 "), "row 2: .* day or the month first"),
        (table().replace("2014-02-22T", ""), "row 2: '17:00' is not a time"),
        (MELBOURNE.replace("39600", "eleven") + table(), "utc_offset_seconds is 'eleven'"),
    ],
)
def test_a_table_that_cannot_serve_the_run_is_refused(read, text, cause):
    with pytest.raises(InputError, match=rf"wind\.csv: .*{cause}"):
        read(text)


def test_a_run_with_no_end_must_begin_within_the_table(read):
    with pytest.raises(InputError, match="do not cover"):
        read(table(first=3), duration_s=math.inf)


@pytest.mark.parametrize(("module", "limit"), [(wind, "MAX_ROWS"), (wind.columns, "MAX_BYTES")])
def test_a_table_past_a_limit_is_refused(read, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(InputError, match="the limit of 1"):
        read(table())


def test_a_log_of_every_second_keeps_the_strongest_row_of_each_minute(read):
    rows = "".join(f"{s},{9 if s == 70 else 4},270\n" for s in range(180))
    found = read("time_s,speed (m/s),direction\n" + rows, start=None, duration_s=180)
    assert found.rows == [(0, 4, 0), (60, 9, 0), (120, 4, 0)]
    assert "the strongest stands for it" in notes(found)


def test_one_note_says_where_a_run_begins_if_the_first_row_is_unreadable(read):
    found = read(IN_UTC + table(cells=("NaN,90", "36,270", "18,0")), None)
    assert found.rows == WEST_THEN_NORTH
    [note] = found.notes[1:]
    assert "begins at the first readable row, '2014-02-22T18:00'" in note
