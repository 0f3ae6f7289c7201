"""No joint lie pays under `batch`, and the search finds one wherever a part of it is broken."""

from copy import deepcopy
from dataclasses import replace
from types import MappingProxyType

import pytest

from skylease.audit import outcome
from skylease.audit.joint.batches import AuditBatch
from skylease.audit.joint.findings import examine_jointly
from skylease.audit.joint.liars import cartel
from skylease.audit.setup import AuditSetup
from skylease_agents import true_claims
from skylease_agents.mechanisms.batch import BatchAuction
from skylease_agents.mechanisms.second_score import SecondScore
from skylease_models.market import assignment
from skylease_orchestrator.scenario.load import load_scenario
from support.joint_audit import FLEET, audited, drawn_batches, rules_of
from support.market import mechanism_for, round_of
from support.rivals import DEPOT_BATCH, RIVALS


class PaysEachUavApart(BatchAuction):
    options = MappingProxyType({"by_operator": False})


class PaysTheBid(BatchAuction):
    def offer(self, request, reply, next_score):
        return super().offer(request, reply, self.score(request, reply))


class ForgivesLateness(BatchAuction):
    def pay(self, request, award, service):
        return award.payment


class TaxesLongContracts(BatchAuction):
    def pay(self, request, award, service):
        tax = 0.15 * self.value(request, award) * (award.length_s > 0.9 * self.rules.longest_s)
        return super().pay(request, award, service) - tax


def kinds_in(lie):
    return {kind for bids in lie["edits"].values() for kinds in bids.values() for kind in kinds}


def declined_in(lie):
    return [uav for lot in lie["if_lying"]["lots"].values() for uav in lot["declined"]]


def resplit(monkeypatch, charge_of):
    """Replace each charge by a function of the operator's charges and surpluses, and the lot's."""
    clear = assignment.clear

    def patched(surplus, operators):
        matches = clear(surplus, operators)

        def charged(match):
            own = [each for each in matches if operators[each.uav] == operators[match.uav]]
            surpluses = [surplus[each.lot, each.uav] for each in own]
            return charge_of(own, surpluses, match, surplus[match.lot, match.uav])

        return [match._replace(charge=float(charged(match))) for match in matches]

    monkeypatch.setattr(assignment, "clear", patched)


def in_proportion(own, surpluses, _, surplus):
    return sum(each.charge for each in own) * surplus / sum(surpluses)


@pytest.mark.parametrize("depot", [False, True])
def test_no_joint_lie_pays_and_no_honest_party_loses(depot):
    found = audited(depot=depot).as_json()
    assert found["hires"] > 12
    assert (found["bidders_who_gain"], found["max_honest_loss"]) == (0, 0)
    assert found["max_overpayment"] == 0


@pytest.mark.parametrize(
    ("kind", "lie"),
    [
        (PaysEachUavApart, "withheld"),
        (PaysTheBid, "cost"),
        (ForgivesLateness, "arrival"),
        (TaxesLongContracts, "length"),
    ],
)
def test_a_broken_batch_is_caught_by_the_lie_that_it_invites(kind, lie):
    found = audited(kind, count=6).as_json()
    assert found["max_gain_share_of_payment"] > 0.01
    assert lie in kinds_in(found["best_lie"])


def test_a_split_in_proportion_to_surplus_pays_for_winning_and_declining(monkeypatch):
    resplit(monkeypatch, in_proportion)
    found = audited().as_json()
    assert found["max_gain_share_of_payment"] > 0.1
    assert declined_in(found["best_lie"])


def test_a_charge_for_winning_many_lots_is_dodged_by_false_names(monkeypatch):
    resplit(monkeypatch, lambda own, _, match, surplus: match.charge + surplus / 9 * (len(own) > 1))
    assert audited().as_json()["best_lie"]["false_names"].keys() & set(FLEET)


def test_a_cartel_of_everyone_takes_all_the_surplus_above_the_reserves():
    mechanism, findings = BatchAuction(rules_of()), audited(operators=["amber", "birch"], count=4)
    lie = findings.as_json()["best_lie"]
    lots = {lot.id: lot.request for batch in drawn_batches(4) for lot in batch.lots}
    reserves = [
        mechanism.reserve(lots[id_])
        for id_, lot in lie["if_lying"]["lots"].items()
        if lot["winner"]
    ]
    assert lie["if_lying"]["station_utility"] == pytest.approx(sum(reserves))
    assert "amber + birch withholds" in findings.as_rows()["Best gain"]


def test_under_second_score_an_operator_gains_its_runner_ups_lead_by_withholding():
    mechanism = mechanism_for("second-score", {"operators": [{"name": "amber", "uavs": 2}]})
    lot = round_of(mechanism, 10, 20, 90)
    _, second, third = (
        mechanism.score(lot.request, mechanism.bid(lot.request, truth))
        for truth in lot.truths.values()
    )
    found = of_one_round(mechanism, lot)
    assert found["max_gain_from_lying"] == pytest.approx(second - third)
    assert found["best_lie"]["edits"] == {"uav-2": {lot.id: ["withheld"]}}


def test_a_lie_in_a_field_of_a_users_own_mechanism_is_found():
    class TrustsAnExtraField(SecondScore):
        def bid(self, request, claim):
            reply = super().bid(request, claim)
            return reply and reply.model_copy(update={"extra": {"fee": 1.0}})

        def offer(self, request, reply, next_score):
            offer = super().offer(request, reply, next_score)
            return replace(offer, score_to_beat=offer.score_to_beat - min(reply.extra["fee"], 50))

    mechanism = mechanism_for(TrustsAnExtraField, {"operators": [{"name": "amber", "uavs": 1}]})
    found = of_one_round(mechanism, round_of(mechanism, 10, 20))
    assert found["max_gain_from_lying"] == pytest.approx(49)


def of_one_round(mechanism, lot):
    liar = cartel(["amber"], lot.truths, mechanism.rules)
    return examine_jointly(mechanism, [AuditBatch(lot.id, [lot])], [liar]).as_json()


def test_pay_over_the_announced_value_is_reported(monkeypatch):
    monkeypatch.setattr(
        outcome, "payment_for", lambda m, request, award, *_: m.value(request, award) + 7
    )
    found = audited(count=2).as_json()
    assert found["max_overpayment"] == pytest.approx(7)
    assert found["honest_losses"]["station"]["worst"] == pytest.approx(7)


def test_an_honest_loss_is_reported():
    class PaysATenth(BatchAuction):
        def pay(self, request, award, service):
            return super().pay(request, award, service) / 10

    assert audited(PaysATenth, count=2).as_json()["honest_losses"]["uav"]["rounds"] > 0


def test_a_liar_that_foresees_a_recall_before_arrival_gains_by_going_elsewhere():
    rules = rules_of(depot=True)
    batches = [
        batch._replace(lots=[replace(batch.lots[0], recall_s=1.0), *rest])
        for batch in drawn_batches(12, depot=True)
        if (rest := [replace(lot, recall_s=None) for lot in batch.lots[1:]])
    ]
    found = examine_jointly(
        BatchAuction(rules), batches, [cartel(["amber"], FLEET, rules)]
    ).as_json()
    assert found["bidders_who_gain"] == 0
    assert found["max_gain_foreseeing_recalls"] > 1
    assert found["honest_losses"]["recalled_uav"]["rounds"] == 0


@pytest.mark.parametrize("knows_the_wind", [True, False])
def test_no_other_length_pays_before_a_headwind(tmp_path, monkeypatch, knows_the_wind):
    """The longest contract, of 200 s, would have to fly home against it."""
    if not knows_the_wind:
        monkeypatch.setattr(true_claims, "_lengths_at_wind_changes_s", lambda *_: ())
    (wind := tmp_path / "wind.csv").write_text("time_s,speed (m/s),direction\n0,0,180\n225,9,180\n")
    prices = {"fleet.energy_price": 2e-3, "contract.revenue_per_bit": 2.5e-8}
    changes = prices | {"weather.file": str(wind), "duration_s": 30, "contract.reserve_share": 0}
    gain = of_scenario(deepcopy(DEPOT_BATCH), changes, "amber", 0)["max_gain_from_lying"]
    assert gain < 1e-6 if knows_the_wind else gain > 1


NO_DEPOTS = {
    "mechanism": "batch",
    "contract.revenue_per_bit": 1e-6,
    "operators": [
        {"name": "amber", "uavs": 6},
        {"name": "birch", "uavs": 4, "preset": "rotary-wing", "per_flight_hour": 9000},
        {"name": "cedar", "uavs": 4, "speed_mps": 8, "energy_price": 0.9},
    ],
}


def of_scenario(source, changes, operator, count):
    setup = AuditSetup(load_scenario(source, changes), [operator])
    return examine_jointly(setup.mechanism, setup.batches(count), setup.liars).as_json()


@pytest.mark.slow
@pytest.mark.timeout(900)
@pytest.mark.parametrize(
    ("source", "changes"), [(str(RIVALS), {}), ("stadium", NO_DEPOTS)], ids=["depots", "no depots"]
)
def test_no_joint_lie_pays_in_two_thousand_batches_of_every_size_of_fleet(source, changes):
    found = of_scenario(source, changes, "amber", 2400)
    assert sum(found["fleets"].values()) >= 2000
    assert min(found["fleets"].values()) > 200
    assert found["max_gain_share_of_payment"] <= 1e-8
    assert (found["max_honest_loss"], found["max_overpayment"]) == (0, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{"mechanism": "second-score"}, {"mechanism_options.by_operator": False}], ids=str
)
def test_the_same_search_finds_a_gain_where_each_uav_is_paid_apart(changes):
    assert of_scenario(str(RIVALS), changes, "amber", 100)["max_gain_share_of_payment"] > 0.1
