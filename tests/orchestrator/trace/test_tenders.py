"""A round's listing and its exports, with the messages of its batch and its operators."""

import json

import pytest
from mcap.reader import make_reader

from support.rivals import WITHHOLDING, in_batches

LOT = "station-2:1"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    in_batches(WITHHOLDING, folder := tmp_path_factory.mktemp("batches")).close()
    return folder


@pytest.fixture
def shown(trace_command):
    def shown(run, *options):
        lines = trace_command("show", run, "--json", "--messages", *options).splitlines()
        return [json.loads(line) for line in lines]

    return shown


def test_a_lot_s_messages_include_its_batch_s_and_no_other_s(shown, run):
    def is_wanted(message):
        body = message["body"]
        is_batch = message["type"] in ("batch", "bids", "clearing") and body["token"] == 1
        return message["round"] == LOT or is_batch or body.get("tender") == "1"

    everything = shown(run)
    assert sum(message["type"] == "batch" for message in everything) > 1
    assert shown(run, "--round", LOT) == list(filter(is_wanted, everything))


def test_two_lots_of_one_batch_list_it_once(shown, run):
    assert len(shown(run, "--round", LOT, "--round", "station-1:1", "--type", "batch")) == 1


def test_a_batch_s_messages_pass_the_other_filters(shown, run):
    found = shown(run, "--round", LOT, "--agent", "station-1", "--since", 15)
    assert {message["type"] for message in found} == {"clearing"}


def test_a_round_of_one_part_includes_what_operators_told_their_uavs(shown, tmp_path):
    in_batches(WITHHOLDING | {"mechanism": "second-score", "duration_s": 30}, tmp_path).close()
    told = shown(tmp_path, "--round", LOT, "--type", "instruction")
    assert {message["body"]["tender"] for message in told} == {LOT}


@pytest.mark.parametrize(
    ("type_", "words"),
    [
        ("acquire", "lots station-1:1"),
        ("grant", "holder station-1, lots station-1:1 and station-2:1"),
        ("request", " a second to "),
        ("batch", "lots station-1:1 and station-2:1, token 1"),
        ("bids", "(travel "),
        ("clearing", "station-2:1 to uav-2 (charge "),
        ("disclosure", "free for station-1:1 and station-2:1"),
        ("instruction", "bid for station-2:1"),
        ("coordinator", "runs the operator"),
    ],
)
def test_a_message_reads_as_words(trace_command, run, type_, words):
    line = trace_command("show", run, "--type", type_, "--limit", 1)
    assert words in line
    assert "{" not in line


def test_a_diagram_of_a_lot_draws_its_batch(trace_command, run):
    diagram = trace_command("export", run, "--format", "mermaid", "--round", LOT)
    assert all(f" s {name} " in diagram for name in ("batch", "instruction", "bids", "clearing"))


def test_mcap_gives_each_bid_its_fields(trace_command, run, tmp_path):
    trace_command("export", run, "--out", tmp_path / "run.mcap")
    with (tmp_path / "run.mcap").open("rb") as file:
        _, _, message = next(make_reader(file).iter_messages(topics=["/bids"]))
    [bid] = json.loads(message.data)["body"]["replies"]
    assert bid["key"].endswith(":1")
    assert bid["value"]["price"] > 0
