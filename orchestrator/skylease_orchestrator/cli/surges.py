"""`skylease surges`: find the surges in a traffic series."""

import json
from pathlib import Path
from typing import Annotated

import typer

from skylease_orchestrator.data import options
from skylease_orchestrator.data.settings import Spelling
from skylease_orchestrator.errors import InputError

_PICTURES = (".png", ".pdf", ".svg")


def surges(
    file: Annotated[Path, typer.Argument(help="A table, or C2TM's zip or folder.")],
    time: Annotated[str | None, typer.Option(help="Column of times.", metavar="COLUMN")] = None,
    value: Annotated[str | None, typer.Option(help="Column of amounts.", metavar="COLUMN")] = None,
    bin_s: Annotated[
        float | None,
        typer.Option(help="Take the rows as events, and add them up over this many seconds."),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a list of {start, end, score}.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the series to this PNG, PDF or SVG file.")
    ] = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    time_zone: options.TimeZone = None,
    time_unit: options.TimeUnit = None,
    repeats: options.Repeats = "drop",
) -> None:
    """Find the surges in a time series by wavelet transform, strongest first.

    Rows that share a time are added up. A surge's score is its total excess over the usual.
    """
    spelling = options.from_options(
        Spelling,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        time_zone=time_zone,
        time_unit=time_unit,
        repeats=repeats,
    )
    options.check_range("--bin-s", bin_s, 1e-3, 1e8)
    if plot is not None and plot.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot: {plot} must end in one of {', '.join(_PICTURES)}")

    from skylease_orchestrator.data.series import read_series
    from skylease_orchestrator.surges.detect import detect_surges

    series = read_series(file, time=time, value=value, spelling=spelling, bin_s=bin_s)
    detection = detect_surges(series)
    options.print_notes([*series.notes, *detection.notes])
    if plot is not None:
        from skylease_orchestrator.surges.plot import plot_surges

        with options.writing(plot, "--plot"):
            plot_surges(detection).savefig(plot, dpi=150)
    iso = series.clock.iso
    found = [(iso(each.start_s), iso(each.end_s), each.score) for each in detection.surges]
    if as_json:
        listed = [{"start": start, "end": end, "score": score} for start, end, score in found]
        print(json.dumps(listed, indent=2))
    elif found:
        width = len(found[0][0])
        print(f"rank  {'start':{width}}  {'end':{width}}  {'score':>10}")
        for rank, (start, end, score) in enumerate(found, start=1):
            print(f"{rank:>4}  {start}  {end}  {score:>10.4g}")
    else:
        print("No surges.")
