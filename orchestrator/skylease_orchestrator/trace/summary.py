"""Where the summary was. Import `skylease_orchestrator.results.summary` instead."""

from importlib import import_module
from typing import Any

Summary = dict[str, Any]


def summarize(*arguments: Any) -> Summary:
    return dict(import_module("skylease_orchestrator.results.summary").summarize(*arguments))


def write_results(*arguments: Any) -> Summary:
    return dict(import_module("skylease_orchestrator.results.summary").write_results(*arguments))
