"""What depots and separation add to the processor time of a run, and how that grows with UAVs."""

import time
from pathlib import Path
from typing import Any

import skylease

_REPEATS = 5
_EXAMPLE = Path(__file__).parents[1] / "examples" / "depot.toml"

_Changes = dict[str, Any]


def _fleet(uavs: int, **changes: Any) -> _Changes:
    return {"fleet.uavs": uavs, "depots.0.chargers": uavs * 3 // 7} | changes


def _crowded(uavs: int) -> _Changes:
    """A station for every two UAVs, all overloaded at once, so that the whole fleet is aloft."""
    city = {"stations": uavs // 2, "spacing_m": 150, "overloaded": 1.0, "stagger_s": 0}
    paper = {"station.policy": "paper", "radio.preset": "paper", "channel": "single"}
    return _fleet(uavs, base="city", city=city, duration_s=3900, **paper)


_PAPER = {"station.policy": "paper", "radio.preset": "paper"}
_COMPARED: dict[str, tuple[_Changes, _Changes]] = {
    "the proactive station with a depot, time ÷ without": ({}, {"depots": []}),
    "the paper's station and radio with a depot, time ÷ without": (_PAPER, _PAPER | {"depots": []}),
    "140 UAVs, time ÷ that of 14": (_fleet(140, **_PAPER), _fleet(14, **_PAPER)),
    "140 UAVs and 70 overloaded stations, time ÷ that of 14 and 7": (_crowded(140), _crowded(14)),
}
TARGETS = dict(zip(_COMPARED, ["at most 1.5"] * 2 + ["at most 15"] * 2, strict=True))


def measure() -> dict[str, list[float]]:
    _seconds({})  # It pays for the imports.
    return {
        row: [_seconds(more) / _seconds(less) for _ in range(_REPEATS)]
        for row, (more, less) in _COMPARED.items()
    }


def _seconds(changes: _Changes) -> float:
    began_s = time.process_time()
    with skylease.simulate(_EXAMPLE, changes=changes) as run:
        if not run.summary["relief"]:
            raise RuntimeError("no UAV relieved a station")
    return time.process_time() - began_s
