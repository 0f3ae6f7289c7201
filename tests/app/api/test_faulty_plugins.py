"""No mistake in a plug-in passes in silence: in a simulation, or in `check_plugin`."""

import json
import math
import random
import sys
import time
import warnings
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import skylease
from skylease import Offer, PluginError, Predictor, Strategy, check_plugin
from skylease.cli import main
from skylease_agents.mechanisms.batch import BatchAuction
from skylease_agents.mechanisms.contract import Contract
from skylease_agents.strategies import Honest
from skylease_orchestrator.scenario.kinds import KINDS
from support import faulty
from support.small import SMALL

EXAMPLES = Path(__file__).parents[3] / "examples" / "plugins"


def mine(base, **methods):
    return type("Mine", (base,), methods)


def forecasting(**members):
    forecast = type("Odd", (faulty.Blob,), members)
    return mine(Predictor, fit=lambda self, records, **_: forecast(records.xy_m[0], 2e8))


def key_of(plugin):
    return next(kind.key for kind in KINDS if issubclass(plugin, kind.family()[0]))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            ["predictor=faulty:NanForecast"],
            "NanForecast.fit gave a Blob, whose density returned nan",
        ),
        (["fleet.strategy=faulty:NanClaim"], "NanClaim.claim returned travel_s=nan"),
        (["fleet.strategy=faulty:NegativeClaim"], "NegativeClaim.claim returned travel_s=-161."),
        (
            ["fleet.strategy=faulty:NegativeClaim", "mechanism=second-score"],
            "NegativeClaim.claim returned travel_s=-161.",
        ),
    ],
)
def test_a_fault_ends_the_command_with_status_1(settings, words, tmp_path, capsys):
    options = [f"--set={each.replace('faulty', 'support.faulty')}" for each in settings]
    assert main(["simulate", f"--out={tmp_path}", *options]) == 1
    error = capsys.readouterr().err
    assert words in error
    assert "Traceback" not in error
    with skylease.open_run(tmp_path) as run:
        assert run.summary["ended"] == "failed"
        assert words in run.summary["failure"]


FAULTS = [
    (mine(Honest, claim=lambda *_: 1 / 0), r"claim raised ZeroDivisionError: .*plugins\.py:\d+"),
    (mine(Honest, claim=lambda *_: sys.exit(0)), "claim raised SystemExit: 0"),
    (mine(Honest, claim=lambda *_: 3.5), "claim returned 3.5, .* wrong type: .* a Claim or None"),
    (mine(Honest, claim=lambda s, i, r, t: t.battery), r"claim raised .*did you mean battery_j\?"),
    (mine(Honest, claim=lambda self: None), "claim raised TypeError"),
    (mine(Honest, claim=lambda s, i, r, t: replace(t, hover_w="x")), "claim returned hover_w='x'"),
    (
        mine(Honest, claim=lambda s, i, r, t: replace(t, battery_j=math.inf)),
        "claim .*=inf, .* finite",
    ),
    (mine(Honest, learn=lambda *_: {}["gone"]), "learn raised KeyError: 'gone'"),
    (mine(Honest, __init__=lambda self: None), "__init__ raised TypeError"),
    (mine(Contract, __init__=lambda *_: None), r"__init__ must pass .* super\(\)"),
    (mine(Contract, bid=lambda *_: {"theta": 1}), "bid returned {'theta': 1}, .* Reply or None"),
    (mine(Contract, bid=lambda *_: skylease.Reply(theta=-1.0)), "bid raised ValidationError.*-1"),
    (mine(Contract, score=lambda *_: np.float32("nan")), "score returned nan"),
    (mine(Contract, score=lambda *_: None), "score returned None, .* wrong type"),
    (mine(Contract, offer=lambda *_: Offer(1, -2, 3)), "offer returned power_w=-2.0, .* range"),
    (mine(Contract, objection=lambda *_: False), "objection returned False"),
    (mine(Contract, pay=lambda *_: 1e99), r"pay returned 1e\+99, .* at most"),
    (mine(Contract, sizing_power_w=lambda _: 0), "sizing_power_w returned 0.0"),
    (mine(Contract, announce=lambda *_: None), "announce returned None"),
    (
        mine(Contract, announce=lambda _, request: request.model_copy(update={"gamma": math.nan})),
        "announce returned gamma=nan",
    ),
    (mine(Predictor, fit=lambda *_, **__: None), "fit returned None, .* a Forecast"),
    (forecasting(centres_m=np.zeros(2)), "fit returned centres_m=array"),
    (forecasting(density=lambda *_: 1.0), "fit .* density returned 1.0, which has the shape"),
    (forecasting(density=lambda _, xy, __: -abs(xy[:, 0])), "fit .* density returned -.* range"),
    (forecasting(density=lambda *_: "flat"), "fit .* density returned 'flat', .* wrong type"),
    (forecasting(rate_bps=lambda *_: math.inf), "fit .* rate_bps returned inf"),
]


@pytest.mark.parametrize(("plugin", "words"), FAULTS, ids=[words[:30] for _, words in FAULTS])
def test_a_fault_is_told_by_class_method_and_value(plugin, words):
    with pytest.raises(PluginError, match=rf"^Mine\.{words}"):
        skylease.simulate(SMALL, changes={key_of(plugin): plugin})


def test_a_failed_simulation_leaves_its_results_and_goes_no_further(tmp_path):
    changes = {"fleet.strategy": faulty.NanClaim}
    simulation = skylease.Simulation(SMALL, changes=changes, out=tmp_path)
    for step in (lambda: simulation.run_until(100), simulation.finish):
        with pytest.raises(PluginError, match="NanClaim"):
            step()
    assert json.loads((tmp_path / "summary.json").read_text())["ended"] == "failed"
    assert simulation.run.messages.type.iloc[-1] == "request"


def drifting(self, round_id, request, truth, ticks=count()):  # noqa: B008 (its fault)
    return replace(truth, travel_s=truth.travel_s + next(ticks) / 1e6)


class Counting(Contract):
    calls = 0

    def pay(self, request, award, service):
        self.calls += 1
        return float(self.calls)


class OwnGenerator(Predictor):
    def __init__(self, **settings):
        super().__init__(**settings)
        self.random = random.Random(0)

    def fit(self, records, *, window_s, cell, seed):
        return faulty.Blob(records.xy_m[0], 4e8 + self.random.random())


@pytest.mark.parametrize(
    ("plugin", "words"),
    [
        (faulty.NanForecast, "NanForecast.fit .* nan, which is not finite"),
        (faulty.NanClaim, "NanClaim.claim .*nan, which is not finite"),
        (faulty.NegativeClaim, "NegativeClaim.claim .* out of range"),
        (mine(Honest, claim=lambda *_: "near"), "Mine.claim returned 'near', .* wrong type"),
        (mine(Honest, claim=drifting), "Mine.claim is not repeatable: it returned Claim"),
        (mine(Contract, score=lambda *_: time.perf_counter()), "Mine.score is not repeatable"),
        (Counting, "Counting.pay is not repeatable: the same arguments gave 1.0, and then 2.0"),
        (OwnGenerator, "OwnGenerator.fit is not repeatable"),
        (mine(Contract, pay=lambda s, r, a, service: service.travel_s * 1), "Mine.pay raised"),
        (mine(Strategy), "Mine must define claim"),
        (dict, "dict is of the wrong type: give a subclass of Mechanism, Strategy"),
        (Honest(None, None), "wrong type"),
    ],
)
def test_check_plugin_says_what_is_wrong(plugin, words):
    with pytest.raises(PluginError, match=words):
        check_plugin(plugin)


def test_check_plugin_hands_over_the_options():
    def claim(self, round_id, request, truth):
        return replace(truth, travel_s=self.options["travel_s"])

    with pytest.raises(PluginError, match="travel_s=-4"):
        check_plugin(mine(Honest, claim=claim), {"travel_s": -4})


def test_check_plugin_warns_of_what_only_some_runs_would_meet():
    trusting = mine(
        Contract,
        bid=lambda s, r, c: skylease.Reply(theta=s.theta(r, c.travel_s), price=1.0),
        score=lambda s, r, reply: -reply.price,
    )
    with pytest.warns(UserWarning, match="only a theta.* Mine.score raised TypeError"):
        check_plugin(trusting)


@pytest.mark.parametrize(
    ("plugin", "advice"),
    [
        (mine(Strategy, claim=lambda *_: None), "claim must return a Claim"),
        (mine(skylease.Policy, decide=lambda *_: skylease.Orders()), "decide must return Orders"),
        (mine(Contract, bid=lambda *_: None), "its pay went untried"),
    ],
)
def test_check_plugin_warns_of_a_class_with_which_nobody_is_hired(plugin, advice):
    with pytest.warns(UserWarning, match=f"With Mine, no small case came to a contract.*{advice}"):
        check_plugin(plugin, changes={"duration_s": 200})


BUILT_IN = [
    pytest.param(cls, id=name, marks=() if name in ("contract", "honest") else pytest.mark.slow)
    for kind in KINDS
    for name, cls in kind.family()[1].items()
    if name != "batch"
]


@pytest.mark.parametrize("plugin", BUILT_IN)
def test_each_built_in_class_would_pass_as_a_users_own(plugin):
    with warnings.catch_warnings(action="error", category=UserWarning):
        check_plugin(mine(plugin))


def test_a_subclass_of_the_batch_auction_is_refused():
    with pytest.raises(PluginError, match='only the built-in "batch" is held in batches'):
        check_plugin(mine(BatchAuction))


def test_a_strategy_whose_claims_are_no_bids_in_a_batch_is_warned():
    def claim(self, round_id, request, truth):
        return skylease.Claim.of(self.rules.fleet[0], truth.travel_s, truth.battery_j)

    with pytest.warns(UserWarning, match="Mine makes a claim with no length_s"):
        check_plugin(mine(Strategy, claim=claim), changes={"duration_s": 200})


def test_a_policy_is_tried_under_batch():
    def decide(self, situation):
        return None if situation.rules.batch else skylease.Orders()

    with pytest.raises(PluginError, match=r"Mine\.decide returned None"):
        check_plugin(mine(skylease.Policy, decide=decide), changes={"duration_s": 200})


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        *("bidding.Markup", "tender.LowestPrice", "kernels.KernelDensity"),
        *("threshold.Threshold", "scarcity.ScarcityPricing"),
    ],
)
def test_each_example_passes(name, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    module, _, cls = name.partition(".")
    with warnings.catch_warnings(action="error", category=UserWarning):
        check_plugin(getattr(__import__(module), cls))
