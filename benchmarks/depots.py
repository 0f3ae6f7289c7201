"""What depots and separation add to the processor time of a run, and how that grows with UAVs."""

import time
from pathlib import Path
from typing import Any

import skylease

_REPEATS = 5
_SEEDS_IN_A_REPEAT = 4  # One run is too short to time, and the same again would reuse its routes.
_EXAMPLE = Path(__file__).parents[1] / "examples" / "depot.toml"

_Changes = dict[str, Any]


def _fleet(uavs: int, **changes: Any) -> _Changes:
    return {"fleet.uavs": uavs, "depots.0.chargers": uavs * 3 // 7} | changes


def _crowded(uavs: int, **changes: Any) -> _Changes:
    """A station for every two UAVs, all overloaded at once, so that the whole fleet is aloft."""
    city = {"stations": uavs // 2, "spacing_m": 150, "overloaded": 1.0, "stagger_s": 0}
    paper = {"station.policy": "paper", "radio.preset": "paper", "channel": "single"}
    return _fleet(uavs, base="city", city=city, duration_s=1800, **paper) | changes


_PAPER = {"station.policy": "paper", "radio.preset": "paper"}
_COMPARED: dict[str, tuple[_Changes, _Changes]] = {
    "the proactive station with a depot, time ÷ without": ({}, {"depots": []}),
    "the paper's station and radio with a depot, time ÷ without": (_PAPER, _PAPER | {"depots": []}),
    "140 UAVs, time ÷ that of 14": (_fleet(140, **_PAPER), _fleet(14, **_PAPER)),
    "140 UAVs and 70 overloaded stations, time ÷ that of 14 and 7": (_crowded(140), _crowded(14)),
    "the same with no depot": (_crowded(140, depots=[]), _crowded(14, depots=[])),
}
TARGETS = dict(zip(_COMPARED, ["at most 1.5", "at most 1.5", "at most 15"], strict=False))


def measure() -> dict[str, list[float]]:
    _seconds(_PAPER, _REPEATS)  # It pays for the imports.
    return {
        row: [_seconds(more, repeat) / _seconds(less, repeat) for repeat in range(_REPEATS)]
        for row, (more, less) in _COMPARED.items()
    }


def _seconds(changes: _Changes, repeat: int) -> float:
    began_s = time.process_time()
    for seed in range(repeat * _SEEDS_IN_A_REPEAT, (repeat + 1) * _SEEDS_IN_A_REPEAT):
        with skylease.simulate(_EXAMPLE, seed=seed, changes=changes) as run:
            if not run.summary["relief"]:
                raise RuntimeError("no UAV relieved a station")
    return time.process_time() - began_s
