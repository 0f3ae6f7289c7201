import json

import pytest

from skylease.chaos.fault_injector import FaultInjector
from skylease.chaos.random_scenario import draw
from skylease.chaos.search import keep, search, try_seed
from skylease.cli import main
from skylease_agents.mechanisms import MECHANISMS
from skylease_agents.station.lock_client import LockClient
from skylease_agents.station.round import Round
from skylease_agents.strategies import STRATEGIES
from skylease_agents.uav.bidder import Bidder
from skylease_agents.uav.wallet import Wallet
from skylease_models.flight.charging import ChargerBookings
from skylease_models.flight.separation import Reservations
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.hiring import Accept
from support.runs import simulated

SAMPLE = range(48)


@pytest.fixture(scope="module")
def trials():
    return list(search(SAMPLE))


def test_the_sample_breaks_no_rule_and_recovers(trials):
    assert {trial.seed: trial.problems for trial in trials if trial.problems} == {}
    assert sum(trial.contracts for trial in trials) > 3 * len(trials)


def test_the_sample_covers_every_mechanism_strategy_and_option(trials):
    scenarios = [trial.scenario for trial in trials]
    assert {s.mechanism for s in scenarios} == set(MECHANISMS)
    assert {s.fleet.strategy for s in scenarios} == set(STRATEGIES)
    options = {(s.channel, s.station.handover, s.fleet.reposition) for s in scenarios}
    assert len(options) >= 7


def test_the_sample_has_depots_with_zones_wind_and_spares(trials):
    flying = [trial.scenario for trial in trials if trial.scenario.depots and trial.contracts]
    assert any(s.airspace.zones for s in flying)
    assert any(s.weather.file for s in flying)
    assert any(s.weather.wind_mps for s in flying)
    assert any(depot.spare_batteries for s in flying for depot in s.depots)


def test_the_sample_crashes_and_pauses_every_kind_of_process(trials):
    outages = {(o.agent.split("-")[0], o.kind) for t in trials for o in t.scenario.faults.outages}
    assert outages >= {
        (a, k) for a in ("station", "uav", "lock", "bus") for k in ("crash", "pause")
    }


def uav_skips_the_token_check(patch):
    patch.setattr(Bidder, "is_current", lambda self, offer, now_s: True)


def station_skips_the_token_check(patch):
    patch.setattr(LockClient, "lease", lambda self, now_s: self.grant)


def an_award_needs_no_acceptance(patch):
    send_award = Round._send_award

    def send_and_assume(self, lease, now_s):
        yield from send_award(self, lease, now_s)
        self.outcome = Accept(start_s=now_s + 0.001)  # When a UAV that hears it sets off.

    patch.setattr(Round, "_send_award", send_and_assume)


def every_settlement_is_credited(patch):
    receive = Wallet.receive

    def credit_repeats(self, round_id, settle):
        if round_id not in self.invoices:
            self._balance += settle.payment
        return receive(self, round_id, settle)

    patch.setattr(Wallet, "receive", credit_repeats)


def a_lost_request_for_the_lock_is_not_repeated(patch):
    ask = LockClient.ask

    def ask_once(self, area, now_s):
        yield from list(ask(self, area, now_s))[:-1]

    patch.setattr(LockClient, "ask", ask_once)


def the_arbiter_clears_anything(patch):
    patch.setattr(Reservations, "is_clear", lambda *args: True)


def the_arbiter_forgets_a_booked_charger(patch):
    patch.setattr(ChargerBookings, "after", lambda self, *args: self)


def a_uav_raises(patch):
    patch.setattr(Bidder, "take", lambda *args: 1 / 0)


@pytest.mark.parametrize(
    ("mutate", "problem"),
    [
        (uav_skips_the_token_check, "rule 1"),
        (station_skips_the_token_check, "rule 1"),
        (an_award_needs_no_acceptance, "rule 2"),
        (every_settlement_is_credited, "rule 5"),
        (a_lost_request_for_the_lock_is_not_repeated, "recovery"),
        (the_arbiter_clears_anything, "rule 6"),
        (the_arbiter_forgets_a_booked_charger, "rule 6"),
        (a_uav_raises, "error: ZeroDivisionError"),
    ],
)
def test_the_search_catches_a_missing_safeguard(mutate, problem, monkeypatch):
    mutate(monkeypatch)
    assert any(told.startswith(problem) for trial in search(SAMPLE) for told in trial.problems)


def test_the_search_catches_a_free_uav_that_is_never_hired(monkeypatch):
    monkeypatch.setattr(Bidder, "bids", lambda *args: {})
    assert any("is free" in told for trial in search(SAMPLE) for told in trial.problems)


def test_a_kept_scenario_file_repeats_the_run(trials, tmp_path):
    def talk(trace):
        unlike = ("welcome", "fault")  # They list faults that had yet to be triggered.
        return [(e.time_s, e.message) for e in trace.entries() if e.message.type not in unlike]

    trial = max(trials, key=lambda trial: len(trial.scenario.faults.outages))
    keep(trial, tmp_path)
    scenario, triggers = draw(trial.seed)
    searched = talk(FaultInjector(World(scenario), triggers, {}).run())
    with Trace.open(tmp_path) as kept:
        assert talk(kept) == searched
    assert talk(simulated(scenario=tmp_path / "scenario.toml")) == searched


def test_a_failure_exits_1_and_prints_a_command_that_replays_it(monkeypatch, tmp_path, capsys):
    every_settlement_is_credited(monkeypatch)
    monkeypatch.chdir(tmp_path)
    seed = next(seed for seed in SAMPLE if try_seed(seed).problems)
    assert main(["chaos", "--seeds", "2", "--first-seed", str(seed), "--jobs", "1"]) == 1
    command = capsys.readouterr().out.split("Replay it with: skylease ")[1].splitlines()[0]
    assert main(command.split()) == 1
    assert main(["trace", "check", f"runs/chaos/seed-{seed}"]) == 1


def test_several_jobs_find_what_one_does(trials, monkeypatch, capsys):
    monkeypatch.setattr("skylease.chaos.search._SEEDS_IN_A_BATCH", 1)
    assert main(["chaos", "--seeds", "2", "--jobs", "2", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["faults"] == sum(t.faults for t in trials[:2])
