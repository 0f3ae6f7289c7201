"""Part of rule 4, with depots: a contract begins when its clearance says, and the UAV is in place.

The arbiter dates a contract from what the intent says of the bid and the award. So those must be
true, or a UAV could have its lateness counted as the arbiter's delay.
"""

from math import dist, inf

from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.flight.segment import is_at
from skylease_orchestrator.analysis.check.flight.tracks import TrackRule, Tracks
from skylease_orchestrator.analysis.check.report import CheckReport, listing
from skylease_orchestrator.analysis.check.rule import SLACK, SLACK_M, same
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.fields import Point3
from skylease_protocol.messages.batch import Batch, Bids
from skylease_protocol.messages.flight import Intent
from skylease_protocol.messages.hiring import Accept, Reply, Request
from skylease_protocol.messages.service import Progress

# For other traffic, a hover may be moved this many separations, or metres if that is more.
_MOST_ASIDE = 3.3

_Tender = str | int | None
"""A round, or a batch's token."""


class ClearedArrivalRule(TrackRule):
    name = "physics"

    def __init__(self, evidence: Evidence, report: CheckReport, tracks: Tracks) -> None:
        super().__init__(evidence, report, tracks)
        self._asked_s: dict[_Tender, float] = {}
        self._replies_s: dict[tuple[_Tender, str], list[float]] = {}
        self._reports: dict[tuple[str | None, str], dict[float, Entry]] = {}
        """For each contract, the times at which the UAV says that it was in place."""

    def on_request(self, entry: Entry, request: Request) -> None:
        self._asked_s[entry.message.round] = entry.message.sent_s

    def on_batch(self, entry: Entry, batch: Batch) -> None:
        self._asked_s[batch.token] = entry.message.sent_s

    def on_bids(self, entry: Entry, bids: Bids) -> None:
        message = entry.message
        self._replies_s.setdefault((bids.token, message.sender), []).append(message.sent_s)

    def on_reply(self, entry: Entry, reply: Reply) -> None:
        message = entry.message
        self._replies_s.setdefault((message.round, message.sender), []).append(message.sent_s)

    def on_intent(self, entry: Entry, intent: Intent) -> None:
        uav, round_id = entry.message.sender, entry.message.round
        if intent.goal != "serve" or intent.service_point_m is None:
            return
        round_ = self.evidence.rounds.get(round_id)
        if round_ is None or (award := round_.awards.get(uav)) is None:
            self.fail(entry, f"{uav} asks to serve without an award")
            return
        if not is_at(intent.service_point_m, round_.request.service_point_m):
            self.fail(entry, f"{uav}'s intent names a service point that is not the request's")
        if not same(intent.power_w, award.power_w):
            self.fail(entry, f"{uav}'s intent names a power that is not the award's")
        if not same(intent.length_s, award.length_s):
            self.fail(entry, f"{uav}'s intent names a length that is not the award's")
        tender = award.token if self.rules.batch else round_id
        if intent.bid_s is not None and (replies_s := self._replies_s.get((tender, uav))):
            off_s = min(abs(intent.bid_s - sent_s) for sent_s in replies_s)
            # A bid is dated when the UAV heard the request, and its operator may answer late.
            asked_s = self._asked_s.get(tender, inf) if self.rules.operators else inf
            room_s = self.rules.timeouts.reply_s + SLACK
            if off_s > room_s and not asked_s - room_s <= intent.bid_s <= max(replies_s):
                self.fail(entry, f"{uav}'s intent dates its bid {off_s:,.1f} s from its reply")

    def on_accept(self, entry: Entry, accept: Accept) -> None:
        uav = entry.message.sender
        if (entry.message.round, uav) not in self.tracks.clearances.accepted:
            text = (
                f"{uav} accepts a start at {accept.start_s:,.1f} s, for which it has no clearance"
            )
            self.fail(entry, text)

    def on_progress(self, entry: Entry, progress: Progress) -> None:
        key = entry.message.round, entry.message.sender
        cleared = self.tracks.clearances.accepted.get(key)
        if progress.arrived_s is None or not cleared or not (service := cleared.body.service):
            return
        if (early_s := service.arrives_s - progress.arrived_s) > SLACK:
            text = f"{key[1]} reports an arrival {early_s:,.1f} s sooner than its clearance allows"
            self.fail(entry, text)
        reports = self._reports.setdefault(key, {})
        reports.setdefault(progress.arrived_s, entry)
        through_s = min(progress.through_s, service.start_s + self.evidence.length_s(*key))
        reports.setdefault(max(through_s, progress.arrived_s), entry)

    def finish(self) -> None:
        unseen = []
        most_m = _MOST_ASIDE * max(self.flight.separation_m, 1.0) + SLACK_M
        for (round_id, uav), reports in self._reports.items():
            track, round_ = self.tracks.uavs.get(uav), self.evidence.rounds.get(round_id)
            if track is None or round_ is None:
                continue
            from_s, until_s = min(reports), max(reports)
            segments, point_m = track.during(from_s, until_s), round_.request.service_point_m
            places = [
                (self._aside_m(each.position_m(time_s), point_m), time_s)
                for each in segments
                for time_s in (max(from_s, each.start_s), min(until_s, each.end_s))
            ]
            if far := next((place for place in places if place[0] > most_m), None):
                self.fail(
                    reports[
                        min((time_s for time_s in reports if time_s >= far[1]), default=until_s)
                    ],
                    f"{uav} reports that it is in place, "
                    f"and is {far[0]:,.0f} m away at {far[1]:,.1f} s",
                )
            elif not any(each.told and each.start_s >= from_s - SLACK for each in segments):
                unseen.append(f"{uav} in round {round_id}")
        if unseen:
            self.report.doubt(f"No telemetry bears out the arrival of {listing(unseen)}", self.name)

    def _aside_m(self, place_m: Point3, point_m: Point3) -> float:
        """A hover that is moved aside among buildings may also have to rise above a roof."""
        has_risen = self.flight.skyline is not None and place_m[2] > point_m[2]
        is_moved = dist(place_m[:2], point_m[:2]) > SLACK_M
        return dist(place_m[:2], point_m[:2]) if has_risen and is_moved else dist(place_m, point_m)
