"""Where a table's rows happen: at listed places, at their own positions, or at one station."""

from pathlib import Path

import numpy as np

from skylease_data.errors import InputError
from skylease_data.lists.sites import TOPOLOGY_FILE, SiteList, Sites
from skylease_data.numbers import id_key
from skylease_data.settings import DataSettings
from skylease_data.tables.columns import Labels
from skylease_data.tables.headers import TableHeader
from skylease_data.tables.table import Table
from skylease_data.text import holds, printable
from skylease_data.times import usual_step_s
from skylease_models.base.arrays import Floats, Ints


def open_places(table: Table, settings: DataSettings) -> SiteList | None:
    """The list that locates place ids: the places, the stations, or C2TM's beside its traffic."""
    source: str | Path | None = settings.places
    key, columns = "place_columns", settings.place_columns
    if source is None and settings.stations is not None:
        source, key, columns = settings.stations, "station_columns", settings.station_columns
    if source is None and ("place" in table.header.given or table.header.candidates("place")):
        traffic = Path(settings.traffic)
        source = next((p for p in (traffic, traffic.parent) if holds(p, TOPOLOGY_FILE)), None)
    if source is None:
        return None
    if (of_stations := settings.stations in (None, source)) and settings.station_columns.capacity:
        columns = columns.model_copy(update={"capacity": settings.station_columns.capacity})
    return SiteList(
        source,
        settings,
        columns,
        setting=table.column_setting(key),
        reject_outliers=not settings.region,
        of_stations=of_stations,
    )


def locate(table: Table, labels: Labels, listed: SiteList, hint: str) -> tuple[Sites, Ints]:
    """The list's places, and each row's among them. Rows at other places are left out."""
    used = np.bincount(labels.codes[table.usable()], minlength=len(labels.values)) > 0
    sought = [value for value, is_used in zip(labels.values, used, strict=True) if is_used]
    places = listed.sites(sought, hint)
    index_of = np.array([places.index_of(value) for value in labels.values])
    point_of = index_of[labels.codes]
    table.notes += places.notes
    if unknown := [value for value in sought if places.index_of(value) < 0]:
        table.reject(
            point_of < 0, f"with a place that {places.name} lacks, such as {_some(unknown)}"
        )
        _warn_of_mismatch(table, places, sought, len(sought) - len(unknown))
    return places, point_of


def one_station(
    table: Table, labels: Labels | None, listed: SiteList | None, chosen: str | None
) -> tuple[Sites, Ints]:
    """The station of a table that has no positions, and either no place ids or no list of them."""
    point_of = np.zeros(len(table.filled), dtype=np.intp)
    if listed is not None:
        places = listed.sites([chosen] if chosen else ())
        index = places.index_of(chosen) if chosen else 0 if len(places.ids) == 1 else -1
        if chosen and index < 0:
            raise InputError(
                f"{places.name}: it has no station {printable(chosen, 80)!r}; "
                f"its ids are such as {_some(places.ids)}"
            )
        if index < 0:
            raise no_place_error(table.header)
        table.notes += places.notes
        return places, point_of + index
    name = chosen or "1"
    if labels is not None:
        keys = np.array([id_key(value) for value in labels.values], dtype=object)
        codes = np.unique(labels.codes[table.usable()])
        ids = {keys[code]: labels.values[code] for code in codes.tolist() if keys[code]}
        if not (id_key(chosen) in ids if chosen else len(ids) == 1):
            pick = "data.station_ids" if table.option("start").startswith("data.") else "--station"
            raise InputError(
                f"{table.name}: it has place ids and no positions; name the list that locates them "
                f"with {table.option('places')}, or choose one of them with {pick}, "
                f"such as {_some(list(ids.values()))}"
            )
        key = id_key(chosen) if chosen else next(iter(ids))
        table.reject((keys != key)[labels.codes], "of other places")
        name = ids[key]
    reading = f"{table.name}: it has no position, so it is taken as one station's, at x = 0, y = 0"
    return Sites(table.name, [name], np.zeros((1, 2)), False, reading=[reading]), point_of


def recurring_places(
    table: Table,
    points: Floats,
    degrees: bool,
    id_column: int | None,
    time_s: Floats | None,
    kind: str | None,
) -> tuple[Sites | None, Ints]:
    """The places of a table of totals: the same positions come back, a minute or more apart.

    That is so if each position appears twice on average.

    Sessions begin at any moment, so they come with no `time_s`. `kind` is the user's setting of
    whether the rows are "records" or "totals".
    """
    usable, point_of = table.usable(), np.arange(len(points))
    if kind == "records":
        return None, point_of
    as_complex = points[usable] @ np.array([1, 1j])
    _, first, inverse = np.unique(as_complex, return_index=True, return_inverse=True)
    place_of = np.zeros(len(points), dtype=np.intp)
    place_of[usable] = inverse
    if kind is None:
        step_s = None if time_s is None else usual_step_s(np.diff(np.unique(time_s[usable])))
        if len(first) > usable.sum() / 2 or (step_s is not None and step_s < 60):
            return None, point_of
    first = np.flatnonzero(usable)[first]
    ids = [f"place-{number}" for number in range(1, len(first) + 1)]
    if id_column is not None:
        labels = table.labels(id_column)
        written = [labels.values[code] for code in labels.codes[first]]
        ids = written if len(set(written) - {""}) == len(written) else ids
    return Sites(table.name, ids, points[first], degrees), place_of


def no_place_error(header: TableHeader) -> InputError:
    """The error for a table of several places that does not say which."""
    roles = (header.setting.format(role) for role in ("place", "lon", "x"))
    return header.missing("place or position", " or ".join(roles))


def _some(ids: list[str]) -> str:
    return printable(", ".join(map(repr, ids[:3])), limit=80)


def _warn_of_mismatch(table: Table, places: Sites, sought: list[str], found: int) -> None:
    if found < len(sought) / 2:
        table.note(
            f"only {found:,} of its {len(sought):,} place ids are in {places.name}, whose ids are "
            f"such as {_some(places.ids)}; check that the two files belong together"
        )
    if all(each.isascii() and each.isdigit() and len(each) < 19 for each in sought):
        for shift, word in ((1, "higher"), (-1, "lower")):
            if found and all(places.index_of(str(int(each) + shift)) >= 0 for each in sought):
                table.note(
                    f"all its place ids would be in {places.name} if they were one {word}; "
                    "if the files count from different numbers, every place is wrong"
                )
