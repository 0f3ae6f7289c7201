import json
import sys

import pytest

from skylease_agents.mechanisms.contract import Contract
from skylease_orchestrator.replay import replay
from skylease_orchestrator.runners.common import agent as common_agent
from skylease_orchestrator.scenario.plugins import Plugins
from skylease_protocol.messages.observation import Gap, Resumed
from support.depot import with_depot
from support.doctor import change, doctored, drop, edited, find, repeat
from support.square import outage, square


def numbered(trace):
    return sum(entry.message.seq > 0 for entry in trace.entries())


def replace_by(body, type_, **filters):
    """Remove a message, and keep every other in its position, which journals refer to."""

    def edit(entries):
        index = find(entries, type_, **filters)
        mark = entries[0].message._replace(body=body, sender="bus", to="observers")
        return [*entries[:index], entries[index]._replace(message=mark), *entries[index + 1 :]]

    return edit


def remove(type_, **filters):
    return replace_by(Resumed(), type_, **filters)


def append(type_, envelope, **filters):
    return lambda entries: [*entries, edited(entries[find(entries, type_, **filters)], envelope)]


def test_a_replay_confirms_every_message_and_fit(square_trace):
    report = replay(square_trace)
    assert (report.ok, report.notes) == (True, [])
    assert report.confirmed == numbered(square_trace)
    assert report.fits == len(list(square_trace.entries("hotspot")))


def test_a_run_with_faults_and_learning_bidders_replays():
    outages = [outage("uav-1", 60, 90), outage("station-2", 21, 30), outage("lock", 20.5, 24)]
    outages.append(outage("station-1", 300, 500, "pause"))
    faults = {"loss": 0.1, "jitter_s": 0.3, "duplicate": 0.2, "reorder": 0.1, "outages": outages}
    trace = square({"faults": faults, "fleet.strategy": "learner", "fleet.reposition": True})
    report = replay(trace)
    assert (report.ok, report.lives, report.confirmed) == (True, 11, numbered(trace))


@pytest.mark.parametrize("runner", ["simulate", "live"])
@pytest.mark.parametrize(
    ("edit", "agent", "words"),
    [
        (change("award", payment=lambda paid: paid + 0.01), "station-1", "body.payment is"),
        (change("reply", {"to": "station-2"}, sender="uav-3"), "uav-3", "to is 'station-2'"),
        (remove("tally"), "station-1", "`tally` to observers"),
        (remove("reply", sender="uav-3"), "uav-3", "which the trace lacks"),
        (append("accept", {}), "uav-1", "which the replay did not send"),
        (append("reply", {"seq": 99}, sender="uav-2"), "uav-2", "which the replay did not send"),
        (append("reply", {"seq": 0}, sender="uav-2"), "uav-2", "which the replay did not send"),
        (append("reply", {"life": 5}, sender="uav-2"), "uav-2", "no `welcome`"),
    ],
)
def test_a_doctored_trace_fails(square_trace, runner, edit, agent, words):
    [difference] = replay(doctored(square_trace, edit, runner=runner), [agent]).differences
    assert words in difference.text


@pytest.mark.parametrize("edit", [drop("accept"), repeat("accept")])
def test_an_edit_that_shifts_later_messages_fails(square_trace, edit):
    assert not replay(doctored(square_trace, edit), ["uav-1"]).ok


def test_a_changed_fit_fails_and_rounding_does_not(square_trace):
    def scaled(factor):
        def edit(plans):
            return (plans[0].model_copy(update={"rate_bps": plans[0].rate_bps * factor}),)

        edit = change("journal", where=lambda entry: entry.message.body.plans, plans=edit)
        return replay(doctored(square_trace, edit), ["station-1"])

    assert "its fit differs: plan.rate_bps" in scaled(1.001).differences[0].text
    assert scaled(1 + 1e-12).ok


def test_a_change_in_the_code_fails(square_trace, monkeypatch):
    monkeypatch.setattr(Contract, "score", lambda self, request, reply: reply.theta)
    [difference] = replay(square_trace).differences
    assert (difference.agent, difference.time_s) == ("station-1", pytest.approx(21, abs=0.01))


def test_a_loss_that_the_bus_reported_is_no_difference(square_trace):
    gap = replace_by(Gap(way="to_bus", address="station-1", missing=1), "tally")
    report = replay(doctored(square_trace, gap, runner="live"))
    assert (report.ok, report.unrecorded) == (True, 1)


def test_what_follows_a_lost_journal_is_counted(square_trace):
    second = remove("journal", sender="station-1", where=lambda entry: entry.message.body.first)
    report = replay(doctored(square_trace, second, runner="live"))
    assert report.ok
    assert report.confirmed + report.unreplayed == numbered(square_trace)
    assert "gap in the journal" in report.notes[0]


def test_a_simulation_has_no_excuse_for_a_lost_journal(square_trace):
    assert not replay(doctored(square_trace, remove("journal", sender="uav-1"))).ok


def test_a_killed_run_replays_as_far_as_its_journals_go(square_trace):
    for length in range(square_trace.last_seq - 12, 40, -37):
        cut = doctored(square_trace, lambda entries, n=length: entries[:n], closed=False)
        report = replay(cut)
        assert report.ok
        assert 0 < report.unreplayed == numbered(cut) - report.confirmed


def test_a_repeated_welcome_starts_no_new_life(square_trace):
    report = replay(doctored(square_trace, append("welcome", {})), ["lock"])
    assert (report.ok, report.lives) == (True, 1)


def test_a_users_strategy_is_imported_only_if_named(square_trace, tmp_path, monkeypatch):
    source = "from skylease_agents.strategies import Honest\nclass Mine(Honest): pass"
    (tmp_path / "replayed.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    edit = change(
        "welcome",
        where=lambda entry: entry.message.body.name == "uav-1",
        uav=lambda setup: setup.model_copy(update={"strategy": "replayed:Mine"}),
    )
    trace = doctored(square_trace, edit)
    report = replay(trace, ["uav-1"])
    assert ("replayed" in sys.modules, report.lives) == (False, 0)
    assert "--plugin replayed:Mine" in report.notes[0]
    assert replay(trace, ["uav-1"], Plugins(("replayed:Mine",))).confirmed > 0


def test_the_command_says_when_nothing_could_be_replayed(trace_command, tmp_path):
    square({"duration_s": 30, "journal": False}, tmp_path).close()
    said = trace_command("replay", tmp_path)
    assert said.startswith("Nothing could be replayed")
    assert "journal = false" in said


def test_the_exit_status_is_the_verdict(trace_command, square_run, square_trace, tmp_path):
    assert json.loads(trace_command("replay", square_run, "--agent=lock", "--json"))["ok"]
    assert "uav-1" in trace_command("replay", square_run, "--agent=uav1", status=2)
    doctored(square_trace, change("grant", token=7), folder=tmp_path).close()
    assert "body.token is 7" in trace_command("replay", tmp_path, "--agent=lock", status=1)


def test_an_arbiter_whose_state_outgrows_one_message_still_replays(monkeypatch):
    monkeypatch.setattr(common_agent, "_SAVED_IN_A_JOURNAL", 2000)
    changes = {"journal": True, "duration_s": 400, "faults.outages": [outage("lock", 60, 70)]}
    with with_depot(changes) as trace:
        journals = [entry.message.body for entry in trace.entries("journal", sender="lock")]
        assert sum(bool(journal.saved) for journal in journals) > 1
        report = replay(trace)
        assert (report.ok, report.notes) == (True, [])
