"""What a run comes to, in brief. `pin.py` stores this, and the tests work it out again.

Numbers are kept apart from digests, since their last digits depend on the machine.
"""

import hashlib
import json
from math import isclose

_COLUMNS = ["round", "uav", "status", "start_s", "end_s", "power_w", "payment", "delivered_bits"]
_COURSE = ["time_s", "x_m", "y_m", "z_m", "battery_j", "draw_w", "power_w", "spent_j"]
_WORDING = "run", "notes"


def record(run):
    """All that the first release stored."""
    messages = run.messages
    routes = messages[["type", "sender", "to", "round"]].fillna("").to_numpy().tolist()
    fields = [sorted(body) for body in messages.body]
    return {
        "messages": len(messages),
        "digest": hashlib.sha256(json.dumps([routes, fields]).encode()).hexdigest(),
        "contracts": run.contracts[_COLUMNS].to_numpy().tolist(),
    }


def results(run):
    """`record`, with the totals, the contracts' other columns and the UAVs' courses."""
    courses = run.telemetry.groupby("uav")
    return record(run) | {
        "summary": {key: value for key, value in run.summary.items() if key not in _WORDING},
        "outcomes": _rows(run.contracts.drop(columns=_COLUMNS[1:])),
        "states": {uav: " ".join(course.state) for uav, course in courses},
        "course_sums": {uav: course[_COURSE].abs().sum().to_dict() for uav, course in courses},
    }


def reading(run):
    """`results`, with all else that a reader finds in a trace."""
    verdict, rounds = run.check(), run.messages["round"].dropna().unique()
    return results(run) | {
        "accounts": _rows(run.accounts),
        "loads": _rows(run.loads),
        "check": {"ok": verdict.ok, "ended": verdict.ended, "unverified": list(verdict.unverified)},
        "stories": {name: _story(run.story(name)) for name in rounds},
    }


def without_known_errors(found, run, among_buildings):
    """Leave out of `results` or `reading` what the second release is known to get wrong.

    It takes the first leg of an unfinished flight for the whole, and its formula for a contract's
    energy can disagree with the telemetry.
    """
    for outcome, contract in zip(found["outcomes"], run.contracts.itertuples(), strict=True):
        if among_buildings and outcome["delay_s"] is None:
            del outcome["travel_s"]
        if not _telemetry_bears_out(contract, run.telemetry):
            del outcome["energy_j"], outcome["uav_utility"]
            found["summary"].pop("uav_utility", None)
            if contract.status == "completed":
                found["summary"].pop("energy_j_per_contract", None)
    return found


def _telemetry_bears_out(contract, telemetry):
    """Both while the UAV took itself to be hired, and over the time that it was paid for."""
    course = telemetry[telemetry.uav == contract.uav].reset_index()
    hired = course.index[course["round"] == contract.round]
    if hired.empty or hired[-1] + 1 == len(course):
        return False

    def spent_j(time_s):
        last = course[course.time_s <= time_s].iloc[-1]
        return last.spent_j + max(last.draw_w, 0) * (time_s - last.time_s)

    whole_j = course.spent_j[hired[-1] + 1] - course.spent_j[hired[0]]
    paid_j = spent_j(contract.end_s) - spent_j(contract.start_s)
    return all(isclose(contract.energy_j, each, rel_tol=1e-7) for each in (whole_j, paid_j))


def _rows(table):
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _story(story):
    """Its facts, and not its words."""
    return {
        "winner": story.winner,
        "waited_for": story.wait and story.wait.ahead,
        "replies": [[b.uav, b.verdict, b.rank, b.claimed_travel_s] for b in story.replies],
        "silent": {each.uav: each.reason for each in story.silent},
    }
