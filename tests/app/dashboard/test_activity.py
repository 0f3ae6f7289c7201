"""Each UAV's timeline, and its courses by the time at which it flew them."""

import sqlite3
from contextlib import closing
from itertools import pairwise

import numpy as np
import pytest

from skylease.dashboard.activity import fleet_timeline
from skylease.dashboard.agent_list import AgentList
from skylease.dashboard.courses import UavHistories, UavHistory
from skylease.dashboard.scene import scene
from skylease_orchestrator.analysis.fleet_totals import FleetTotals
from skylease_orchestrator.analysis.flights import flight_logs
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.observation import Telemetry
from support.airfield import KILLED, KILLED_S
from support.depot import depot_run
from support.small import quiet_run


def timeline_of(trace):
    return fleet_timeline(flight_logs(trace), trace.header.rules, trace.end_s, trace.closed)


def total_s(timeline, *kinds):
    spans = (span for row in timeline.rows for span in row.spans)
    return sum(span.end_s - span.start_s for span in spans if span.kind in kinds)


def doing(trace, uav, time_s):
    events = scene(trace, AgentList(), UavHistories(), time_s, 0)["events"]
    return [e["activity"] for e in events if e["type"] == "telemetry" and e["name"] == uav]


def cut_off(run, folder, time_s):
    """A copy of a run that has no message after this time."""
    with Trace.open(run) as trace:
        trace.back_up(path := folder / "trace.sqlite")
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("DELETE FROM messages WHERE time_s > ?", [time_s])
        db.execute("DELETE FROM meta WHERE key = 'closed'")
    return Trace.open(path)


def test_flight_and_service_add_up_to_the_flight_hours_with_the_last_ways_home():
    timeline, totals = timeline_of(depot_run()), FleetTotals(depot_run()).summary()
    assert total_s(timeline, "flight", "service") == pytest.approx(3600 * totals["flight_hours"])
    assert timeline.end_s > depot_run().end_s


def test_with_no_depot_the_free_hover_is_the_summarys():
    timeline, totals = timeline_of(quiet_run()), FleetTotals(quiet_run()).summary()
    free_s = total_s(timeline, "free hover", "free hover, recharging")
    assert 0 < free_s == pytest.approx(totals["free_hover_s"])
    assert timeline.reserve is None


def test_a_lane_has_no_gap_though_its_uav_died(airfield):
    with Trace.open(airfield) as trace:
        timeline = timeline_of(trace)
    for _, spans, battery in timeline.rows:
        assert (spans[0].start_s, spans[-1].end_s) == (0, timeline.end_s)
        assert all(a.start_s < a.end_s == b.start_s for a, b in pairwise(spans))
        assert all(a[0] <= b[0] for a, b in pairwise(battery))


def test_the_battery_line_passes_through_each_landing():
    rows = {row.uav: row for row in timeline_of(depot_run()).rows}
    sorties = [sortie for log in flight_logs(depot_run()) for sortie in log.sorties()]
    drawn = [np.interp(each.landing_s, *np.transpose(rows[each.uav].battery)) for each in sorties]
    assert drawn == pytest.approx([each.battery_left for each in sorties], abs=1e-3)


def test_a_course_that_was_told_late_is_in_the_scene_when_it_was_flown(airfield):
    with Trace.open(airfield) as trace:
        told = trace.bodies(Telemetry, sender=KILLED)
        entry, course = next((e, course) for e, course in told if course.phase == "return")
        assert entry.time_s > course.at_s + 100
        assert doing(trace, KILLED, course.at_s + 0.1) == ["returning"]


def test_a_course_that_was_told_early_is_not_in_the_scene_until_it_is_flown():
    trace = depot_run()
    told = [(e, course) for e, course in trace.bodies(Telemetry) if course.at_s > e.time_s + 5]
    entry, landed = next((e, course) for e, course in told if course.phase == "ground")
    assert doing(trace, entry.message.sender, landed.at_s - 1) == ["returning"]
    assert doing(trace, entry.message.sender, landed.at_s) == ["on the pad"]


def test_a_uav_that_has_not_come_back_flies_its_clearance_home(airfield, tmp_path):
    with cut_off(airfield, tmp_path, 350) as trace:
        assert trace.latest(Telemetry, sender=KILLED).state == "serving"
        assert [doing(trace, KILLED, s) for s in (215, 340)] == [["returning"], ["on the pad"]]


def test_in_a_run_in_progress_a_uav_serves_on_between_its_reports(airfield, tmp_path):
    with cut_off(airfield, tmp_path, KILLED_S - 1) as trace:
        setup = next(log.setup for log in flight_logs(trace) if log.uav == KILLED)
        history = UavHistory(trace, KILLED, setup)
        assert history.at(KILLED_S - 1).telemetry.state == "serving"
