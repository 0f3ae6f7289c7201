"""Compose 1.29, which Debian 12 and Ubuntu 22.04 ship as `docker-compose`."""

import pytest

from deploy.engine import Project
from deploy.shell import FILES
from support.needs import unavailable

pytestmark = [pytest.mark.compose, pytest.mark.timeout(1200)]


@pytest.fixture
def testbed(base):
    square = {"SKYLEASE_FILES": FILES, "SKYLEASE_SCENARIO": "square.toml"}
    with Project(base, program=("docker-compose",), **square) as project:
        if not project.compose("version", "--short").startswith("1."):
            unavailable("`docker-compose` is not Compose 1")
        yield project


def test_a_run_starts_completes_a_contract_and_ends_settled(testbed):
    testbed.up(station=1, uav=2)
    testbed.live.wait_for_contract()
    testbed.compose("down")
    testbed.kept.assert_ended_and_settled()
