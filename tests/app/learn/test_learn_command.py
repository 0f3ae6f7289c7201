import json

import numpy as np
import pandas as pd
import pytest

from skylease.cli import main
from support.c2tm import write_c2tm

HEAVY = (2.3520, 48.8510)
LIGHT = (2.3480, 48.8490)
HEAVY_BPS = 100 * 9e6 / 100


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """100 s of records from two groups. The smaller group has nine times the traffic each."""
    rng = np.random.default_rng(0)
    points = rng.normal([HEAVY] * 100 + [LIGHT] * 200, 1.5e-4)
    columns = {"time": 1710361800 + np.arange(300) % 100, "bits": [9e6] * 100 + [1e6] * 200}
    path = tmp_path_factory.mktemp("learn") / "records.csv"
    pd.DataFrame(points, columns=["lon", "lat"]).assign(**columns).to_csv(path, index=False)
    return path


@pytest.fixture
def learn(capsys):
    def learn(*arguments):
        assert main(["learn", *map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return learn


@pytest.fixture(scope="module")
def out(table):
    """The files for traffic that one UAV cannot carry."""
    folder = table.parent / "out"
    assert main(["learn", str(table), "--scale", "100", "--out", str(folder)]) == 0
    return folder


def test_the_service_point_is_over_the_traffic_not_over_the_most_users(learn, table):
    [part] = learn(table)["parts"]
    assert (part["lon"], part["lat"]) == pytest.approx(HEAVY, abs=1e-4)


def test_demand_is_the_hotspot_s_rate_over_the_service(learn, table):
    demand_bits = learn(table, "--service-s", 600)["demand_bits"]
    assert demand_bits == pytest.approx(HEAVY_BPS * 600, rel=0.05)


def test_a_region_and_a_window_select_records(learn, table):
    result = learn(table, "--region", "2.346,48.848,2.35,48.85", "--window-s", 50)
    assert result["records"] == 100
    assert result["parts"][0]["lon"] == pytest.approx(LIGHT[0], abs=1e-4)


def test_heavy_traffic_is_shared_among_uavs_that_can_carry_it(out):
    result = json.loads((out / "hotspot.json").read_text())
    assert result["uavs"] == len(result["parts"]) > 1
    assert result["enough_uavs"]
    assert all(part["min_power_w"] <= 16 for part in result["parts"])


def test_geojson_has_closed_rings_in_degrees_and_a_point_for_each_part(out):
    uavs = json.loads((out / "hotspot.json").read_text())["uavs"]
    features = json.loads((out / "hotspot.geojson").read_text())["features"]
    kinds = [feature["properties"]["kind"] for feature in features]
    assert kinds == ["cell", *["hotspot", "service point"] * uavs]
    ring = features[1]["geometry"]["coordinates"][0][0]
    assert ring[0] == ring[-1] == pytest.approx(HEAVY, abs=1e-3)


def test_geojson_is_cut_at_the_antimeridian(table, tmp_path):
    records = pd.read_csv(table)
    records["lon"] = (records["lon"] - HEAVY[0]) % 360 - 180
    records.to_csv(tmp_path / "fiji.csv", index=False)
    assert main(["learn", str(tmp_path / "fiji.csv"), "--out", str(tmp_path)]) == 0
    cell, hotspot, *_ = json.loads((tmp_path / "hotspot.geojson").read_text())["features"]
    for area in (cell, hotspot):
        rings = [np.array(piece[0]) for piece in area["geometry"]["coordinates"]]
        assert max(np.ptp(ring[:, 0]) for ring in rings) < 1
        assert {np.sign(ring[0, 0]) for ring in rings} == {-1, 1}


def test_the_map_is_a_png(out):
    assert (out / "hotspot.png").read_bytes().startswith(b"\x89PNG")


def test_traffic_past_the_largest_plan_is_said_to_be(table, capsys):
    main(["learn", str(table), "--scale", "1e6"])
    assert "still too few" in capsys.readouterr().out


def test_one_record_in_metres_is_enough(learn, tmp_path):
    (tmp_path / "one.csv").write_text("time,x,y,bytes\n2024-03-13 20:00,500000,4000000,100\n")
    [part] = learn(tmp_path / "one.csv")["parts"]
    assert part["service_point_m"][:2] == pytest.approx([500_000, 4_000_000], abs=5)
    assert part["lon"] is None


def test_totals_are_learnt_from_generated_records_of_the_busiest_cell(learn, tmp_path):
    traffic = write_c2tm(tmp_path, stations=20, hours=2, rows=40)
    first_hour = traffic[traffic.time_hour == traffic.time_hour.min()]
    result = learn(tmp_path)
    assert result["station"] == str(first_hour.bs[first_hour.bytes.idxmax()])
    assert (result["records_generated"], result["window_s"]) == (True, 120)


@pytest.mark.parametrize(
    "option",
    [
        ("--predictor", "oracle"),
        ("--environment", "moon"),
        ("--region", "1,2,3"),
        ("--region", "0,0,1,1"),
        ("--scale", "-1"),
        ("--window-s", "nan"),
        ("--start", "2030-01-01"),
        ("--station", "a"),
        ("--bytes", "absent"),
    ],
    ids=" ".join,
)
def test_a_bad_option_exits_2_and_is_named(table, capsys, option):
    assert main(["learn", str(table), *option]) == 2
    assert option[0] in capsys.readouterr().err


def test_nyc_s_midtown_hotspot_is_learnt_and_its_bad_rows_are_noted(learn, real_data):
    result = learn(
        real_data / "nyc" / "pickups.csv",
        *("--time", "tpep_pickup_datetime", "--bytes", "fare_amount"),
        *("--lon", "pickup_longitude", "--lat", "pickup_latitude"),
        "--region=-73.998,40.746,-73.986,40.755",
    )
    [part] = result["parts"]
    penn_station = (-73.992, 40.750)
    assert (part["lon"], part["lat"]) == pytest.approx(penn_station, abs=0.003)
    assert "8 rows with a negative 'fare_amount'" in result["notes"][0]
