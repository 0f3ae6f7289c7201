"""Which stations a data set has, and which of them a scenario selects."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from skylease_data.errors import InputError
from skylease_data.lists.sites import SiteList, Sites
from skylease_data.notes import RoutineNote
from skylease_data.positions import Box, Plane, extent, inside
from skylease_data.rows import Rows
from skylease_data.settings import DataSettings, SiteColumns, Spelling
from skylease_data.tables.headers import BY_RENAMING
from skylease_models.base.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Stations:
    """A station list on its local plane. `origin` is that plane's (lon, lat), if it has one.

    `capacities_bps` is NaN for a station that the list gives no capacity.
    """

    ids: list[str]
    positions_m: Floats
    origin: tuple[float, float] | None
    problems: list[str]
    reading: list[str]
    capacities_bps: Floats

    @property
    def notes(self) -> list[str]:
        """The problems that the file had, and then what was taken from it."""
        return [*self.problems, *map(RoutineNote, self.reading)]


def load_stations(
    path: str | Path,
    *,
    region: Box | None = None,
    spelling: Spelling | None = None,
    columns: SiteColumns | None = None,
) -> Stations:
    """A station list alone. It can also be C2TM's zip, folder or topology.csv."""
    sites = SiteList(
        path,
        spelling or Spelling(),
        columns or SiteColumns(),
        setting=BY_RENAMING,
        reject_outliers=not region,
    ).sites()
    chosen = select(sites, region, None, "region")
    plane = Plane.around(sites.points[chosen], sites.degrees)
    positions_m = plane.to_metres(sites.points[chosen])
    return Stations(
        [sites.ids[i] for i in chosen],
        positions_m,
        plane.origin,
        sites.notes,
        sites.reading,
        sites.capacities_at(chosen),
    )


def stations_for(
    rows: Rows, settings: DataSettings, cell_radius_m: float, covered: Bools | None = None
) -> Sites:
    """The listed stations, or else the places, or else a grid over the `covered` records."""
    if settings.stations is None:
        covered = rows.table.usable() if covered is None else covered
        return rows.places or _grid(rows, covered, settings.region, cell_radius_m)
    listed = SiteList(
        settings.stations,
        settings,
        settings.station_columns,
        setting=rows.table.column_setting("station_columns"),
        reject_outliers=not settings.region,
    )
    if rows.places is not None and rows.places.name == listed.name:
        return rows.places
    sites = listed.sites(settings.station_ids or ())
    if sites.degrees != rows.degrees:
        units = ("metres", "degrees")
        raise InputError(
            f"{sites.name}: its positions are in {units[sites.degrees]}, "
            f"but the traffic's are in {units[rows.degrees]}"
        )
    return sites


def select(sites: Sites, region: Box | None, ids: tuple[str, ...] | None, setting: str) -> Ints:
    """The indices of the stations that are in the region and have one of the ids.

    `setting` is how the user sets the region.
    """
    chosen = np.arange(len(sites.ids))
    if ids is not None:
        if unknown := [each for each in ids if sites.index_of(each) < 0]:
            raise InputError(f"data.station_ids: {sites.name} has no station {unknown[0]!r}")
        chosen = np.unique([sites.index_of(each) for each in ids])
    if region is None:
        return chosen
    if not (within := inside(sites.points[chosen], region)).any():
        raise InputError(
            f"{setting}: it holds no station; those of {sites.name} "
            f"lie within {extent(sites.points[chosen])}"
        )
    return chosen[within]


def _grid(rows: Rows, covered: Bools, region: Box | None, cell_radius_m: float) -> Sites:
    """Stations on the widest square grid that leaves no record outside a cell."""
    points = rows.points[rows.point_of[covered]]
    if rows.tracks:
        plane = Plane.around(points, rows.degrees)
        points = np.vstack(
            [points, rows.tracks.on_the_way(covered, plane.to_metres, cell_radius_m / 4)]
        )
    if region is not None and inside(points, region).any():
        points = points[inside(points, region)]
    plane = Plane.around(points, rows.degrees)
    spacing_m = 1.4 * cell_radius_m
    nodes = np.unique(np.round(plane.to_metres(points) / spacing_m), axis=0)
    ids = [f"grid-{number}" for number in range(1, len(nodes) + 1)]
    note = (
        f"{rows.table.name}: with no station list, {len(ids):,} stations were put "
        f"on a {spacing_m:.0f} m grid wherever there are records"
    )
    return Sites("the grid", ids, plane.from_metres(nodes * spacing_m), rows.degrees, [note])
