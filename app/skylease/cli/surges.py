"""`skylease surges`: find the surges in a traffic series."""

import json
from pathlib import Path
from typing import Annotated

import typer

from skylease.cli import tables
from skylease_data.settings import Spelling
from skylease_orchestrator.errors import InputError

_PICTURES = (".png", ".pdf", ".svg")


def surges(
    file: Annotated[Path, typer.Argument(help="A table, GPX, or a zip or folder of GPX or C2TM.")],
    time: Annotated[str | None, typer.Option(help="Column of times.", metavar="COLUMN")] = None,
    date: Annotated[
        str | None, typer.Option(help="Column of dates, if the times have none.", metavar="COLUMN")
    ] = None,
    value: Annotated[str | None, typer.Option(help="Column of amounts.", metavar="COLUMN")] = None,
    user_id: Annotated[
        str | None, typer.Option(help="Column of users' ids along tracks.", metavar="COLUMN")
    ] = None,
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
    max_gap_s: tables.MaxGap = None,
    encoding: tables.Encoding = None,
    decimal: tables.Decimal = None,
    date_order: tables.DateOrder = None,
    time_zone: tables.TimeZone = None,
    time_unit: tables.TimeUnit = None,
    repeats: tables.Repeats = "drop",
    sheet: tables.Sheet = None,
    unit: tables.Unit = None,
    wide: tables.Wide = False,
    count: tables.Count = False,
) -> None:
    """Find the surges in a time series by wavelet transform, strongest first.

    Rows that share a time are added up. A surge's score is its total excess over the usual.

    With under three days of data, only sharp surges are found. A series with one weekend can show
    its busier day as a surge, and noise gives an occasional weak one, so compare the scores.
    """
    spelling = tables.from_options(
        Spelling,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        time_zone=time_zone,
        time_unit=time_unit,
        repeats=repeats,
        sheet=sheet,
        unit=unit,
        wide=wide,
        count=count,
    )
    tables.check_range("--bin-s", bin_s, 1e-3, 1e8)
    tables.check_range("--max-gap-s", max_gap_s, 1e-3, 1e6)
    if plot is not None and plot.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot: {plot} must end in one of {', '.join(_PICTURES)}")

    from skylease_data.series import read_series
    from skylease_data.surges import detect_surges

    series = read_series(
        file,
        time=time,
        date=date,
        value=value,
        spelling=spelling,
        bin_s=bin_s,
        user_id=user_id,
        max_gap_s=max_gap_s,
    )
    detection = detect_surges(series)
    tables.print_notes([*series.notes, *detection.notes, *series.reading])
    if plot is not None:
        from skylease.figures.surges import plot_surges

        tables.save(plot, plot_surges(detection), "--plot")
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
