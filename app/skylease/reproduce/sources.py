"""What the experiments take from the paper's data set, and the generated stand-ins for it."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from skylease.reproduce import design
from skylease.reproduce.deployment import District
from skylease_data.c2tm import city_series, read_c2tm
from skylease_data.rows import open_table
from skylease_data.series import Series
from skylease_data.settings import Spelling
from skylease_data.stations import load_stations
from skylease_data.text import printable
from skylease_models.base.arrays import Floats
from skylease_orchestrator.errors import InputError

_HOUR_S = 3600.0
_WINDOWS_IN_AN_HOUR = _HOUR_S / design.LEARNING_S
_FEWEST_RECORDS, _MOST_RECORDS = 10, 3000


@dataclass(frozen=True, eq=False)
class PaperData:
    """`series_file` and `stations_file` name the data behind each half, or are None if generated.

    `packets` is the mean for one user in τ, for each station-hour, and `users` weights it.
    """

    series: Series
    packets: Floats
    users: Floats
    records_in_window: int = design.RECORDS_IN_WINDOW
    district: District | None = None
    series_file: str | None = None
    stations_file: str | None = None
    notes: tuple[str, ...] = ()


def generated_source(seed: int) -> PaperData:
    """Eight days of a city with a daily rhythm, one long surge and two spikes."""
    rng, hours = np.random.default_rng(seed), np.arange(8 * 24)
    volume = 1e11 * (1.3 - np.cos((hours - 4) * np.pi / 12)) * rng.lognormal(0, 0.04, len(hours))
    for day, length in zip(rng.permutation(8), (5, 1, 1), strict=False):
        volume[24 * day + rng.integers(10, 19) :][:length] *= rng.uniform(1.4, 1.7)
    series = Series(hours.astype(float) * _HOUR_S, volume, _HOUR_S, label="bytes")
    return PaperData(series, rng.lognormal(1, 1, 10_000), np.ones(10_000))


def read_source(path: Path, seed: int) -> PaperData:
    """C2TM's zip or folder. A table of the city's hourly totals gives the series alone."""
    series, name = city_series(path), printable(path.resolve().name, 40)
    hours = design.PAPER_HOURS
    if series.step_s != _HOUR_S or len(series.values) < hours.stop:
        raise InputError(
            f"--data: {path} has {len(series.values):,} steps of {series.step_s:g} s, "
            f"and the paper studies hours {hours[0]} to {hours[-1]} of an hourly table"
        )
    source = replace(generated_source(seed), series=series, series_file=name, notes=series.notes)
    if open_table(path, Spelling(), {}, "--data").header.find("place") is None:
        note = f"{name} has no stations, so only the wavelet figure uses it"
        return replace(source, notes=(*source.notes, note))

    frame = read_c2tm(path)
    start_s, time_s = series.time_s[hours.start], frame["time"].dt.as_unit("s").astype("int64")
    studied = frame[(start_s <= time_s) & (time_s < start_s + len(hours) * _HOUR_S)]
    loads = studied.groupby("bs", observed=True)["bytes"].sum().to_dict()
    district = _district(path, {str(station): load for station, load in loads.items()})
    records = round(studied["packets"].mean() / _WINDOWS_IN_AN_HOUR)
    active = frame[frame["users"] > 0]
    return replace(
        source,
        packets=(active["packets"] / active["users"]).to_numpy() / _WINDOWS_IN_AN_HOUR,
        users=active["users"].to_numpy(),
        records_in_window=min(max(records, _FEWEST_RECORDS), _MOST_RECORDS),
        district=district,
        stations_file=name,
    )


def _district(path: Path, loads: dict[str, float]) -> District:
    """The square around the busiest station. The busiest few in it keep their relative loads."""
    stations = load_stations(path.parent if path.suffix.lower() == ".csv" else path)
    positions_m, site_of = np.unique(stations.positions_m, axis=0, return_inverse=True)
    load = np.bincount(site_of.ravel(), [loads.get(each, 0.0) for each in stations.ids])
    if not load.any():
        raise InputError(f"--data: no station of {path} has traffic in the paper's hours")
    positions_m -= positions_m[load.argmax()]
    near = np.flatnonzero((np.abs(positions_m) <= design.SIDE_M / 2).all(axis=1))
    near = near[np.argsort(-load[near], kind="stable")]
    busiest = load[near[: design.OVERLOADED]]
    busiest = busiest[busiest > 0]
    return District(positions_m[near].tolist(), (busiest / busiest.mean()).tolist())
