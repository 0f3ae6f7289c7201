"""Four stations in a row, 300 m apart. A UAV reaches 200 m, so only neighbours compete."""

from collections import defaultdict
from math import dist

import pytest

from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Journal, Telemetry
from support.small import CROWD, small

EAST_M = (0, 900, 300, 600)
ROW = {
    "duration_s": 100,
    "journal": True,
    "sites": [{"name": f"At {east_m} m", "position_m": [east_m, 0]} for east_m in EAST_M],
    "crowds": [CROWD | {"centre_m": [east_m, 0]} for east_m in EAST_M],
    "fleet.uavs": 6,
    "fleet.positions_m": [[east_m, 0] for east_m in (150, 150, 450, 450, 750, 750)],
}


@pytest.fixture(scope="module")
def row():
    return small(ROW | {"channel": "regional"})


def first_requests_s(trace):
    return [entry.time_s for entry in trace.entries("request", limit=2)]


def test_stations_that_cannot_compete_hold_rounds_at_once(row):
    one, other = first_requests_s(row)
    assert one == other


def test_on_the_single_channel_they_take_turns():
    one, other = first_requests_s(small(ROW | {"duration_s": 20}))
    assert other > one + 1


def test_a_uav_hears_only_the_requests_that_it_could_reach(row):
    heard = defaultdict(set)
    for entry, journal in row.bodies(Journal):
        for _, _, kind, position in journal.steps:
            if kind == "message":
                heard[position].add(entry.message.sender)
    for entry, request in row.bodies(Request, upto=row.seq_at(10.5)):
        fleet = (f"uav-{number}" for number in range(1, 7))
        places = {uav: row.latest(Telemetry, sender=uav, upto=entry.seq) for uav in fleet}
        near = {u for u, at in places.items() if dist(at.position_m, request.service_point_m) < 200}
        assert len(near) == 2
        assert heard[entry.seq] == near


def test_every_station_hires_and_no_uav_is_booked_twice(row):
    contracts = list(Contracts(row))
    assert len({c.station for c in contracts}) == len({c.uav for c in contracts}) == 4
    assert check(row).violations == []
