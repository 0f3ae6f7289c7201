"""A plan's tables, figure and files, on one that is written out here."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from skylease.api.fleet_bound import FleetBound
from skylease.figures.plan import plan_timeline
from skylease_models.flight.sortie import SortieLeg
from skylease_orchestrator.bound.result import PlannedService, PlannedTurnaround, PlannedUav
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.world.world import World
from support.depot import DEPOT, YARD

FULL_J = 90 * 3600
PAD_M, OVER_M = (60.0, -300.0, 0.0), (0.0, 0.0, 50.0)
FORMULA = "=1+$\\x$ 東"


@pytest.fixture(scope="module")
def found():
    """uav-1 spends 10%, 45% and 10% of its battery, and then charges to 85%. uav-2 rests."""
    changes = {"origin": [10, 50], "depots": [YARD | {"name": FORMULA}], "sites.0.name": FORMULA}
    world = World(load_scenario(DEPOT, changes))
    legs = (
        SortieLeg("cruise", 20, 60, PAD_M, OVER_M, FULL_J / 400),
        SortieLeg("hover", 60, 160, OVER_M, OVER_M, FULL_J / 250),
        SortieLeg("return", 160, 200, OVER_M, PAD_M, FULL_J / 400),
    )
    service = PlannedService("station-1", 60, 160, OVER_M, FULL_J / 2000, 0, 5e9)
    charge = PlannedTurnaround("charge", 220, 280, 0.85 * FULL_J)
    return FleetBound(
        upper=0.75,
        schedule=0.25,
        timed_out=False,
        notes=(),
        uavs=(
            PlannedUav("uav-1", world.uav_setup(0), legs, (charge,), (service,)),
            PlannedUav("uav-2", world.uav_setup(1), (), (), ()),
        ),
        edges_s=np.array([0.0, 60, 120, 300]),
        excess_bits={"station-1": np.array([6e9, 6e9, 0])},
        relieved_bits={"station-1": np.array([0, 3e9, 0])},
        header=world.header("bound"),
    )


@pytest.fixture(scope="module")
def saved(found, tmp_path_factory):
    found.save(folder := tmp_path_factory.mktemp("plan"))
    return folder


def rows(path):
    return list(csv.reader(path.read_text(encoding="utf-8").splitlines()))


def test_the_battery_pays_for_flight_and_radio_and_gains_from_a_charge(found):
    assert found.flights.phase.tolist() == ["cruise", "hover", "return", "charge"]
    assert found.flights.battery_left.tolist() == pytest.approx([0.9, 0.45, 0.35, 0.85])


def test_a_service_is_placed_on_the_globe(found):
    (service,) = found.services.itertuples()
    assert (service.lon, service.lat, service.altitude_m) == pytest.approx((10, 50, 50))


def test_the_minutes_add_up_to_the_schedule(found):
    assert found.minutes.relieved_bits.sum() / found.minutes.excess_bits.sum() == found.schedule


def test_a_lane_shows_each_thing_that_its_uav_does(found):
    busy, idle = plan_timeline(found, found.uavs).rows
    assert busy.spans == [
        *(("ground", 0, 20), ("flight", 20, 60), ("service", 60, 160), ("flight", 160, 200)),
        *(("ground", 200, 220), ("charge or swap", 220, 280), ("ground", 280, 300)),
    ]
    assert (idle.spans, idle.battery) == ([("ground", 0, 300)], [(0, 1), (300, 1)])


def test_a_hover_with_nobody_to_serve_is_not_drawn_as_flight(found):
    timeline = plan_timeline(found, [found.uavs[0]._replace(services=())])
    assert ("idle hover", 60, 160) in timeline.rows[0].spans
    assert timeline.fills["idle hover"] != timeline.fills["flight"]


def test_the_figure_draws_the_relieved_rate_under_the_excess(found):
    figure = found.plot()
    _, excess, _ = figure.axes
    unserved, relieved, _ = (patch.get_data() for patch in excess.patches)
    assert (unserved.values.tolist(), relieved.values.tolist()) == ([1e8, 1e8, 0], [0, 5e7, 0])
    assert "25.0%; no run can pass 75.0%" in figure.get_suptitle()


def test_a_users_text_is_no_formula_in_a_table(saved):
    assert rows(saved / "plan-flights.csv")[1][1] == f"'{FORMULA}"
    assert rows(saved / "plan-services.csv")[1][2] == f"'{FORMULA}"


def test_the_geojson_has_each_flight_and_service_point(saved):
    features = json.loads((saved / "plan.geojson").read_text())["features"]
    kinds = [each["properties"]["kind"] for each in features]
    assert kinds == ["station", "station", "depot", "flight", "flight", "service point"]
    assert features[3]["geometry"]["coordinates"][1] == features[5]["geometry"]["coordinates"]
    assert features[5]["geometry"]["coordinates"] == [10, 50]


def test_an_empty_plan_off_the_globe_leaves_headers_and_no_older_geojson(found, tmp_path):
    (tmp_path / "plan.geojson").touch()
    header = found.header.model_copy(update={"origin": None})
    written = replace(found, uavs=(), header=header).save(tmp_path)
    assert set(written) == set(tmp_path.iterdir())
    assert rows(tmp_path / "plan-services.csv") == [list(found.services)]
