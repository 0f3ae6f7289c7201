"""Part of rule 5, with depots: a UAV bills no more than its clearances and its radio cost.

A station pays on the costs that a UAV's last report states, and cannot see what lies behind them.
A way home that is cleared only after the bill was sent does not lower it.
"""

from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.flight.clearances import SeenClearance
from skylease_orchestrator.analysis.check.flight.segment import is_at
from skylease_orchestrator.analysis.check.flight.tracks import TrackRule, Tracks, UavTrack
from skylease_orchestrator.analysis.check.payment import HOUR_S
from skylease_orchestrator.analysis.check.report import CheckReport
from skylease_orchestrator.analysis.check.rule import SLACK, same
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.messages.hiring import Accept
from skylease_protocol.messages.service import Progress


class BillingRule(TrackRule):
    name = "settlement"

    def __init__(self, evidence: Evidence, report: CheckReport, tracks: Tracks) -> None:
        super().__init__(evidence, report, tracks)
        self._breaks: dict[tuple[str | None, str], int] = {}
        self._bills: dict[tuple[str | None, str, Progress], tuple[Entry, bool]] = {}
        """Where each first appears, and whether that is surely when it was first sent."""

    def on_accept(self, entry: Entry, accept: Accept) -> None:
        uav = entry.message.sender
        self._breaks.setdefault((entry.message.round, uav), self.evidence.breaks[uav])

    def on_progress(self, entry: Entry, progress: Progress) -> None:
        if progress.ended and progress.cost is not None:
            key = entry.message.round, entry.message.sender
            is_first = self._breaks.get(key) == self.evidence.breaks[key[1]]
            self._bills.setdefault((*key, progress), (entry, is_first))

    def finish(self) -> None:
        clearances = self.tracks.clearances
        ways_home = {
            (uav, each.intent.following): each
            for uav, given in clearances.given.items()
            for each in given.values()
            if each.intent.goal == "home" and each.taken_seq
        }
        for (round_id, uav, bill), (entry, is_first) in self._bills.items():
            cleared, track = clearances.accepted.get((round_id, uav)), self.tracks.uavs.get(uav)
            if not cleared or not track or not (service := cleared.body.service):
                continue
            if bill.planned_cost is not None and not same(bill.planned_cost, service.planned_cost):
                self.fail(
                    entry,
                    f"{uav} states a planned cost of {bill.planned_cost:,.2f}, "
                    f"and its clearance says {service.planned_cost:,.2f}",
                )
            most = cleared.body.added_cost
            most += track.craft.energy_price * _transmitted_j(track, bill, cleared.intent.power_w)
            if home := ways_home.get((uav, cleared.body.number)):
                heard = is_first and (home.taken_seq or 0) < entry.seq
                most += home.body.added_cost if heard else max(0.0, home.body.added_cost)
            elif is_first:
                most -= self._saved_on_the_pad(track, cleared, entry)
            most, cost = max(0.0, most), bill.cost or 0.0
            if cost > most * (1 + SLACK) + SLACK:
                self.fail(entry, f"{uav} bills {cost:,.2f} for a sortie that costs {most:,.2f}")

    def _saved_on_the_pad(self, track: UavTrack, cleared: SeenClearance, bill: Entry) -> float:
        """The cost of the legs that it had given up, by staying down, when it sent its bill."""
        legs = cleared.body.legs
        stays = (
            each.start_s
            for each in (track.during(legs[0].start_s, legs[-1].end_s) if legs else ())
            if each.told and each.clearance is None and not each.is_aloft
            if (cleared.taken_seq or bill.seq) < each.entry.seq < bill.seq
        )
        if (since_s := next(stays, None)) is None:
            return 0.0
        saved, aloft_per_s = 0.0, self.rules.cost_per_hour(track.craft) / HOUR_S
        for leg in legs:
            aloft = not (is_at(leg.start_m, track.pad_m) and is_at(leg.end_m, track.pad_m))
            per_s = track.craft.energy_price * leg.draw_w + aloft * aloft_per_s
            saved += per_s * max(0.0, leg.end_s - max(leg.start_s, since_s))
        return saved


def _transmitted_j(track: UavTrack, bill: Progress, power_w: float) -> float:
    """At most: the award's power since its arrival, except where telemetry shows less."""
    if bill.arrived_s is None:
        return 0.0
    from_s, until_s = bill.arrived_s, max(bill.arrived_s, bill.through_s)
    return power_w * (until_s - from_s) - sum(
        max(0.0, power_w - each.told.power_w)
        * (min(until_s, each.end_s) - max(from_s, each.start_s))
        for each in track.during(from_s, until_s)
        if each.told and each.is_exact
    )
