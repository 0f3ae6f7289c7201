"""How a trace is stored is known only inside its package."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
FOLDERS = "protocol", "models", "data", "agents", "orchestrator", "app"
SCRIPTS = "benchmarks", "examples", "tools"
ORCHESTRATOR = "orchestrator/skylease_orchestrator"

SQL = re.compile(
    r"\b(SELECT|INSERT|UPDATE|DELETE FROM|PRAGMA|INDEXED BY|json_extract|sqlite3)\b"
    r"|(?i:\bselect\b.*\bfrom (messages|meta)\b)|\.rows\("
)
SCENARIO_KEY = re.compile(r"\bscenario(\[|\.get\()|header\.scenario\.\w")


def files_with(pattern):
    """The source files and templates that match, apart from those of the trace's package."""
    paths = (path for folder in (*FOLDERS, *SCRIPTS) for path in (ROOT / folder).rglob("*"))
    return {
        path.relative_to(ROOT).as_posix()
        for path in paths
        if path.suffix in (".py", ".html")
        and not path.is_relative_to(ROOT / ORCHESTRATOR / "trace")
        and pattern.search(path.read_text(encoding="utf-8"))
    }


def test_the_only_other_sql_is_on_the_state_stores_own_database():
    assert files_with(SQL) == {f"{ORCHESTRATOR}/runners/live/state_store.py"}


@pytest.mark.parametrize(
    "line",
    [
        'query = "SELECT seq FROM messages"',
        'query = "select count(*) from messages"',
        'list(trace.rows("BEGIN"))',
        "import sqlite3",
    ],
)
def test_the_search_finds_sql(line):
    assert SQL.search(line)


def test_the_stored_scenario_is_used_only_where_all_of_it_is_wanted():
    assert files_with(re.compile(r"header\.scenario\b")) == {
        f"{ORCHESTRATOR}/analysis/throughput/offered_traffic.py",  # It builds the traffic again.
        "app/skylease/report/bounds.py",  # It builds the whole scenario again.
        "app/skylease/report/runs.py",  # It compares every key.
        "app/skylease/report/templates/parts.html",  # It prints every key.
    }


def test_single_keys_of_a_scenario_are_read_through_the_typed_view():
    assert files_with(SCENARIO_KEY) == set()


@pytest.mark.parametrize(
    "line",
    ['header.scenario["station"]', 'scenario.get("name", "")', "{{ run.header.scenario.name }}"],
)
def test_the_search_finds_a_key_of_the_stored_scenario(line):
    assert SCENARIO_KEY.search(line)
