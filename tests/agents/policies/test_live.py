"""A station with a policy, as a process."""

import pytest

from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.replay import replay
from support.testbed import Testbed

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("policy", ["proactive", "parked"])
def test_a_killed_station_carries_on_and_replays(tmp_path, policy):
    with Testbed(tmp_path) as testbed:
        testbed.up(f"station.policy={policy}", "station.review_s=4", uavs=3)
        hired = testbed.expect("confirm")
        testbed.kill("stations")
        testbed.start("stations")
        back = testbed.expect("ready", agent="station-1", where=lambda message: message.life == 2)
        testbed.expect("receipt", round=hired.message.round)
        again = testbed.expect("award", after=back.seq)
        testbed.expect("receipt", after=again.seq, where=lambda message: message.body.payment > 0)
        trace = testbed.finish()
        assert check(trace).ok
        replayed = replay(trace, ["station-1"])
        assert (replayed.differences, replayed.lives) == ([], 2)
