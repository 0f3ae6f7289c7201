"""Flies the example UAVs with no sockets."""

from importlib import import_module
from pathlib import Path

import msgpack
import pytest

from skylease_orchestrator.analysis.check import check
from skylease_protocol.messages.lockstep import Act
from support.depot import DEPOT
from support.loopback import Loopback

EXAMPLES = Path(__file__).parents[2] / "examples"
SCRIPT = EXAMPLES / "uav.py"


class Outsider:
    """The example as uav-1 of a lockstep run in this process."""

    def __init__(self, changes, scenario=DEPOT):
        with pytest.MonkeyPatch.context() as patch:
            patch.syspath_prepend(EXAMPLES)
            example = import_module("depot_uav")
        kind = example.DepotUav if "depots" in scenario else example.Uav
        self.loopback = Loopback(changes, self.answer, scenario)
        welcome = self.loopback.welcomes["uav-1"].model_dump(mode="json", exclude_none=True)
        self.uav, self.acts = kind(welcome, self.send), []

    def send(self, kind, to, body, round_id):
        head = {"v": 1, "sender": "uav-1", "life": 1, "seq": 0, "sent_s": 0, "round": round_id}
        self.acts.append(Act(send=msgpack.packb(head | {"type": kind, "to": to, "body": body})))

    def answer(self, step):
        uav, self.acts = self.uav, []
        uav.leaving |= step.event == "stop"
        uav.attend(msgpack.unpackb(step.payload) if step.payload else {}, step.time_s)
        if uav.leaving:
            uav.leave(step.time_s)
        return *self.acts, Act(timer="next", at_s=min(uav.next_s(), 1e9))


def flown(changes, scenario=DEPOT):
    """The trace of a run that has passed the check."""
    trace = Outsider(changes, scenario).loopback.play()
    assert_clean(trace)
    return trace


def assert_clean(trace):
    assert check(trace).violations == []
    assert not list(trace.entries("dropped", "gap"))


def bodies(trace, kind, agent="uav-1"):
    return [entry.message.body for entry in trace.entries(kind, agent=agent)]
