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
