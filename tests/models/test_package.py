import subprocess
import sys

import pytest

import skylease_models


def modules_after(statement):
    command = [sys.executable, "-c", f"import sys; {statement}; print(*sys.modules)"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


def test_what_a_uav_imports_needs_no_numpy():
    modules = "market.auction", "flight.model", "radio.capacity", "radio.parameters"
    statement = "import " + ", ".join(f"skylease_models.{name}" for name in modules)
    assert "numpy" not in modules_after(statement)


def test_planning_needs_neither_scikit_learn_nor_scipy():
    assert not {"sklearn", "scipy"} & set(modules_after("import skylease_models.planning"))


@pytest.mark.parametrize("name", skylease_models.__all__)
def test_public_names_load(name):
    assert getattr(skylease_models, name).__name__ == name


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(skylease_models, "Nothing")
