"""One table, saved in many ways, gives one result or a message that names the setting."""

import gzip
import re
from datetime import UTC, datetime

import numpy as np
import pytest

from skylease_data.numbers import id_key, parse_numbers
from skylease_data.series import read_series
from skylease_data.settings import Spelling
from skylease_data.times import parse_times
from skylease_orchestrator.errors import InputError

TRAFFIC = """\
time,place,bytes
2024-03-13 20:00,Opéra,4500.5
2024-03-13 20:00,Gare du Nord,900
2024-03-13 21:00,Opéra,9000.25
2024-03-13 21:00,Gare du Nord,450
"""
PLACES = "id,lon,lat\nOpéra,2.3316,48.872\nGare du Nord,2.3553,48.8809\n"
MOMENT_S = datetime(2024, 3, 13, 20, 30, tzinfo=UTC).timestamp()


def in_header(change):
    return lambda text: re.sub(r".*", lambda line: change(line[0]), text, count=1)


SAVED = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "decomposed accents": lambda text: text.replace("é", "e\u0301"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "quotes": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "padding": lambda text: text.replace(",", " , "),
    "capitals": in_header(str.upper),
    "title rows": lambda text: "Traffic report, March\nExported by: ops\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "trailing separators": lambda text: text.replace("\n", ",\n"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_tables_give_one_result_however_they_were_saved(load, saved):
    dataset = load(saved(TRAFFIC), places=saved(PLACES), hours=2)
    assert dataset.ids == ["Opéra", "Gare du Nord"]
    assert dataset.peak_bps == pytest.approx([9000.25 * 8 / 3600, 900 * 8 / 3600])
    assert (dataset.start, dataset.origin) == ("2024-03-13T20:00:00", (2.3316, 48.872))


def test_a_guessed_code_page_is_noted_with_its_setting(load):
    [note] = load(TRAFFIC.encode("cp1252"), places=PLACES).problems
    assert "Windows-1252" in note
    assert "data.encoding" in note


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-13T20:30:00",
        "2024-03-13T20:30:00.000Z",
        "2024-03-14 04:30:00 +08:00",
        "2024-03-13T15:30-0500",
        "2024/3/13 20:30",
        "2024年3月13日 20:30",
        "13/03/2024 20:30",
        "13.03.24 20:30",
        "3/13/24 8:30 PM",
        " 13-MAR-2024 20:30",
        "March 13, 2024 8:30 pm",
        "Wed, 13 Mar 2024 20:30:00 GMT",
        "202403132030",
        "20240313T203000",
        "1710361800",
        "1710361800000",
        "1.7103618e+09",
    ],
)
def test_usual_spellings_of_a_time_are_read(text):
    assert parse_times([text], Spelling())[0] == [MOMENT_S]


@pytest.mark.parametrize("text", ["soon", "2024-02-30 10:00", "March 13", "2024-03-13 25:00"])
def test_what_is_not_a_whole_time_is_not_guessed(text):
    assert np.isnan(parse_times([text], Spelling())[0]).all()


@pytest.mark.parametrize("text", ["1234,5", "1,234.5", "1.234,5", "1 234,5", "1.2345e+03"])
def test_usual_spellings_of_a_number_are_read(text):
    assert parse_numbers([text], None) == [1234.5]


def test_24_00_ends_its_day():
    (late, early), _ = parse_times(["2024-03-13 24:00", "2024-03-14 00:00"], Spelling())
    assert late == early


def test_a_date_column_completes_times_of_day(write):
    series = read_series(write("date,time,value\n2024-03-13,20:30,1\n2024-03-13,21:30,2\n"))
    assert series.time_s.tolist() == [MOMENT_S, MOMENT_S + 3600]


AMBIGUOUS = {
    "date_order": ("01/02/2024 10:00;1\n01/02/2024 11:00;2", "mdy", "2024-01-02T10:00:00", 1),
    "decimal": ("2024-01-02;1,234\n2024-01-03;2", ",", "2024-01-02T00:00:00", 1.234),
    "time_unit": ("45364.5;1\n45365.5;2", "excel", "2024-03-13T12:00:00", 1),
    "time_zone": (
        "2024-01-02 10:00 CST;1\n2024-01-02 11:00 CST;2",
        "Asia/Shanghai",
        "2024-01-02T10:00:00+08:00",
        1,
    ),
}


@pytest.mark.parametrize("setting", AMBIGUOUS)
def test_an_ambiguous_value_names_its_row_and_the_setting(write, setting):
    option = "--" + setting.replace("_", "-")
    with pytest.raises(InputError, match=f"row 2, column .* set {option} to"):
        read_series(write("time;value\n" + AMBIGUOUS[setting][0]))


@pytest.mark.parametrize("setting", AMBIGUOUS)
def test_the_setting_decides_an_ambiguous_value(write, setting):
    rows, choice, start, value = AMBIGUOUS[setting]
    series = read_series(write("time;value\n" + rows), spelling=Spelling(**{setting: choice}))
    assert (series.clock.iso(series.time_s[0]), series.values[0]) == (start, value)


def test_a_scenario_is_told_its_own_key_for_an_ambiguity(load):
    with pytest.raises(InputError, match=r"set data\.date_order"):
        load(TRAFFIC.replace("2024-03-13", "01/02/2024"), places=PLACES)


@pytest.mark.parametrize(("one", "other"), [("7", "007"), ("7", "7.0"), ("100000", "1e+05")])
def test_ids_match_after_a_spreadsheet_has_rewritten_them(one, other):
    assert id_key(one) == id_key(other)
