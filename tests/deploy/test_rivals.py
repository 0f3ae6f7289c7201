"""The example with rival operators, from the Compose file as it stands."""

import pytest

from deploy.engine import Project
from deploy.shell import wait_for

pytestmark = [pytest.mark.compose, pytest.mark.timeout(1200)]

OPTIONS = "--speed=20 --set=timeouts.wall_s=0.3 --set=operators.0.strategy=withhold"
NEWCOMER = "uav-15"


@pytest.fixture(scope="module")
def testbed(base):
    with Project(base, SKYLEASE_SCENARIO="rivals.toml", SKYLEASE_OPTIONS=OPTIONS) as project:
        project.up()
        yield project


def test_an_operator_instructs_its_uavs_across_containers_and_a_batch_hires(testbed):
    testbed.live.wait_for_hire()
    assert testbed.live.messages("instruction")


def test_a_uav_added_by_scaling_up_bids_as_an_operator_by_itself(testbed):
    def is_heard():
        return any(NEWCOMER in each["body"]["heard"] for each in testbed.live.messages("clearing"))

    testbed.up(uav=15)
    wait_for("its bids", is_heard)
    [welcome] = (
        m["body"] for m in testbed.live.messages("welcome") if m["body"]["name"] == NEWCOMER
    )
    assert sum(operator["uavs"] for operator in welcome["rules"]["operators"]) == 14
    assert not welcome["uav"].get("operator")


def test_the_run_keeps_the_rules_and_replays(testbed):
    testbed.compose("down")
    testbed.kept.assert_ended_and_settled()
    testbed.compose("run", "--rm", "-T", "cli", "trace", "replay", "/runs")
