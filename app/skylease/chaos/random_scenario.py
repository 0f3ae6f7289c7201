"""From a seed to a small scenario, and the faults to inject into it.

Fitting a hotspot costs more than all the rest of a small run. So seeds share a few towns, which
fix the traffic and the timings, and each seed draws its own mechanism, fleet and faults. Some also
draw a radio, a policy, depots, operators or batches.
"""

from cmath import rect
from itertools import pairwise
from math import tau
from pathlib import Path
from random import Random
from typing import Any, Literal, NamedTuple

from skylease_agents.mechanisms import MECHANISMS
from skylease_agents.operators.strategies import OPERATORS
from skylease_agents.strategies import STRATEGIES
from skylease_orchestrator.scenario.schema import Scenario

SERVICE_S = 100.0
FAULTS_END_S = 130.0
"""Faults are over by this time, except those that the end of the run triggers."""
DURATION_S = 290.0
"""Long enough for a contract that began as the faults ended to run out, and for another round."""

_TOWNS_AT_A_TIME, _SEEDS_BEFORE_NEW_TOWNS = 4, 1000
_LONGEST_DELAY_S = 15.0
_LONGEST_WAIT_S = 130.0  # For which the arbiter may put a contract off.
# The messages that can trigger a fault. An award has the most that can go wrong after it.
_TRIGGER_TYPES = (
    *("hotspot", "acquire", "queued", "grant", "release", "request", "reply", "tally"),
    *("award", "award", "award", "accept", "accept", "confirm", "confirm", "cancel"),
    *("telemetry", "progress", "settle", "settle", "receipt"),
)
_FLIGHT_TRIGGER_TYPES = "intent", "clearance", "commit", "denial", "recall", "telemetry"
_BATCH_TRIGGER_TYPES = "grant", "batch", "batch", "bids", "clearing", "clearing"
_OPERATOR_TRIGGER_TYPES = "coordinator", "disclosure", "instruction"

_Table = dict[str, Any]

_BLOCKS = {"buildings": str(Path(__file__).with_name("blocks.geojson"))}
_ZONES, _WIND = (str(Path(__file__).with_name(name)) for name in ("zones.geojson", "wind.csv"))
_ORIGIN = [10.0, 50.0]
# Seeds with the same radio share their fits, so there are only a few.
_RADIOS: tuple[_Table, ...] = (
    {"preset": "nr"},
    {"preset": "nr", "carriers": 2} | _BLOCKS,
    {"interference": True, "antenna": "downward"},
    {"rate": "nr"},
    _BLOCKS,
)
_BACKHAULS: tuple[_Table, ...] = {"kind": "fixed", "capacity_bps": 150e6}, {"kind": "donor"}
_CELL_ON_WHEELS: _Table = {"name": "Truck", "position_m": [0.0, 20.0]}


class TriggeredFault(NamedTuple):
    """A fault that waits for a message."""

    after_s: float
    type: str
    """It is triggered by the first message of this type after `after_s`."""
    victim: Literal["sender", "receiver", "lock", "bus", "orchestrator"]
    kind: Literal["crash", "pause", "partition"]
    delay_s: float
    length_s: float


def draw(seed: int) -> tuple[Scenario, list[TriggeredFault]]:
    random = Random(f"chaos {seed}")
    town = _town(seed // _SEEDS_BEFORE_NEW_TOWNS * _TOWNS_AT_A_TIME + seed % _TOWNS_AT_A_TIME)
    mechanism = random.choice([name for name in MECHANISMS if name != "batch"])
    town["station"]["handover"] = random.random() < 0.3
    town["timeouts"]["lease_s"] = random.choice((3.0, 6.0, 12.0))
    keys: _Table = {
        "name": f"chaos-{seed}",
        "mechanism": mechanism,
        "channel": random.choice(("single", "regional")),
        "fleet": _fleet(random, [complex(*crowd["centre_m"]) for crowd in town["crowds"]]),
        "faults": _noise(random) if random.random() < 0.6 else {},
    }
    triggers = [_trigger(random) for _ in range(random.randint(1, 6))]
    # A stream of their own keeps the other draws the same with depots and without.
    if (flying := Random(f"depots {seed}")).random() < 0.4:
        _give_depots(flying, town, keys)
        triggers += [_trigger(flying, _FLIGHT_TRIGGER_TYPES) for _ in range(flying.randint(0, 3))]
    market = Random(f"market {seed}")
    for share, give, types in (
        (0.35, _give_operators, _OPERATOR_TRIGGER_TYPES),
        (0.3, _give_batches, _BATCH_TRIGGER_TYPES),
    ):
        if market.random() < share:
            give(market, town, keys)
            triggers += [_trigger(market, types) for _ in range(market.randint(0, 3))]
    if random.random() < 0.25:
        ending = {
            "after_s": town["duration_s"] - 2,
            "type": random.choice(("tick", "recall", "settle")),
        }
        triggers.append(_trigger(random)._replace(**ending))
    if random.random() < 0.3:
        keys |= {"radio": random.choice(_RADIOS), "origin": _ORIGIN}
    if random.random() < 0.2:
        _give_a_policy(random, town)
        if Random(f"parked {seed}").random() < 0.2:
            town["station"]["policy"] = "parked"
    if (linking := Random(f"backhaul {seed}")).random() < 0.15:
        keys["backhaul"] = linking.choice(_BACKHAULS)
        town["station"]["position_error_m"] = linking.choice((0.0, 30.0))
        town["contract"]["revenue_per_bit"] = 1e-6  # So that a limited UAV is worth hiring.
    if (hiring := Random(f"wheels {seed}")).random() < 0.08:
        capacity_bps = hiring.choice((100e6, 1e9))  # Overloaded too, or with room to spare.
        keys["cells_on_wheels"] = [_CELL_ON_WHEELS | {"capacity_bps": capacity_bps}]
    return Scenario.model_validate(town | keys), triggers


def _give_depots(random: Random, town: _Table, keys: _Table) -> None:
    """South of the buildings, so that routes cross the zones and each other."""
    town["duration_s"] += _LONGEST_WAIT_S
    town["contract"]["kappa"] = 0.45
    last_m = town["sites"][-1]["position_m"][0]
    keys["depots"] = [
        {
            "name": f"Depot {index + 1}",
            "position_m": [x_m + random.choice((-60.0, 0.0, 90.0)), -260.0],
            "chargers": random.choice((1, 1, 3)),
            "spare_batteries": random.choice((0, 0, 2)),
            "swap_s": 8.0,
        }
        for index, x_m in enumerate(random.choice(([last_m / 2], [0.0, last_m + 200])))
    ]
    keys["fleet"] |= {
        "uavs": keys["fleet"]["uavs"] + random.choice((0, 0, 4)),
        "battery_wh": random.choice((1.8, 3.0, 8.0)),
        "climb_mps": 8.0,
        "descent_mps": random.choice((5.0, 8.0)),
        "launch_s": random.choice((0.0, 4.0)),
        "reserve": random.choice((0.0, 0.15)),
        "max_wind_mps": 12.0,
    }
    keys |= {
        "origin": _ORIGIN,
        "costs": {"per_flight_hour": random.choice((0.0, 5000.0))},
        "airspace": random.choice(({}, {"zones": _ZONES}))
        | {
            "ceiling_m": random.choice((60.0, 120.0)),
            "separation_m": random.choice((10.0, 10.0, 30.0)),
        },
        "weather": random.choice(({}, {"wind_mps": [-4.0, 5.0]}, {"file": _WIND})),
    }


def _give_operators(random: Random, town: _Table, keys: _Table) -> None:
    uavs = keys["fleet"].pop("uavs") + random.choice((0, 2))
    ends = [*sorted(random.sample(range(1, uavs), min(random.randint(0, 2), uavs - 1))), uavs]
    depots = [None, *(depot["name"] for depot in keys.get("depots", ()))]
    keys["operators"] = [
        {
            "name": name,
            "uavs": last - first,
            "depot": random.choice(depots),
            "strategy": random.choice(list(OPERATORS)),
            "energy_price": random.choice((None, 0.8)),
            "per_flight_hour": random.choice((None, None, 2000.0)),
        }
        for name, (first, last) in zip(
            ("amber", "birch", "cedar"), pairwise([0, *ends]), strict=False
        )
    ]


def _give_batches(random: Random, town: _Table, keys: _Table) -> None:
    longest_s = random.choice((1.0, 1.5)) * SERVICE_S
    town["duration_s"] += longest_s - SERVICE_S
    town["contract"] |= {
        "revenue_per_bit": 1e-6,  # At the paper's price, few parts relieve what they cost.
        "reserve_share": random.choice((0.0, 0.3)),
        "longest_s": longest_s,
    }
    town["timeouts"]["gather_s"] = random.choice((0.5, 3.0))
    keys["mechanism"] = "batch"
    keys["mechanism_options"] = {"by_operator": random.random() < 0.8}


def _give_a_policy(random: Random, town: _Table) -> None:
    """A crowd that leaves early has its UAVs recalled, and one that walks has them replaced."""
    town["station"] |= {
        "policy": "clairvoyant" if random.random() < 0.2 else "proactive",
        "review_s": random.choice((4.0, 10.0)),
        "max_parts": 3,
    }
    crowd = town["crowds"][0]
    x_m, y_m = crowd["centre_m"]
    if random.random() < 0.5:
        leaving = {"centre_m": [x_m, y_m + 70], "end_s": random.uniform(30, FAULTS_END_S)}
        town["crowds"].append(crowd | leaving | {"rate_bps": 300e6})
    if random.random() < 0.3:
        crowd["velocity_mps"] = [0.0, -0.3]


def _town(number: int) -> _Table:
    random = Random(f"town {number}")
    # From stations that all share their UAVs, to ones that can hold rounds at the same time.
    stations, spacing_m = ((1, 0.0), (2, 180.0), (3, 330.0), (2, 700.0))[number % _TOWNS_AT_A_TIME]
    places_m = [[index * spacing_m, 0.0] for index in range(stations)]
    crowds = [
        {
            "centre_m": place_m,
            "rate_bps": random.uniform(500e6, 700e6) if index == 0 else 200e6,
            "start_s": random.choice((0.0, 0.0, 1.0)),
            "spread_m": 25.0,
            "clusters": 1,
            "records_per_s": 2.0,
        }
        for index, place_m in enumerate(places_m)
    ]
    return {
        "seed": number,
        "duration_s": DURATION_S,
        "journal": False,
        "contract": {"service_s": SERVICE_S, "learning_s": 10.0, "kappa": 0.12, "penalty": 500.0},
        "station": {
            "capacity_bps": 100e6,
            "cell_radius_m": 150.0,
            "max_components": 1,
            "max_parts": 2,
            "retry_s": 8.0,
        },
        "timeouts": {
            "resend_s": random.choice((1.0, 1.5)),
            "accept_s": random.choice((3.0, 4.0)),
            "report_s": random.choice((30.0, 45.0)),
            "patience_s": random.choice((10.0, 25.0)),
        },
        "sites": [{"name": f"Site {i + 1}", "position_m": m} for i, m in enumerate(places_m)],
        "crowds": crowds,
    }


def _fleet(random: Random, crowds_m: list[complex]) -> _Table:
    uavs = random.randint(2, len(crowds_m) + 3)
    spots_m = [
        crowds_m[index % len(crowds_m)] + rect(random.uniform(0, 230), random.uniform(0, tau))
        for index in range(uavs)
    ]
    kinds: list[_Table] = [{}]
    if random.random() < 0.4:
        kinds.append({"speed_mps": 14.0, "max_power_w": 18.0, "energy_price": 1.0})
    if random.random() < 0.2:
        kinds.append({"preset": "rotary-wing", "speed_mps": 22.0, "battery_wh": 12.0})
    return {
        "uavs": uavs,
        "positions_m": [[round(spot.real, 1), round(spot.imag, 1)] for spot in spots_m],
        "speed_mps": 20.0,
        "battery_wh": random.choice((1.1, 2.2, 5.0)),
        "recharge_s": random.choice((10.0, 40.0)),
        "min_charge": random.choice((1.0, 0.3)),
        "strategy": random.choice(list(STRATEGIES)),
        "strategic_share": 0.5,
        "reposition": random.random() < 0.3,
        "kinds": kinds,
    }


def _noise(random: Random) -> _Table:
    levels = {
        "loss": (0.1, 0.3, 0.6),
        "delay_s": (0.05, 0.4),
        "jitter_s": (0.2, 1.0),
        "duplicate": (0.1, 0.5),
        "reorder": (0.1, 0.4),
    }
    chosen = {key: random.choice(each) for key, each in levels.items() if random.random() < 0.5}
    start_s = random.choice((0.0, 11.0, 60.0, 100.0))
    end_s = min(start_s + random.choice((25.0, 60.0, 130.0)), FAULTS_END_S)
    reorder_s = random.choice((1.0, 5.0, _LONGEST_DELAY_S))
    return chosen | {"reorder_s": reorder_s, "start_s": start_s, "end_s": end_s}


def _trigger(random: Random, types: tuple[str, ...] = _TRIGGER_TYPES) -> TriggeredFault:
    return TriggeredFault(
        after_s=random.choice((0.0, 0.0, 11.5, random.uniform(0, FAULTS_END_S), SERVICE_S)),
        type=random.choice(types),
        victim=random.choices(
            ("sender", "receiver", "lock", "bus", "orchestrator"), (10, 10, 2, 2, 1)
        )[0],
        kind=random.choice(("crash", "pause", "partition")),
        # Before the message arrives, before its answer does, or a little later.
        delay_s=random.choice((0.0, 0.0, 0.001, random.uniform(0, 2))) + random.uniform(1e-4, 9e-4),
        length_s=random.choice((1.0, 6.0, 20.0, 90.0)) * random.uniform(0.3, 1),
    )
