"""The example plug-ins work in both runners, and nobody else's word gets a module imported."""

import json
import subprocess
import sys
from pathlib import Path
from random import Random

import pytest

from skylease import Claim, Tender
from skylease.cli import main
from skylease_orchestrator.analysis.check import check
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.runners.common.machines import machine_for
from skylease_orchestrator.scenario.kinds import OPERATOR
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.scenario.plugins import NotAllowedError, Plugins
from skylease_orchestrator.trace.reader import Trace
from skylease_protocol.messages.hiring import Request
from skylease_protocol.messages.observation import Hotspot
from skylease_protocol.messages.operator import Instruction
from skylease_protocol.messages.session import Welcome
from support.rivals import BATCH
from support.runs import simulated
from support.small import small
from support.testbed import COMMAND

FOLDER = Path(__file__).parents[2] / "examples" / "plugins"
SCENARIO = str(FOLDER / "scenario.toml")
BRIEF = {
    "duration_s": 130,
    "speed": 20,
    "contract.service_s": 60,
    "contract.learning_s": 10,
    "fleet.uavs": 2,
    "fleet.speed_mps": 100,
    "station.retry_s": 4,
    "timeouts.wall_s": 0.2,
    "crowds.0.rate_bps": 320e6,
}
SETTINGS = [f"--set={key}={value}" for key, value in BRIEF.items()]
CANARY = """
from pathlib import Path

from skylease_agents.mechanisms.contract import Contract as Mechanism
from skylease_agents.strategies import Honest as Strategy
from skylease_models.predictors import WeightedEMPredictor as Predictor

Path(__file__).with_name("imported").touch()
"""
CANARIES = {
    "mechanism": "canary:Mechanism",
    "fleet.strategy": "canary:Strategy",
    "predictor": "canary:Predictor",
}


@pytest.fixture(autouse=True)
def own_import_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture
def canary(tmp_path, monkeypatch):
    """A module in the working directory. A call forgets it, and gives the sign of an import."""

    def forget():
        sys.modules.pop("canary", None)
        (tmp_path / "imported").unlink(missing_ok=True)
        return tmp_path / "imported"

    (tmp_path / "canary.py").write_text(CANARY)
    monkeypatch.chdir(tmp_path)
    yield forget
    forget()


def assert_all_three_took_part(trace):
    row = next(iter(Contracts(trace)))
    hotspot = trace.latest(Hotspot)
    assert row.status == "completed"
    assert hotspot.plan.traffic == (), "a kernel density has no mixture"
    assert row.power_w == trace.latest(Request, round=row.round).min_power_w
    assert row.payment > 1.1 * 1.2 * row.energy_j, "the price is marked up"
    report = check(trace, Plugins(("tender:LowestPrice",), str(FOLDER)))
    assert (report.violations, list(report.notes)) == ([], [])


def test_the_examples_run_in_the_simulator():
    assert_all_three_took_part(simulated(scenario=SCENARIO))


def test_the_examples_run_live(tmp_path):
    command = [*COMMAND, "run", SCENARIO, "--processes=2", f"--out={tmp_path / 'run'}", *SETTINGS]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    with Trace.open(tmp_path / "run") as trace:
        assert_all_three_took_part(trace)


def test_the_audit_finds_that_the_example_mechanism_rewards_asking_more(capsys):
    assert main(["audit", SCENARIO, "--json", *SETTINGS]) == 0
    case = json.loads(capsys.readouterr().out)["best_lie"]
    assert case["if_lying"]["payment"] > case["if_honest"]["payment"] + 1


@pytest.mark.parametrize("key", CANARIES)
def test_a_name_from_the_bus_is_imported_only_if_the_user_gave_it_too(canary, key):
    welcomes = [body for _, body in small({key: CANARIES[key], "duration_s": 1}).bodies(Welcome)]
    welcome = next(each for each in welcomes if (each.station if key == "predictor" else each.uav))
    sign = canary()
    with pytest.raises(NotAllowedError, match=f"--plugin {CANARIES[key]}"):
        machine_for(welcome, {}, Plugins(("canary:Other",)))
    assert not sign.exists()
    machine_for(welcome, {}, Plugins((CANARIES[key],)))
    assert sign.exists()


def test_a_name_in_a_trace_is_imported_only_if_the_user_gave_it_too(canary):
    small(CANARIES | {"journal": True, "duration_s": 30}, folder=Path("run")).close()
    sign = canary()
    for command in (["check"], ["show"], ["show", "--round=station-1:1"], ["export"]):
        assert main(["trace", *command, "run"]) == 0
    main(["trace", "replay", "run"])
    assert not sign.exists()
    assert main(["trace", "check", "run", "--plugin=canary:Mechanism"]) == 0
    assert sign.exists()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("nowhere:Tender", "cannot load nowhere:Tender"),
        ("tender:Missing", "cannot load tender:Missing"),
        ("bidding:Markup", "not a subclass of Mechanism"),
        ("tender:Mechanism", "must define bid, offer, score"),
        ("../tender:LowestPrice", "not module:Class"),
    ],
)
def test_a_bad_name_is_explained(name, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(SCENARIO, {"mechanism": name})


def scarcity_operator():
    name = "scarcity:ScarcityPricing"
    make = Plugins((name,), str(FOLDER)).maker(OPERATOR, name, None)
    rules = load_scenario(BATCH, {"operators": [{"name": "amber", "uavs": 4}]}).rules()
    return make(rules, Random(0))


def markup_with(operator, free):
    truth = Claim.of(operator.rules.fleet[0], 1.0, 1e6)
    truths = {(uav, "station-1:1"): truth for uav in operator.uavs[:free]}
    claims = operator.claims(Tender(0.0, {}, {}, truths, None))
    return claims["uav-1", "station-1:1"].energy_price / truth.energy_price - 1


def test_the_example_operator_marks_up_as_its_fleet_gets_scarce():
    markups = [markup_with(scarcity_operator(), free) for free in (4, 2, 1)]
    assert markups == pytest.approx([0, 0.5, 0.75])


@pytest.mark.parametrize(("payoffs", "factor"), [((0, 9, 0), 1.1), ((0, 0), 1 / 1.1)])
def test_the_example_operator_asks_more_after_a_gain_and_less_after_a_loss(payoffs, factor):
    operator = scarcity_operator()
    for number, payoff in enumerate(payoffs):
        operator.learn("uav-1", f"station-1:{number}", payoff)
    assert markup_with(operator, 2) == pytest.approx(0.5 * factor)


RIVALS = [
    "--set=mechanism=batch",
    "--set=contract.revenue_per_bit=1e-4",
    "--set=operators=[{name='a', uavs=2, strategy='scarcity:ScarcityPricing'}]",
]


@pytest.mark.parametrize("command", [["simulate"], ["run", "--processes=2"]], ids=str)
def test_the_example_operator_wins_contracts_in_both_runners(command, tmp_path):
    arguments = [*COMMAND, *command, SCENARIO, "--out=run", *SETTINGS, *RIVALS]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    with Trace.open(tmp_path / "run") as trace:
        assert trace.latest(Instruction).claims
        assert {row.operator for row in Contracts(trace)} == {"a"}
        assert check(trace, Plugins()).violations == []


YARD = {"depots": [{"name": "Yard", "position_m": [200, -100], "chargers": 3}]}


def test_with_a_depot_the_tender_asks_for_just_what_the_whole_sortie_costs():
    honest = {"duration_s": 1300, "fleet.strategy": "honest", "costs.per_flight_hour": 900}
    rows = [
        row for row in Contracts(simulated(YARD | honest, SCENARIO)) if row.status == "completed"
    ]
    assert rows
    assert [row.uav_utility for row in rows] == pytest.approx([0] * len(rows), abs=0.01)
