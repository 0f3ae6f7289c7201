"""The small cases on which each kind of plug-in is tried. A kind with no entry gets the usual."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from random import Random
from typing import Any

import numpy as np

from skylease.api.run import Run
from skylease_agents.mechanisms.base import Claim, Mechanism, Service
from skylease_agents.operators.machine import OperatorMaker, own_rules, tender_of
from skylease_agents.strategies import Strategy
from skylease_agents.wire.flight import HOUR_S
from skylease_models.base.plugin import checks_of
from skylease_models.prediction.predictors import Predictor
from skylease_models.radio.custom_path_gain import RadioModel
from skylease_models.radio.parameters import ENVIRONMENTS, Radio
from skylease_models.traffic.records import Records
from skylease_orchestrator.scenario.guard import PluginError
from skylease_orchestrator.scenario.kinds import (
    MECHANISM,
    OPERATOR,
    POLICY,
    PREDICTOR,
    RADIO_MODEL,
    STRATEGY,
)
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.hiring import Award, Reply, Request
from skylease_protocol.messages.operator import Disclosure
from skylease_protocol.world import Rules

_CROWD = {"spread_m": 40, "clusters": 2, "records_per_s": 2}
# The paper's terms. Some UAVs are near, some are out of reach, and some are low on charge.
TOWN = {
    "name": "check",
    "duration_s": 2500,
    "journal": False,
    "station": {"max_components": 2},
    "fleet": {"uavs": 10, "spread_m": 600, "min_charge": 0.3},
    "sites": [{"name": "West", "position_m": [0, 0]}, {"name": "East", "position_m": [600, 0]}],
    "crowds": [
        _CROWD | {"centre_m": [40, 20], "rate_bps": 400e6},
        _CROWD | {"centre_m": [560, -30], "rate_bps": 700e6, "start_s": 200, "end_s": 1800},
    ],
}
_LOSSY: dict[str, object] = {"seed": 1, "faults.loss": 0.3, "fleet.uavs": 4}
_AUCTION = {"mechanism": "second-score", "contract.revenue_per_bit": 1e-6}
_BATCH: dict[str, object] = {**_AUCTION, "mechanism": "batch", "duration_s": 1500}
_YARD = {
    "depots": [{"name": "Yard", "position_m": [300, -100], "chargers": 3}],
    "fleet.preset": "multirotor",
    "fleet.energy_price": 1e-3,
    "contract.service_s": 600,
    "contract.kappa": 0.3,
    "duration_s": 900,
}
# The class runs the first, and the second is its rival.
_RIVALS: dict[str, object] = {
    "operators": [{"name": "own", "uavs": 4}, {"name": "rival", "uavs": 3}]
}
# Its first UAV dies after the first request, so another carries on with a new instance.
_CRASH = {"faults.outages": [{"agent": "uav-1", "start_s": 200, "end_s": 1300}]}


@dataclass(frozen=True)
class PluginTrial:
    cases: tuple[dict[str, object], ...] = ({}, _LOSSY)
    """Changes to the town."""
    probe: Callable[[Callable[..., Any], Run, World], None] = lambda make, run, world: None
    """After each case, calls an instance directly with what a simulation seldom brings up."""
    if_idle: str = ""
    """What to add if nobody is ever hired."""
    contracts: Callable[[Run], int] = lambda run: len(run.contracts)
    """How many of a run's contracts the class had a hand in."""


def shown(result: object) -> tuple[str, int]:
    """A result in brief, and a hash that is equal only for equal results."""
    if checks_of(type(result)):  # Its own methods' results stand for it.
        return f"a {type(result).__name__}", 0
    if isinstance(result, np.ndarray):  # Printing all of one takes longer than the run itself.
        return f"{result.ravel()[:3].tolist()} and so on", hash(result.tobytes())
    text = re.sub(r" at 0x\w+", "", " ".join(repr(result).split()))
    return text[:200], hash(text)


def _probe_mechanism(make: Callable[[Rules], Mechanism], run: Run, world: World) -> None:
    rules = world.rules
    mechanism, messages = make(rules), run.messages
    name = type(mechanism).__name__
    bodies = messages[messages.type.isin(["request", "award"])].groupby(["round", "type"]).body
    firsts = bodies.first()
    for round_id in messages[messages.type == "request"]["round"].head(10):
        request = Request.model_validate(firsts[round_id, "request"], strict=False)
        craft, reach_s = rules.fleet[0], mechanism.terms.max_travel_s
        claims = [Claim.of(craft, share * reach_s, craft.battery_j) for share in (0, 0.5, 1, 2)]
        if rules.flight:
            claims = [_from_a_depot(claim, rules) for claim in claims]
            _probe_way_home(mechanism, request, claims[1])
        bids = [_twice(f"{name}.bid", mechanism.bid, request, claim) for claim in claims]
        replies = {f"uav-{n}": reply for n, reply in enumerate(bids, 1) if reply}
        _twice(
            f"{name}'s ranking, by its objection, score and offer,",
            mechanism.rank,
            request,
            replies,
        )
        with _warning("a reply that has only a theta, as an outside UAV may send"):
            mechanism.rank(request, {"uav-1": Reply(theta=mechanism.theta(request, reach_s / 2))})
        if (round_id, "award") in firsts:
            award = Award.model_validate(firsts[round_id, "award"], strict=False)
            no_shows = Service(None, 0.0, 0.0), Service(None, 0.0, 0.0, recalled=True)
            for service in (*no_shows, Service(2 * reach_s, 0.5, request.demand_bits / 4)):
                _twice(f"{name}.pay", mechanism.pay, request, award, service)
    for violation in run.check().violations:
        raise PluginError(
            f"{name} breaks a rule of the protocol, or is not repeatable: {violation}"
        )


def _from_a_depot(claim: Claim, rules: Rules) -> Claim:
    """The way home is as long as the way out."""
    assert rules.flight is not None
    return replace(
        claim,
        return_j=claim.propulsion_w * claim.travel_s,
        reserve_j=rules.flight.reserve * claim.battery_j,
        other_cost=rules.flight.cost_per_hour * (rules.service_s + claim.travel_s) / HOUR_S,
    )


def _probe_way_home(mechanism: Mechanism, request: Request, claim: Claim) -> None:
    if mechanism.bid(request, replace(claim, return_j=claim.battery_j)):
        warnings.warn(
            f"{type(mechanism).__name__}.bid replies for a UAV that could not fly home, and so "
            "would decline its award. With depots, count a claim's return_j, reserve_j and "
            "other_cost.",
            stacklevel=4,
        )


def _probe_strategy(make: Callable[[Rules, Random], Strategy], run: Run, world: World) -> None:
    rules, requests = world.rules, run.messages.query("type == 'request'")
    if rules.batch and len(requests):
        strategy, craft = make(rules, Random(0)), rules.fleet[0]
        request = Request.model_validate(requests.body.iloc[0], strict=False)
        truth = replace(Claim.of(craft, 1.0, craft.battery_j), length_s=rules.service_s)
        _check_lengths(strategy, rules, [strategy.claim(requests["round"].iloc[0], request, truth)])


def _check_lengths(plugin: object, rules: Rules, claims: Iterable[Claim | None]) -> None:
    if rules.batch and any(claim and claim.length_s is None for claim in claims):
        warnings.warn(
            f"{type(plugin).__name__} makes a claim with no length_s, which is no bid under "
            '"batch". Make each claim from the truth, with dataclasses.replace.',
            stacklevel=4,
        )


def _probe_operator(make: OperatorMaker, run: Run, world: World) -> None:
    """Each probe has a new instance, and a tender that is made of what one UAV disclosed."""
    rules, messages = world.rules, run.messages
    told = messages[messages.type == "disclosure"]
    told = told[told.sender.isin(rules.uavs_of(rules.operator_of("uav-1")))]
    for uav, body in zip(told.sender, told.body, strict=True):
        if body["opportunities"]:
            disclosure = Disclosure.model_validate(body, strict=False)
            mechanism = Plugins.of(world.scenario).mechanism(rules.mechanism)(rules)
            tender = tender_of({uav: disclosure}, mechanism, disclosure.course.at_s)
            break
    else:
        return
    own = own_rules(rules, uav, world.uav_setup(0).craft)
    far = {
        key: replace(truth, travel_s=1.1 * mechanism.terms.max_travel_s)
        for key, truth in tender.truths.items()
    }
    operator = make(own, Random(0))
    with _warning("a tender that only one of its UAVs heard"):
        _check_lengths(operator, rules, operator.claims(tender).values())
    with _warning("a tender in which no claim has a score, as none is in reach"):
        make(own, Random(0)).claims(replace(tender, truths=far))
    with _warning("a payoff for a claim that an earlier instance made, before its UAV died"):
        make(own, Random(0)).learn(uav, next(iter(tender.requests)), 1.0)


def _probe_predictor(make: Callable[..., Predictor], run: Run, world: World) -> None:
    predictor, rng = make(max_components=2, start="k-means++"), np.random.default_rng(0)
    cell = ((-400.0, -400.0), (400.0, -400.0), (400.0, 400.0), (-400.0, 400.0))

    def density(xy_m: Any) -> object:
        records = Records(np.linspace(0, 120, len(xy_m)), xy_m, np.full(len(xy_m), 1e8))
        return predictor.fit(records, window_s=120.0, cell=cell, seed=0).density(xy_m, 5.0)

    _twice(f"{type(predictor).__name__}.fit", density, rng.normal(0, 40, (200, 2)))
    with _warning("a window whose records are all at one spot, as a table of places may give"):
        density(np.full((5, 2), 10.0))


def _probe_radio_model(make: Callable[..., RadioModel], run: Run, world: World) -> None:
    model, users_m = make(Radio(ENVIRONMENTS["paper"]), None), np.linspace((0, 0), (600, -300), 7)
    method = f"{type(model).__name__}.path_gain_db"
    _twice(method, model.path_gain_db, (0.0, 0.0, 60.0), users_m)
    gains_db = model.path_gain_db((0.0, 0.0, 60.0), users_m)
    if not np.allclose(model.path_gain_db((0.0, 0.0, 60.0), users_m[-1:]), np.array(gains_db)[-1]):
        raise PluginError(f"{method} gives a user a gain that depends on the other users")
    with _warning("a user 5 km away, as one UAV's interference may reach"):
        model.path_gain_db((0.0, 0.0, 30.0), np.array([[5000.0, 0.0]]))


def _twice(what: str, function: Callable[..., Any], *args: object) -> Any:
    result = function(*args)
    if (one := shown(result)) != (other := shown(function(*args))):
        raise PluginError(
            f"{what} is not repeatable: the same arguments gave {one[0]}, and then {other[0]}"
        )
    return result


@contextmanager
def _warning(case: str) -> Iterator[None]:
    try:
        yield
    except PluginError as error:
        warnings.warn(f"On {case}, {error}", stacklevel=5)


TRIALS = {
    STRATEGY.key: PluginTrial(
        ({}, _LOSSY | {"mechanism": "second-score"}, _BATCH),
        _probe_strategy,
        "To bid, claim must return a Claim.",
    ),
    OPERATOR.key: PluginTrial(
        tuple(
            _RIVALS | case
            for case in ({}, _LOSSY | _AUCTION | _YARD, _BATCH | _CRASH, _BATCH | _YARD)
        ),
        _probe_operator,
        "To bid, claims must return a Claim for some keys of tender.truths.",
        lambda run: run.operators.contracts[0],
    ),
    POLICY.key: PluginTrial(
        ({}, _LOSSY, _BATCH), if_idle="To hire, decide must return Orders with a hire_bps."
    ),
    MECHANISM.key: PluginTrial(probe=_probe_mechanism, if_idle="So its pay went untried."),
    PREDICTOR.key: PluginTrial(({"duration_s": 400},), _probe_predictor),
    RADIO_MODEL.key: PluginTrial(
        ({"duration_s": 500, "radio.interference": True},), _probe_radio_model
    ),
}
