"""Clearing a batch of 50 lots, 200 UAVs and 10 operators, in which every UAV bids for every lot."""

import timeit
from collections.abc import Callable
from dataclasses import replace
from random import Random

from scipy.optimize import linear_sum_assignment

from skylease_agents.mechanisms.base import Claim
from skylease_agents.mechanisms.batch import BatchAuction
from skylease_agents.station.auctioneer import Auctioneer, surplus_matrix
from skylease_agents.wire.lots import request_for
from skylease_models.flight.model import FlightModel
from skylease_models.market.assignment import clear
from skylease_orchestrator.scenario.load import load_scenario
from skylease_protocol.codec import Message, decode, encode
from skylease_protocol.messages.batch import Bids, Lot
from skylease_protocol.messages.hiring import ValueStep
from skylease_protocol.messages.lock import Grant

_LOTS, _OPERATORS, _UAVS_EACH, _BATCHES = 50, 10, 20, 9
_CLEAR = "assignment and every price ÷ one linear_sum_assignment"
_WHOLE = "from decoded bids to the clearing ÷ (20 of those + its messages)"
TARGETS = {_CLEAR: "under 20", _WHOLE: "under 1"}


def measure() -> dict[str, list[float]]:
    ratios = [_ratios(Random(seed)) for seed in range(_BATCHES)]
    return {_CLEAR: [one for one, _ in ratios], _WHOLE: [other for _, other in ratios]}


def _ratios(random: Random) -> tuple[float, float]:
    """The messages' time is that of encoding and decoding the bids once."""
    operators = [
        {"name": f"operator {n}", "uavs": _UAVS_EACH, "energy_price": random.uniform(0.8, 1.2)}
        for n in range(_OPERATORS)
    ]
    changes = {"mechanism": "batch", "operators": operators, "contract.kappa": 0.5}
    mechanism = BatchAuction(load_scenario("stadium", changes).rules())
    lots = tuple(_lot(number, random) for number in range(_LOTS))
    lease = Grant(ticket=1, token=1, expires_s=12.0, holder="station-1", lots=lots)
    requests = {lot.round: request_for(lot, lease, mechanism.terms) for lot in lots}
    auctioneer, bids, messages = Auctioneer(lease, mechanism), {}, []
    for index in range(_OPERATORS * _UAVS_EACH):
        uav, craft = f"uav-{index + 1}", mechanism.rules.fleet[1 + index // _UAVS_EACH]
        place_m, length_s = _place_m(random), random.uniform(950, 1080)
        bids[uav] = replies = {}
        for round_id, request in requests.items():
            travel_s = FlightModel(craft).least_time_s(place_m, request.service_point_m)
            claim = replace(Claim.of(craft, travel_s, craft.battery_j), length_s=length_s)
            replies[round_id] = mechanism.bid(request, claim)
        auctioneer.on_bids(uav, body := Bids(token=1, replies=replies))
        messages.append(Message(body, uav, "station-1"))
    surplus, owners = surplus_matrix(mechanism, requests, bids)
    solve_s = _seconds(lambda: linear_sum_assignment(surplus, maximize=True))
    messages_s = _seconds(lambda: [decode(encode(message)) for message in messages])
    return (
        _seconds(lambda: clear(surplus, owners)) / solve_s,
        _seconds(auctioneer.close) / (20 * solve_s + messages_s),
    )


def _lot(number: int, random: Random) -> Lot:
    return Lot(
        round=f"station-{number + 1}:1",
        hotspot=1,
        part=0,
        demand_bits=3e11,
        service_point_m=_place_m(random),
        power_w=2.0,
        gain=1e5,
        value=(ValueStep(until_s=1080.0, per_s=random.uniform(200, 400)),),
    )


def _place_m(random: Random) -> tuple[float, float, float]:
    return random.uniform(0, 1200), random.uniform(0, 1200), 30.0


def _seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=7))
