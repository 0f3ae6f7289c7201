"""Part of rule 2: a station that is told a separation keeps its UAVs that far apart in service."""

from math import dist
from typing import NamedTuple

from skylease_orchestrator.analysis.check.evidence import Evidence
from skylease_orchestrator.analysis.check.report import CheckReport
from skylease_orchestrator.analysis.check.rule import SLACK, SLACK_M, Rule
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.fields import Point3
from skylease_protocol.messages.service import Settle
from skylease_protocol.messages.session import Welcome


class _Hover(NamedTuple):
    uav: str
    point_m: Point3
    start_s: float
    end_s: float


class SeparationRule(Rule):
    name = "booking"

    def __init__(self, evidence: Evidence, report: CheckReport) -> None:
        super().__init__(evidence, report)
        self._least_m: dict[str, float] = {}
        self._stays: dict[str, dict[str | None, _Hover]] = {}

    def on_welcome(self, entry: Entry, welcome: Welcome) -> None:
        if welcome.station and welcome.station.reviews:
            self._least_m[welcome.name] = welcome.station.reviews.separation_m

    def on_settle(self, entry: Entry, settle: Settle) -> None:
        station, round_id = entry.message.sender, entry.message.round
        least_m, round_ = self._least_m.get(station), self.evidence.rounds.get(round_id)
        stays = self._stays.setdefault(station, {})
        if not least_m or round_ is None or settle.arrived_s is None or round_id in stays:
            return
        point_m = round_.request.service_point_m
        stay = _Hover(entry.message.to, point_m, settle.arrived_s, settle.end_s)
        for other_round, other in list(stays.items()):
            together_s = min(stay.end_s, other.end_s) - max(stay.start_s, other.start_s)
            apart_m = dist(point_m, other.point_m)
            if together_s > SLACK and apart_m < least_m - SLACK_M:
                self.fail(
                    entry,
                    f"{stay.uav} and {other.uav} serve {apart_m:.1f} m apart, "
                    f"and the station's least separation is {least_m:g} m",
                )
            elif other.end_s < settle.start_s - 2 * self.rules.longest_s:
                del stays[other_round]
        stays[round_id] = stay
