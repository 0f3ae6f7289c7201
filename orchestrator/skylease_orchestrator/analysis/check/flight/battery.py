"""Part of rule 6: a UAV is powered in the air, charges on a charger, and keeps its reserve."""

from collections import defaultdict
from math import inf

from skylease_orchestrator.analysis.check.flight.air import least_energy_j
from skylease_orchestrator.analysis.check.flight.chargers import DepotUse, SwappedBattery
from skylease_orchestrator.analysis.check.flight.segment import TrackSegment, is_at
from skylease_orchestrator.analysis.check.flight.tracks import TrackRule, UavTrack
from skylease_orchestrator.analysis.check.rule import SLACK
from skylease_protocol.messages.observation import Telemetry


class BatteryRule(TrackRule):
    def finish(self) -> None:
        uses: dict[int, DepotUse] = defaultdict(DepotUse)
        for track in self.tracks.uavs.values():
            self._follow(track, uses[track.setup.depot or 0])
        for index, use in uses.items():
            for entry, flaw in use.flaws(self.flight.depots[index]):
                self.fail(entry, flaw)

    def _follow(self, track: UavTrack, use: DepotUse) -> None:
        """`level_j` follows the draws. Where the trace may lack some, `most_j` still bounds it."""
        full_j, slack_j = track.craft.battery_j, SLACK * track.craft.battery_j
        level_j = most_j = track.setup.battery_j
        before, rested_s = track.segments[0], 0.0
        for segment in track.segments:
            if not segment.is_joined:
                level_j = most_j = rested_s = inf
            if told := segment.told:
                if before.is_exact and not before.is_aloft and _is_swap(level_j, segment, track):
                    self._swap(track, segment, level_j, rested_s, use)
                    rested_s = 0.0
                elif told.battery_j > most_j + slack_j:
                    self._on_gain(before, segment, told, told.battery_j - most_j)
                elif before.is_exact and (lost_j := level_j - told.battery_j) > slack_j:
                    self._fail_jump(segment, f"{lost_j:,.0f} J less")
                level_j = most_j = told.battery_j
            used_j = self._check_draw(track, segment, use)
            time_s = segment.duration_s if segment.draw_w else 0.0
            if level_j < inf:
                level_j = min(full_j, level_j - segment.draw_w * time_s)
            most_j = level_j if segment.is_exact else most_j - used_j
            cleared = segment.clearance
            if not segment.is_exact and cleared and cleared.intent.goal == "charge":
                level_j = most_j = inf
            if segment.is_aloft and is_at(segment.end_m, track.pad_m):
                self._check_reserve(track, segment, level_j)
            at_rest = not segment.is_aloft and not segment.draw_w
            before, rested_s = segment, rested_s + segment.duration_s if at_rest else 0.0

    def _check_draw(self, track: UavTrack, segment: TrackSegment, use: DepotUse) -> float:
        """Returns the least energy that the segment takes."""
        uav, craft, draw_w = track.name, track.craft, segment.draw_w
        if segment.is_aloft:
            least_j = least_energy_j(segment, track, self.flight.wind)
            if segment.duration_s > SLACK:
                least_w = least_j / segment.duration_s + (
                    segment.told.power_w if segment.told else 0
                )
                if draw_w < least_w * (1 - SLACK):
                    text = f"{uav} draws {draw_w:,.0f} W in the air, and needs {least_w:,.0f} W"
                    self.fail(segment.entry, f"{uav} charges in the air" if draw_w < 0 else text)
            return least_j
        if draw_w >= 0:
            return 0.0
        if -draw_w > (most_w := craft.battery_j / craft.recharge_s) * (1 + SLACK):
            text = f"{uav} charges at {-draw_w:,.0f} W, and a charger gives {most_w:,.0f} W"
            self.fail(segment.entry, text)
        use.charges.append(segment)
        return draw_w * segment.duration_s

    def _swap(
        self, track: UavTrack, segment: TrackSegment, old_j: float, rested_s: float, use: DepotUse
    ) -> None:
        swap_s = self.flight.depots[track.setup.depot or 0].swap_s
        if rested_s < swap_s - SLACK:
            text = (
                f"{track.name} swaps its battery in {rested_s:,.1f} s, and that takes {swap_s:g} s"
            )
            self.fail(segment.entry, text)
        fill_s = track.craft.recharge_s * (1 - old_j / track.craft.battery_j)
        use.swaps.append(SwappedBattery(segment.start_s, fill_s, segment.entry))

    def _check_reserve(self, track: UavTrack, landing: TrackSegment, level_j: float) -> None:
        share, reserve = level_j / track.craft.battery_j, self.flight.reserve
        if share < reserve - SLACK:
            text = f"{track.name} lands {share:.1%} full, under the reserve of {reserve:.1%}"
            self.fail(landing.entry, text)

    def _on_gain(
        self, before: TrackSegment, segment: TrackSegment, told: Telemetry, gain_j: float
    ) -> None:
        restarted = segment.entry.message.life > before.entry.message.life
        if restarted and (self.evidence.live or told.spent_j == 0):
            text = f"{segment.uav} restarted with a fuller battery, as if it had lost its disk"
            self.report.doubt(text, self.name)
        else:
            self._fail_jump(segment, f"{gain_j:,.0f} J more")

    def _fail_jump(self, segment: TrackSegment, change: str) -> None:
        text = f"{segment.uav}'s battery has {change} than its draw leaves"
        self.fail(segment.entry, f"{text} at {segment.start_s:,.1f} s")


def _is_swap(level_j: float, segment: TrackSegment, track: UavTrack) -> bool:
    """Whether the battery jumps to full."""
    nearly_full_j = track.craft.battery_j * (1 - SLACK)
    told_j = segment.told.battery_j if segment.told else 0.0
    return level_j + SLACK * track.craft.battery_j < told_j and told_j >= nearly_full_j
