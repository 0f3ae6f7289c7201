"""The pages on the API and on the environments keep up with the code."""

import re
import subprocess
import sys
import warnings

import pytest

import skylease
from skylease.envs import TrainedOperator, TrainedPolicy, TrainedStrategy
from support.manual import DOCS, python_in


def test_the_reference_has_every_public_name():
    quoted = " ".join(re.findall(r"`+([^`]+)`+", (DOCS / "api.md").read_text()))
    members = [name for name in vars(skylease.Run) if name[0] != "_"]
    assert {*skylease.__all__, *members, "Run"} - set(re.findall(r"\w+", quoted)) == set()


def test_every_entry_of_an_observation_and_an_action_is_described():
    page = (DOCS / "environments.md").read_text()
    tables = re.findall(r"\| entry \| observation \|\n(.*?)\n\n", page, re.S)
    for table, plugin in zip(
        tables, [TrainedStrategy, TrainedOperator, TrainedPolicy], strict=True
    ):
        entries = ", ".join(re.findall(r"^\| ([\d, ]+) \|", table, re.M)).split(", ")
        assert list(map(int, entries)) == list(range(len(plugin.observed)))
        assert f"`[{', '.join(plugin.chosen)}]`" in page


@pytest.mark.slow
def test_their_code_runs(tmp_path):
    facts = "\nassert len(runs) == 4 and run.summary['relief'] > 0 and picture.any()"
    script = python_in("api.md") + python_in("environments.md") + facts
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "station-1:1" in done.stdout
    with skylease.open_run(tmp_path / "episode") as run:
        assert run.check().ok


def test_the_manuals_operator_passes_its_check():
    exec(python_in("extending.md"), names := {"skylease": skylease})
    with warnings.catch_warnings(action="error", category=UserWarning):
        skylease.check_plugin(names["KeepOneBack"])
