"""`skylease trace`: reading a run."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, BinaryIO

import typer

from skylease.cli import common
from skylease.cli.check import check
from skylease_orchestrator.errors import InputError, RunError
from skylease_orchestrator.files import replacing

if TYPE_CHECKING:
    from skylease_orchestrator.trace.selection import Selection

trace = typer.Typer(
    help="Show, check, export, copy or replay a run's messages.", no_args_is_help=True
)

Rounds = Annotated[
    list[str] | None,
    typer.Option("--round", metavar="ROUND", help="A round such as station-1:2. Repeatable."),
]
Agents = Annotated[
    list[str] | None,
    typer.Option("--agent", metavar="NAME", help="A sender or receiver such as uav-3. Repeatable."),
]
Types = Annotated[
    list[str] | None,
    typer.Option("--type", metavar="TYPE", help="A type of message such as award. Repeatable."),
]
Since = Annotated[float | None, typer.Option(metavar="SECONDS", help="From this scenario time.")]
Until = Annotated[float | None, typer.Option(metavar="SECONDS", help="Up to this scenario time.")]
Limit = Annotated[
    int | None, typer.Option(min=0, max=10**18, metavar="N", help="Only the first N messages.")
]


class ExportFormat(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"
    MERMAID = "mermaid"
    MCAP = "mcap"
    GEOJSON = "geojson"
    KML = "kml"
    PLAN = "plan"


@trace.command()
def show(
    run: common.RunPath,
    rounds: Rounds = None,
    agents: Agents = None,
    types: Types = None,
    since: Since = None,
    until: Until = None,
    limit: Limit = None,
    follow: Annotated[
        bool, typer.Option("--follow", "-f", help="Keep printing until the run ends.")
    ] = False,
    messages: Annotated[
        bool, typer.Option("--messages", help="List a round's messages instead of its story.")
    ] = False,
    as_json: common.AsJson = False,
    plugin: common.PluginNames = None,
) -> None:
    """List a run's messages, or with --round alone, tell that round's story."""
    from skylease_orchestrator.analysis.explain import story_of
    from skylease_orchestrator.analysis.export.formats import json_line
    from skylease_orchestrator.analysis.text import HEADING, line
    from skylease_orchestrator.scenario.plugins import Plugins
    from skylease_orchestrator.trace.reader import Trace
    from skylease_orchestrator.trace.selection import Selection

    selection = Selection(rounds or (), agents or (), types or (), since, until, limit)
    with Trace.open(run) as opened, _standard_output():
        if rounds and selection == Selection(rounds) and not (messages or follow):
            stories = [story_of(opened, each, Plugins(tuple(plugin or ()))) for each in rounds]
            if as_json:
                print("\n".join(story.model_dump_json() for story in stories))
            else:
                print("\n\n".join(map(str, stories)))
            return
        entries = selection.entries(opened, follow)
        if not as_json:
            print(HEADING, flush=follow)
        for entry in entries:
            print(json_line(entry) if as_json else line(entry), flush=follow)


trace.command()(check)


@trace.command()
def export(
    run: common.RunPath,
    form: Annotated[
        ExportFormat | None,
        typer.Option("--format", help="By default, what --out ends in, or else jsonl."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="A file, or for plans a folder. By default, standard output."
        ),
    ] = None,
    rounds: Rounds = None,
    agents: Agents = None,
    types: Types = None,
    since: Since = None,
    until: Until = None,
    limit: Limit = None,
) -> None:
    """Write a run's messages as JSON Lines, CSV, a Mermaid sequence diagram, MCAP or GeoJSON.

    Or write its sorties: as KML for Google Earth, or as a QGroundControl plan for each.
    """
    from skylease_orchestrator.analysis.export.formats import CONVERSATION, MAPPED, WRITERS
    from skylease_orchestrator.trace.reader import Trace
    from skylease_orchestrator.trace.selection import Selection

    endings = {f".{each}": each for each in ExportFormat} | {".mmd": ExportFormat.MERMAID}
    form = form or endings.get(out.suffix.lower() if out else "", ExportFormat.JSONL)
    if form is ExportFormat.MCAP and out is None and sys.stdout.isatty():
        raise InputError("MCAP is binary: name a file with --out")
    usual = {ExportFormat.MERMAID: CONVERSATION, ExportFormat.GEOJSON: MAPPED}.get(form, ())
    selection = Selection(rounds or (), agents or (), types or usual, since, until, limit)
    if form in (ExportFormat.KML, ExportFormat.PLAN):
        _export_sorties(run, form, out, selection)
        return
    with Trace.open(run) as opened:
        entries = selection.entries(opened)
        with _file(out, opened.path) if out else _standard_output() as stream:
            WRITERS[form](opened, entries, stream)


def _export_sorties(
    run: Path, form: ExportFormat, out: Path | None, selection: "Selection"
) -> None:
    from skylease.cli.tables import print_notes
    from skylease.results.clock import clock_of
    from skylease_orchestrator.analysis.export.kml import write_kml
    from skylease_orchestrator.analysis.export.plans import INDEX, write_plans
    from skylease_orchestrator.trace.reader import Trace
    from skylease_orchestrator.units import count

    if selection.types or selection.limit is not None:
        raise InputError(
            f"{'--type' if selection.types else '--limit'} chooses messages, and --format {form} "
            "writes whole sorties. Choose those with --agent, --round, --since and --until"
        )
    with Trace.open(run) as opened:
        clock = dated.at if (dated := clock_of(opened.header)) else None
        if form is ExportFormat.KML:
            with _file(out, opened.path) if out else _standard_output() as stream:
                print_notes(write_kml(opened, selection, stream, clock))
            return
        if out is None or out.suffix.lower() == ".plan":
            raise InputError(
                "each sortie gets a .plan file of its own, so name a folder for them, "
                "as in --format plan --out plans"
            )
        written, notes = write_plans(opened, selection, out, clock)
    print(f"Wrote {count(written, 'plan')} and {INDEX} to {out}", file=sys.stderr)
    print_notes(notes)


@trace.command()
def copy(
    run: common.RunPath,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to put the copy.")],
    plugin: common.PluginNames = None,
) -> None:
    """Copy a run, even one in progress, and write its result files beside the copy."""
    from skylease_orchestrator.analysis.summary import write_results
    from skylease_orchestrator.scenario.plugins import Plugins
    from skylease_orchestrator.trace.folders import copy_trace
    from skylease_orchestrator.trace.reader import Trace

    with Trace.open(run) as opened:
        copy_trace(opened, folder)
    with Trace.open(folder) as copied:
        write_results(copied, folder, Plugins(tuple(plugin or ())))
        print(f"Copied {copied.header.run} to {folder}", file=sys.stderr)


@trace.command()
def replay(
    run: common.RunPath,
    agents: Annotated[
        list[str] | None,
        typer.Option("--agent", metavar="NAME", help="Only this agent. Repeatable."),
    ] = None,
    plugin: common.PluginNames = None,
    as_json: common.AsJson = False,
) -> None:
    """Feed each built-in agent its recorded inputs. Exit status 1 if any output differs."""
    from skylease_data.text import printable
    from skylease_orchestrator import replay as replayer
    from skylease_orchestrator.scenario.plugins import Plugins
    from skylease_orchestrator.trace.reader import Trace

    with Trace.open(run) as opened:
        report = replayer.replay(opened, agents or (), Plugins(tuple(plugin or ())))
    with _standard_output():
        if as_json:
            print(json.dumps(report.as_json(), indent=2))
        else:
            print("\n".join(printable(line, 1000) for line in report.lines()))
    raise typer.Exit(0 if report.ok else 1)


@trace.command()
def summary(
    run: common.RunPath,
    write: Annotated[
        bool,
        typer.Option("--write", help="Write the result files anew, as after a kill."),
    ] = False,
    as_json: common.AsJson = False,
    plugin: common.PluginNames = None,
) -> None:
    """Print a run's totals so far."""
    from skylease.cli.terminal import print_summary
    from skylease_orchestrator.analysis.summary import summarize, write_results
    from skylease_orchestrator.scenario.plugins import Plugins
    from skylease_orchestrator.trace.reader import Trace

    plugins = Plugins(tuple(plugin or ()))
    with Trace.open(run) as opened:
        folder = opened.path.parent if write and opened.path else None
        if folder:
            totals = write_results(opened, folder, plugins)
        else:
            totals = summarize(opened, plugins=plugins)
    if as_json:
        print(json.dumps(totals, indent=2))
    else:
        print_summary(totals, folder)


@contextmanager
def _standard_output() -> Iterator[BinaryIO]:
    """A reader that has seen enough, such as `head`, is no error."""
    try:
        yield sys.stdout.buffer
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes on exit.
        if not isinstance(error, BrokenPipeError):
            raise RunError(f"cannot write to standard output: {error.strerror}") from None


@contextmanager
def _file(path: Path, source: Path | None) -> Iterator[BinaryIO]:
    """A file that appears whole or not at all, and never in place of the run's own."""
    from skylease_orchestrator.trace.folders import RESULT_FILES

    try:
        target = Path(os.path.realpath(path))
        if source and target.parent == (source := source.resolve()).parent:
            logs = f"{source.name}-wal", f"{source.name}-shm"
            if target.name in (source.name, *logs, *RESULT_FILES):
                raise InputError(f"--out {path} is part of the run; choose another name")
        with replacing(path) as stream:
            yield stream
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
