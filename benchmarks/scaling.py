"""`skylease simulate` as the city or the duration grows tenfold, on one core."""

import io
import tempfile
import time
from contextlib import redirect_stdout

from skylease.cli import main

REPEATS = 3
_STATIONS, _DURATION_S = 400, 3900

_LARGER = "ten times the stations and UAVs, time ÷ the smaller run's"
_LONGER = "ten times the duration, time ÷ the shorter run's"
TARGETS = {_LARGER: "at most 12", _LONGER: "at most 12"}


def measure() -> dict[str, list[float]]:
    """In this process and after a warm-up, since the time to start would flatter the ratios."""
    _seconds(_STATIONS // 10, _DURATION_S)
    rows: dict[str, list[float]] = {_LARGER: [], _LONGER: []}
    for _ in range(REPEATS):
        before_s = _seconds(_STATIONS, _DURATION_S)
        larger_s = _seconds(10 * _STATIONS, _DURATION_S)
        between_s = _seconds(_STATIONS, _DURATION_S)
        longer_s = _seconds(_STATIONS, 10 * _DURATION_S)
        small_s = (before_s + between_s) / 2
        rows[_LARGER].append(larger_s / small_s)
        rows[_LONGER].append(longer_s / small_s)
    return rows


def _seconds(stations: int, duration_s: float) -> float:
    settings = f"--set=city.stations={stations}", f"--set=duration_s={duration_s}"
    with tempfile.TemporaryDirectory() as scratch, redirect_stdout(io.StringIO()):
        began_s = time.perf_counter()
        if main(["simulate", "city", "--jobs=1", f"--out={scratch}", *settings]):
            raise RuntimeError("the simulation failed")
        return time.perf_counter() - began_s
