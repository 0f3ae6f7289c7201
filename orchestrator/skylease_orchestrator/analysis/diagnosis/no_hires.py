"""Why a run hired nobody, or nobody in most of its rounds."""

from collections import Counter

from skylease_orchestrator.analysis.diagnosis.hiring_limits import limit_notes
from skylease_orchestrator.analysis.diagnosis.market_causes import (
    BETTER_LOTS,
    HOLDER_SILENT,
    UNDER_COST,
    WITHHELD,
)
from skylease_orchestrator.analysis.explain import Story, story_of
from skylease_orchestrator.analysis.throughput import Accounts
from skylease_orchestrator.errors import InputError, RunError
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_orchestrator.trace import queries
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.units import count
from skylease_protocol.messages.observation import Load
from skylease_protocol.names import Role, role_of

_ROUNDS_READ = 5
_NO_OVERLOAD = "the run ended before any station was overloaded"

# For each verdict on a reply and each reason for silence, what happened to the UAVs. A later
# entry means that a UAV came nearer to being hired, so a round's obstacle is its last entry.
_OBSTACLES = {
    "too_far": "every UAV was too far away (see fleet.positions_m, its speed and contract.kappa)",
    "wind": "the wind was too strong",
    "no_route": "no route was open",
    "busy": "the UAVs in reach were busy",
    "down": "the UAVs in reach were down",
    "recharging": "the UAVs in reach were recharging",
    "swapping": "the UAVs in reach were swapping batteries",
    "waiting_for_charger": "the UAVs in reach were waiting for a charger",
    "no_clearance": "the UAVs in reach were waiting for a clearance",
    "message_lost": "the network lost the requests",
    "no_instruction": "operators did not answer their UAVs",
    "unknown": "the UAVs in reach did not bid",
    "low_battery": "the UAVs in reach had too little battery (see fleet.battery_wh)",
    "power_limit": "the UAVs in reach could not transmit at the power that was asked",
    "would_lose_money": "the UAVs in reach would have lost money",
    "withheld": WITHHELD,
    "refused": "the bus refused the replies",
    "lost": "the network lost the replies",
    "late": "the replies came too late (see timeouts.reply_s)",
    "undecided": "the rounds were cut short",
    "invalid": "no reply was valid",
    "won_another": BETTER_LOTS,
    "no_answer": "the winners did not answer their awards in time",
    "declined": "the winners declined their awards",
    "holder_silent": HOLDER_SILENT,
}


def hiring_notes(trace: Trace, accounts: Accounts, plugins: Plugins, hired: bool) -> list[str]:
    """Why rounds hired nobody, and why stations held too few. `hired` is whether any did hire."""
    limits, rounds = limit_notes(trace, accounts, plugins), queries.requested_rounds(trace)
    if hired:
        return _why_few_were_hired(rounds, trace, plugins) + limits
    if not trace.header.busy_sites():  # The header says that no station overloads.
        return []
    if rounds:
        return _why_nobody_was_hired(rounds, trace, plugins) + limits
    why = _why_nobody_asked(trace, accounts)
    if why is None and limits:
        return limits
    why = why or _no_uav(trace) or "no station asked for a UAV, and the trace does not say why"
    return [f"Nobody was hired, because {why}."]


def _why_nobody_was_hired(rounds: list[str], trace: Trace, plugins: Plugins) -> list[str]:
    nobody = f"Nobody was hired in {count(len(rounds), 'round')}"
    if why := _no_uav(trace):
        return [f"{nobody}, because {why}."]
    return _why(nobody, rounds, trace, plugins)


def _no_uav(trace: Trace) -> str | None:
    key = "the operators' uavs" if trace.header.rules.operators else "fleet.uavs"
    return None if Role.UAV in map(role_of, trace.senders()) else f"no UAV joined (see {key})"


def _why_few_were_hired(rounds: list[str], trace: Trace, plugins: Plugins) -> list[str]:
    """A note if most rounds hired nobody. With depots, `unmet_rounds` tells of every one."""
    hired = set(queries.hired_rounds(trace))
    unmet = [round_id for round_id in rounds if round_id not in hired]
    if trace.header.rules.flight or len(unmet) <= max(len(hired), _ROUNDS_READ):
        return []
    return _why(
        f"Nobody was hired in {len(unmet):,} of {len(rounds):,} rounds", unmet, trace, plugins
    )


def _why(nobody: str, rounds: list[str], trace: Trace, plugins: Plugins) -> list[str]:
    """The commonest obstacle in a sample of the rounds."""
    step = -(-len(rounds) // _ROUNDS_READ)
    try:
        stories = [story_of(trace, round_id, plugins) for round_id in rounds[::step]]
    except (InputError, RunError) as error:
        return [f"{nobody}, and their stories cannot be told: {error}"]
    obstacles = [found for story in stories if (found := _obstacle(story))]
    if not obstacles:
        return [f"{nobody}, because no UAV was there when the stations asked."]
    [(commonest, _)] = Counter(kind for kind, _ in obstacles).most_common(1)
    example = next(text for kind, text in obstacles if kind == commonest)
    why = _OBSTACLES[commonest]
    if commonest == "too_far" and trace.header.rules.flight:
        why = "every depot was too far away"
    if commonest == "would_lose_money" and trace.header.rules.batch:
        why = UNDER_COST
    return [f"{nobody}, because {why}. {example}"]


def _obstacle(story: Story) -> tuple[str, str] | None:
    """What stopped the UAV that came nearest to being hired, and a sentence about it."""
    told: list[tuple[str, str]] = [(bid.verdict, bid.text) for bid in story.replies]
    told += [(silence.reason, silence.text) for silence in story.silent]
    if story.batch and story.batch.welfare is None and story.unmet == "lease_lost":
        told.append(("holder_silent", story.batch.text))
    for kind in reversed(_OBSTACLES):
        if text := next((text for each, text in told if each == kind), None):
            return kind, f"In round {story.round}, {text}"
    return None


def _why_nobody_asked(trace: Trace, accounts: Accounts) -> str | None:
    """None where only a station can tell, which those of older traces do not."""
    if Role.STATION not in map(role_of, trace.senders()):
        return "no station joined"
    if any(trace.entries("acquire", limit=1)):
        return "the lock never gave a station its turn"
    if any(trace.entries("hotspot", limit=1)):
        return "no station asked for a UAV for any hotspot that it learned"
    if trace.header.settings.station.policy != "paper":
        return _ended_too_soon(trace, accounts)
    learning_s = trace.header.rules.learning_s
    began_s = [load.at_s for _, load in trace.bodies(Load) if load.state == "learning"]
    if not began_s:
        return _NO_OVERLOAD
    if min(began_s) + learning_s >= trace.end_s - 1:
        return (
            f"the run ended before any station had learned for {learning_s:,.0f} s "
            "(see duration_s and contract.learning_s)"
        )
    return None


def _ended_too_soon(trace: Trace, accounts: Accounts) -> str | None:
    """If the run ended before a policy could have seen an overload."""
    overloaded_s = accounts.edges_s[:-1][accounts.by_minute("excess_bits") > 0]
    if not len(overloaded_s):
        return None if accounts.unknown else _NO_OVERLOAD
    review_s, end_s = trace.header.settings.station.review_s, accounts.edges_s[-1]
    if review_s and (overloaded_s[0] // review_s + 1) * review_s >= end_s:
        return (
            "the run ended before any station had reviewed its overload "
            "(see duration_s and station.review_s)"
        )
    return None
