"""`skylease trace`: reading a run."""

import json

import typer

from skylease_orchestrator.cli import common
from skylease_orchestrator.cli.check import check

trace = typer.Typer(help="Show, check, export or replay a run's messages.", no_args_is_help=True)
trace.command()(check)


@trace.callback()
def _group() -> None:
    pass


@trace.command()
def summary(run: common.RunPath, as_json: common.AsJson = False) -> None:
    """Print a run's totals so far."""
    from skylease_orchestrator.cli.report import print_summary
    from skylease_orchestrator.trace.reader import Trace
    from skylease_orchestrator.trace.summary import summarize

    with Trace.open(run) as opened:
        totals = summarize(opened)
    if as_json:
        print(json.dumps(totals, indent=2))
    else:
        print_summary(totals, None)
