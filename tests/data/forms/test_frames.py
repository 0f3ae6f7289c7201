"""Parquet files, and pandas tables from Python."""

import sys

import pandas as pd
import pytest

import skylease
from skylease_data.errors import InputError
from skylease_data.series import read_series

LOADS = pd.Series(
    [10.0, 30.0], pd.date_range("2025-05-13", periods=2, freq="h", tz="Asia/Tokyo"), name="mbps"
)


def test_a_scenario_takes_a_pandas_table_and_its_run_opens_without_it(tmp_path):
    scenario = {"data": {"traffic": LOADS, "hours": 0.1}, "station": {"capacity_bps": 1e9}}
    skylease.simulate(scenario, out=tmp_path / "run")
    run = skylease.open_run(tmp_path / "run")
    assert run.summary["offered_bits"] == pytest.approx(10e6 * 360, rel=0.1)
    assert "from 2025-05-13T00:00:00+09:00" in " ".join(run.summary["notes"])


def test_parquet_without_its_extra_names_the_extra(tmp_path, monkeypatch):
    LOADS.to_frame().to_parquet(tmp_path / "loads.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"skylease\[parquet\]"):
        read_series(tmp_path / "loads.parquet")


def test_damaged_parquet_says_so(write):
    with pytest.raises(InputError, match="a damaged Parquet file"):
        read_series(write(b"PAR1 and no more"))
