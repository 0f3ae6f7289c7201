"""What a run takes as given, in sentences that a reader can check against the real event."""

from collections.abc import Iterator

from skylease.figures.run_facts import RunFacts
from skylease_orchestrator.scenario.faults import Faults
from skylease_orchestrator.trace.header import Header
from skylease_orchestrator.units import count, fine_money, listing, rate
from skylease_protocol.world import Craft

_PRICES = {
    "per_uav_day": "a day for a UAV",
    "per_flight_hour": "for a flight hour",
    "per_charger_day": "a day for a charger",
    "per_battery_day": "a day for a spare battery",
}
_KWH_J, _MOST_CRAFTS = 3.6e6, 4


def assumptions_of(run: RunFacts) -> dict[str, str]:
    header = run.header
    crafts = list(dict.fromkeys(log.setup.craft for log in run.logs))[:_MOST_CRAFTS]
    parts = {
        "Traffic": _traffic(header),
        "Stations": _stations(header),
        "Prices": _prices(header, crafts),
        "Craft": map(_craft, crafts),
        "Flight": _flight(header),
        "Links": _links(header),
    }
    return {name: text for name, each in parts.items() if (text := " ".join(each))}


def _traffic(header: Header) -> Iterator[str]:
    if not (data := header.settings.data):
        yield "It is generated from the scenario's crowds. Seeds vary where their users stand."
    else:
        yield f"It comes from a table, in which a person wants {rate(data.user_rate_bps or 0)}."
        yield "Where that has only totals, the users' places are generated, and seeds vary those."
    yield "The intervals do not cover a larger crowd or a busier one."


def _stations(header: Header) -> Iterator[str]:
    station, own = header.settings.station, len(header.capacities_bps or ())
    but = f", but for {count(own, 'station')} with its own capacity" if own else ""
    yield f"A station carries {rate(station.capacity_bps)}{but}."
    yield f"Hiring follows the {station.policy} policy and the {header.rules.mechanism} mechanism."
    worth = 8e9 * header.rules.revenue_per_bit
    yield f"Stations value a gigabyte at {_money(header, worth)}."


def _prices(header: Header, crafts: list[Craft]) -> Iterator[str]:
    costs = dict(header.settings.costs)
    prices = [f"{_money(header, costs[key])} {text}" for key, text in _PRICES.items() if costs[key]]
    energy = dict.fromkeys(craft.energy_price * _KWH_J for craft in crafts)
    prices += [f"{_money(header, each)} for a kilowatt-hour" for each in energy]
    for wheels in header.settings.cells_on_wheels:
        prices.append(f"{_money(header, wheels.cost_per_day)} a day for {wheels.name}")
    yield f"{listing(prices, 12)}. A day that is begun counts whole."
    yield "Pilots, permits, transport and standby craft count only if these prices include them."


def _craft(craft: Craft) -> str:
    mass = f"{craft.airframe.mass_kg:.3g} kg, " if craft.airframe else ""
    return (
        f"{mass}{craft.speed_mps:g} m/s, a battery of {craft.battery_j / 3600:,.0f} Wh that fills "
        f"in {craft.recharge_s / 60:,.0f} min, and {craft.hover_w:,.0f} W in a hover."
    )


def _flight(header: Header) -> Iterator[str]:
    if (flight := header.rules.flight) is None:
        yield "There is no depot, so UAVs never land and recharge for free. No real fleet can."
        return
    yield (
        f"UAVs fly from {listing([depot.name for depot in flight.depots])}, at up to "
        f"{flight.ceiling_m:g} m, and land with at least {flight.reserve:.0%} of their batteries."
    )
    yield "They meet the scenario's wind, with no gusts." if flight.wind else "The air is still."
    zones = len(header.zones or ())
    yield f"They avoid {count(zones, 'zone')}." if zones else "No airspace is closed."
    yield "Flight over crowds is taken to be allowed."
    if header.settings.faults == Faults():
        yield "Nothing breaks down."


def _links(header: Header) -> Iterator[str]:
    backhaul = header.settings.backhaul
    if backhaul.kind == "none":
        yield "Backhaul sets no limit."
    elif backhaul.kind == "fixed":
        yield f"Each UAV has {rate(backhaul.capacity_bps or 0)} of backhaul."
    else:
        yield "Each UAV's backhaul is a link to a mast."
    if not header.settings.radio.interference:
        yield "UAVs do not interfere with each other."
    yield "The radio is a model of the downlink alone, with no interference from ground stations."


def _money(header: Header, amount: float) -> str:
    return f"{fine_money(amount)} {header.settings.costs.currency or 'money units'}"
