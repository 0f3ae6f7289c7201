"""`skylease chaos`: the search for faults that break the protocol."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skylease.cli import common

if TYPE_CHECKING:
    from skylease.chaos.search import ChaosTrial

_MOST_SHOWN = 3


def chaos(
    seeds: Annotated[int, typer.Option(min=1, max=10**9, help="How many seeds to try.")] = 200,
    first_seed: Annotated[int, typer.Option(min=0, max=10**15, help="The first of them.")] = 0,
    jobs: Annotated[
        int | None, typer.Option(min=1, max=1024, help="Processes. By default, one for each core.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="Keep the scenario file and trace of each failure here, or of a single seed.",
        ),
    ] = None,
    as_json: common.AsJson = False,
) -> None:
    """Simulate random scenarios with random faults, and check the rules and recovery."""
    from rich.console import Console
    from rich.progress import Progress

    from skylease.chaos.search import keep, search

    totals = {"seeds": 0, "contracts": 0, "faults": 0}
    failures = []
    console = Console(stderr=True)
    bar = Progress(
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=Console().is_terminal,
    )
    task = bar.add_task("searching", total=seeds)
    if console.is_terminal:
        bar.start()
    try:
        for trial in search(range(first_seed, first_seed + seeds), jobs or os.cpu_count() or 1):
            if out and (trial.problems or seeds == 1):
                keep(trial, out / f"seed-{trial.seed}")
            if trial.problems:
                replay = _replay(trial)
                failures.append({"seed": trial.seed, "problems": trial.problems, "replay": replay})
            if trial.problems and not as_json:
                print(_told(trial), flush=True)
            totals["seeds"] += 1
            totals["contracts"] += trial.contracts
            totals["faults"] += trial.faults
            bar.advance(task)
    except KeyboardInterrupt:
        console.print("Stopped early.")
    finally:
        if console.is_terminal:
            bar.stop()
    if as_json:
        print(json.dumps({"first_seed": first_seed, **totals, "failures": failures}, indent=2))
    else:
        counts = totals | {"failed": len(failures)}
        print(" ".join(f"{name.capitalize()}: {count:,}." for name, count in counts.items()))
    raise typer.Exit(1 if failures or totals["seeds"] < seeds else 0)


def _replay(trial: "ChaosTrial") -> str:
    return f"skylease chaos --seeds 1 --first-seed {trial.seed} --out runs/chaos"


def _told(trial: "ChaosTrial") -> str:
    lines = [*trial.problems[:_MOST_SHOWN], f"Replay it with: {_replay(trial)}"]
    return "\n  ".join([f"Seed {trial.seed} fails:", *lines])
