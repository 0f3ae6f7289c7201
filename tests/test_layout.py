"""Rules for the whole source tree. `lint-imports` checks its layers."""

import ast
import re
from collections import defaultdict
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = "protocol", "models", "data", "agents", "orchestrator", "app"
BY_A_SPEED = re.compile(r"[\w)\]]\s+/\s+\(*[\w.]*(_mps|Mps)\b")


def sources(*suffixes, folders=FOLDERS):
    return {
        path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
        for folder in folders
        for path in (ROOT / folder).rglob("*")
        if path.suffix in suffixes
    }


def shared_class_names(files):
    """Each public class name that more than one of these files defines."""
    homes = defaultdict(list)
    for name, text in files.items():
        for node in ast.parse(text).body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(name)
    return {name: found for name, found in homes.items() if len(found) > 1}


def test_a_class_name_means_one_thing():
    """The wire's names are published, and a model may have the name of its form on the wire."""
    for name, files in shared_class_names(sources(".py")).items():
        packages = [file.split("/")[0] for file in files if not file.startswith("protocol/")]
        assert packages == ["models"], name


def test_the_search_finds_a_shared_name():
    files = {"a": "class Round: ...", "b": "class Round: ...\nclass Cell: ..."}
    assert shared_class_names(files) == {"Round": ["a", "b"]}


def test_only_the_flight_model_works_out_a_flights_time():
    files = sources(".py", ".js", folders=(*FOLDERS, "benchmarks", "tools"))
    assert {name for name, text in files.items() if BY_A_SPEED.search(text)} == {
        "models/skylease_models/flight/model.py",
        "models/skylease_models/flight/power.py",  # It divides one speed by another.
        "models/skylease_models/flight/sortie.py",
        "models/skylease_models/traffic/crowd_load.py",  # A crowd walks out of a cell.
    }


@pytest.mark.parametrize(
    "line", ["dist(a, b) / craft.speed_mps", "away_m / (speed_mps + 1)", "legs[0]\n  / speedMps"]
)
def test_the_search_finds_a_division_by_a_speed(line):
    assert BY_A_SPEED.search(line)


def test_the_models_are_grouped_by_subject():
    assert len(list((ROOT / "models/skylease_models").glob("*.py"))) <= 5


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("skylease_models.estimator", "skylease_models.mixture.estimator"),
        ("skylease_orchestrator.trace.check", "skylease_orchestrator.analysis.check"),
        ("skylease_orchestrator.trace.check.rule", "skylease_orchestrator.analysis.check.rule"),
    ],
)
def test_an_old_path_gives_the_moved_module_and_not_a_copy(old, new):
    assert import_module(old) is import_module(new)
    assert import_module(old).__spec__.name == new


def test_an_old_path_that_never_existed_is_not_found():
    with pytest.raises(ModuleNotFoundError, match=r"trace\.check\.nothing"):
        import_module("skylease_orchestrator.trace.check.nothing")
