"""Holders and locks whose code cheats, so that the rest of the run bears their cheating out."""

import pytest

from skylease_agents import batch_lock
from skylease_agents.mechanisms.batch import BatchAuction
from skylease_agents.station import auctioneer
from skylease_models.market.value_curve import ValueCurve
from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.check.batch import book
from skylease_protocol.world import Rules
from support.batch_check import PROACTIVE, RIVAL
from support.flight_check import findings
from support.rivals import in_batches


def run(changes=None):
    return in_batches(PROACTIVE | (changes or {}))


def wrap(monkeypatch, owner, name, cheat):
    """`cheat` is given the honest function, and then its arguments."""
    honest = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: cheat(honest, *arguments))


def test_a_holder_that_does_not_hear_a_bid_is_found(monkeypatch):
    def deaf(honest, self, uav, bids):
        return None if uav == "uav-2" else honest(self, uav, bids)

    wrap(monkeypatch, auctioneer.Auctioneer, "on_bids", deaf)
    assert findings(run(), "winner").startswith("the clearing leaves out uav-2")


@pytest.mark.parametrize(("uav", "text"), [("uav-2", "bids allow"), ("uav-4", "amber is charged")])
def test_a_holder_that_hears_a_bid_and_ignores_it_is_found(monkeypatch, uav, text):
    def ignoring(honest, mechanism, requests, bids):
        return honest(mechanism, requests, {u: own for u, own in bids.items() if u != uav})

    wrap(monkeypatch, auctioneer, "winners", ignoring)
    assert text in findings(run(), "winner")


def test_a_holder_that_drops_a_rivals_lot_is_found(monkeypatch):
    def selfish(honest, self, lease, mechanism):
        honest(self, lease.model_copy(update={"lots": lease.lots[:1]}), mechanism)

    wrap(monkeypatch, auctioneer.Auctioneer, "__init__", selfish)
    assert f"the holder drops lot {RIVAL}" in findings(run(), "winner")


def test_a_mistake_in_the_lookup_of_operators_is_not_repeated(monkeypatch):
    monkeypatch.setattr(Rules, "operator_of", lambda self, uav: uav)
    assert "amber is charged" in findings(run(), "winner")


def test_a_mistake_in_the_value_curve_is_not_repeated(monkeypatch):
    wrap(monkeypatch, ValueCurve, "value", lambda honest, self, _, end_s: honest(self, 0, end_s))
    assert "the award's payment is" in findings(run(), "winner")


def test_a_mistake_in_the_reserve_is_not_repeated(monkeypatch):
    monkeypatch.setattr(BatchAuction, "reserve", lambda self, request: 0.0)
    assert "the award's payment is" in findings(run(), "winner")


@pytest.mark.parametrize("channel", ["single", "regional"])
def test_a_lock_that_leaves_out_waiting_lots_is_found(monkeypatch, channel):
    monkeypatch.setattr(batch_lock, "MAX_LOTS", 1)
    assert "leaves out station-2's" in findings(run({"channel": channel}), "channel")


def test_a_full_batch_may_leave_lots_out(monkeypatch):
    monkeypatch.setattr(batch_lock, "MAX_LOTS", 1)
    monkeypatch.setattr(book, "MAX_LOTS", 1)
    trace = run()
    assert {len(entry.message.body.lots) for entry in trace.entries("batch")} == {1}
    assert check(trace).ok


def test_a_lock_that_opens_two_batches_on_one_channel_is_found(monkeypatch):
    monkeypatch.setattr(batch_lock.BatchLock, "_group", lambda self, station: [station])
    assert "a channel that station-1 still holds" in findings(run(), "channel")
