"""Wind over time, from Open-Meteo's CSV."""

import math
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from skylease_data.text import read_text


@dataclass(frozen=True)
class WindTable:
    """Each row is a time from the run's start, and the air's velocity east and north."""

    rows: list[tuple[float, float, float]]
    height_m: float
    notes: list[str]


def read_wind(path: str | Path, *, start: datetime | None, duration_s: float) -> WindTable:
    """The wind from `start` on."""
    rows: list[tuple[float, float, float]] = []
    for line in read_text(Path(path)).splitlines()[4:]:
        time, speed, direction = line.split(",")[:3]
        start = start or datetime.fromisoformat(time)
        from_s = (datetime.fromisoformat(time) - start.replace(tzinfo=None)).total_seconds()
        size, angle = float(speed) / 3.6, math.radians(float(direction))
        rows = rows if from_s > 0 else []
        rows.append((max(from_s, 0.0), -size * math.sin(angle), -size * math.cos(angle)))
    return WindTable(rows, 10.0, [])
