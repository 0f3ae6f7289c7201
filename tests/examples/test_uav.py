"""The UAV that is written from the specification alone."""

import ast
import runpy
import signal
import subprocess
import sys
from pathlib import Path
from random import Random

import msgpack
import pytest

from skylease_agents.mechanisms import MECHANISMS
from skylease_agents.mechanisms.base import Claim
from skylease_orchestrator.analysis.check import check
from skylease_protocol import Reply, decode
from support.testbed import PATIENCE_S, Testbed

ROOT = Path(__file__).parents[2]
SCRIPT = ROOT / "examples" / "uav.py"
EXAMPLE = runpy.run_path(str(SCRIPT))
STORY = runpy.run_path(str(ROOT / "tools" / "wire_examples.py"))
ROUND = STORY["ROUND"]


class Flight:
    """The example in the round of the specification's frames, with a station played by hand."""

    def __init__(self):
        self.sent = []
        self.uav = EXAMPLE["Uav"](STORY["WELCOME"].model_dump(), self._take)

    def _take(self, kind, to, body, round_id):
        head = {"v": 1, "sender": "uav-1", "life": 1, "seq": 0, "sent_s": 0, "round": round_id}
        self.sent.append(decode(msgpack.packb(head | {"type": kind, "to": to, "body": body})))

    def hear(self, now_s, kind, round_id=ROUND, **changes):
        """What it sends on hearing the example of this type."""
        [body] = (m.body for m in STORY["examples"]() if m.type == kind)
        self.wait(now_s)
        self.uav.hear(kind, round_id, body.model_dump() | changes, now_s)
        return self.wait(now_s, since=self.mark)

    def wait(self, now_s, since=None):
        """What it sends by itself, by type."""
        since = len(self.sent) if since is None else since
        self.uav.advance(now_s)
        self.mark = len(self.sent)
        return {message.type: message.body for message in self.sent[since:]}


@pytest.fixture
def idle():
    return Flight()


@pytest.fixture
def awarded(idle):
    """It sets off at 151 s, to arrive at 231 s."""
    idle.hear(150, "request")
    assert idle.hear(151, "award")["accept"].start_s == 151
    return idle


@pytest.fixture
def serving(awarded):
    awarded.hear(151, "confirm")
    assert awarded.wait(232)["telemetry"].power_w == STORY["POWER_W"]
    return awarded


def test_it_imports_only_the_standard_library_pyzmq_and_msgpack():
    nodes = list(ast.walk(ast.parse(SCRIPT.read_text(encoding="utf-8"))))
    modules = [a.name for node in nodes if isinstance(node, ast.Import) for a in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {name.split(".")[0] for name in modules} - sys.stdlib_module_names == {"zmq", "msgpack"}


@pytest.mark.parametrize("name", [name for name in MECHANISMS if name != "batch"])
def test_it_bids_as_the_built_in_honest_uav_does(name):
    random, craft = Random(0), STORY["CRAFT"]
    rules = STORY["RULES"].model_copy(update={"mechanism": name})
    mechanism = MECHANISMS[name](rules)
    request, bids = mechanism.announce(STORY["REQUEST"]), 0
    for _ in range(50):
        situation = random.uniform(0, 108), random.uniform(0, 60_000)
        ours = mechanism.bid(request, Claim.of(craft, *situation))
        known = request.model_dump(), rules.model_dump(), craft.model_dump()
        theirs = EXAMPLE["bid"](*known, *situation)
        assert theirs == (ours and pytest.approx(ours.model_dump(exclude_none=True)))
        bids += isinstance(ours, Reply)
    assert 0 < bids < 50


def test_it_ignores_a_request_whose_lease_has_expired(idle):
    assert not idle.hear(170, "request")


def test_it_ignores_an_award_with_a_stale_token(idle):
    idle.hear(150, "request")
    idle.hear(150, "request", "station-2:1", token=2)
    assert not idle.hear(151, "award")


def test_it_declines_a_second_contract(idle):
    idle.hear(150, "request")
    idle.hear(150, "request", "station-1:2")
    idle.hear(151, "award")
    assert idle.hear(151, "award", "station-1:2").keys() == {"decline"}


def test_it_repeats_its_acceptance_until_it_is_confirmed(awarded):
    assert awarded.wait(152)["accept"].start_s == 151
    awarded.hear(152.5, "confirm")
    assert not awarded.wait(160)


def test_it_transmits_only_once_it_is_confirmed(awarded):
    assert awarded.wait(232)["telemetry"].power_w == 0
    sent = awarded.hear(241, "confirm")
    assert sent["telemetry"].power_w == STORY["POWER_W"]
    assert sent["progress"].waited_s == pytest.approx(10)


def test_it_repeats_a_report_until_it_is_confirmed(serving):
    assert serving.wait(233)["progress"].through_s == 233
    serving.hear(233.5, "confirm", through_s=233)
    assert not serving.wait(290)


def test_it_stops_on_time_when_the_station_falls_silent(serving):
    last = serving.wait(400)["progress"]
    assert (last.ended, last.through_s) == (True, 151 + 60 + 60)


def test_it_repeats_its_last_report_until_it_is_settled(serving):
    last = serving.hear(240, "recall")["progress"]
    assert serving.wait(241) == {"progress": last}
    serving.hear(241, "settle")
    assert not serving.wait(400)


def test_it_stops_for_good_when_it_is_cancelled(awarded):
    assert awarded.hear(157, "cancel").keys() == {"telemetry"}
    assert not awarded.wait(400)


def test_it_credits_a_repeated_settlement_once(serving):
    balances = [serving.hear(240, "settle")["receipt"].balance for _ in range(2)]
    assert balances == [STORY["PAYMENT"]] * 2


def test_it_ignores_a_type_of_a_later_release(serving):
    before = len(serving.sent)
    serving.uav.hear("weather", ROUND, {"wind_mps": 3}, 232)
    assert not serving.wait(232, since=before)


@pytest.mark.parametrize("content", [None, "[]", '{"role": "observer"}'])
def test_a_bad_key_file_is_named(tmp_path, content):
    key = tmp_path / "acme.key"
    if content:
        key.write_text(content)
    command = [sys.executable, SCRIPT, "--bus", "tcp://127.0.0.1:0", "--key", key]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert done.returncode == 2
    assert "acme.key" in done.stderr


def test_it_joins_a_lossy_run_as_an_outsider_works_leaves_and_passes_the_check(tmp_path):
    with Testbed(tmp_path) as testbed:
        testbed.up("faults.loss=0.1", uavs=0)
        assert testbed.start("keys", "keys", "issue", "acme").wait(PATIENCE_S) == 0
        uav = testbed.spawn("example", [sys.executable, SCRIPT, "--key", "acme.key"])
        paid = testbed.expect_contract(after=0, agent="acme.uav-1")
        testbed.expect("telemetry", after=paid.seq, state="idle", battery_j=pytest.approx(90_000))
        hired = testbed.expect("confirm", after=paid.seq)
        uav.send_signal(signal.SIGINT)
        assert uav.wait(PATIENCE_S) == 0, testbed.log("example")
        testbed.expect("leave", agent="acme.uav-1")
        testbed.expect("settle", round=hired.message.round)
        trace = testbed.finish()
        report = check(trace)
        assert report.ended
        assert report.violations == []
        assert not list(trace.entries("dropped", "gap"))
