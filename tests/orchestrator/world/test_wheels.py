"""Cells on wheels divide the cells that they cut, and change no record."""

from copy import deepcopy

import numpy as np
import pandas as pd
import pytest

from skylease_agents.wire.traffic import source_of
from skylease_models.geometry.cells import contains
from skylease_models.traffic.nominal import nominal_demands
from skylease_models.traffic.repeating import RepeatingTraffic
from skylease_models.traffic.source import Traffic
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from support import tracks
from support.small import CROWD, SMALL
from support.wheels import AMPLE, wheel

LENGTH_S = 290
STATION = {"capacity_bps": 100e6, "cell_radius_m": 150, "policy": "proactive"}
SITES_M = [[490, 500], [610, 500]]
WHEELS = [wheel(505, 510), wheel(560, 490, "Van", capacity_bps=1e6)]
KINDS = ["standing", "moving", "city", "totals", "shared position", "records", "tracks"]


def generated(kind):
    if kind == "city":
        return {"city": {"stations": 30, "spacing_m": 220, "overloaded": 1.0, "stagger_s": 50}}
    sites = [{"name": "Site", "position_m": xy, "background_bps": 20e6} for xy in SITES_M]
    crowd = CROWD | {"centre_m": [500, 500], "spread_m": 80, "clusters": 3, "ramp_s": 60}
    if kind == "moving":
        crowd |= {"centre_m": [300, 500], "velocity_mps": [1.5, 0]}
    return {"sites": sites, "crowds": [crowd]}


def from_data(kind, folder):
    """Each has ten minutes of history."""
    table = tracks.crowd(length_s=900, step_s=10)
    data = {"traffic": str(folder / "traffic.csv"), "stations": str(folder / "sites.csv")}
    if kind == "records":
        table["bytes"] = 1e7
    elif kind == "tracks":
        data["user_rate_bps"] = 10e6
    else:
        places_m = [SITES_M[0], SITES_M[kind == "totals"]]
        rows = [
            (tracks.START_S + 60 * minute, place, *xy, 1e9 + 1e8 * minute)
            for minute in range(15)
            for place, xy in zip("ab", places_m, strict=True)
        ]
        table = pd.DataFrame(rows, columns=["time", "place", "x", "y", "bytes"])
        del data["stations"]
    table.to_csv(folder / "traffic.csv", index=False)
    pd.DataFrame(SITES_M, columns=["x", "y"]).to_csv(folder / "sites.csv", index_label="id")
    start = pd.Timestamp(tracks.START_S + 600, unit="s").isoformat()
    return {"data": data | {"start": start, "hours": 300 / 3600}}


def worlds(kind, folder, wheels=WHEELS, **options):
    """Without the cells on wheels, and with them."""
    keys = generated(kind) if kind in KINDS[:3] else from_data(kind, folder)
    keys |= {"duration_s": LENGTH_S, "station": STATION, "fleet": {"uavs": 0}, "journal": False}
    return [
        World(load_scenario(deepcopy(keys), {"cells_on_wheels": each}), **options)
        for each in ([], wheels)
    ]


def small_world(changes):
    return World(load_scenario("stadium", deepcopy(SMALL) | changes))


def sources(world):
    """As they reach the stations."""
    return {name: source_of(world.station_setup(name)) for name in sorted(world.stations)}


def records_of(world, until_s=LENGTH_S):
    tables = []
    for name, source in sources(world).items():
        records = RepeatingTraffic(source, world.station_setup(name).period_s).records(0, until_s)
        users = "" if records.user is None else np.array(source.observed.user_ids)[records.user]
        x_m, y_m = records.xy_m.T
        columns = {"time_s": records.time_s, "x_m": x_m, "y_m": y_m, "bits": records.bits}
        tables += [pd.DataFrame(columns | {"user": users, "station": name})] * bool(len(records))
    return pd.concat(tables).sort_values(["time_s", "x_m", "y_m"], ignore_index=True)


@pytest.mark.parametrize("kind", KINDS)
def test_the_records_are_the_same_and_each_goes_to_the_nearest_site(kind, tmp_path):
    without, aided = worlds(kind, tmp_path)
    before, after = records_of(without), records_of(aided)
    assert before.drop(columns="station").equals(after.drop(columns="station"))
    header = aided.header("run")
    sites_m = pd.Series({site.name: complex(*site.position_m) for site in header.sites})
    xy_m, wheels = (after.x_m + 1j * after.y_m).to_numpy(), list(header.cells_on_wheels)
    choices = np.column_stack([before.station, np.tile(wheels, (len(before), 1))])
    away_m = abs(sites_m[choices.ravel()].to_numpy().reshape(choices.shape) - xy_m[:, None])
    assert (after.station == choices[before.index, away_m.argmin(axis=1)]).all()
    assert set(wheels) <= set(after.station)


def test_the_records_are_the_same_each_time_that_the_traffic_starts_over(tmp_path):
    before, after = (records_of(w, 900) for w in worlds("standing", tmp_path, forever=True))
    assert before.drop(columns="station").equals(after.drop(columns="station"))
    assert before.x_m.is_unique


@pytest.mark.parametrize("kind", KINDS)
def test_the_offered_bits_and_the_excess_are_those_of_a_run_without_them(kind, tmp_path):
    without, aided = (summarize(Simulator(world).run()) for world in worlds(kind, tmp_path))
    assert aided["offered_bits"] == pytest.approx(without["offered_bits"], rel=1e-12)
    assert aided["excess_bits"] == pytest.approx(without["excess_bits"], rel=1e-12)
    assert aided["unserved_bits"] != without["unserved_bits"] > 0


@pytest.mark.parametrize("kind", KINDS)
def test_the_nominal_loads_add_up(kind, tmp_path):
    before, after = (
        [sum(traffic.load_bps(time_s) for traffic in cells) for time_s in range(5, LENGTH_S, 20)]
        for cells in ([*map(Traffic, sources(w).values())] for w in worlds(kind, tmp_path))
    )
    assert after == pytest.approx(before, rel=1e-9)


@pytest.mark.parametrize("kind", ["standing", "moving", "totals"])
def test_its_nominal_load_is_that_of_its_records_and_lies_in_its_cell(kind, tmp_path):
    source = sources(worlds(kind, tmp_path)[1])["station-3"]
    traffic = Traffic(source)
    nominal_bits = sum(traffic.load_bps(time_s + 0.5) for time_s in range(LENGTH_S))
    assert traffic.records(0, LENGTH_S).bits.sum() == pytest.approx(nominal_bits, rel=0.2)
    [demand] = nominal_demands(traffic, np.array([140.0]))
    assert demand.users.total_bps == pytest.approx(traffic.load_bps(140), rel=0.1)
    centre_m = source.centre_m()
    assert contains(source.cell, [*demand.users.xy_m, (centre_m.real, centre_m.imag)]).all()


@pytest.mark.parametrize("kind", ["totals", "records"])
def test_the_histories_add_up(kind, tmp_path):
    before, after = (
        {n: h.rates_bps for n in w.stations if (h := w.station_setup(n).reviews.history)}
        for w in worlds(kind, tmp_path)
    )
    assert "station-3" in after
    assert np.sum([*after.values()], axis=0) == pytest.approx(np.sum([*before.values()], axis=0))


def test_it_takes_no_traffic_that_was_in_no_cell(tmp_path):
    before, after = map(records_of, worlds("moving", tmp_path, [wheel(300, 500)]))
    assert len(after) == len(before)
    assert "station-3" in set(after.station)


@pytest.mark.parametrize(
    ("idle", "why"),
    [
        (wheel(9000, 0, "Van"), "it is not the nearest site to any crowd"),
        (wheel(0, 290, "Van"), "it is not the nearest site to any crowd"),
        (wheel(120, 0, "Van"), "it stands exactly on 'East', which keeps the whole cell"),
        (wheel(0, 6, "Van"), "it stands exactly on 'Truck', which keeps the whole cell"),
    ],
)
def test_one_that_takes_no_traffic_gets_a_note(idle, why):
    world = small_world({"cells_on_wheels": [wheel(0, 6), idle]})
    assert world.notes == [f"The cell on wheels 'Van' takes no traffic: {why}."]
    assert set(records_of(world).station) == {"station-1", "station-2", "station-3"}


def test_the_sites_keep_their_names_and_a_disabled_one_is_no_station():
    world = small_world({"cells_on_wheels": [wheel(0, 6, enabled=False), wheel(0, 9, "Van")]})
    labels = {name: world.label(name) for name in world.stations}
    assert labels == {"station-1": "West", "station-2": "East", "station-3": "Van"}
    assert world.station_setup("station-3").capacity_bps == 100e6


def test_the_default_fleet_is_sized_without_them():
    world = small_world(AMPLE | {"fleet": {}})
    assert (world.busy, world.uavs) == ([], 6)
    assert world.notes[-1].startswith("No station overloads with the cells on wheels in place")


def test_one_that_is_placed_by_lonlat_leaves_the_origin_alone():
    truck = {"name": "Truck", "lonlat": [10.001, 50.0]}
    header = small_world({"origin": [10.0, 50.0], "cells_on_wheels": [truck]}).header("run")
    [place_m] = [site.position_m for site in header.sites if site.label == "Truck"]
    assert (header.origin, place_m) == ((10, 50), pytest.approx((71.7, 0), abs=0.3))


@pytest.mark.parametrize(
    ("wheels", "error"),
    [
        ([wheel(0, 6), wheel(0, 9)], "cells_on_wheels.1.name: 'Truck' is the name of"),
        ([{"name": "Truck"}], "give exactly one of position_m and lonlat"),
        ([{"name": "Truck", "lonlat": [10, 50]}], "cells_on_wheels.0.lonlat: give origin"),
        ([wheel(0, 6, cost_per_day=-1)], "cells_on_wheels.0.cost_per_day"),
    ],
)
def test_bad_keys_are_named(wheels, error):
    with pytest.raises(InputError, match=error):
        small_world({"cells_on_wheels": wheels})


def test_a_cell_with_too_many_records_for_its_station_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("skylease_data.dataset.MAX_OBSERVED", 5)
    monkeypatch.setattr("skylease_data.dataset._check", lambda *arguments: None)
    with pytest.raises(InputError, match=r"cells_on_wheels\.0: its cell has \d+ records"):
        worlds("records", tmp_path)
