"""A scenario's `[data]` table. It imports pydantic alone, so any process can check one."""

import os
import re
from datetime import date, timedelta, timezone, tzinfo
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)

from skylease_data.frames import InlineTable, is_frame
from skylease_data.units import unit_named

DateOrder = Literal["dmy", "mdy", "ymd"]
TimeUnit = Literal["s", "ms", "us", "ns", "min", "h", "excel"]

AMOUNTS = ("bytes", "bits", "rate", "users")
SURGE = re.compile(r"surge(?::([1-9]\d{0,5}))?", re.IGNORECASE)


def zone_named(name: str) -> tzinfo:
    """The zone for an IANA name such as "Asia/Shanghai", or an offset such as "+08:00"."""
    if offset := re.fullmatch(r"(?:UTC)?([+-])([01]?\d)(?::?([0-5]\d))?", name):
        shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(shift if offset[1] == "+" else -shift)
    try:
        return ZoneInfo("UTC" if name.upper() == "UTC" else name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a zone such as 'Asia/Shanghai' or '+08:00'") from None


def _path_or_table(value: Any, as_path: ValidatorFunctionWrapHandler) -> Any:
    if is_frame(value):
        return InlineTable.of(value)
    if isinstance(value, InlineTable):
        return value
    return as_path(os.fspath(value) if isinstance(value, os.PathLike) else value)


_Source = Annotated[str, Field(min_length=1), WrapValidator(_path_or_table)]
_Name = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]


def _unless_set(description: str, **constraints: Any) -> Any:
    """A key that is left out of a dump while it is None, so that older sweeps still resume."""
    return Field(None, description=description, exclude_if=lambda v: v is None, **constraints)


class _Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class _PositionNames(_Settings):
    lon: _Name | None = Field(None, description="Column of longitudes, in degrees (WGS 84)")
    lat: _Name | None = Field(None, description="Column of latitudes, in degrees (WGS 84)")
    x: _Name | None = Field(None, description="Column of distances east, in metres")
    y: _Name | None = Field(None, description="Column of distances north, in metres")

    @model_validator(mode="after")
    def _one_kind_of_position(self) -> Self:
        if (self.lon or self.lat) and (self.x or self.y):
            raise ValueError("name lon and lat, or x and y, but not both")
        return self


class SiteColumns(_PositionNames):
    """The columns of a list of places or stations, where their names are not the usual ones."""

    id: _Name | None = Field(None, description="Column of ids")
    sheet: _Name | None = Field(None, description="Sheet that holds the list, in a workbook")
    capacity: _Name | None = _unless_set("Column of each station's capacity, a data rate")


class Columns(_PositionNames):
    """The columns of a traffic table, where their names are not the usual ones."""

    time: _Name | None = Field(
        None, description="Column of times: the start of each row's interval"
    )
    date: _Name | None = Field(None, description="Column of dates, if `time` is a time of day")
    place: _Name | None = Field(None, description="Column of place ids")
    bytes: _Name | None = Field(None, description="Column of amounts, in bytes")
    bits: _Name | None = Field(None, description="Column of amounts, in bits")
    rate: _Name | None = Field(None, description="Column of amounts, in bits a second")
    users: _Name | None = Field(None, description="Column of amounts, in users")
    packets: _Name | None = Field(None, description="Column of the number of transmissions")
    user_id: _Name | None = _unless_set("Column of users' ids")


class Spelling(_Settings):
    """How files write their text, numbers and times. Each is detected unless it is ambiguous."""

    encoding: str | None = Field(
        None, description="Code page of files with no byte-order mark, such as 'gbk'"
    )
    decimal: Literal[".", ","] | None = Field(None, description="Decimal mark")
    date_order: DateOrder | None = Field(
        None, description="Order of day, month and year in dates such as 01/02/2024"
    )
    time_zone: str | None = Field(
        None, description="Zone of the times, such as 'Asia/Shanghai' or '+08:00'"
    )
    time_unit: TimeUnit | None = Field(
        None, description="Unit of times that are plain numbers; 'excel' is a spreadsheet's days"
    )
    repeats: Literal["drop", "keep"] = Field(
        "drop", description="What to do with a row that equals an earlier one in every column"
    )
    xy: Literal["degrees", "metres"] | None = Field(
        None, description="Unit of positions in columns named x and y"
    )
    sheet: _Name | None = Field(None, description="Sheet that holds the traffic, in a workbook")
    unit: str | None = Field(None, description="Unit of the amounts, such as 'MB' or 'kbps'")
    wide: bool = Field(False, description="Whether each column of numbers is one place's traffic")
    count: bool = Field(False, description="Whether each row is a session, and counts as one user")

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, name: str | None) -> str | None:
        if name is not None:
            unit_named(name)
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not a text encoding such as 'cp1251'") from None
        return name

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            zone_named(name)
        return name


class DataSettings(Spelling):
    """Which real traffic a scenario uses, and how it becomes records."""

    traffic: _Source = Field(
        description="Path of the traffic table, or of a zip or folder of GPX or C2TM"
    )
    places: _Source | None = Field(None, description="Path of the list that locates the place ids")
    stations: _Source | None = Field(
        None, description="Path of the station list; default: the places"
    )
    columns: Columns = Field(Columns(), description="Column names in the traffic table")
    place_columns: SiteColumns = Field(SiteColumns(), description="Column names in `places`")
    station_columns: SiteColumns = Field(SiteColumns(), description="Column names in `stations`")

    start: str | None = Field(
        None,
        description="A time, 'surge' for the strongest surge or 'surge:2' for the second; "
        "default: the table's first time",
    )
    hours: float = Field(1.0, gt=0, le=8784, description="Length of the run, in hours")
    region: tuple[float, float, float, float] | None = Field(
        None,
        description="Keep the stations within [west, south, east, north], "
        "in degrees or metres as their file has them",
    )
    station_ids: tuple[str, ...] | None = Field(
        None, min_length=1, description="Keep the stations with these ids"
    )

    scale: float = Field(1.0, gt=0, le=1e15, description="Factor on every amount (no unit)")
    user_rate_bps: float = Field(
        60e3, gt=0, le=1e12, description="Rate of one counted user, in bits a second"
    )
    rows: Literal["records", "totals", "tracks"] | None = Field(
        None,
        description="Whether a row is one user's record, a place's total over an interval, "
        "or a fix along a person's track; default: detected",
    )
    interval_s: float | None = Field(
        None, ge=1e-3, le=1e8, description="Time that a row covers, in seconds; default: detected"
    )
    max_gap_s: float | None = _unless_set(
        "Longest gap in a track through which its person is present, in seconds; "
        "default: ten of their usual gaps, from 2 to 30 minutes",
        ge=1e-3,
        le=1e6,
    )
    records_per_s: float = Field(
        3.0, gt=0, le=1000, description="Most records generated for one place, a second"
    )
    crowd_spread_m: float = Field(
        40.0, gt=0, le=1e4, description="Spread of the crowd generated around a place, in metres"
    )
    crowd_clusters: int = Field(
        2, ge=1, le=20, description="Number of Gaussian clusters in a generated crowd"
    )
    size_cv: float = Field(
        1.0, ge=0, le=10, description="Coefficient of variation of generated records' sizes"
    )

    @field_validator("start", mode="before")
    @classmethod
    def _start_as_text(cls, start: object) -> object:
        if isinstance(start, date):
            return start.isoformat()
        if isinstance(start, str) and "surge" in start.lower() and not SURGE.fullmatch(start):
            raise ValueError("write 'surge' for the strongest surge, or 'surge:2' for the second")
        return str(start) if type(start) in (int, float) else start

    @field_validator("station_ids", mode="before")
    @classmethod
    def _ids_as_text(cls, ids: object) -> object:
        if isinstance(ids, list | tuple):
            return [str(each) if type(each) is int else each for each in ids]
        return ids

    @field_validator("region")
    @classmethod
    def _region_has_area(cls, box: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if box is not None and not (box[0] < box[2] and box[1] < box[3]):
            raise ValueError("expected [west, south, east, north], with west < east, south < north")
        return box
