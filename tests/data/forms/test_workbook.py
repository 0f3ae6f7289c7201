"""Workbooks, laid out as vendors' network managers export them."""

from datetime import datetime, timedelta

import openpyxl
import pytest

from skylease_data.dataset import load_dataset
from skylease_data.errors import InputError
from skylease_data.series import read_series
from skylease_data.settings import DataSettings, Spelling
from support.tables import saved, workbook

HOURS = [datetime(2025, 5, 13, 22) + timedelta(hours=hour) for hour in range(4)]
HEADER = ["Begin Time", "Cell Name", "DL Data Total Volume (Gbyte)"]


def sheet(amount):
    return [HEADER, *([hour, cell, amount] for hour in HOURS for cell in "ab")]


def test_an_export_is_read_past_its_titles_its_other_sheets_and_its_nil(write):
    rows = [
        ["History query"],
        ["Saved", datetime(2025, 6, 1)],
        [],
        HEADER,
        [HOURS[0], "a", 1.5],
        ["2025-05-13 23:00:00", "a", "2.25"],
        [HOURS[2], "a", "NIL"],
        [HOURS[3], "a", 4],
        ["Total 4 Records"],
    ]
    series = read_series(write(workbook(About=[["KPI", "Formula"], ["x", "y"]], Data=rows)))
    assert series.values.tolist() == pytest.approx([1.5, 2.25, float("nan"), 4], nan_ok=True)
    assert series.clock.iso(series.time_s[0]) == "2025-05-13T22:00:00"
    assert "sheet 'Data'" in series.reading[0]
    assert [note[-7:] for note in series.notes[:2]] == ["(row 9)", "(row 7)"]


def test_sheets_that_cover_the_same_rows_are_not_added_up_but_chosen(write):
    path = write(workbook(LTE=sheet(1), NR=sheet(5)))
    with pytest.raises(InputError, match="any of the sheets 'LTE', 'NR'; choose one with --sheet"):
        read_series(path)
    assert read_series(path, spelling=Spelling(sheet="nr")).values.tolist() == [10] * 4


def test_one_workbook_can_hold_the_traffic_and_the_places(write):
    places = [["Cell Name", "Lon", "Lat"], ["b", 10, 50], ["a", 10.1, 50]]
    path = write(workbook(Sites=places, KPI=sheet(4.5)))
    dataset = load_dataset(DataSettings(traffic=path, places=path), cell_radius_m=500, seed=0)
    assert (dataset.ids, dataset.peak_bps.tolist()) == (["b", "a"], [1e7, 1e7])


def test_a_date_that_is_merged_down_its_hours_belongs_to_each(write):
    book = openpyxl.Workbook()
    for row in [["Date", "Hour", "Users"], [HOURS[0].date(), 22, 1], [None, 23, 2]]:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    assert read_series(write(saved(book))).values.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (workbook(Empty=[]), "the workbook is empty"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "not a workbook that can be read"),
        (b"<html><table><tr><td>1", "HTML or XML; save it as .xlsx or CSV"),
    ],
    ids=["empty", "damaged", "a page named .xls"],
)
def test_a_workbook_that_cannot_be_read_says_why(write, content, cause):
    with pytest.raises(InputError, match=f"kpi.xls: .*{cause}"):
        read_series(write(content, "kpi.xls"))
