import json

import pytest

from skylease.cli import main
from support.testbed import TINY

OPERATORS = 'operators=[{name="amber",uavs=2},{name="[b]irch",uavs=2}]'


@pytest.fixture
def audit(tmp_path, capsys):
    scenario = tmp_path / "tiny.toml"
    scenario.write_text(TINY)
    keys = "duration_s=100", "mechanism=batch", "contract.revenue_per_bit=1e-6"

    def run(*arguments, operators=(OPERATORS,)):
        settings = (f"--set={key}" for key in (*keys, *operators))
        status = main(["audit", str(scenario), *settings, *map(str, arguments)])
        return status, *capsys.readouterr()

    return run


def test_an_operators_audit_has_the_keys_of_a_uavs(audit):
    alone = json.loads(audit("--set=mechanism=contract", "--rounds=3", "--json")[1])
    arguments = "--set=mechanism=second-score", "--operator=amber", "--rounds=9", "--json"
    joint = json.loads(audit(*arguments)[1])
    assert joint.keys() > alone.keys()
    assert joint["best_lie"].keys() > alone["best_lie"].keys()
    assert joint["best_lie"]["if_lying"].keys() > alone["best_lie"]["if_lying"].keys()


def test_a_cartel_gains_where_its_members_alone_do_not(audit):
    amber, birch, both = (
        json.loads(audit(*(f"--operator={name}" for name in names), "--rounds=4", "--json")[1])
        for names in (["amber"], ["[b]irch"], ["amber", "[b]irch"])
    )
    assert amber["bidders_who_gain"] == birch["bidders_who_gain"] == 0 < both["bidders_who_gain"]
    assert both["operators"] == ["amber", "[b]irch"]


def test_the_text_names_the_liar_as_it_is_spelt(audit):
    assert "[b]irch, with 2 of the 4 UAVs" in audit("--operator=[b]irch")[1]


def test_without_an_operator_each_uav_lies_across_a_batch_and_is_plotted(audit, tmp_path):
    found = json.loads(audit("--rounds=3", "--json", "--out", tmp_path)[1])
    assert found["bidders"] > found["rounds"] > 3
    assert found["bidders_who_gain"] == 0
    assert len((tmp_path / "audit.csv").read_text().splitlines()) == 1 + found["bidders"]


def test_a_uav_of_nobodys_is_an_operator_by_its_own_name(audit):
    found = json.loads(audit("--operator=uav-2", "--json", operators=())[1])
    assert found["operators"] == ["uav-2"]
    assert found["lies_tried"] > 0


def test_a_seed_fixes_the_result(audit):
    arguments = "--operator=amber", "--operator=[b]irch", "--rounds=3", "--json"
    first, again, other = (audit(*arguments, f"--seed={n}")[1] for n in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--operator=ambre"], "The operators are amber, [b]irch."),
        (["--operator=uav-1"], "It belongs to amber."),
        (["--learners"], "cannot play a batch"),
        (["--learners", "--operator=amber"], "leave out --operator"),
    ],
)
def test_bad_input_is_named(audit, arguments, cause):
    status, out, err = audit(*arguments)
    assert (status, out) == (2, "")
    assert cause in " ".join(err.split())
