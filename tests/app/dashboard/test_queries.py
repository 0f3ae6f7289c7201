"""Each answer, against the same thing worked out by reading the whole trace."""

from collections import defaultdict

import numpy as np
import pytest
import shapely

from skylease.dashboard.api import QUERIES
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.explain import story_of
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.scenario.plugins import Plugins
from support.doctor import doctored
from support.runs import simulated
from support.small import small


def state_at(scene, time_s):
    events = [event for event in scene["events"] if event["time_s"] <= time_s]
    return {(e["type"], e.get("name") or e["station"]): e for e in events}


@pytest.mark.parametrize("time_s", [0, 151.5, 700, 1353, 9000])
def test_scene_has_each_agents_latest_report(ask, trace, time_s):
    reports = trace.entries("telemetry", "load", "hotspot")
    latest = {(e.message.type, e.message.sender): e.seq for e in reports if e.time_s <= time_s}
    state = state_at(ask("scene", t=time_s), time_s)
    assert {key: event["seq"] for key, event in state.items() if key[0] != "turn"} == latest


def test_playing_a_scene_forward_gives_the_later_scene(ask):
    def essence(scene):
        return {k: e.get("stage", e["seq"]) for k, e in state_at(scene, 1352.5).items()}

    assert essence(ask("scene", t=100, ahead=1300)) == essence(ask("scene", t=1352.5))


def test_scene_says_when_a_flight_arrives(ask):
    events = ask("scene", t=0, ahead=1300)["events"]
    flight = next(e for e in events if e.get("state") == "flying")
    arrival = next(e for e in events if e.get("name") == flight["name"] and e["state"] == "serving")
    assert flight["arrives_s"] == pytest.approx(arrival["at_s"])
    assert arrival["arrives_s"] is None


def test_scene_shows_the_holder_and_the_queue(ask, trace):
    request = next(trace.entries("request"))
    turns = [
        e for e in state_at(ask("scene", t=request.time_s + 0.5), 1e9).values() if "stage" in e
    ]
    stages = {turn["station"]: turn["stage"] for turn in turns}
    assert stages.pop(request.message.sender) == "holding"
    assert list(stages.values()) == ["waiting", "waiting"]


@pytest.mark.parametrize(
    ("query", "passes"),
    [
        ({"types": "reply,award"}, lambda m: m.type in ("reply", "award")),
        ({"agent": "station-2"}, lambda m: "station-2" in (m.sender, m.to)),
        ({"agent": "uav-3", "types": "confirm"}, lambda m: (m.type, m.to) == ("confirm", "uav-3")),
    ],
)
def test_paging_reaches_every_message_that_passes_a_filter(ask, trace, query, passes):
    seen, anchor = set(), 0
    while anchor is not None:
        page = ask("messages", at=anchor, **query)
        assert len(page["rows"]) <= 100
        seen |= {row["seq"] for row in page["rows"]}
        anchor = page["later"]
    assert seen == {entry.seq for entry in trace.entries() if passes(entry.message)} != set()


def test_a_rounds_messages_include_its_turn_at_the_lock(ask):
    types = "acquire,queued,grant,request,award,release"
    rows = ask("messages", round="station-2:2", types=types)["rows"]
    assert ",".join(dict.fromkeys(row["type"] for row in rows)) == types
    assert {row["content"] for row in rows if row["type"] in ("acquire", "release")} == {"ticket 2"}


def test_a_lost_message_is_marked(client_for, tmp_path):
    with simulated({"duration_s": 200, "faults.loss": 0.3}, folder=tmp_path) as trace:
        lost = {entry.message.body.message for entry in trace.entries("fault")}
    rows = client_for(tmp_path).get("/api/messages?types=reply").json()["rows"]
    marked = {row["seq"] for row in rows if row["faults"]}
    assert marked == lost & {row["seq"] for row in rows} != set()


def test_a_message_has_its_fields_and_their_meanings(ask, trace):
    request = next(trace.entries("request"))
    shown = ask("message", seq=request.seq)
    assert shown["body"] == request.as_json()["body"]
    assert "predicted traffic" in shown["meanings"]["demand_bits"]


def test_long_lists_in_a_message_say_what_was_left_out(ask, trace):
    hotspot = next(trace.entries("hotspot"))
    runs = ask("message", seq=hotspot.seq)["body"]["plan"]["region"]["runs"]
    assert runs[-1] == f"and {len(hotspot.message.body.plan.region.runs) - 16} more"


def test_rounds_list_the_contracts(ask, trace):
    listed = {row["round"]: row["contract"]["payment"] for row in ask("rounds", t=1400)["rows"]}
    assert listed == {contract.round: contract.payment for contract in Contracts(trace)}


def test_a_uavs_rounds_are_those_that_it_won(ask, trace):
    uav = next(iter(Contracts(trace))).uav
    won = [contract.round for contract in Contracts(trace) if contract.uav == uav]
    assert [row["round"] for row in ask("rounds", agent=uav)["rows"]] == won


def test_a_rounds_story_is_the_one_that_the_command_tells(ask, trace):
    told = story_of(trace, "station-1:1").model_dump(mode="json")
    assert ask("round", round="station-1:1")["story"] == told


@pytest.mark.parametrize(
    ("name", "allowed", "is_run"),
    [
        ("skylease_agents.mechanisms.contract:Contract", True, True),
        ("skylease_agents.mechanisms.contract:Contract", False, False),
        ("not_installed_here:Mechanism", True, False),
    ],
)
def test_a_users_mechanism_runs_only_if_allowed(client_for, trace, tmp_path, name, allowed, is_run):
    rules = trace.header.rules.model_copy(update={"mechanism": name})
    doctored(trace, folder=tmp_path, rules=rules).close()
    client = client_for(tmp_path, plugins=Plugins((name,) * allowed))
    told = client.get("/api/round?round=station-1:1").raise_for_status().text
    assert ("was not run" not in told) == is_run


def test_plots_end_at_the_runs_totals(ask, trace):
    series, summary = ask("series"), summarize(trace)
    assert series["paid"][-1] == pytest.approx(summary["paid"])
    assert series["revenue"][-1] - series["paid"][-1] == pytest.approx(summary["station_profit"])


def test_plotted_demand_stays_near_the_crowds_rate_from_the_start(ask):
    demand_bps = ask("series", station="station-1")["demand_bps"]
    assert all(0.5 < each / 950e6 < 1.3 for each in demand_bps[1:])


def test_cells_are_those_that_stations_were_given(ask, trace):
    welcomes = (entry.message.body for entry in trace.entries("welcome"))
    given = next(w for w in welcomes if w.name == trace.header.sites[1].name).station.source.cell
    [cell] = ask("cells", ids="1")
    assert cell == [pytest.approx(corner, abs=0.06) for corner in given]


def test_only_hotspots_have_plans(ask, trace):
    hotspot = next(trace.entries("hotspot"))
    plan, other = ask("plans", ids=f"{hotspot.seq},1")
    assert (len(plan["parts"]), other) == (len(hotspot.message.body.plan.parts), None)


def test_a_shared_region_is_drawn_with_every_service_point_of_its_plan(client_for, tmp_path):
    changes = {"duration_s": 100, "station.policy": "proactive"}
    changes |= {"crowds.0.start_s": 0, "crowds.0.spread_m": 20}
    with simulated(changes, folder=tmp_path) as trace:
        plans = defaultdict(list)
        for entry in trace.entries("hotspot"):
            plans[entry.message.sender, entry.message.body.since_s].append(entry)
    assert max(map(len, plans.values())) > 1
    for entries in plans.values():
        [drawn] = client_for(tmp_path).get(f"/api/plans?ids={entries[-1].seq}").json()
        planned = [
            part.service_point_m for each in entries for part in each.message.body.plan.parts
        ]
        assert [tuple(part["service_point_m"]) for part in drawn["parts"]] == planned


def test_the_overload_plot_adds_up_to_the_runs_totals(ask, trace):
    summary, whole = summarize(trace), ask("results")
    stations = [ask("results", station=site.name) for site in trace.header.sites]
    assert whole["relief"] == summary["relief"]
    for name in "excess", "unserved":
        bits = [np.diff(each["time_s"]) @ each[f"{name}_bps"] for each in (whole, *stations)]
        assert [bits[0], sum(bits[1:])] == pytest.approx([summary[f"{name}_bits"]] * 2)


def test_the_results_have_the_net_benefit_beside_the_stations_own_count(ask, trace):
    summary, results = summarize(trace), ask("results")
    assert results["net_benefit"] == summary["net_benefit"] < summary["station_profit"]
    assert results["station_profit"] == summary["station_profit"]


def test_a_long_runs_overload_comes_in_longer_steps(client_for, tmp_path):
    changes = {"duration_s": 12_345, "fleet.uavs": 0, "fleet.positions_m": []}
    quiet = {"timeouts.report_s": 3000, "contract.learning_s": 20_000}
    small(changes | quiet, tmp_path).close()
    shown = client_for(tmp_path).get("/api/results").json()
    assert (shown["time_s"][1], shown["time_s"][-1], shown["relief"]) == (120, 12_345, 0)
    assert np.diff(shown["time_s"]) @ shown["excess_bps"] == pytest.approx(shown["excess_bits"])


def test_a_run_with_no_message_yet_has_no_results(client_for, trace, tmp_path):
    doctored(trace, lambda entries: [], folder=tmp_path).close()
    shown = client_for(tmp_path).get("/api/results").json()
    assert (shown["relief"], shown["excess_bps"]) == (None, [])


def test_a_courtyard_is_wound_against_its_building(client_for, town):
    low, tall = client_for(town).get("/api/buildings").json()
    assert (low["height_m"], tall["height_m"]) == (8, 25)
    assert [shapely.LinearRing(ring).is_ccw for ring in low["rings_m"]] == [True, False]


def test_a_crowds_track_follows_its_ramp_and_its_walk(client_for, town):
    [crowd] = client_for(town).get("/api/run").json()["crowds"]
    first, grown, *_, last = crowd["stops"]
    assert [first, grown, last] == [[20, 0, 10, 0], [30, 0, 12.5, 1], [260, 0, 70, 1]]


def test_every_route_answers_for_a_trace_of_the_first_release(client_for, first_release):
    client = client_for(first_release)
    needed = {"t": 200, "ids": 0, "seq": 1, "round": "station-1:1"}
    for route, query in QUERIES.items():
        params = {key: needed[key] for key, f in query.model_fields.items() if f.is_required()}
        client.get(f"/api/{route}", params=params).raise_for_status()
    assert 0 < client.get("/api/results").json()["relief"] < 1
