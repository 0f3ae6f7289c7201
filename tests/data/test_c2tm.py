"""Generated files in the shape of the paper's data set."""

import pytest

from skylease_data.c2tm import city_series, read_c2tm
from skylease_data.dataset import load_dataset, load_stations
from skylease_data.settings import DataSettings
from skylease_data.tables import columns
from support.c2tm import FIRST_HOUR, write_c2tm, zip_c2tm

STATIONS = 30


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("c2tm") / "traceset"


@pytest.fixture(scope="module", autouse=True)
def traffic(folder):
    return write_c2tm(folder, stations=STATIONS, rows=5000, surge_hours=range(42, 46))


def load(path, **keys):
    return load_dataset(DataSettings(traffic=str(path), **keys), cell_radius_m=500, seed=0)


@pytest.mark.parametrize(
    "form",
    [zip_c2tm, lambda path: path, lambda path: path.parent, lambda p: p / "cellular_traffic.csv"],
    ids=["zip", "folder", "folder above", "csv"],
)
def test_each_form_of_the_download_gives_each_station_its_own_load(folder, traffic, form):
    dataset = load(form(folder), hours=192)
    assert dataset.peak_bps == pytest.approx(traffic.groupby("bs").bytes.max() * 8 / 3600)
    assert dataset.problems == []


@pytest.mark.parametrize("long_table_lines", [0, 10**6], ids=["long", "short"])
def test_the_frame_holds_every_row(folder, traffic, monkeypatch, long_table_lines):
    monkeypatch.setattr(columns, "LONG_TABLE_LINES", long_table_lines)
    frame = read_c2tm(folder)
    assert frame.bs.tolist() == traffic.bs.astype(str).tolist()
    assert [moment.timestamp() for moment in frame.time] == traffic.time_hour.tolist()
    assert frame.bytes.tolist() == traffic.bytes.tolist()


def test_hours_and_stations_are_selected_on_the_city_s_clock(folder, traffic):
    row = traffic[(traffic.time_hour == FIRST_HOUR + 42 * 3600) & (traffic.bytes > 0)].iloc[0]
    dataset = load(folder, start="2012-08-20 18:00", station_ids=[int(row.bs)])
    assert dataset.peak_bps == pytest.approx([row.bytes * 8 / 3600])


def test_a_scenario_can_start_at_the_city_s_surge(folder):
    assert load(folder, start="surge").start == "2012-08-20T18:00:00+08:00"


def test_the_city_series_adds_up_the_stations(folder, traffic):
    assert city_series(folder).values.tolist() == traffic.groupby("time_hour").bytes.sum().tolist()


def test_the_station_list_is_found_in_the_zip(folder):
    assert len(load_stations(zip_c2tm(folder)).ids) == STATIONS


def test_the_published_topology_is_read_whole(real_data):
    stations = load_stations(real_data / "c2tm" / "topology.csv")
    assert (len(stations.ids), stations.problems) == (13_269, [])
