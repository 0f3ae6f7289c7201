"""Sites with capacities of their own. The scenario's is 100 Mb/s."""

import pytest

from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.analysis.throughput import accounts_of
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.hiring import Request
from support.small import MIXED_CAPACITIES, SMALL, small

LIST = "id,x_m,y_m,Capacity (Mbps)\na,0,0,40\nb,900,0,\nc,1800,0,500\n"


def world(changes):
    return World(load_scenario("stadium", SMALL | changes))


def from_file(folder, tables):
    (folder / "sites.csv").write_text(LIST)
    (folder / "run.toml").write_text(f"station.capacity_bps = 100e6\n{tables}")
    return World(load_scenario(folder / "run.toml"))


def capacities_told_bps(made):
    return [made.station_setup(name).capacity_bps for name in sorted(made.stations)]


@pytest.fixture(scope="module")
def mixed():
    with small(MIXED_CAPACITIES) as trace:
        yield trace


def test_only_the_sites_over_their_own_capacity_ask_for_uavs(mixed):
    asked = {entry.message.sender for entry, _ in mixed.bodies(Request)}
    assert asked == {"station-2", "station-3"}


@pytest.mark.parametrize(
    ("station", "capacity_bps", "excess_bps"),
    [("station-1", 400e6, 0), ("station-2", 20e6, 60e6), ("station-3", 100e6, 50e6)],
)
def test_the_accounts_take_each_sites_own_capacity(mixed, station, capacity_bps, excess_bps):
    account = accounts_of(mixed).stations[station]
    assert account.capacity_bits[0] == 60 * capacity_bps
    assert account.excess_bits.sum() == pytest.approx(excess_bps * mixed.end_s, rel=0.1)


def test_the_header_stores_only_the_capacities_that_differ(mixed):
    assert mixed.header.capacities_bps == {"station-1": 400e6, "station-2": 20e6}
    assert mixed.header.capacity_bps("station-3") == 100e6


def test_a_scenario_with_one_capacity_stores_none():
    header = world({}).header("run").model_dump()
    assert "capacities_bps" not in header
    assert "capacity_bps" not in header["scenario"]["sites"][0]


def test_agents_go_to_the_sites_that_overload_before_one_with_more_traffic():
    made = world(MIXED_CAPACITIES)
    assert (
        list(made.stations) == [*made.busy, "station-1"] == ["station-3", "station-2", "station-1"]
    )


def test_a_run_with_no_overload_names_the_site_that_came_nearest():
    sites = [
        site | {"capacity_bps": bps} for site, bps in zip(SMALL["sites"], (9e8, 25e7), strict=True)
    ]
    assert summarize(small({"sites": sites}))["notes"] == [
        "No station overloads: station-2 comes nearest, with a load of 2e+08 b/s "
        "and a capacity of 2.5e+08."
    ]


def test_a_citys_crowds_are_multiples_of_each_stations_capacity(tmp_path):
    made = from_file(
        tmp_path,
        'city = { topology = "sites.csv", overloaded = 1, min_load = 1.5, max_load = 1.5 }',
    )
    assert capacities_told_bps(made) == [40e6, 100e6, 500e6]
    peaks_bps = {site.label: site.peak_bps for site in made.header("run").busy_sites()}
    assert peaks_bps == pytest.approx({"a": 60e6, "b": 150e6, "c": 750e6})


def test_a_station_list_gives_the_capacities_for_a_table_of_traffic(tmp_path):
    rows = (f"2024-05-01 1{h}:00,{each}" for h in "01" for each in ("a,50", "b,50", "c,300"))
    (tmp_path / "load.csv").write_text("\n".join(["time,id,Mbps", *rows]))
    made = from_file(tmp_path, 'data = { traffic = "load.csv", stations = "sites.csv" }')
    assert capacities_told_bps(made) == [40e6, 100e6, 500e6]
    assert made.busy == ["station-1"]


@pytest.mark.parametrize("capacity_bps", [0, -1e6, "fast", float("nan")])
def test_a_capacity_that_is_no_rate_is_refused(capacity_bps):
    with pytest.raises(InputError, match=r"sites\.0\.capacity_bps"):
        world({"sites.0.capacity_bps": capacity_bps})


def test_a_note_says_that_only_the_first_station_at_a_position_counts():
    sites = [{"name": name, "position_m": [0, 0], "capacity_bps": 1e8} for name in "abc"]
    [note] = world({"sites": sites}).notes
    assert note.startswith("The capacity of b and c is not used")
    assert not world(MIXED_CAPACITIES).notes
