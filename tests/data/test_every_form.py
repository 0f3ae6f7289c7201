"""A random table, written in every form, reads back as the same traffic and the same history."""

import io
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from skylease_data.dataset import load_dataset
from skylease_data.positions import Plane
from skylease_data.series import read_series
from skylease_data.settings import DataSettings, Spelling
from support.tables import delimited, squares, workbook

UNITS = {"bytes": 8, "kB": 8e3, "MB": 8e6, "Gbyte": 8e9, "Mbit": 1e6, "MiB": 8 * 2**20}
DATES = [
    "%Y-%m-%d %H:%M:%S",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d-%b-%Y %H:%M",
    "%Y.%m.%d %H:%M",
]
PAST_STEPS = 3


@dataclass
class Drawn:
    """`amounts[step, place]` is in `unit`. The rest of the draw is how people save it."""

    rng: np.random.Generator
    times: list[datetime]
    ids: list[int]
    points: np.ndarray
    amounts: np.ndarray
    unit: str

    @classmethod
    def of(cls, seed):
        rng = np.random.default_rng(seed)
        steps, places = rng.integers(6, 40), rng.integers(2, 8)
        first = datetime(2021, rng.integers(1, 13), rng.integers(13, 26), rng.integers(24))
        step = timedelta(minutes=int(rng.choice([10, 15, 60])))
        return cls(
            rng,
            [first + step * number for number in range(steps)],
            (rng.permutation(places) + rng.choice([1, 4000])).tolist(),
            (rng.uniform(-60, 60, 2) + rng.uniform(0, 0.1, (places, 2))).round(6),
            (rng.lognormal(3, 2, (steps, places)) + 0.01).round(2),
            str(rng.choice(list(UNITS))),
        )

    @property
    def header(self):
        return ["Start Time", "Cell ID", f"DL Volume ({self.unit})"]

    def long(self):
        rows = [
            [time, place, amount]
            for time, amounts in zip(self.times, self.amounts.tolist(), strict=True)
            for place, amount in zip(self.ids, amounts, strict=True)
        ]
        return [rows[index] for index in self.rng.permutation(len(rows))]

    def wide(self):
        return [[time, *row] for time, row in zip(self.times, self.amounts.tolist(), strict=True)]

    def frame(self):
        return pd.DataFrame(self.long(), columns=self.header)

    def places(self):
        return [
            [place, *point] for place, point in zip(self.ids, self.points.tolist(), strict=True)
        ]

    def untidy(self, header, rows):
        """Another letter case, dates as text, empty rows and a title, each by chance."""
        rng, spelling = self.rng, self.rng.choice(DATES)
        case = rng.choice([str, str.lower, str.upper]) if self.unit != "MiB" else str
        if rng.random() < 0.7:
            rows = [[c.strftime(spelling) if type(c) is datetime else c for c in r] for r in rows]
        for _ in range(rng.integers(3)):
            rows.insert(rng.integers(1, len(rows)), [])
        title = [["Performance report"], ["Saved 2021-12-31 09:00"], []] * (rng.random() < 0.5)
        return [*title, *([list(map(case, header))] if header else []), *rows]

    def text(self, header, rows):
        return delimited(self.untidy(header, rows), self.rng.choice(list(",;\t|")))


def parquet(frame):
    data = io.BytesIO()
    frame.to_parquet(data)
    return data.getvalue()


def as_text(rows):
    return [[time, place, str(amount)] for time, place, amount in rows]


# Each gives the file, or the pandas table, and the settings that its form cannot do without.
TRAFFIC = {
    "long": lambda t: (t.text(t.header, t.long()), {}),
    "wide": lambda t: (t.text(["time", *(f"cell_{i} ({t.unit})" for i in t.ids)], t.wide()), {}),
    "wide with bare ids": lambda t: (t.text(["", *map(str, t.ids)], t.wide()), {"unit": t.unit}),
    "no header": lambda t: (t.text([], t.long()), {"unit": t.unit, "numbered": True}),
    "workbook": lambda t: (workbook(KPI=t.untidy(t.header, as_text(t.long()))), {}),
    "workbook in two sheets": lambda t: (
        workbook(One=[t.header, *(rows := t.long())[:7]], Two=[t.header, *rows[7:]]),
        {},
    ),
    "wide workbook": lambda t: (workbook(S=[[None, *t.ids], *t.wide()]), {"unit": t.unit}),
    "parquet": lambda t: (parquet(t.frame().set_index("Start Time")), {}),
    "pandas": lambda t: (t.frame(), {}),
    "wide pandas": lambda t: (pd.DataFrame(t.amounts, t.times, t.ids), {"unit": t.unit}),
}
PLACES = {
    "odd id": lambda t: (t.text(["merged_mast_id", "lng", "lat"], t.places()), {}),
    "pandas index": lambda t: (t.text(["", "lon", "lat"], t.places()), {}),
    "no header": lambda t: (t.text([], t.places()), {"id": 1, "lon": 2, "lat": 3}),
    "GeoJSON": lambda t: (squares(({"cellId": i}, *point) for i, *point in t.places()), {}),
    "workbook": lambda t: (workbook(S=t.untidy(["Cell", "Longitude", "Latitude"], t.places())), {}),
    "parquet": lambda t: (parquet(pd.DataFrame(t.points, t.ids, ["lon", "lat"])), {}),
    "pandas": lambda t: (pd.DataFrame(t.places(), columns=["site", "lon", "lat"]), {}),
}
SEEDS = [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 12))]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("form", TRAFFIC)
def test_every_form_gives_the_traffic_that_was_written(write, form, seed):
    number = list(TRAFFIC).index(form)
    table = Drawn.of([seed, number])
    traffic, keys = TRAFFIC[form](table)
    places, place_columns = list(PLACES.values())[(seed + number) % len(PLACES)](table)
    traffic, places = (
        each if isinstance(each, pd.DataFrame) else write(each, name)
        for each, name in ((traffic, "traffic"), (places, "places"))
    )
    numbered, step_s = keys.pop("numbered", False), (table.times[1] - table.times[0]).seconds
    amount = "bits" if table.unit == "Mbit" else "bytes"
    settings = DataSettings(
        traffic=traffic,
        places=places,
        columns={"place": 2, amount: 3} if numbered else {},
        place_columns=place_columns,
        start=table.times[PAST_STEPS],
        hours=48,
        **keys,
    )
    dataset = load_dataset(settings, cell_radius_m=500, seed=0, history=True)

    assert (dataset.ids, dataset.problems) == (list(map(str, table.ids)), [])
    points = Plane(dataset.origin).from_metres(dataset.positions_m)
    np.testing.assert_allclose(points, table.points, atol=1e-7)
    for station, rates_bps in enumerate(table.amounts.T * UNITS[table.unit] / step_s):
        [crowd] = dataset.source(station).crowds
        read = [*dataset.history(station).rates_bps, *(step.rate_bps for step in crowd.steps)]
        np.testing.assert_allclose(read, rates_bps)
    series = read_series(traffic, value="3" if numbered else None, spelling=Spelling(**keys))
    np.testing.assert_allclose(series.values, table.amounts.sum(axis=1))
    assert series.time_s.tolist() == [time.replace(tzinfo=UTC).timestamp() for time in table.times]


@pytest.mark.parametrize("seed", SEEDS)
def test_sessions_and_one_station_s_counts_are_the_same_traffic(load, seed):
    table = Drawn.of(seed)
    counts = table.rng.integers(1, 9, len(table.times))
    hours = [table.times[0] + timedelta(hours=number) for number in range(len(counts))]
    sessions = [
        [hour + timedelta(minutes=int(table.rng.integers(60))), 7000 + user]
        for hour, count in zip(hours, counts, strict=True)
        for user in range(count)
    ]
    totals = [list(row) for row in zip(hours, counts, strict=True)]
    for text in (table.text(["time", "user_id"], sessions), table.text(["time", "users"], totals)):
        dataset = load(text, start=hours[PAST_STEPS], hours=48, user_rate_bps=1, history=True)
        [crowd] = dataset.source(0).crowds
        read = [*dataset.history(0).rates_bps, *(step.rate_bps for step in crowd.steps)]
        np.testing.assert_allclose(read, counts)
