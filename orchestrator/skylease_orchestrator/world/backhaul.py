"""The backhaul: what it is, what each station is told of it, and what a user should know."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from skylease_agents.mechanisms.base import Claim, terms_of
from skylease_agents.wire.backhaul import backhaul_model
from skylease_models.base.arrays import Floats
from skylease_models.market.contract import contract_cost, service_value
from skylease_orchestrator.scenario.backhaul import BackhaulKeys
from skylease_orchestrator.units import rate
from skylease_protocol.backhaul import Backhaul, Donor
from skylease_protocol.world import Craft, Rules

_MASTS_TOLD = 32


def backhaul_of(keys: BackhaulKeys, masts_m: Iterable[Sequence[float]]) -> Backhaul | None:
    """The true backhaul, where any of these masts may be a donor."""
    if keys.kind == "none":
        return None
    link = keys.model_dump(include=set(Donor.model_fields))
    donor = Donor(masts_m=tuple((x_m, y_m) for x_m, y_m in masts_m), **link)
    return Backhaul(capacity_bps=keys.capacity_bps, donor=donor if keys.kind == "donor" else None)


def backhaul_told(keys: BackhaulKeys, masts_m: Floats, station: int) -> Backhaul | None:
    """A station knows of the masts nearest to it."""
    if keys.kind == "none" or keys.blind:
        return None
    nearest = np.hypot(*(masts_m - masts_m[station]).T).argsort(kind="stable")[:_MASTS_TOLD]
    return backhaul_of(keys, masts_m[nearest].tolist())


def backhaul_notes(keys: BackhaulKeys, rules: Rules) -> Iterator[str]:
    if keys.kind == "none" and keys.capacity_bps:
        yield 'backhaul.capacity_bps limits nothing while backhaul.kind is "none".'
    told = backhaul_told(keys, np.zeros((1, 2)), 0)
    # With depots, the summary gives the cause of each round that goes unmet.
    if told and rules.mechanism == "second-score" and rules.flight is None:
        peak_bps = backhaul_model(told).peak_bps
        farthest_s = max(_farthest_bid_s(peak_bps, craft, rules) for craft in rules.fleet)
        if farthest_s < rules.kappa * rules.service_s:
            who = "no UAV" + f" more than {farthest_s:,.0f} s away" * (farthest_s >= 0)
            yield (
                f"A backhaul of {rate(peak_bps)} earns so little that {who} will bid in the "
                "auction. Raise contract.revenue_per_bit."
            )


def _farthest_bid_s(limit_bps: float, craft: Craft, rules: Rules) -> float:
    """The flight at which a full backhaul just pays a UAV's cost and the reserve, or else −1."""
    terms = Claim.of(craft, 0.0, craft.battery_j).terms(terms_of(rules))
    prompt, late = (
        service_value(limit_bps / terms.efficiency, travel_s, terms)
        - contract_cost(travel_s, 0.0, terms)
        - rules.reserve
        for travel_s in (0.0, terms.max_travel_s)
    )
    if prompt < 0:
        return -1.0
    return terms.max_travel_s * (prompt / (prompt - late) if late < 0 else 1.0)
