"""`docker compose up` and `down`, with nothing set."""

import pytest

from deploy.engine import Project

pytestmark = [pytest.mark.compose, pytest.mark.timeout(1200)]


@pytest.fixture(scope="module")
def testbed(image):
    with Project(image) as project:
        project.up()
        yield project


@pytest.fixture(scope="module")
def ended(testbed):
    testbed.compose("down")
    return testbed.kept.messages("confirm", "settle", "receipt", "tick")


def rounds(messages, kind):
    return {each["round"] for each in messages if each["type"] == kind}


def test_four_services_four_stations_and_fourteen_uavs_become_healthy(testbed):
    testbed.wait_until_healthy(22)


def test_the_stadium_completes_a_contract(testbed):
    assert testbed.live.wait_for_contract()["body"]["delivered_bits"] > 0


def test_down_settles_every_contract(ended):
    assert rounds(ended, "confirm") <= rounds(ended, "receipt")
    assert "recalled" in {each["body"]["status"] for each in ended if each["type"] == "settle"}


def test_down_ends_the_run(ended):
    assert [each["body"]["phase"] for each in ended if each["type"] == "tick"][-1] == "ended"


def test_the_trace_keeps_the_five_rules(testbed, ended):
    verdict = testbed.kept.check()
    assert verdict.returncode == 0, verdict.stdout + verdict.stderr
