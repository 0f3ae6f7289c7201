"""`skylease learn`: from a table to a hotspot and the UAVs that it needs."""

import json
from pathlib import Path
from typing import Annotated

import typer

from skylease.cli import tables
from skylease.cli.common import AsJson
from skylease_data.settings import Columns, DataSettings, SiteColumns
from skylease_orchestrator.errors import InputError


def _column(content: str) -> object:
    return typer.Option(help=f"Column of {content}.", metavar="COLUMN", rich_help_panel="Columns")


def _list_column(option: str) -> object:
    description = f"The id, lon, lat, x, y or sheet of {option}. Repeat it for each."
    return typer.Option(help=description, metavar="ROLE=NAME", rich_help_panel="Columns")


def _choice(description: str, metavar: str | None = None) -> object:
    return typer.Option(help=description, metavar=metavar, rich_help_panel="Where and when")


def _model(description: str) -> object:
    return typer.Option(help=description, rich_help_panel="Model")


def learn(
    file: Annotated[
        Path, typer.Argument(help="A traffic table, GPX, or a zip or folder of tracks or C2TM.")
    ],
    as_json: AsJson = False,
    out: Annotated[
        Path | None,
        typer.Option(help="Write hotspot.json, hotspot.geojson and hotspot.png.", metavar="DIR"),
    ] = None,
    time: Annotated[str | None, _column("times")] = None,
    date: Annotated[str | None, _column("dates, if the times have none")] = None,
    lon: Annotated[str | None, _column("longitudes")] = None,
    lat: Annotated[str | None, _column("latitudes")] = None,
    x: Annotated[str | None, _column("metres east")] = None,
    y: Annotated[str | None, _column("metres north")] = None,
    place: Annotated[str | None, _column("place ids")] = None,
    bytes: Annotated[str | None, _column("amounts in bytes")] = None,
    bits: Annotated[str | None, _column("amounts in bits")] = None,
    rate: Annotated[str | None, _column("amounts in bits a second")] = None,
    users: Annotated[str | None, _column("amounts in users")] = None,
    user_id: Annotated[str | None, _column("users' ids, as along tracks")] = None,
    place_columns: Annotated[list[str] | None, _list_column("--places")] = None,
    station_columns: Annotated[list[str] | None, _list_column("--stations")] = None,
    start: Annotated[str | None, _choice("A time, surge or surge:2.", "TIME")] = None,
    window_s: Annotated[
        float | None, _choice("Seconds to learn from: by default all records, or 120 s of totals.")
    ] = None,
    region: Annotated[
        str | None, _choice("Keep to this box, in the table's units.", "WEST,SOUTH,EAST,NORTH")
    ] = None,
    places: Annotated[Path | None, _choice("The list that locates place ids.")] = None,
    stations: Annotated[Path | None, _choice("A station list, to learn one cell of.")] = None,
    station: Annotated[str | None, _choice("Which station: by default the busiest.", "ID")] = None,
    cell_radius_m: Annotated[float, _choice("Where a station's cell is cut off.")] = 500.0,
    predictor: Annotated[
        str, _model("weighted-em, em, knn-1, knn-3, knn-10 or direct.")
    ] = "weighted-em",
    environment: Annotated[
        str, _model("paper, suburban, urban, dense-urban or high-rise.")
    ] = "paper",
    scale: Annotated[float, _model("Factor on every amount.")] = 1.0,
    user_rate_bps: Annotated[float, _model("Rate of one counted user.")] = 60e3,
    service_s: Annotated[float, _model("Length of the service to plan.")] = 1080.0,
    power_w: Annotated[float, _model("Transmit power that parts are sized for.")] = 16.0,
    seed: Annotated[int, _model("Seed of the fit and of any generated records.")] = 0,
    rows: Annotated[
        str | None, tables.hint("records of users, totals of places, or tracks.", "KIND")
    ] = None,
    interval_s: Annotated[float | None, tables.hint("Seconds that a row covers.", "S")] = None,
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
    xy: Annotated[str | None, tables.hint("degrees or metres, in x and y.", "UNIT")] = None,
) -> None:
    """Learn a table's hotspot, its demand, the number of UAVs and their service points.

    hotspot.json, which --json prints, has demand_bits, uavs, and up to 16 parts, each with its
    service point, least power and capacity. enough_uavs is false if they cannot carry the demand.
    Metres are east and north of origin. hotspot.png and hotspot.geojson are maps.
    """
    amounts = {"bytes": bytes, "bits": bits, "rate": rate, "users": users}
    settings = tables.from_options(
        DataSettings,
        traffic=str(file),
        places=places and str(places),
        stations=stations and str(stations),
        columns=tables.from_options(
            Columns,
            time=time,
            date=date,
            place=place,
            lon=lon,
            lat=lat,
            x=x,
            y=y,
            user_id=user_id,
            **amounts,
        ),
        place_columns=_site_columns("--place-columns", place_columns or []),
        station_columns=_site_columns("--station-columns", station_columns or []),
        start=start,
        region=None if region is None else _box(region),
        scale=scale,
        user_rate_bps=user_rate_bps,
        rows=rows,
        interval_s=interval_s,
        max_gap_s=max_gap_s,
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
        xy=xy,
    )
    tables.check_range("--window-s", window_s, 1e-3, 3.2e7)
    tables.check_range("--cell-radius-m", cell_radius_m, 1, 1e5)
    tables.check_range("--service-s", service_s, 1, 1e6)
    tables.check_range("--power-w", power_w, 1e-6, 1e4)
    tables.check_range("--seed", seed, 0, 2**63)

    from skylease.learn.observe import observe
    from skylease.learn.result import Method, learn_hotspot

    method = Method(predictor, environment, service_s, power_w, seed)
    seen = observe(
        settings, window_s=window_s, station=station, cell_radius_m=cell_radius_m, seed=seed
    )
    tables.print_notes(seen.notes)
    result = learn_hotspot(seen, method)
    document = json.dumps(result.as_json(), indent=2)
    if out is not None:
        from skylease.learn.plot import plot_map

        tables.save(out / "hotspot.json", document, "--out")
        tables.save(out / "hotspot.geojson", json.dumps(result.as_geojson()), "--out")
        tables.save(out / "hotspot.png", plot_map(result), "--out")
    print(document if as_json else result.as_text())


def _site_columns(option: str, given: list[str]) -> SiteColumns:
    names = {role: name for role, _, name in (each.partition("=") for each in given)}
    if not (names.keys() <= SiteColumns.model_fields.keys() and all(names.values())):
        roles = ", ".join(SiteColumns.model_fields)
        raise InputError(f"{option}: expected ROLE=NAME, where the roles are {roles}")
    try:
        return tables.from_options(SiteColumns, **names)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def _box(text: str) -> tuple[float, ...]:
    try:
        west, south, east, north = map(float, text.strip("[] ").split(","))
    except ValueError:
        raise InputError(f"--region: expected WEST,SOUTH,EAST,NORTH, not {text!r}") from None
    return west, south, east, north
