"""One request and the UAVs around it, for tests of mechanisms that need no run."""

from dataclasses import replace

from skylease.audit.rounds import AuditRound
from skylease_agents.mechanisms import MECHANISMS
from skylease_agents.mechanisms.base import Claim
from skylease_models.market.contract import Menu
from skylease_models.radio.capacity import CapacityCurve
from skylease_orchestrator.scenario.load import load_scenario
from skylease_protocol.messages.hiring import Request

CAPACITY = CapacityCurve(20e6, gains=(1e5, 9e5), weights=(0.5, 0.5))
MIXED = {
    "fleet.kinds": [
        {},
        {"preset": "rotary-wing"},
        {"battery_wh": 12, "propulsion_w": 40, "max_power_w": 10, "energy_price": 0.9},
    ]
}


def mechanism_for(kind, changes=None):
    """An instance of a class, or of a built-in mechanism's name, with the paper's defaults."""
    return MECHANISMS.get(kind, kind)(load_scenario("stadium", changes).rules())


def request_under(mechanism, demand_bits=3e11, min_power_w=0.5):
    request = Request(
        demand_bits=demand_bits,
        service_point_m=(0.0, 0.0, 30.0),
        kappa=mechanism.terms.kappa,
        gamma=Menu.of_paper(demand_bits, mechanism.terms).gamma,
        min_power_w=min_power_w,
        gain=CAPACITY.mean_gain,
        hotspot=1,
        part=0,
        token=1,
        expires_s=10.0,
    )
    return mechanism.announce(request)


def uav_at(mechanism, travel_s, kind=0, **changes):
    craft = mechanism.rules.fleet[kind]
    return replace(Claim.of(craft, float(travel_s), craft.battery_j), **changes)


def round_of(mechanism, *uavs, **request):
    """A round for uav-1, uav-2 and so on, each given as a claim or as a flight time."""
    truths = {
        f"uav-{number}": uav if isinstance(uav, Claim) else uav_at(mechanism, uav)
        for number, uav in enumerate(uavs, start=1)
    }
    return AuditRound("station-1:1", request_under(mechanism, **request), CAPACITY, truths)
