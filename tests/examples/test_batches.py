"""The example UAVs in runs that hire in batches."""

import sys

import pytest

from released.stored import RELEASES, unpack
from skylease_orchestrator.world.registry import NO_BATCH_MODE
from support.loopback import Loopback
from support.outsider import SCRIPT, assert_clean, bodies, flown
from support.rivals import BATCH, DEPOT_BATCH
from support.testbed import PATIENCE_S, TINY, TINY_DEPOT, Testbed

ALONE = {"operators": [{"name": "amber", "uavs": 1, "per_flight_hour": 36}], "fleet.uavs": 1}
ALONE |= {"contract.longest_s": 400}
IN_BATCHES = 'mechanism="batch"', "contract.revenue_per_bit=1e-6"

with_and_without_depots = pytest.mark.parametrize(
    "scenario", [BATCH, DEPOT_BATCH], ids=["no-depot", "depot"]
)


def first_bids(trace):
    return {
        lot: reply.model_dump(exclude_none=True)
        for lot, reply in bodies(trace, "bids")[0].replies.items()
    }


@pytest.mark.parametrize(
    ("scenario", "battery_wh"),
    [(BATCH, 1.5), (BATCH, 100), (DEPOT_BATCH, 500)],
    ids=["as-its-battery-allows", "as-the-lot-allows", "from-a-quote"],
)
def test_its_bids_are_the_built_in_uav_s(scenario, battery_wh):
    changes = ALONE | {"duration_s": 30, "fleet.battery_wh": battery_wh}
    with flown(changes, scenario) as theirs, Loopback(changes, scenario=scenario).play() as ours:
        expected = {lot: pytest.approx(reply) for lot, reply in first_bids(ours).items()}
        assert len(expected) > 1
        assert first_bids(theirs) == expected


@with_and_without_depots
def test_it_serves_for_the_length_of_its_award(scenario):
    with flown(ALONE, scenario) as trace:
        award, settle = bodies(trace, "award")[0], bodies(trace, "settle")[0]
        assert award.length_s != trace.header.rules.service_s
        assert settle.status == "completed"
        assert settle.end_s - settle.start_s == pytest.approx(award.length_s)


def test_recalled_on_its_pad_it_deducts_the_hours_at_its_own_craft_s_cost():
    with flown(ALONE | {"duration_s": 24}, DEPOT_BATCH) as trace:
        assert [settle.status for settle in bodies(trace, "settle")] == ["recalled"]
        assert bodies(trace, "progress")[-1].cost == pytest.approx(0, abs=1e-9)


@with_and_without_depots
@pytest.mark.parametrize("seed", range(2))
def test_on_a_lossy_network_it_bids_once_in_a_batch_and_keeps_the_rules(scenario, seed):
    faults = {"loss": 0.15, "duplicate": 0.3, "reorder": 0.1, "jitter_s": 0.1}
    with flown(ALONE | {"seed": seed, "faults": faults}, scenario) as trace:
        tokens = [bids.token for bids in bodies(trace, "bids")]
        assert len(tokens) == len(set(tokens))
        assert bodies(trace, "confirm")


@pytest.mark.slow
@pytest.mark.parametrize("scenario", [TINY, TINY_DEPOT], ids=["no-depot", "depot"])
@pytest.mark.parametrize(
    "clock", [(), ("--lockstep", "--outside-uavs=2")], ids=["live", "lockstep"]
)
def test_two_under_one_key_are_paid_as_one_operator(tmp_path, scenario, clock):
    settings = *IN_BATCHES, "contract.longest_s=80", "duration_s=150", "station.max_parts=1"
    with Testbed(tmp_path, scenario) as testbed:
        testbed.start_bus()
        options = *clock, "--wait-s=60", *(f"--set={each}" for each in settings)
        orchestrator = testbed.start("orchestrator", "orchestrator", testbed.scenario, *options)
        testbed.start("lock", "lock")
        testbed.start("stations", "station")
        assert testbed.start("keys", "keys", "issue", "acme").wait(PATIENCE_S) == 0
        for name in ("first", "second"):
            testbed.spawn(name, [sys.executable, SCRIPT, "--key", "acme.key"])
        assert orchestrator.wait(2 * PATIENCE_S) == 0, testbed.log("orchestrator")
        assert testbed.processes["bus"].wait(PATIENCE_S) == 0
        contested = testbed.expect("clearing", where=lambda m: m.body.allocations[0].bids == 2)
        [lot] = contested.message.body.allocations
        assert lot.winner.score_to_beat == 0  # The other's bid did not set its price.
        award = testbed.expect("award", round=lot.round).message.body
        settle = testbed.expect("settle", round=lot.round).message.body
        assert (settle.status, settle.payment) == ("completed", pytest.approx(award.payment))
        assert_clean(testbed.trace)


@pytest.mark.slow
def test_a_uav_without_this_mode_is_told_why_it_cannot_join(tmp_path):
    with Testbed(tmp_path) as testbed:
        testbed.start_bus()
        testbed.start_orchestrator(*IN_BATCHES)
        packed = [path for release in RELEASES for path in release.glob("examples.tar.xz")]
        assert len(packed) >= 2
        for path in packed:
            name = path.parent.name
            script = unpack(path, tmp_path / name) / "uav.py"
            assert testbed.spawn(name, [sys.executable, script]).wait(PATIENCE_S) == 1
            assert NO_BATCH_MODE in testbed.log(name)
        assert not list(testbed.trace.entries("welcome"))
