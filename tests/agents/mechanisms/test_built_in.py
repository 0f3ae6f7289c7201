"""A built-in mechanism is its own module and its referee, and nothing else."""

import sys

import pytest

from skylease_agents import Mechanism, mechanisms
from skylease_agents.mechanisms import MECHANISMS
from skylease_orchestrator.analysis.check.referee import referee_for
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.scenario.plugins import Plugins

MODULE = """
from skylease_agents.mechanisms.contract import Contract
class _Helper(Contract): ...
class ThirdPrice(_Helper): ...
"""


def test_a_new_module_is_found_with_no_other_edit(tmp_path, monkeypatch):
    (tmp_path / "third_price.py").write_text(MODULE)
    monkeypatch.setattr(mechanisms, "__path__", [*mechanisms.__path__, str(tmp_path)])
    monkeypatch.setattr(mechanisms, "third_price", None, raising=False)
    found = [cls.__name__ for cls in mechanisms._defined_here()]
    del sys.modules["skylease_agents.mechanisms.third_price"]
    assert sorted(found) == sorted(["ThirdPrice", *(cls.__name__ for cls in MECHANISMS.values())])


@pytest.mark.parametrize("name", MECHANISMS)
def test_each_has_a_referee_that_is_not_itself(name):
    rules = load_scenario(changes={"mechanism": name}).rules()
    assert not isinstance(referee_for(rules, Plugins()), Mechanism)


def test_a_mechanism_refuses_rules_that_it_cannot_work_under():
    load_scenario(changes={"contract.min_power_w": 20})
    with pytest.raises(InputError, match="min_power_w must be under the fleet's 20 W limit"):
        load_scenario(changes={"contract.min_power_w": 20, "mechanism": "general-menu"})
