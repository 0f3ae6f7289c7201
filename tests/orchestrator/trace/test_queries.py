"""Each named query, against the same thing worked out by reading the whole trace."""

from collections import Counter

import pytest

from skylease_orchestrator.trace import lookup, queries
from skylease_orchestrator.trace.lookup import Match
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.trace.writer import Writer
from skylease_protocol.codec import encode
from support.square import square


@pytest.fixture(scope="module")
def trace():
    with square({"faults.loss": 0.2, "faults.duplicate": 0.3, "faults.delay_s": 0.01}) as trace:
        yield trace


@pytest.fixture(scope="module")
def entries(trace):
    return list(trace.entries())


def head_of(entry):
    message = entry.message
    return entry.seq, entry.time_s, message.type, message.sender, message.to, message.round


def test_heads_of_several_types_come_in_the_order_of_the_trace(trace, entries):
    types = "request", "award", "reply"
    first, *rest = [head_of(entry) for entry in entries if entry.message.type in types]
    assert queries.heads(trace, *types, after=0) == [first, *rest]
    assert queries.heads(trace, *types, after=first[0], upto=rest[3][0]) == rest[:4]
    assert queries.heads(trace, *types, after=first[0], limit=3) == rest[:3]


def test_heads_at_leaves_out_positions_beyond_the_trace(trace, entries):
    assert queries.heads_at(trace, [3, trace.last_seq + 1]) == [head_of(entries[2])]


def test_totals_count_each_types_messages_and_bytes(trace, entries):
    counts, sizes = Counter(entry.message.type for entry in entries), Counter()
    for entry in entries:
        sizes[entry.message.type] += len(encode(entry.message))
    assert queries.totals_by_type(trace) == {name: (counts[name], sizes[name]) for name in counts}
    assert queries.count_of(trace, "fault") == counts["fault"] > 0


def test_each_sender_of_a_type_is_listed_once(trace):
    assert sorted(queries.senders_of(trace, "load")) == ["station-1", "station-2"]


def test_requested_rounds_are_all_or_one_stations(trace):
    rounds = [entry.message.round for entry in trace.entries("request")]
    own = [name for name in rounds if name.startswith("station-2:")]
    assert queries.requested_rounds(trace) == rounds != own
    assert queries.requested_rounds(trace, "station-2") == own
    assert queries.requested_rounds(trace, limit=1) == rounds[:1]


def test_an_agent_is_present_from_its_ready_to_its_leave(trace):
    ready, leave = (entry.seq for entry in trace.entries("ready", "leave", sender="uav-1"))
    positions = ready, ready + 1, leave, leave + 1
    present = [queries.is_present(trace, "uav-1", before=seq) for seq in positions]
    assert present == [False, True, True, False]


def test_every_fault_is_found_from_its_own_message(trace, entries):
    found = [
        (entry.seq, fault) for entry in entries for fault in queries.faults_on(trace, entry.seq)
    ]
    faults = [entry.message.body for entry in trace.entries("fault")]
    assert found == [(fault.message, fault) for fault in faults]
    assert max(Counter(seq for seq, _ in found).values()) > 1


def test_the_latest_state_is_who_came_and_went_and_what_each_said_last(trace, entries):
    last = {(entry.message.sender, entry.message.type): entry.seq for entry in entries}
    seqs = {*last.values(), *(entry.seq for entry in trace.entries("welcome", "leave"))}
    assert list(queries.latest_state(trace)) == trace.entries_at(seqs)


@pytest.mark.parametrize(
    "match",
    [
        Match(["reply"]),
        Match(["load"], sender="station-2"),
        Match(["queued", "grant"], to="station-1"),
        Match(["reply", "telemetry"], sender="uav-4", round="station-2:1"),
    ],
)
def test_a_lookup_finds_the_messages_that_fit_its_match(trace, entries, match):
    first, *rest = [entry.seq for entry in entries if match.fits(entry.message)]
    assert lookup.before(trace, [match], first, 1000) == [first]
    assert lookup.after(trace, [match], first, 1000) == rest != []


def test_a_lookup_for_each_sender_and_type_skips_those_with_no_message(trace, entries):
    senders, types = ["uav-1", "station-2", "uav-99"], ("load", "telemetry", "leave")
    upto = trace.seq_at(100)
    latest, following = {}, {}
    for seq, _, message in entries:
        if message.sender in senders and message.type in types:
            if seq <= upto:
                latest[message.sender, message.type] = seq
            else:
                following.setdefault((message.sender, message.type), seq)
    assert {*lookup.latest_of_each(trace, senders, *types, upto=upto)} == {*latest.values()}
    assert {*lookup.next_of_each(trace, senders, *types, after=upto)} == {*following.values()}


@pytest.mark.parametrize(
    "query",
    [
        lambda trace: queries.heads(trace, "load", "grant", after=0, limit=2),
        lambda trace: queries.faults_on(trace, 1),
        lambda trace: lookup.around(trace, [Match(["load"], sender="station-1")], 100, 2),
        lambda trace: lookup.latest_of_each(trace, ["station-1"], "load", upto=trace.last_seq),
        lambda trace: lookup.latest_from_lock(trace, ["station-1"], trace.seq_at(30)),
    ],
)
def test_the_dashboards_queries_cost_no_more_in_a_longer_trace(trace, entries, query):
    def sqlite_steps(copies):
        writer, steps = Writer.create(None, trace.header), []
        for entry in entries * copies:
            writer.append(entry.time_s, entry.message, encode(entry.message))
        with writer.close() as longer:
            longer._db.set_progress_handler(lambda: steps.append(1), 1)
            query(longer)
        return len(steps)

    assert sqlite_steps(10) < 1.5 * sqlite_steps(1)


def test_a_frozen_trace_does_not_see_later_messages(trace, entries, tmp_path):
    writer, message = Writer.create(tmp_path, trace.header), entries[0].message
    with Trace.open(tmp_path) as frozen, Trace.open(tmp_path) as following:
        frozen.freeze()
        assert frozen.last_seq == following.last_seq == 0
        writer.append(0.0, message, encode(message))
        writer.commit()
        assert (frozen.last_seq, following.last_seq) == (0, 1)
    writer.close().close()


def test_the_size_of_a_closed_trace_is_that_of_its_file(square_trace):
    assert square_trace.size_bytes == square_trace.path.stat().st_size
