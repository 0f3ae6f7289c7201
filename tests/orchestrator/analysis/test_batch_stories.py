"""The stories of lots, and of UAVs that bid as their operator says."""

import json
from copy import deepcopy
from functools import cache
from itertools import permutations

import pytest

from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.explain import story_of
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.trace.queries import requested_rounds
from skylease_protocol.messages.batch import Batch, Bids
from skylease_protocol.messages.hiring import Award
from skylease_protocol.messages.session import Welcome
from support.doctor import change, doctored, without
from support.rivals import BATCH, ONE_FOR_TWO, WITHHOLDING, in_batches
from support.runs import simulated
from support.small import outage, partition, quiet_run

FIRST, SECOND = "station-1:1", "station-2:1"
SHORT = {"duration_s": 30}


@cache
def dear_run(depot=False):
    """At this price, both lots of the first batch are worth a UAV."""
    return in_batches({"contract.revenue_per_bit": 1e-5}, depot=depot)


@cache
def first_story():
    return story_of(dear_run(), FIRST)


def reasons(story):
    return {each.uav: each.reason for each in story.silent}


def best_welfare(trace, left_out=None):
    """Of the first batch, by trying every assignment."""
    rules = trace.header.rules
    [(_, batch)] = trace.bodies(Batch, limit=1)
    bids = {
        entry.message.sender: body.replies
        for entry, body in trace.bodies(Bids)
        if body.token == batch.token and rules.operator_of(entry.message.sender) != left_out
    }

    def surplus(lot, uav):
        if (bid := bids.get(uav, {}).get(lot.round)) is None:
            return 0
        [step] = lot.value
        reserved_s = rules.batch.reserve_share * rules.service_s
        return step.per_s * (bid.length_s - bid.travel_s - reserved_s) - bid.price

    choices = permutations([*bids, *[None] * len(batch.lots)], len(batch.lots))
    return max(sum(map(surplus, batch.lots, uavs)) for uavs in choices)


def test_each_lot_of_a_batch_tells_the_same_batch():
    batch = first_story().batch
    assert (batch.holder, batch.stations) == ("station-1", ["station-1", "station-2"])
    assert story_of(dear_run(), SECOND).batch == batch


def test_a_story_has_no_batch_under_another_mechanism():
    assert "batch" not in json.loads(story_of(quiet_run(), FIRST).model_dump_json())


def test_welfare_with_and_without_each_operator_is_the_brute_force_optimum():
    batch = first_story().batch
    assert batch.welfare == pytest.approx(best_welfare(dear_run()))
    assert {each.name: each.welfare_without for each in batch.operators} == pytest.approx(
        {name: best_welfare(dear_run(), name) for name in ("amber", "birch")}
    )


def test_an_operator_is_replaced_only_by_its_rivals():
    sale = first_story().batch.lots[0].sale
    assert (sale.operator, sale.replacements[0].round) == ("amber", FIRST)
    assert sale.replacements[0].uav in ("uav-4", "uav-5")


@pytest.mark.parametrize("depot", [False, True])
def test_a_sale_adds_up_to_its_award_and_gives_its_settlement(depot):
    trace = dear_run(depot)
    for lot in (lot for lot in story_of(trace, FIRST).batch.lots if lot.sale):
        offered = trace.latest(Award, round=lot.round).payment
        assert lot.sale.value - lot.reserve - lot.sale.charge == pytest.approx(offered)
        assert lot.sale.settlement == Contracts(trace).of(lot.round).payment


def test_a_result_that_the_bids_do_not_give_is_doubted():
    def cheapen(lots):
        first, *rest = lots
        winner = first.winner.model_copy(update={"score_to_beat": 0.0})
        return first.model_copy(update={"winner": winner}), *rest

    batch = story_of(doctored(dear_run(), change("clearing", allocations=cheapen)), FIRST).batch
    assert "another result" in batch.text
    assert batch.operators == []


def test_a_lot_whose_uav_went_to_a_better_one_says_so():
    story = story_of(simulated(deepcopy(ONE_FOR_TWO) | SHORT | {"crowds.0.rate_bps": 450e6}), FIRST)
    assert story.headline.endswith("went to better lots.")
    assert [bid.verdict for bid in story.replies] == ["won_another"]


def test_a_lot_that_is_worth_less_than_any_cost_says_so():
    story = story_of(in_batches(SHORT | {"contract.reserve_share": 0.99}), FIRST)
    assert "less the reserve, was under the cost" in story.headline
    assert set(reasons(story).values()) == {"would_lose_money"}


def test_a_battery_that_allows_too_short_a_contract_is_the_reason_and_not_the_price():
    story = story_of(in_batches(SHORT | {"fleet.battery_wh": 0.1}), FIRST)
    assert set(reasons(story).values()) == {"low_battery"}


def test_a_uav_out_of_reach_is_too_far():
    story = story_of(in_batches(SHORT | {"contract.kappa": 0.04}), FIRST)
    assert reasons(story)["uav-2"] == "too_far"


@pytest.mark.parametrize("down_s", [13.0015, 14])
def test_a_lot_whose_holder_died_says_so(down_s):
    story = story_of(in_batches({"duration_s": 40} | outage("station-1", down_s, 39)), SECOND)
    assert "holder gave no result" in story.headline
    assert "It was down from" in story.batch.text


def test_a_lot_whose_station_missed_the_grant_is_in_its_batch_but_has_no_story():
    trace = in_batches({"duration_s": 20} | partition("station-2", 12, 20))
    assert [lot.opened for lot in story_of(trace, FIRST).batch.lots] == [True, False]
    with pytest.raises(InputError, match="never opened"):
        story_of(trace, SECOND)


def test_a_story_can_be_told_wherever_the_trace_ends():
    opened = first_story().seq
    for last in range(opened, opened + 25):
        cut = doctored(dear_run(), without(lambda e, last=last: e.seq > last), closed=False)
        assert story_of(cut, FIRST).batch.holder == "station-1"


@pytest.mark.parametrize("mechanism", ["batch", "second-score"])
def test_every_uav_that_an_operator_held_back_is_withheld(mechanism):
    trace = in_batches(SHORT | WITHHOLDING | {"mechanism": mechanism})
    assert list(reasons(story_of(trace, FIRST)).values()) == ["withheld"] * 3


def test_the_uav_that_runs_an_operator_can_be_withheld_too():
    story = story_of(in_batches(SHORT | WITHHOLDING), SECOND)
    assert reasons(story)["uav-1"] == "withheld"


def test_a_uav_whose_coordinator_is_down_was_not_withheld():
    story = story_of(in_batches(SHORT | WITHHOLDING | outage("uav-1", 5, 25)), FIRST)
    assert reasons(story)["uav-2"] == "no_instruction"


@pytest.mark.parametrize("depot", [False, True])
@pytest.mark.parametrize("changes", [{}, WITHHOLDING])
def test_true_bids_are_no_lies_and_no_silence_is_unexplained(changes, depot):
    trace = in_batches(changes, depot=depot)
    stories = [story_of(trace, round_id) for round_id in requested_rounds(trace)]
    assert {bid.lie for story in stories for bid in story.replies} == {None}
    assert not any("unknown" in story.silent_counts for story in stories)


def test_a_lie_is_worth_the_difference_from_a_run_without_it():
    keys = {"duration_s": 240, "operators": [], "fleet.battery_wh": 9, "contract.longest_s": 160}
    lying = keys | {"fleet.strategy": "underbid", "fleet.strategic_share": 0.2}
    runs = [simulated(deepcopy(BATCH) | each) for each in (lying, keys)]
    [liar] = [w.name for _, w in runs[0].bodies(Welcome) if w.uav and w.uav.strategy != "honest"]

    def gain(of):
        rows = [[Contracts(run).of(lot) for lot in (FIRST, SECOND)] for run in runs]
        was, fair = (sum(row.uav_utility for row in each if of(row.uav)) for each in rows)
        return was - fair

    [lie] = [bid.lie for bid in story_of(runs[0], FIRST).replies if bid.lie]
    assert lie.uav_gain == pytest.approx(gain(lambda uav: uav == liar), rel=1e-6)
    assert lie.rival_gain == pytest.approx(gain(lambda uav: uav != liar), rel=1e-6)
    assert lie.uav_gain < 0
