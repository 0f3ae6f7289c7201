"""Part of rule 6: a UAV flies what it was cleared for, without a jump, and lands on its own pad."""

from itertools import pairwise
from math import dist

from skylease_orchestrator.analysis.check.flight.segment import TrackSegment, along, is_at
from skylease_orchestrator.analysis.check.flight.tracks import TrackRule, UavTrack
from skylease_orchestrator.analysis.check.report import listing
from skylease_orchestrator.analysis.check.rule import SLACK, SLACK_M
from skylease_orchestrator.trace.reader import Entry
from skylease_orchestrator.units import point
from skylease_protocol.messages.flight import Intent

_PAD_RANGE_M = 150.0


class ConformanceRule(TrackRule):
    def on_intent(self, entry: Entry, intent: Intent) -> None:
        """The arbiter plans and prices a flight for the craft and the pad that the intent names."""
        if intent.goal == "quote" or (track := self.tracks.uavs.get(entry.message.sender)) is None:
            return
        own = {
            "craft": self.rules.fleet[intent.craft : intent.craft + 1] == (track.craft,),
            "depot": intent.depot == (track.setup.depot or 0),
            "pad": is_at(intent.pad_m, track.pad_m),
        }
        for what in (what for what, is_own in own.items() if not is_own):
            self.fail(entry, f"{track.name}'s intent names a {what} that is not its own")

    def finish(self) -> None:
        for track in self.tracks.uavs.values():
            self._check_landings(track)
            for before, segment in pairwise(track.segments):
                if segment.is_joined and not is_at(before.end_m, segment.start_m):
                    gap = f"{dist(before.end_m, segment.start_m):,.1f} m"
                    self.fail(
                        segment.entry, f"{track.name} jumps {gap} at {segment.start_s:,.1f} s"
                    )
                if segment.is_aloft and (flaw := _departure(segment, track)):
                    self.fail(segment.entry, f"{track.name} {flaw}")
        hired = {uav for round_ in self.evidence.rounds.values() for uav, _ in round_.accepts}
        silent = [
            uav
            for uav, track in self.tracks.uavs.items()
            if uav in hired and not any(each.told and each.clearance for each in track.segments)
        ]
        if silent:
            text = f"No telemetry in flight, so only clearances were checked: {listing(silent)}"
            self.report.doubt(text, self.name)

    def _check_landings(self, track: UavTrack) -> None:
        uav, pad_m = track.name, track.pad_m
        depot = self.flight.depots[track.setup.depot or 0]
        if (away_m := dist(pad_m, (*depot.position_m, 0.0))) > _PAD_RANGE_M + SLACK_M:
            self.fail(track.welcome, f"{uav}'s pad is {away_m:,.0f} m from its depot")
        for segment in track.segments:
            if segment.end_m[2] <= 0 and not is_at(segment.end_m, pad_m):
                self.fail(segment.entry, f"{uav} lands at {point(segment.end_m)}, off its pad")
        last = track.segments[-1]
        if track.is_whole and last.end_m[2] > 0 and not is_at(last.end_m, pad_m):
            self.fail(last.entry, f"{uav} is left in the air at {point(last.end_m)}")


def _departure(segment: TrackSegment, track: UavTrack) -> str | None:
    """How a segment departs from its clearance. Both are straight between the legs' ends."""
    if (cleared := segment.clearance) is None:
        return "is in the air without a clearance"
    if segment.is_exact and segment.end_s > cleared.until_s + SLACK:
        return f"flies clearance {cleared.body.number}, which it has given up"
    legs = cleared.body.legs
    turns_s = [leg.end_s for leg in legs if segment.start_s < leg.end_s < segment.end_s]
    for time_s in (segment.start_s, *turns_s, segment.end_s):
        due_m = track.pad_m
        if leg := next((leg for leg in legs if time_s <= leg.end_s), None):
            due_m = along(leg.start_m, leg.end_m, leg.start_s, leg.end_s, time_s)
        if (off_m := dist(segment.position_m(time_s), due_m)) > SLACK_M:
            return f"is {off_m:,.1f} m off its clearance at {time_s:,.1f} s"
    return None
