"""Each message as one readable line."""

from collections.abc import Callable
from itertools import groupby
from typing import Any

from skylease_data.text import printable
from skylease_orchestrator import units
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.fields import Body
from skylease_protocol.messages.batch import Bids, Clearing
from skylease_protocol.messages.flight import Clearance, Commit, Denial, Intent
from skylease_protocol.messages.neighbours import Neighbours, ResourceStatus
from skylease_protocol.messages.observation import Hotspot, Journal, Telemetry
from skylease_protocol.messages.operator import Coordinator, Disclosure, Instruction
from skylease_protocol.messages.session import Tick, Welcome

HEADING = f"{'seq':>7} {'time':>12}  {'type':9} {'from → to':26} {'round':13} content"

# A field's name ends in its unit, so a new field reads well without a word added here.
_UNITS: dict[str, Callable[[Any], str]] = {
    "s": units.seconds,
    "w": units.watts,
    "j": units.joules,
    "m": units.point,
    "bits": units.bits,
    "bps": units.rate,
}
_MONEY = {"payment", "price", "paid", "balance", "score_to_beat", "cost", "planned_cost"}
_SYMBOLS = {"theta": "θ", "kappa": "κ", "gamma": "γ"}


def line(entry: Entry) -> str:
    message = entry.message
    route = f"{message.type:9} {message.sender} → {message.to}"
    return (
        f"{entry.seq:7} {entry.time_s:10.3f} s  {route:36} "
        f"{message.round or '-':13} {content(message.body)}"
    ).rstrip()


def content(body: Body, *only: str) -> str:
    """A body's fields with their units, or these fields alone. It is safe on a terminal."""
    match body:
        case Hotspot(plan=plan):
            demand = units.bits(sum(part.demand_bits for part in plan.parts))
            text = (
                f"number {body.number}, {units.count(len(plan.parts), 'part')}, demand {demand}, "
                f"cell {units.rate(plan.rate_bps)}, since {units.seconds(body.since_s)}"
            )
        case Welcome():
            text = f"as {body.name}, life {body.life}"
            if uav := body.uav:
                text += f", position {units.point(uav.position_m)}, strategy {uav.strategy}"
            if body.label:
                text += f", label {body.label}"
        case Journal():
            text = f"inputs {body.first + 1:,} to {body.first + len(body.steps):,}"
        case Tick():
            text = f"{body.phase}, speed {body.clock.speed:g}×"
        case Intent() | Clearance() | Denial() | Commit():
            text = _flight_text(body)
        case Bids() | Clearing() if not only:
            text = _auction_text(body)
        case ResourceStatus() | Neighbours():
            text = _status_text(body)
        case Disclosure() | Instruction() | Coordinator():
            text = _operator_text(body)
        case Telemetry(phase=str(phase)) if not only:
            text = _course_text(body, phase)
        case _:
            fields = body.model_dump(exclude_none=True, exclude_defaults=True)
            text = ", ".join(_field(k, v) for k, v in fields.items() if k in only or not only)
    return printable(text, 1000)


def _auction_text(body: Bids | Clearing) -> str:
    if isinstance(body, Bids):
        told = [
            f"{lot} ({content(reply, 'travel_s', 'price', 'length_s')})"
            for lot, reply in body.replies.items()
        ]
    else:
        told = [
            f"{lot.round} to {won.uav} (charge {units.money(won.score_to_beat)})"
            if (won := lot.winner)
            else f"{lot.round} to nobody ({units.count(lot.bids, 'bid')})"
            for lot in body.allocations
        ]
    return f"token {body.token}, {units.listing(told) or 'no lots'}"


def _status_text(body: ResourceStatus | Neighbours) -> str:
    if isinstance(body, Neighbours):
        told = [f"site {units.point(s.position_m)} [{_status_text(s)}]" for s in body.statuses]
        return units.listing(told, most=3) or "nobody"
    hired, wanted = (
        f"{units.count(len(each), 'UAV')} for {units.rate(sum(each))}" if each else "none"
        for each in (body.hired_bps, body.wanted_bps)
    )
    fleet = units.count(body.uavs_heard, "UAV")
    return f"has {hired}, wants {wanted}{', unmet' * body.unmet}, knows of {fleet}"


def _operator_text(body: Disclosure | Instruction | Coordinator) -> str:
    if isinstance(body, Coordinator):
        return "runs the operator"
    if isinstance(body, Instruction):
        rounds = units.listing(list(body.claims))
        return f"tender {body.tender}, {f'bid for {rounds}' if rounds else 'stay silent'}"
    rounds = units.listing([each.round for each in body.opportunities])
    state = f"{body.course.state}, battery {units.joules(body.course.battery_j)}"
    return f"tender {body.tender}, {state}, {f'free for {rounds}' if rounds else 'cannot bid'}"


def _flight_text(body: Intent | Clearance | Denial | Commit) -> str:
    match body:
        case Intent():
            goal = {"home": "to fly home", "charge": "to charge", "quote": "a quote to serve"}
            text = goal.get(body.goal, "to serve")
            if body.service_point_m:
                text += f" at {units.point(body.service_point_m)} and {units.watts(body.power_w)}"
            if body.length_s:
                text += f" for {units.seconds(body.length_s)}"
            text += f", from {units.seconds(body.from_s)}, battery {units.joules(body.battery_j)}"
        case Clearance():
            text = _legs_text(body)
        case Denial():
            text = f"{body.cause.replace('_', ' ')}: {body.reason}"
            if body.retry_s is not None:
                text += f", ask again at {units.seconds(body.retry_s)}"
        case Commit():
            text = f"follows clearance {body.following}" if body.following else "follows none"
    return f"number {body.number}, {text}"


def _legs_text(clearance: Clearance) -> str:
    """Each phase once, with its end, however many legs it has."""
    parts = []
    for phase, legs in groupby(clearance.legs, lambda leg: leg.phase):
        *_, last = legs
        level = f" at {last.end_m[2]:,.0f} m" if phase == "hover" else ""
        parts.append(f"{phase}{level} to {last.end_s:,.0f} s")
    if clearance.added_cost:
        parts.append(f"added cost {units.money(clearance.added_cost)}")
    return ", ".join(parts)


def _course_text(course: Telemetry, phase: str) -> str:
    text = f"{phase} from {units.seconds(course.at_s)}"
    if course.arrives_s is not None:
        text += f" to {units.seconds(course.arrives_s)}"
    fields = "state", "position_m", "target_m", "battery_j", "draw_w", "power_w", "clearance"
    return f"{text}, {content(course, *fields)}"


def _field(name: str, value: Any) -> str:
    stem, _, unit = name.rpartition("_")
    if stem and unit in _UNITS:
        shown = f"{value:,.0f} m" if name == "radius_m" else _UNITS[unit](value)
        return f"{stem.replace('_', ' ')} {shown}"
    label = _SYMBOLS.get(name, name.replace("_", " "))
    if name in _MONEY:
        return f"{label} {units.money(value)}"
    match value:
        case True:
            return label
        case float():
            return f"{label} {value:.6g}"
        case tuple() if name == "lots":
            return f"{label} {units.listing([lot['round'] for lot in value]) or 'none'}"
        case tuple() if name == "value":
            steps = [f"{x['per_s']:.4g} a second to {units.seconds(x['until_s'])}" for x in value]
            return f"{label} {', then '.join(steps)}"
        case tuple():
            return f"{label} {units.listing([str(each) for each in value]) or 'nobody'}"
        case dict() if name == "extra":
            return ", ".join(f"{key} {number:.6g}" for key, number in value.items())
        case dict():
            return f"{label} [{', '.join(_field(*item) for item in value.items())}]"
    return f"{label} {value}"
