"""Judges a bound's plan without the code that made it. With depots, by the sixth rule."""

from bisect import bisect_right
from itertools import pairwise
from math import dist, inf, isclose
from types import SimpleNamespace

from skylease_orchestrator.analysis.check.flight.airspace import AirspaceRule, BuildingRule
from skylease_orchestrator.analysis.check.flight.battery import BatteryRule
from skylease_orchestrator.analysis.check.flight.conformance import ConformanceRule
from skylease_orchestrator.analysis.check.flight.envelope import EnvelopeRule
from skylease_orchestrator.analysis.check.flight.separation import AirSeparationRule
from skylease_orchestrator.analysis.check.flight.tracks import Tracks
from skylease_orchestrator.analysis.check.report import DepotCheckReport
from skylease_orchestrator.trace.reader import Entry
from skylease_protocol.codec import Message
from skylease_protocol.messages.observation import Telemetry

_RULES = ConformanceRule, BatteryRule, EnvelopeRule, AirspaceRule, AirSeparationRule, BuildingRule


def plan_flaws(header, uavs):
    flaws = [flaw for uav in uavs for flaw in _service_flaws(uav, header.rules)]
    if header.rules.flight:
        return flaws + _sixth_rule_flaws(header, uavs)
    return flaws + [flaw for uav in uavs for flaw in _flaws_without_depot(uav)]


def _service_flaws(uav, rules):
    for each in uav.services:
        hovers = (x for x in uav.legs if x.start_m == x.end_m == each.position_m)
        there_s = sum(
            max(0, min(x.end_s, each.end_s) - max(x.start_s, each.start_s)) for x in hovers
        )
        if not isclose(there_s, each.end_s - each.start_s, abs_tol=1e-6):
            yield f"{uav.name} serves from where it does not hover"
        if each.power_w > uav.setup.craft.max_power_w:
            yield f"{uav.name} passes its power limit"
    for one, other in pairwise(uav.services):
        hiring_s = rules.bidding_s * (one.station != other.station)
        if other.start_s < one.end_s + hiring_s - 1e-6:
            yield f"{uav.name} turns to another station before it can be hired"


def _courses(uav):
    """The plan as telemetry, whose battery follows the draws."""
    craft, level_j, place_m = uav.setup.craft, uav.setup.battery_j, uav.setup.position_m
    rows = (*uav.legs, *uav.turnarounds, *uav.services)
    times_s = sorted({0.0, *(time_s for row in rows for time_s in (row.start_s, row.end_s))})
    for at_s, end_s in pairwise([*times_s, inf]):
        leg, turn, service = (
            its[index]
            if (index := bisect_right([x.start_s for x in its], at_s) - 1) >= 0
            and at_s < its[index].end_s
            else None
            for its in (uav.legs, uav.turnarounds, uav.services)
        )
        power_w = service.power_w if service else 0.0
        draw_w = power_w + (leg.draw_w if leg else 0.0)
        if turn and turn.kind == "charge":
            draw_w += (level_j - turn.battery_j) / (turn.end_s - at_s)
        place_m = leg.position_m(at_s) if leg else place_m
        target_m = leg.position_m(end_s) if leg else place_m
        yield Telemetry.model_construct(
            at_s=at_s,
            state="idle",
            position_m=place_m,
            target_m=None if target_m == place_m else target_m,
            battery_j=level_j,
            draw_w=draw_w,
            power_w=power_w,
            spent_j=0.0,
            arrives_s=None if end_s == inf else end_s,
            clearance=1 if leg else None,
        )
        level_j, place_m = level_j - (draw_w and draw_w * (end_s - at_s)), target_m
        if turn and turn.kind == "swap" and turn.end_s == end_s:
            level_j = craft.battery_j


def _sixth_rule_flaws(header, uavs):
    """Each UAV's legs stand in for its clearance."""
    evidence = SimpleNamespace(
        rules=header.rules,
        buildings=header.buildings,
        zones=header.zones or (),
        live=False,
        rounds={},
        breaks={uav.name: 0 for uav in uavs},
    )
    intent, given = SimpleNamespace(from_s=-1.0, goal="serve"), {}
    report = DepotCheckReport(header.run)
    tracks = Tracks(evidence, report, SimpleNamespace(given=given))
    for uav in uavs:
        body = SimpleNamespace(number=1, legs=uav.legs)
        given[uav.name] = {1: SimpleNamespace(intent=intent, body=body, until_s=inf)}
        entry = Entry(1, 0.0, Message(None, uav.name, "observers", life=1))
        tracks.on_welcome(entry, SimpleNamespace(name=uav.name, uav=uav.setup))
        for course in _courses(uav):
            tracks.on_telemetry(entry, course)
    for rule in (tracks, *(kind(evidence, report, tracks) for kind in _RULES)):
        rule.finish()
    return [violation.text for violation in report.violations]


def _flaws_without_depot(uav):
    craft, place_m = uav.setup.craft, uav.setup.position_m
    busy = sorted((row.start_s, row.end_s) for row in (*uav.legs, *uav.turnarounds))
    if any(later[0] < earlier[1] - 1e-6 for earlier, later in pairwise(busy)):
        yield f"{uav.name} does two things at once"
    for leg in uav.legs:
        moves, reach_m = leg.start_m != leg.end_m, craft.speed_mps * (leg.end_s - leg.start_s)
        if leg.start_m != place_m or dist(leg.start_m, leg.end_m) > reach_m + 1e-6:
            yield f"{uav.name} is too fast"
        if leg.draw_w < (craft.propulsion_w if moves else craft.hover_w):
            yield f"{uav.name} draws too little"
        place_m = leg.end_m
    if any(turn.end_s - turn.start_s < craft.recharge_s - 1e-6 for turn in uav.turnarounds):
        yield f"{uav.name} recharges too quickly"
    if not all(-1e-6 <= course.battery_j <= craft.battery_j + 1e-6 for course in _courses(uav)):
        yield f"{uav.name} passes its battery's limits"
