"""`skylease reproduce`: the paper's evaluation, or its prediction test on a user's records."""

import json
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from skylease.cli import tables
from skylease.cli.sweep import Jobs
from skylease_data.settings import Columns, DataSettings
from skylease_orchestrator.errors import InputError

if TYPE_CHECKING:
    from skylease.reproduce.design import Effort
    from skylease.reproduce.experiments import ExperimentResults


def _for_records(description: str, metavar: str = "COLUMN") -> object:
    return typer.Option(help=description, metavar=metavar, rich_help_panel="Your own records")


def reproduce(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the figures and claims go.")],
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="C2TM",
            help="C2TM's zip or folder, for the users' packets, the records in τ and the stations "
            "around the busiest one. Users' positions, and without it all data, are generated.",
        ),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Few replications: about a minute, with wide intervals.")
    ] = False,
    jobs: Jobs = None,
    seed: Annotated[int, typer.Option(min=0, max=2**63, help="Fixes every random draw.")] = 0,
    records: Annotated[
        Path | None, _for_records("Only measure each predictor's error, on this table.", "FILE")
    ] = None,
    time: Annotated[str | None, _for_records("Times.")] = None,
    lon: Annotated[str | None, _for_records("Longitudes.")] = None,
    lat: Annotated[str | None, _for_records("Latitudes.")] = None,
    x: Annotated[str | None, _for_records("Metres east.")] = None,
    y: Annotated[str | None, _for_records("Metres north.")] = None,
    bytes: Annotated[str | None, _for_records("Amounts, in any unit.")] = None,
    region: Annotated[
        str | None, _for_records("The cell: by default, all the records.", "WEST,SOUTH,EAST,NORTH")
    ] = None,
    encoding: tables.Encoding = None,
    decimal: tables.Decimal = None,
    date_order: tables.DateOrder = None,
    time_zone: tables.TimeZone = None,
    time_unit: tables.TimeUnit = None,
    repeats: tables.Repeats = "drop",
) -> None:
    """Redraw the paper's figures, and say which of its claims hold."""
    from skylease.reproduce.design import FULL, QUICK

    columns = {"time": time, "lon": lon, "lat": lat, "x": x, "y": y, "bytes": bytes}
    reading = {
        "region": region and region.strip("[] ").split(","),
        "encoding": encoding,
        "decimal": decimal,
        "date_order": date_order,
        "time_zone": time_zone,
        "time_unit": time_unit,
    }
    effort = QUICK if quick else FULL
    if records is None:
        if given := [name for name, value in (columns | reading).items() if value]:
            raise InputError(f"--{given[0].replace('_', '-')} goes with --records FILE")
        _redo_the_paper(data, out, effort, seed, jobs)
        return
    if data is not None:
        raise InputError("--records and --data are separate studies; run one at a time")
    if reading["region"] and len(reading["region"]) != 4:
        raise InputError(f"--region: expected WEST,SOUTH,EAST,NORTH, not {region!r}")
    settings = tables.from_options(
        DataSettings,
        traffic=str(records),
        rows="records",
        columns=tables.from_options(Columns, **columns),
        repeats=repeats,
        **reading,
    )
    _test_predictors(settings, out, effort, seed, jobs)


def _redo_the_paper(
    data: Path | None, out: Path, effort: "Effort", seed: int, jobs: int | None
) -> None:
    from skylease.reproduce.claims import claims_of
    from skylease.reproduce.design import QUICK
    from skylease.reproduce.experiments import run_experiments
    from skylease.reproduce.plots import draw_all
    from skylease.reproduce.sources import generated_source, read_source
    from skylease_orchestrator.files import make_folder, write_file

    source = generated_source(seed) if data is None else read_source(data, seed)
    tables.print_notes(source.notes)
    make_folder(out)
    results = run_experiments(source, effort, seed, jobs)
    claims = claims_of(results)
    document = json.dumps([claim.as_json() for claim in claims], indent=2, allow_nan=False)
    write_file(out / "claims.json", document.encode() + b"\n")
    figures = draw_all(results, out)
    _print_headline(results)
    for claim in claims:
        print(f"{claim.verdict:<14}{claim.claim}")
        if claim.across:
            print(f"{'':<16}{claim.where}")
    tally = Counter(claim.verdict for claim in claims).most_common()
    print(f"\nVerdicts: {', '.join(f'{verdict} {count}' for verdict, count in tally)}.")
    if effort == QUICK:
        print("--quick has wide intervals, so a full run decides more of the claims.")
    print(f"Saved claims.json and {len(figures)} figures, as PNG, PDF and CSV, in {out}.")


def _print_headline(results: "ExperimentResults") -> None:
    from skylease.reproduce.design import LOAD_BPS, METHODS
    from skylease.results.intervals import mean_interval

    def shown(metric: str, method: str, scale: float, form: str) -> str:
        mean, _, high, n = mean_interval(scale * results.over_fleets(metric, method))
        return format(mean, form) + f" ± {high - mean:{form}}" * (n > 1) if n else "n/a"

    print(f"With crowds of {LOAD_BPS / 1e6:g} Mb/s, over all fleet sizes, and 95% intervals:\n")
    print(f"{'':<14}{'relief, %':>14}{'J/Gb relieved':>18}{'net benefit, money units':>28}")
    for method in METHODS:
        print(
            f"{method:<14}{shown('relief', method, 100, '.1f'):>14}"
            f"{shown('energy_j_per_relieved_bit', method, 1e9, ',.0f'):>18}"
            f"{shown('net_benefit', method, 1, ',.0f'):>28}"
        )
    print()


def _test_predictors(
    settings: DataSettings, out: Path, effort: "Effort", seed: int, jobs: int | None
) -> None:
    from skylease.learn.observe import observe
    from skylease.reproduce.records import draw_errors, errors_on
    from skylease_data.text import printable
    from skylease_orchestrator.files import make_folder
    from skylease_orchestrator.scenario.station import StationKeys

    radius_m, name = StationKeys().cell_radius_m, printable(Path(settings.traffic).name, 40)
    seen = observe(settings, window_s=None, station=None, cell_radius_m=radius_m, seed=seed)
    tables.print_notes(note.replace(" or --stations", "") for note in seen.notes)
    make_folder(out)
    rows = errors_on(seen, name, effort.windows, seed, jobs)
    draw_errors(rows, name, out)
    print(f"{'predictor':<12}{'error':>8}{'95% interval':>18}{'bias':>8}{'over direct':>13}")
    for row in rows:
        interval = f"{row['low']:.1%} to {row['high']:.1%}" if row["blocks"] > 1 else "n/a"
        print(
            f"{row['predictor']:<12}{row['error']:>8.1%}{interval:>18}"
            f"{row['bias']:>+8.1%}{row['over_direct']:>13.2f}"
        )
    print(
        f"\nFrom {rows[0]['windows']:,} windows, with {rows[0]['records_in_hotspot']:,.0f} records "
        f"in the mean hotspot. Saved records.png, .pdf and .csv in {out}."
    )
