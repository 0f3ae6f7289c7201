"""An operator of a user's own: the ways to give it, what it sees, and its mistakes."""

import math
import re
import sys
from dataclasses import replace
from itertools import count

import pytest

import skylease
from skylease import Claim, InputError, Operator, PluginError, check_plugin
from skylease.cli import main
from skylease_orchestrator.runners.common.machines import machine_for
from skylease_orchestrator.scenario.plugins import NotAllowedError, Plugins
from skylease_protocol.messages.session import Welcome
from support.rivals import BATCH, OPERATORS, in_batches

BRIEF = BATCH | {"duration_s": 20}
AUCTION = {"mechanism": "second-score"}
SOURCE = """
from dataclasses import replace

from skylease import Operator


class Surcharge(Operator):
    options = {"amount": 100.0}

    def claims(self, tender):
        amount = self.options["amount"]
        return {key: replace(truth, other_cost=amount) for key, truth in tender.truths.items()}
"""
FILE = """
duration_s = 20
mechanism = "batch"
contract = { service_s = 100, learning_s = 10, revenue_per_bit = 1e-6 }
fleet = { speed_mps = 50, positions_m = [[0, 0], [9, 0]] }
sites = [{ name = "West", position_m = [0, 0] }]
crowds = [{ centre_m = [0, 0], rate_bps = 400e6, spread_m = 10, clusters = 1 }]

[[operators]]
name = "amber"
uavs = 1

[[operators]]
name = "birch"
uavs = 1
strategy = "beside:Surcharge"
strategy_options = { amount = 7 }
"""


class Surcharge(Operator):
    options = {"amount": 100.0}  # noqa: RUF012

    def claims(self, tender):
        amount = self.options["amount"]
        return {key: replace(truth, other_cost=amount) for key, truth in tender.truths.items()}


def mine(**methods):
    return type("Mine", (Operator,), {"claims": lambda self, tender: tender.truths} | methods)


def prices(run):
    """Each UAV's first."""
    bids = run.messages.query("type == 'bids'").groupby("sender").body.first()
    return bids.map(lambda body: next(iter(body["replies"].values()))["price"])


def surcharges(run):
    return (prices(run) - prices(skylease.simulate(BRIEF))).round(6).tolist()


@pytest.fixture
def beside(tmp_path, monkeypatch):
    """A scenario file, with its operator's module in the same folder."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "beside.py").write_text(SOURCE)
    (tmp_path / "town.toml").write_text(FILE)
    yield tmp_path / "town.toml"
    sys.modules.pop("beside", None)


def test_a_class_in_the_changes_runs_only_that_operator():
    run = skylease.simulate(BRIEF, changes={"operators.1.strategy": Surcharge})
    assert surcharges(run) == [0, 0, 0, 100, 100]


def test_each_operator_in_a_dict_has_its_own_options():
    operators = [
        each | {"strategy": Surcharge, "strategy_options": {"amount": amount}}
        for each, amount in zip(OPERATORS, (3, 5), strict=True)
    ]
    assert surcharges(skylease.simulate(BRIEF | {"operators": operators})) == [3, 3, 3, 5, 5]


def test_two_operators_may_have_different_classes_of_one_name():
    def charging(amount):
        return type("Mine", (Surcharge,), {"options": {"amount": amount}})

    changes = {"operators.0.strategy": charging(3), "operators.1.strategy": charging(5)}
    assert surcharges(skylease.simulate(BRIEF, changes=changes)) == [3, 3, 3, 5, 5]


def test_a_module_is_found_beside_the_scenario_and_its_options_go_when_it_is_replaced(beside):
    honest = skylease.simulate(beside, changes={"operators.1.strategy": "honest"})
    assert (prices(skylease.simulate(beside)) - prices(honest)).tolist() == pytest.approx([0, 7])


def test_a_file_that_starts_from_it_may_replace_the_class_or_the_operators(beside):
    by_key = {"base": str(beside), "operators.1.strategy": "withhold"}
    whole = {"base": str(beside), "operators": [{"name": "cedar", "uavs": 2}]}
    assert prices(skylease.simulate(by_key)).equals(prices(skylease.simulate(whole)))


def test_a_replay_loads_the_class_only_with_plugin(beside, monkeypatch, capsys):
    monkeypatch.chdir(beside.parent)
    assert main(["simulate", "town.toml", "--out=run"]) == 0
    capsys.readouterr()
    main(["trace", "replay", "run"])
    assert "--plugin beside:Surcharge" in "".join(capsys.readouterr())
    assert main(["trace", "replay", "run", "--plugin=beside:Surcharge"]) == 0


def test_a_uav_loads_its_operator_only_if_its_own_user_named_it():
    trace = in_batches({"operators.0.strategy": Surcharge, "duration_s": 1})
    welcome = next(body for _, body in trace.bodies(Welcome) if body.uav)
    with pytest.raises(NotAllowedError, match=r"pass --plugin \S+:Surcharge"):
        machine_for(welcome, {}, Plugins())


@pytest.mark.slow
def test_a_sweep_with_two_workers_varies_the_class_and_its_options(tmp_path):
    grid = {
        "operators.0.strategy": ["honest", Surcharge],
        "operators.0.strategy_options.amount": [0, 1e9],
    }
    changes = {"operators.1.uavs": 0, "duration_s": 60}
    runs = skylease.sweep(BRIEF, grid, changes=changes, replications=1, jobs=2, out=tmp_path)
    assert (runs.contracts > 0).tolist() == [True, True, True, False]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"operators.1.strategy_options.amont": 1}, r"operators\.1\.strategy_options: .*amount\?"),
        ({"operators.0.strategy_options.amount": 1}, "'honest', which takes no options"),
        ({"operators.1.strategy": Surcharge(None, None)}, "give the class Surcharge"),
        ({"operators.1.strategy": skylease.Strategy}, "is not a subclass of Operator"),
        ({"operators.1.strategy": Operator}, r"operators\.1\.strategy: .* must define claims"),
        ({"operators.1.strategy": "overbid"}, "or one of honest, withhold"),
        ({"operators.2.strategy": Surcharge}, "no such key"),
        ({"fleet.strategy": Surcharge}, "is not a subclass of Strategy"),
    ],
)
def test_a_bad_class_or_setting_is_explained(changes, cause):
    with pytest.raises(InputError, match=cause):
        skylease.simulate(BRIEF, changes={"operators.1.strategy": Surcharge} | changes)


def seen_by(number, changes):
    """The operator's instance, and its tenders."""
    seen = []

    def claims(self, tender):
        seen.append((self, tender))
        return tender.truths

    skylease.simulate(
        BATCH, changes=changes | {f"operators.{number}.strategy": mine(claims=claims)}
    )
    return seen[0][0], [tender for _, tender in seen]


@pytest.mark.parametrize("changes", [{}, AUCTION, {"mechanism": "contract"}], ids=str)
def test_an_operator_sees_its_whole_fleet_and_no_other_uav(changes):
    operator, tenders = seen_by(0, changes)
    own = ["uav-1", "uav-2", "uav-3"]
    assert [list(tender.fleet) for tender in tenders] == [own] * len(tenders) != []
    assert {uav for tender in tenders for uav, _ in tender.truths} == set(operator.uavs) == set(own)


def test_it_sees_a_busy_uav_but_has_no_truth_for_it():
    second = seen_by(0, AUCTION)[1][1]
    assert second.fleet["uav-1"].state in ("flying", "serving")
    assert {uav for uav, _ in second.truths} == {"uav-2", "uav-3"}


def test_a_later_operator_knows_the_names_of_its_own_uavs():
    operator, _ = seen_by(1, {})
    assert operator.uavs == operator.rules.uavs_of("birch") == ["uav-4", "uav-5"]


def test_nothing_that_it_is_given_depends_on_a_rivals_name_craft_or_strategy():
    rival = {"name": "cedar", "uavs": 3, "speed_mps": 7, "battery_wh": 9, "strategy": "withhold"}

    def given(changes):
        operator, (first, *_) = seen_by(1, changes)
        return operator.rules, first.fleet, first.requests, dict(first.truths)

    assert given({}) == given({"operators.0": rival})


def test_it_hears_the_payoffs_of_its_own_contracts():
    heard = {}

    def learn(self, uav, round_id, payoff):
        heard[uav, round_id] = payoff

    run = skylease.simulate(BATCH, changes={"operators.0.strategy": mine(learn=learn)})
    wins = {key: payoff for key, payoff in heard.items() if payoff}
    assert wins
    utilities = run.contracts.set_index(["uav", "round"]).uav_utility
    assert wins == pytest.approx({key: utilities[key] for key in wins})


def each(**fields):
    return lambda self, tender: {k: replace(t, **fields) for k, t in tender.truths.items()}


def test_a_claim_that_energy_is_free_is_a_bid_in_the_auction():
    changes = AUCTION | {"operators.0.strategy": mine(claims=each(energy_price=0))}
    replies = skylease.simulate(BRIEF, changes=changes).messages.query("type == 'reply'")
    assert {body["price"] for body in replies.body[replies.sender == "uav-1"]} == {0}


def for_uavs(uavs):
    def claims(self, tender):
        truth = next(iter(tender.truths.values()))
        return {(uav, round_id): truth for uav in uavs(tender) for round_id in tender.requests}

    return claims


def drifting(self, tender, ticks=count()):  # noqa: B008 (its fault)
    return each(other_cost=next(ticks) / 1e6)(self, tender)


def only_if(condition):
    return lambda self, tender: None if condition(self.rules) else tender.truths


FAULTS = [
    ({"claims": lambda *_: 1 / 0}, r"claims raised ZeroDivisionError: .*plugins\.py:\d+"),
    ({"claims": lambda _, tender: list(tender.truths)}, "claims .* wrong type: .* a Mapping"),
    ({"claims": lambda _, tender: dict.fromkeys(tender.truths, 1.5)}, "claims .*1.5, .* a Claim"),
    ({"claims": lambda *_: {"uav-1": None}}, "claims .* a key is a pair of a UAV and a round"),
    ({"claims": lambda *_: {("uav-1", "old"): None}}, "claims .* that round is not in this"),
    ({"claims": for_uavs(lambda _: ["uav-5"])}, r"claims returned \('uav-5'.* is not its own"),
    ({"claims": for_uavs(lambda tender: tender.fleet)}, "claims .* that UAV is busy"),
    ({"claims": lambda _, tender: tender.truths.clear()}, "claims raised AttributeError"),
    ({"claims": each(other_cost=math.nan)}, "claims returned other_cost=nan, which is not finite"),
    ({"claims": each(length_s=-1)}, "claims returned length_s=-1.0, which is out of range"),
    ({"claims": drifting}, "claims is not repeatable"),
    ({"learn": lambda *_: {}["gone"]}, "learn raised KeyError"),
    ({"__init__": lambda *_: None}, r"__init__ must pass its arguments to super\(\)"),
]


@pytest.mark.parametrize(("methods", "words"), FAULTS, ids=[words[:40] for _, words in FAULTS])
def test_check_plugin_says_what_is_wrong(methods, words):
    with pytest.raises(PluginError, match=rf"^Mine\.{words}"):
        check_plugin(mine(**methods))


@pytest.mark.parametrize("batch", [False, True])
@pytest.mark.parametrize("depots", [False, True])
def test_it_is_tried_in_batches_and_not_and_with_depots_and_not(batch, depots):
    faulty = only_if(lambda rules: (bool(rules.batch), bool(rules.flight)) == (batch, depots))
    with pytest.raises(PluginError, match="claims returned None"):
        check_plugin(mine(claims=faulty), changes={"duration_s": 150})


def best_only(self, tender):
    scored = [key for key, truth in tender.truths.items() if tender.score(key[1], truth)]
    return {scored[0]: tender.truths[scored[0]]}


def first_uav(self, tender):
    return tender.truths if tender.fleet["uav-1"] else {}


def from_scratch(self, tender):
    craft = self.rules.fleet[0]
    return {key: Claim.of(craft, t.travel_s, t.battery_j) for key, t in tender.truths.items()}


def remembering(self, tender):
    vars(self).setdefault("made", set()).update(tender.truths)
    return tender.truths


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        ({"claims": first_uav}, "only one of its UAVs heard, Mine.claims raised KeyError"),
        ({"claims": best_only}, "no claim has a score.* Mine.claims raised IndexError"),
        (
            {"claims": remembering, "learn": lambda self, *claim: self.made.remove(claim[:2])},
            "an earlier instance made.* Mine.learn raised",
        ),
        ({"claims": from_scratch}, "Mine makes a claim with no length_s"),
        ({"claims": lambda *_: {}}, "no small case came to a contract.* claims must return"),
    ],
)
def test_check_plugin_warns_of_what_only_some_runs_would_meet(methods, words):
    calm = {"duration_s": 130, "faults.loss": 0, "crowds.1.start_s": 1000}
    with pytest.warns(UserWarning) as caught:  # noqa: PT030 (there may be others)
        check_plugin(mine(**methods), changes=calm)
    assert any(re.search(words, str(each.message)) for each in caught)
