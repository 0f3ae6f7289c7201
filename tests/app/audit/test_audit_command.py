import json

import pytest

from skylease.cli import main
from skylease_orchestrator.analysis.summary import summarize
from support.runs import simulated
from support.testbed import TINY


@pytest.fixture
def audit(tmp_path, capsys):
    scenario = tmp_path / "tiny.toml"
    scenario.write_text(TINY)

    def run(*arguments):
        status = main(["audit", str(scenario), "--set=duration_s=100", *map(str, arguments)])
        return status, *capsys.readouterr()

    return run


def test_it_tells_the_best_lie_under_the_contract(audit):
    status, out, _ = audit("--rounds=5")
    assert status == 0
    assert "Best gain" in out
    assert "claim.travel_s" in out


def test_it_leads_with_the_relief_of_the_run(audit, tmp_path):
    _, out, _ = audit("--out", tmp_path)
    run = summarize(simulated({"duration_s": 100}, tmp_path / "tiny.toml"))
    assert json.loads((tmp_path / "audit.json").read_text())["relief"] == run["relief"] > 0
    assert out.index(f"{run['relief']:.1%}") < out.index("Net benefit") < out.index("Searched")


def test_its_json_has_the_net_benefit_beside_the_stations_own_count(audit, tmp_path):
    found = json.loads(audit("--json")[1])
    run = summarize(simulated({"duration_s": 100}, tmp_path / "tiny.toml"))
    assert found["net_benefit"] == run["net_benefit"] < run["station_profit"]
    assert found["station_profit"] == run["station_profit"]


@pytest.mark.parametrize("policy", ["paper", "proactive"])
def test_no_lie_pays_in_the_auction_under_the_nr_radio(audit, policy):
    keys = "mechanism=second-score", "radio.preset=nr", f"station.policy={policy}"
    found = json.loads(audit(*(f"--set={key}" for key in keys), "--rounds=4", "--json")[1])
    assert found["hires"] > 2
    assert (found["recalls"] > 0) == (policy == "proactive")
    assert (found["bidders_who_gain"], found["max_honest_loss"]) == (0, 0)
    assert found["share_of_planner_gain"] == pytest.approx(1, abs=1e-3)


def test_json_and_the_figure_hold_the_simulated_and_the_random_rounds(audit, tmp_path):
    folder = tmp_path / "new" / "audit"
    _, out, _ = audit("--set=mechanism=second-score", "--rounds=7", "--json", "--out", folder)
    found = json.loads(out)
    assert found == json.loads((folder / "audit.json").read_text())
    assert (found["rounds"], found["random_rounds"]) == (9, 7)
    assert found["max_gain_from_lying"] < 1e-4
    assert (folder / "audit.png").read_bytes().startswith(b"\x89PNG")
    assert len((folder / "audit.csv").read_text().splitlines()) == 1 + found["bidders"]


def test_a_seed_fixes_the_result(audit):
    first, again, other = (audit("--rounds=2", "--json", f"--seed={n}")[1] for n in (1, 1, 2))
    assert first == again != other


def test_learners_play_under_both_mechanisms(audit, tmp_path):
    _, out, _ = audit("--learners", "--rounds=100", "--json", "--out", tmp_path)
    last = {stage["mechanism"]: stage for stage in json.loads(out)["stages"]}
    assert last["contract"]["advantage"] > 0 >= last["second-score"]["advantage"]
    assert (tmp_path / "learners.png").exists()


def test_it_says_why_a_fleet_is_never_hired(audit):
    found = json.loads(audit("--set=fleet.preset=rotary-wing", "--json")[1])
    assert found["hires"] == 0
    assert "Nobody can be hired" in found["notes"][0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--set=station.capacity_bps=1e12"], "No station overloads"),
        (["--set=duration_s=5"], "duration_s ends it before"),
        (["--set=fleet.uavs=0"], "fleet.uavs"),
        (["--set=mechanism=third-score"], "not module:Class"),
        (["--learners", "--rounds=5"], "at least 100"),
        (["--rounds=-1"], "--rounds"),
        (["--out", __file__], "is a file"),
    ],
)
def test_bad_input_is_named(audit, arguments, cause):
    status, out, err = audit(*arguments)
    assert (status, out) == (2, "")
    assert cause in err
