"""Adds cells on wheels to a run's sites, and leaves its traffic as it was.

The sites are laid out as if there were none. Each cell that one cuts is then divided, so that every
record goes to the nearest site. No record is added, lost or moved.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from skylease_data.text import printable
from skylease_models.base.arrays import Floats, Ints
from skylease_models.geometry.cells import Cells, nearest_part
from skylease_models.traffic.crowd_load import steady_steps
from skylease_models.traffic.crowds import Portion
from skylease_models.traffic.source import Observed, Source, Traffic
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.schema import Scenario
from skylease_orchestrator.world.generated import GeneratedTraffic
from skylease_orchestrator.world.streams import Purpose, seed_for
from skylease_protocol.world import History

if TYPE_CHECKING:
    from skylease_data.dataset import Dataset


class SiteLayout:
    """The `fixed` sites, and after them the enabled cells on wheels."""

    def __init__(self, scenario: Scenario, fixed: "Dataset | GeneratedTraffic") -> None:
        self.fixed, self._seed = fixed, scenario.seed
        self.origin, self.start = fixed.origin, fixed.start
        self._rows = [row for row, keys in enumerate(scenario.cells_on_wheels) if keys.enabled]
        wheels = [scenario.cells_on_wheels[row] for row in self._rows]
        places_m = [
            keys.place_m(fixed.origin or scenario.origin, f"cells_on_wheels.{row}")
            for row, keys in zip(self._rows, wheels, strict=True)
        ]
        self.ids = [*fixed.ids, *(keys.name for keys in wheels)]
        self.wheels = range(len(fixed.ids), len(self.ids))
        self.positions_m: Floats = np.vstack([fixed.positions_m, *places_m])
        own_bps = [keys.capacity_bps or math.nan for keys in wheels]
        self.capacities_bps: Floats = np.append(fixed.capacities_bps, own_bps)
        self.fixed_peak_bps = fixed.peak_bps
        """The fixed sites' highest loads, were there no cell on wheels."""
        self.taken: dict[int, dict[int, Source]] = {wheel: {} for wheel in self.wheels}
        """For each cell on wheels, what it takes from each fixed site."""
        self._kept: dict[int, Source] = {}
        for site in np.flatnonzero(self.fixed_peak_bps).tolist() if wheels else ():
            self._divide(site)
        self.peak_bps: Floats = np.append(self.fixed_peak_bps, np.zeros(len(wheels)))
        for station in (*self._kept, *self.wheels):
            self.peak_bps[station] = Traffic(self.source(station)).peak_bps

    def source(self, station: int) -> Source:
        if station in self.wheels:
            return self._wheel_sources[station]
        return self._kept.get(station) or self.fixed.source(station)

    def history(self, station: int) -> History | None:
        """A divided cell's past load is shared out as its traffic in the run is."""
        if isinstance(fixed := self.fixed, GeneratedTraffic):
            return None
        pieces = self.taken.get(station, {station: self._kept.get(station)})
        pasts = [
            (fixed.history(site), _bits(piece) / _bits(fixed.source(site)) if piece else 1.0)
            for site, piece in pieces.items()
        ]
        if not pasts:
            return None
        # The largest contribution gives the steps and the gaps.
        pasts.sort(key=lambda past: -past[1] * np.nansum(past[0].rates_bps) * past[0].step_s)
        (main, share), *others = pasts
        rates_bps = share * main.rates_bps
        ago_s = main.step_s * (np.arange(len(rates_bps))[::-1] + 0.5)
        for other, share in others:
            newest_first = np.append(np.nan_to_num(other.rates_bps[::-1]), 0.0)
            rates_bps += share * newest_first.take((ago_s // other.step_s).astype(int), mode="clip")
        known = tuple(None if math.isnan(rate) else rate for rate in rates_bps.tolist())
        return History(step_s=main.step_s, rates_bps=known) if any(known) else None

    @property
    def notes(self) -> list[str]:
        return [*self.fixed.notes, *self._idle_wheels()]

    def _idle_wheels(self) -> Iterator[str]:
        for wheel in (wheel for wheel in self.wheels if not self.peak_bps[wheel]):
            first = int((self.positions_m == self.positions_m[wheel]).all(axis=1).argmax())
            why = "it is not the nearest site to any crowd"
            if first != wheel:
                why = f"it stands exactly on {self._shown(first)}, which keeps the whole cell"
            yield f"The cell on wheels {self._shown(wheel)} takes no traffic: {why}."

    def _shown(self, station: int) -> str:
        return printable(repr(self.ids[station]), 60)

    def _divide(self, site: int) -> None:
        away_m = np.hypot(*(self.positions_m[self.wheels.start :] - self.positions_m[site]).T)
        near = [self.wheels[n] for n in np.flatnonzero(away_m <= 2 * self.fixed.cells.radius_m)]
        if not near:
            return
        whole = self.fixed.source(site)
        kept, *taken = _pieces(whole, self.positions_m[[site, *near]])
        for wheel, piece in zip(near, taken, strict=True):
            if piece.cell or piece.observed:
                self.taken[wheel][site], self._kept[site] = piece, kept

    @cached_property
    def _wheel_sources(self) -> dict[int, Source]:
        # A cell ends where a neighbour's begins, even that of one which the data leaves out.
        around = self.fixed.cells
        wheels_m = self.positions_m[self.wheels.start :]
        cells = Cells(np.vstack([around.positions_m, wheels_m]), around.radius_m)
        sources = {}
        for number, (wheel, row) in enumerate(zip(self.wheels, self._rows, strict=True)):
            pieces = self.taken[wheel].values()
            seen = [piece.observed for piece in pieces if piece.observed]
            sources[wheel] = Source(
                cells.polygon(len(around) + number),
                tuple(crowd for piece in pieces for crowd in piece.crowds),
                _merged(seen, f"cells_on_wheels.{row}") if seen else None,
                seed_for(self._seed, Purpose.CELL_ON_WHEELS, row),
            )
        return sources


def _pieces(whole: Source, sites_m: Floats) -> Iterator[Source]:
    """For each site, the part of a cell and of its traffic that is nearest to it."""
    seen, nearest = whole.observed, np.empty(0, dtype=np.intp)
    if seen:
        xy_m = np.column_stack([seen.x_m, seen.y_m])
        nearest = np.array([np.hypot(*(xy_m - site_m).T) for site_m in sites_m]).argmin(axis=0)
    for site in range(len(sites_m)):
        area, rows = nearest_part(whole.cell, sites_m, site), np.flatnonzero(nearest == site)
        crowds = tuple(
            replace(crowd, portion=Portion(area, whole.cell, whole.seed, index))
            for index, crowd in enumerate(whole.crowds if area else ())
        )
        observed = _selected(seen, rows) if seen and len(rows) else None
        yield Source(area, crowds, observed, whole.seed)


def _selected(seen: Observed, rows: Ints) -> Observed:
    """These records. Their users keep their ids, and are numbered anew."""
    columns = np.array([seen.time_s, seen.x_m, seen.y_m, seen.bits])[:, rows]
    time_s, x_m, y_m, bits = map(tuple, columns.tolist())
    chosen = replace(seen, time_s=time_s, x_m=x_m, y_m=y_m, bits=bits)
    if seen.user is None or seen.user_ids is None:
        return chosen
    numbers: dict[str, int] = {}
    user = tuple(numbers.setdefault(seen.user_ids[seen.user[row]], len(numbers)) for row in rows)
    return replace(chosen, user=user, user_ids=tuple(numbers))


def _merged(pieces: Sequence[Observed], key: str) -> Observed:
    from skylease_data.dataset import MAX_OBSERVED  # It brings in pandas.

    if (count := sum(len(piece.bits) for piece in pieces)) > MAX_OBSERVED:
        raise InputError(
            f"{key}: its cell has {count:,} records, and the limit is {MAX_OBSERVED:,}; "
            "choose a shorter time"
        )
    columns = np.hstack([[each.time_s, each.x_m, each.y_m, each.bits] for each in pieces])
    time_s, x_m, y_m, bits = map(tuple, columns.tolist())
    merged = replace(pieces[0], time_s=time_s, x_m=x_m, y_m=y_m, bits=bits)
    if ids := [each.user_ids[n] for each in pieces if each.user_ids for n in each.user or ()]:
        merged = replace(merged, user=tuple(range(count)), user_ids=tuple(ids))
    return _selected(merged, columns[0].argsort(kind="stable"))


def _bits(source: Source) -> float:
    """Its nominal traffic in the whole run."""
    steps = (step for crowd in source.crowds for step in steady_steps(crowd, source.cell))
    return sum(step.bits for step in steps) + sum(source.observed.bits if source.observed else ())
