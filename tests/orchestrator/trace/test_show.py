import json
import subprocess
import sys

import pytest

from skylease_orchestrator.trace import selection
from skylease_orchestrator.trace.selection import Selection
from skylease_orchestrator.trace.writer import Writer
from skylease_protocol.codec import encode
from support.doctor import change, doctored


@pytest.fixture
def shown(trace_command, square_run):
    def shown(*options):
        lines = trace_command("show", square_run, "--json", *options).splitlines()
        return [json.loads(line) for line in lines]

    return shown


def test_each_message_has_one_line(trace_command, square_run, square_trace):
    assert len(trace_command("show", square_run).splitlines()) == 1 + square_trace.last_seq


def test_a_line_gives_units(trace_command, square_run):
    line = trace_command("show", square_run, "--type", "request", "--limit", 1)
    assert all(unit in line for unit in (" Gb, ", ") m, ", " W, ", " s\n"))


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ("--type award --type settle", lambda m: m["type"] in ("award", "settle")),
        ("--agent uav-1 --agent lock", lambda m: {m["sender"], m["to"]} & {"uav-1", "lock"}),
        ("--since 20 --until 22", lambda m: 20 <= m["time_s"] <= 22),
        (
            "--round station-1:1 --round station-1:2 --agent uav-2",
            lambda m: m["round"] and m["sender"] == "uav-2",
        ),
        ("--limit 7", lambda m: m["seq"] <= 7),
    ],
)
def test_a_filter_keeps_just_what_matches(shown, monkeypatch, options, wanted):
    everything = shown()
    monkeypatch.setattr(selection, "_PAGE", 5)
    kept = shown(*options.split())
    assert kept == [message for message in everything if wanted(message)]
    assert 0 < len(kept) < len(everything)


@pytest.mark.parametrize(
    ("options", "hint"),
    [
        ("--round station-1:9", "station-1:2"),
        ("--round 1", "station-1:1"),
        ("--round 1 --messages", "station-1:1"),
        ("--round \udcff", "station-1:1"),
        ("--agent uav1", "uav-1"),
        ("--agent ';--", "lock"),
        ("--type awrd", "award"),
        ("--since 9 --until 1", "is after"),
        ("--since nan", "scenario seconds"),
    ],
)
def test_a_filter_that_names_nothing_is_bad_input(trace_command, square_run, options, hint):
    assert hint in trace_command("show", square_run, *options.split(), status=2)


def test_text_from_a_trace_cannot_steer_the_terminal(trace_command, square_trace, tmp_path):
    label = "\x1b[2J\nred"
    sites = tuple(site._replace(label=label) for site in square_trace.header.sites)
    doctored(square_trace, change("welcome", label=label), folder=tmp_path, sites=sites).close()
    for options in ((), ("--round", "station-1:1")):
        assert "\\x1b[2J\\nred" in trace_command("show", tmp_path, *options)


def test_following_waits_for_new_messages_and_ends_with_the_run(square_trace, monkeypatch):
    writer, entries = Writer.create(None, square_trace.header), list(square_trace.entries())
    batches = [entries[:50], entries[50:]]

    def write_more(seconds):
        for entry in batches.pop(0):
            writer.append(entry.time_s, entry.message, encode(entry.message))
        writer.commit() if batches else writer.close()

    monkeypatch.setattr(selection.time, "sleep", write_more)
    followed = Selection(rounds=["station-2:2"]).entries(writer.trace, follow=True)
    assert list(followed) == list(square_trace.entries(round="station-2:2"))


def test_a_closed_pipe_is_quiet(square_run):
    command = [sys.executable, "-m", "skylease_orchestrator", "trace", "show", square_run]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
