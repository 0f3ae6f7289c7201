"""Each message as one readable line."""

from collections.abc import Callable
from typing import Any

from skylease_data.text import printable
from skylease_orchestrator import units
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.fields import Body
from skylease_protocol.messages.observation import Hotspot, Journal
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
_MONEY = {"payment", "price", "paid", "balance", "score_to_beat"}
_SYMBOLS = {"theta": "θ", "kappa": "κ", "gamma": "γ"}


def line(entry: Entry) -> str:
    message = entry.message
    route = f"{message.sender} → {message.to}"
    return (
        f"{entry.seq:7} {entry.time_s:10.3f} s  {message.type:9} {route:26} "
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
        case _:
            fields = body.model_dump(exclude_none=True, exclude_defaults=True)
            text = ", ".join(_field(k, v) for k, v in fields.items() if k in only or not only)
    return printable(text, 1000)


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
        case tuple():
            return f"{label} {units.listing([str(each) for each in value]) or 'nobody'}"
        case dict() if name == "extra":
            return ", ".join(f"{key} {number:.6g}" for key, number in value.items())
        case dict():
            return f"{label} [{', '.join(_field(*item) for item in value.items())}]"
    return f"{label} {value}"
