"""A run with a depot, whose zones and wind come from mounted files."""

from itertools import combinations
from math import dist

import pytest

from deploy.engine import Project
from deploy.shell import FILES, wait_for

pytestmark = [pytest.mark.compose, pytest.mark.timeout(1200)]


@pytest.fixture(scope="module")
def testbed(base):
    with Project(base, SKYLEASE_FILES=FILES, SKYLEASE_SCENARIO="zones.toml") as project:
        project.up(station=1, uav=2)
        yield project


def uav_welcomes(runs):
    bodies = (each["body"] for each in runs.messages("welcome"))
    return {body["name"]: body for body in bodies if body.get("uav")}


def wait_for_phase(runs, phase, uav=lambda name: True):
    def find():
        courses = runs.messages("telemetry")
        return [each for each in courses if each["body"]["phase"] == phase and uav(each["sender"])]

    return wait_for(f"a UAV's {phase}", find)


def test_the_zones_and_the_wind_reach_the_uavs(testbed):
    welcome, *_ = wait_for("a UAV", lambda: uav_welcomes(testbed.live)).values()
    flight = welcome["rules"]["flight"]
    assert len(flight["obstacles"]) == 3
    assert len(flight["wind"]["rows"]) > 1


def test_scaling_up_gives_each_new_uav_a_pad_of_its_own(testbed):
    wait_for_phase(testbed.live, "takeoff")
    testbed.up(station=1, uav=20)
    wait_for("twenty UAVs", lambda: len(uav_welcomes(testbed.live)) == 20)
    pads_m = [each["uav"]["position_m"] for each in uav_welcomes(testbed.live).values()]
    assert min(dist(*pair) for pair in combinations(pads_m, 2)) >= 10
    assert max(dist(pad_m, (0, -2500, 0)) for pad_m in pads_m) <= 150


def test_a_new_uav_serves_and_the_run_keeps_the_six_rules(testbed):
    wait_for_phase(testbed.live, "hover", lambda name: name not in ("uav-1", "uav-2"))
    testbed.compose("down")
    testbed.kept.assert_ended_and_settled()
