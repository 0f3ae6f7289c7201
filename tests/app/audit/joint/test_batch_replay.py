"""The audit's batches are those of the run, and end as they did there."""

from dataclasses import replace

import pytest

from skylease.audit.joint.liars import cartel, lone_uavs
from skylease.audit.joint.lies import JointLie, LieMaker
from skylease.audit.joint.replay import BatchReplay
from skylease_agents.mechanisms.batch import BatchAuction
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_protocol.messages.batch import Clearing
from support.joint_audit import FLEET, drawn_batches, real_batches, rules_of
from support.rivals import batch_run


def replays(depot):
    return [BatchReplay(BatchAuction(rules_of(depot)), batch) for batch in real_batches(depot)]


@pytest.mark.parametrize("depot", [False, True])
def test_honest_bids_win_the_lots_that_they_won_in_the_simulation(depot):
    cleared = {
        each.round: each.winner and each.winner.uav
        for _, clearing in batch_run(depot).bodies(Clearing)
        for each in clearing.allocations
    }
    found = {id_: lot for each in replays(depot) for id_, lot in each.honest.lots.items()}
    winners = {id_: lot.outcome.winner for id_, lot in found.items()}
    assert winners == {id_: uav for id_, uav in cleared.items() if uav} != {}


@pytest.mark.parametrize("depot", [False, True])
def test_a_winner_earns_what_it_did_in_the_simulation_recalled_or_not(depot):
    lots = {id_: lot for each in replays(depot) for id_, lot in each.recalled.lots.items()}
    rows = list(Contracts(batch_run(depot)))
    assert {row.status for row in rows} == {"completed", "recalled"}
    for row in rows:
        assert lots[row.round].outcome.uav_utility == pytest.approx(row.uav_utility, rel=1e-3)


def test_a_uav_declines_a_contract_that_is_longer_than_its_battery():
    rules, batch = rules_of(depot=True), real_batches(depot=True)[0]
    first, round_id = batch.lots[0], batch.lots[0].id
    weak = replace(first, truths={"uav-1": replace(first.truths["uav-1"], length_s=150.0)})
    replay = BatchReplay(BatchAuction(rules), batch._replace(lots=[weak]))
    lie = LieMaker(replay, cartel(["amber"], FLEET, rules)).grab(JointLie(), [("uav-1", round_id)])
    awards = replay.awards({"uav-1": {round_id: lie.bids["uav-1", round_id].reply}}, {})
    lot = replay.outcome(awards).lots[round_id]
    assert (lot.declined, lot.outcome.winner) == (["uav-1"], None)


def test_random_batches_have_fleets_of_every_size():
    spares = {len(batch.uavs) - len(batch.lots) for batch in drawn_batches(40)}
    assert min(spares) < 0 < max(spares)
    assert 0 in spares


def test_a_lone_uav_lies_for_its_whole_operator():
    assert lone_uavs(FLEET, rules_of())[3] == ("uav-4", ["uav-4"], {"uav-4", "uav-5"})
