"""Generated files in the shape of Telecom Italia's Milan data set."""

import numpy as np
import pandas as pd
import pytest

from skylease_data.dataset import load_dataset
from skylease_data.series import read_series
from skylease_data.settings import DataSettings
from skylease_data.tables import columns
from support.milan import CORNER, SQUARE, write_day, write_grid


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("milan")


@pytest.fixture(scope="module", autouse=True)
def internet(folder):
    write_grid(folder / "grid.geojson", 9, side=3)
    return write_day(folder / "day.txt", 6)


def load(folder, **keys):
    settings = DataSettings(traffic=folder / "day.txt", places=folder / "grid.geojson", **keys)
    return load_dataset(settings, cell_radius_m=500, seed=0, history=True)


@pytest.mark.parametrize("long_table_lines", [0, 10**6], ids=["long", "short"])
def test_a_square_gets_the_sum_of_its_countries(folder, internet, monkeypatch, long_table_lines):
    monkeypatch.setattr(columns, "LONG_TABLE_LINES", long_table_lines)
    dataset = load(folder, station_ids=[5], start="2013-11-01 12:00", hours=12, user_rate_bps=1)
    [crowd] = dataset.source(0).crowds
    read = [*dataset.history(0).rates_bps, *(step.rate_bps for step in crowd.steps)]
    np.testing.assert_allclose(read, internet[4])
    assert (dataset.start, dataset.problems) == ("2013-11-01T12:00:00+01:00", [])
    assert dataset.origin == pytest.approx(np.add(CORNER, np.multiply(1.5, SQUARE)), abs=1e-6)


def test_a_region_selects_squares_and_a_unit_gives_the_activity_a_size(folder, internet):
    dataset = load(folder, region=(9.0145, 45.35, 9.1, 45.3609), hours=24, unit="MB")
    assert dataset.ids == ["2", "3", "5", "6"]
    assert dataset.peak_bps == pytest.approx(internet[[1, 2, 4, 5]].max(axis=1) * 8e6 / 600)


def test_another_activity_is_named_by_its_number(folder):
    frame = pd.read_csv(folder / "day.txt", sep="\t", names=range(1, 9))
    series = read_series(folder / "day.txt", time="2", value="4")
    np.testing.assert_allclose(series.values, frame.groupby(2)[4].sum())


def test_a_copy_with_a_header_and_commas_reads_the_same(folder, internet, write):
    names = [
        "CellID",
        "datetime",
        "countrycode",
        "smsin",
        "smsout",
        "callin",
        "callout",
        "internet",
    ]
    frame = pd.read_csv(folder / "day.txt", sep="\t", names=names)
    series = read_series(write(frame.to_csv(index=False)))
    np.testing.assert_allclose(series.values, internet.sum(axis=0))
    assert series.notes == ()
