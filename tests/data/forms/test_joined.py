"""Generated look-alikes of GeoLife's folders, and of folders of CSV files."""

import shutil

import numpy as np
import pandas as pd
import pytest

from skylease_data.errors import InputError
from skylease_data.forms import gpx
from skylease_data.rows import read_rows
from skylease_data.settings import DataSettings
from support.tracks import crowd

TITLE = "Geolife trajectory|WGS 84|Altitude is in Feet|Reserved 3|0,2,255,My Track,0,0,2,8421376|0"


def seconds(path):
    """How long each person is present."""
    rows = read_rows(DataSettings(traffic=str(path), user_rate_bps=1))
    usable = rows.table.usable()
    present_s = np.bincount(rows.users.codes[usable], rows.bits[usable])
    return dict(zip(rows.users.values, present_s, strict=True))


@pytest.fixture
def geolife(tmp_path):
    for person, hour in [("000", 2), ("000", 5), ("001", 2)]:
        folder = tmp_path / "Geolife" / "Data" / person / "Trajectory"
        folder.mkdir(parents=True, exist_ok=True)
        fixes = [
            f"39.98{s:02},116.3184,0,492,39744.12,2008-10-23,{hour:02}:00:{s:02}"
            for s in range(0, 60, 5)
        ]
        (folder / f"{hour}.plt").write_bytes("\r\n".join([*TITLE.split("|"), *fixes, ""]).encode())
        (folder.parent / "labels.txt").write_text("Start Time\tEnd Time\tTransportation Mode\n")
    return tmp_path / "Geolife"


@pytest.mark.parametrize(
    ("part", "expected"),
    [
        ("", {"000": 120, "001": 60}),
        ("Data/000", {"000": 120}),
        ("Data/000/Trajectory", {"000": 120}),
    ],
)
def test_each_of_geolifes_folders_is_one_person(geolife, part, expected):
    assert seconds(geolife / part) == expected


def test_geolife_is_read_from_its_zip(geolife):
    assert seconds(shutil.make_archive(geolife, "zip", geolife)) == {"000": 120, "001": 60}


def test_a_geolife_file_has_its_latitude_first_and_times_in_gmt(geolife):
    path = geolife / "Data/001/Trajectory/2.plt"
    rows = read_rows(DataSettings(traffic=str(path), time_zone="Asia/Shanghai"))
    assert rows.points[0].tolist() == [116.3184, 39.98]
    assert rows.clock.iso(rows.time_s[0]) == "2008-10-23T10:00:00+08:00"


def test_another_kind_of_plt_file_is_named(geolife):
    (geolife / "plot.plt").write_text("set terminal png\n")
    with pytest.raises(InputError, match=r"plot\.plt: not in GeoLife's layout"):
        seconds(geolife)


def test_a_folder_over_the_limit_says_what_to_do(geolife, monkeypatch):
    monkeypatch.setattr(gpx, "MAX_BYTES", 1500)
    with pytest.raises(InputError, match="keep fewer of its files"):
        seconds(geolife)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("zipped", [False, True])
def test_each_csv_file_is_one_person(tmp_path, separator, zipped):
    (folder := tmp_path / "phones").mkdir()
    for name, length_s in [("ana.csv", 60), ("b,o.CSV", 30), ("cy.csv.gz", 20)]:
        table = crowd(1, length_s).drop(columns="user_id")
        table = table.assign(id=table.index, speed=1.2, remark="two\nlines")
        table.to_csv(folder / name, sep=separator, index=False)
    (folder / "empty.csv").touch()
    path = shutil.make_archive(folder, "zip", folder) if zipped else folder
    assert seconds(path) == {"ana": 60, "b_o": 30, "cy": 20}


def test_files_that_name_their_users_keep_them(tmp_path):
    for minute, table in crowd(2, 120).groupby(lambda row: row // 120):
        table.to_csv(tmp_path / f"{minute}.csv", index=False)
    assert seconds(tmp_path) == {"0": 120, "1": 120}


@pytest.mark.parametrize("spread_s", [0, 1])
def test_a_file_that_holds_a_crowd_is_not_one_person(tmp_path, spread_s):
    for seed in range(2):
        table = crowd(20, 30, seed=seed)
        table["time"] += spread_s * table.pop("user_id") / 20
        table.to_csv(tmp_path / f"{seed}.csv", index=False)
    rows = read_rows(DataSettings(traffic=str(tmp_path)))
    assert rows.tracks is None
    assert "if the rows are fixes, name their users" in rows.table.notes[-1]


def test_files_with_different_headers_are_named(tmp_path):
    crowd(1).to_csv(tmp_path / "ana.csv", index=False)
    pd.DataFrame({"name": ["ana"], "age": [30]}).to_csv(tmp_path / "people.csv", index=False)
    with pytest.raises(InputError, match=r"ana\.csv, people\.csv, whose headers differ"):
        seconds(tmp_path)
