import json
import lzma
from collections import Counter
from pathlib import Path

import pytest

from skylease.cli import main
from skylease_orchestrator import open_run
from skylease_orchestrator.analysis.summary import summarize
from skylease_orchestrator.scenario import schema
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.trace import header
from support.runs import remarks_of, simulated

VERSIONS = sorted(Path(__file__).parent.glob("v[0-9]*"))


@pytest.fixture(params=VERSIONS, ids=lambda folder: folder.name)
def version(request):
    return request.param


@pytest.fixture
def stored(version, tmp_path):
    packed = (version / "trace.sqlite.xz").read_bytes()
    (tmp_path / "trace.sqlite").write_bytes(lzma.decompress(packed))
    return tmp_path


def assert_holds(found, expected):
    """Later versions may add keys, and must keep the values of those that there were."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_holds(found[key], value)
    elif isinstance(expected, list):
        for pair in zip(found, expected, strict=True):
            assert_holds(*pair)
    else:
        assert found == (pytest.approx(expected) if isinstance(expected, float) else expected)


def test_the_present_formats_are_stored():
    assert {f"v{header.FORMAT}", f"v{schema.FORMAT}"} <= {folder.name for folder in VERSIONS}


def test_a_stored_scenario_keeps_its_meaning(version):
    scenario = load_scenario(version / "scenario.toml").model_dump(mode="json")
    assert_holds(scenario, json.loads((version / "scenario.json").read_text()))


def test_a_stored_trace_opens_whole(version, stored):
    expected = json.loads((version / "expected.json").read_text())
    with open_run(stored) as run:
        assert Counter(run.messages.type) == expected["types"]
        assert_holds(run.summary | {"notes": remarks_of(run.summary)}, expected["summary"])
        assert_holds(json.loads(run.contracts.to_json(orient="records")), expected["contracts"])
        assert run.check().ok
        winners = [run.story(name).winner for name in run.messages["round"].dropna().unique()]
    assert [uav for uav in winners if uav] == [row["uav"] for row in expected["contracts"]]


def test_a_stored_trace_has_the_accounts_of_its_scenario_run_again(version, stored):
    again = summarize(simulated(scenario=version / "scenario.toml"))
    keys = "relief", "offered_bits", "carried_bits", "excess_bits", "unserved_bits", "ended"
    assert 0 < again["relief"] < 1
    with open_run(stored) as run:
        assert_holds(run.summary, {key: again[key] for key in keys})


def test_a_stored_trace_is_shown_and_exported(stored):
    assert main(["trace", "show", str(stored)]) == 0
    for name in ("out.jsonl", "out.csv", "out.mmd", "out.mcap"):
        assert main(["trace", "export", str(stored), "--out", str(stored / name)]) == 0
        assert (stored / name).stat().st_size > 1000
