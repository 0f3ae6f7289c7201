"""`skylease trace check`: the protocol's rules."""

import json

import typer

from skylease.cli import common

_MOST_SHOWN = 50


def check(
    run: common.RunPath, as_json: common.AsJson = False, plugin: common.PluginNames = None
) -> None:
    """Test a run against the protocol's rules. Exit status 1 if it breaks any, or is empty."""
    from skylease_data.text import printable
    from skylease_orchestrator.analysis import check as checker
    from skylease_orchestrator.scenario.plugins import Plugins
    from skylease_orchestrator.trace.reader import Trace

    with Trace.open(run) as trace:
        report = checker.check(trace, Plugins(tuple(plugin or ())))
    if as_json:
        print(json.dumps(report.as_json(), indent=2))
        raise typer.Exit(0 if report.ok else 1)
    verdicts = {name: report.verdict(name) for name in report.rules}
    width = max(map(len, ["FAILED", *verdicts.values()]))
    lines = [
        f"{verdicts[name]:{width}}  {number}. {text}"
        for number, (name, text) in enumerate(report.rules.items(), start=1)
    ]
    lines += ["", *map(str, report.violations[:_MOST_SHOWN])]
    if len(report.violations) > _MOST_SHOWN:
        lines.append(f"These are the first {_MOST_SHOWN}, and --json lists them all.")
    lines += [f"Note: {note}." for note in report.notes]
    lines.append(
        f"Messages: {report.messages:,}. Rounds: {report.rounds:,}. "
        f"Contracts: {report.contracts:,}. Violations: {len(report.violations):,}."
    )
    print("\n".join(printable(line, 1000) for line in lines))
    raise typer.Exit(0 if report.ok else 1)
