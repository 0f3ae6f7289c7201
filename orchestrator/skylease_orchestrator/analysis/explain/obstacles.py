"""What keeps a UAV from bidding, judged from its course and its true claim alone."""

from dataclasses import replace

from skylease_agents.mechanisms import MECHANISMS
from skylease_agents.mechanisms.base import Claim, Mechanism
from skylease_models.flight.sortie import NoFlightError
from skylease_orchestrator.analysis.explain.model import Reason
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Telemetry

_UNLIMITED = 1e15


def engagement(course: Telemetry) -> Reason | None:
    """None if it is free to bid, which it is on its way home too."""
    if course.state in ("flying", "serving"):
        return "busy"
    if course.phase == "queue":
        return "waiting_for_charger"
    if course.phase == "swap":
        return "swapping"
    return "recharging" if course.state == "recharging" else None


def grounding(error: NoFlightError) -> Reason:
    return "wind" if error.cause == "wind" else "no_route"


def inability(
    mechanism: Mechanism, request: Request, truth: Claim, longest: Claim | None = None
) -> Reason | None:
    """Ask the mechanism for an honest bid, and lift one limit at a time until it gives one.

    In a batch the battery limits the truth's length, and `longest` is the claim for the lot's own.
    """
    if mechanism.bid(request, truth):
        return None
    if mechanism.bid(request, charged := replace(longest or truth, battery_j=_UNLIMITED)):
        return "low_battery"
    if mechanism.bid(request, replace(charged, max_power_w=_UNLIMITED)):
        return "power_limit"
    return "would_lose_money" if mechanism.rules.mechanism in MECHANISMS else "unknown"
