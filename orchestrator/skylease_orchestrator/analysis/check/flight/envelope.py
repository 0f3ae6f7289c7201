"""Part of rule 6: a UAV keeps to its limits on wind, airspeed, climb, descent and launch."""

from collections.abc import Iterator
from math import inf

from skylease_orchestrator.analysis.check.flight.air import exposures
from skylease_orchestrator.analysis.check.flight.segment import TrackSegment, is_at
from skylease_orchestrator.analysis.check.flight.tracks import TrackRule, UavTrack
from skylease_orchestrator.analysis.check.rule import SLACK, SLACK_M


class EnvelopeRule(TrackRule):
    def finish(self) -> None:
        for track in self.tracks.uavs.values():
            self._check_launches(track)
        for segment in self.tracks.aloft():
            for flaw in self._flaws(segment, self.tracks.uavs[segment.uav]):
                self.fail(segment.entry, f"{segment.uav} {flaw}")

    def _flaws(self, segment: TrackSegment, track: UavTrack) -> Iterator[str]:
        airframe, limit_mps = track.airframe, track.craft.speed_mps
        rise_m, time_s = segment.end_m[2] - segment.start_m[2], segment.duration_s
        does, most_mps = "climbs", airframe.climb_mps
        if rise_m < 0:
            does, most_mps = "descends", airframe.descent_mps
        if abs(rise_m) > most_mps * time_s + SLACK_M:
            yield f"{does} {abs(rise_m):,.1f} m in {time_s:,.1f} s, over its {most_mps:g} m/s"
        for each in exposures(segment, self.flight.wind):
            if each.wind_mps > airframe.max_wind_mps + SLACK:
                yield (
                    f"is in a wind of {each.wind_mps:.1f} m/s at {each.start_s:,.1f} s, "
                    f"over its {airframe.max_wind_mps:g} m/s"
                )
            elif each.through_air_m > limit_mps * each.duration_s + SLACK_M:
                airspeed_mps = each.through_air_m / each.duration_s
                yield f"has an airspeed of {airspeed_mps:,.1f} m/s, over its {limit_mps:g} m/s"

    def _check_launches(self, track: UavTrack) -> None:
        """A launch is the time on the pad just before a take-off, cleared and at its draw."""
        airframe, launch_s = track.airframe, 0.0
        for segment in track.segments:
            if not segment.is_joined:
                launch_s = inf
            if not segment.is_aloft:
                if segment.clearance and segment.draw_w >= airframe.launch_w * (1 - SLACK):
                    launch_s += segment.duration_s
                elif segment.duration_s > SLACK:
                    launch_s = 0.0
                continue
            if is_at(segment.start_m, track.pad_m) and launch_s < airframe.launch_s - SLACK:
                self.fail(
                    segment.entry,
                    f"{track.name} takes off after a launch of {launch_s:,.1f} s, "
                    f"and its craft needs {airframe.launch_s:g} s",
                )
            launch_s = 0.0
