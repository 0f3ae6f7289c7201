"""Whatever a file holds, the readers return a result or raise InputError."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from skylease_data.dataset import load_stations
from skylease_data.series import read_series
from skylease_data.surges import detect_surges
from skylease_orchestrator.errors import InputError

pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")

quick = settings(max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture])

TABLE = b"""\
time,id,lon,lat,bytes
2024-03-13 20:00,a,2.351,48.851,10
2024-03-13 20:00,b,2.352,48.852,2.5
2024-03-13 21:00,a,2.351,48.851,30
2024-03-13 21:00,b,2.352,48.852,40
"""
PREFIXES = [b"", b"\xff\xfe", b"\xef\xbb\xbf", b"\x1f\x8b\x08", b"PK\x03\x04", TABLE[:22], TABLE]
CELLS = [
    *["", " ", '"', "0", "-1", "1", "48.85", "1,5", "1e29", "1e400", "1e-320", "nan", "True", "٣"],
    *["9" * 30, "1710361800", "20240313", "2024-03-13", "2024-03-13T20:00:00.5+19:59", "1/2/03"],
    *["0001-01-01", "2190-01-01 24:00", "13 Mar 2024", "1 jan 99999", "12:00", "180", "-90"],
]


@st.composite
def damaged_tables(draw):
    data = bytearray(TABLE)
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        data[at : at + draw(st.integers(0, 8))] = draw(st.binary(max_size=4))
    return bytes(data)


@st.composite
def tables_of_odd_cells(draw):
    rows = [line.split(",") for line in TABLE.decode().splitlines()]
    for _ in range(draw(st.integers(1, 5))):
        first, column = draw(st.integers(1, 4)), draw(st.integers(0, 4))
        cell = draw(st.sampled_from(CELLS))
        for row in rows[first : first + draw(st.integers(1, 4))]:
            row[column] = cell
    return "\n".join(map(draw(st.sampled_from(",;\t")).join, rows)).encode()


any_file = st.one_of(
    st.builds(bytes.__add__, st.sampled_from(PREFIXES), st.binary(max_size=200)),
    damaged_tables(),
    tables_of_odd_cells(),
)


def test_the_undamaged_table_suits_every_reader(load, write):
    assert load(TABLE).ids == load_stations(write(TABLE)).ids == ["a", "b"]
    assert read_series(write(TABLE)).values.tolist() == [12.5, 70]


@quick
@given(content=any_file)
def test_any_traffic_table_gives_finite_loads_or_a_clear_error(load, content):
    with suppress(InputError):
        assert np.isfinite(load(content).peak_bps).all()


@quick
@given(content=any_file)
def test_any_station_list_gives_finite_positions_or_a_clear_error(write, content):
    with suppress(InputError):
        assert np.isfinite(load_stations(write(content)).positions_m).all()


@quick
@given(content=any_file)
def test_any_series_gives_positive_scores_or_a_clear_error(write, content):
    with suppress(InputError):
        assert all(surge.score > 0 for surge in detect_surges(read_series(write(content))).surges)
