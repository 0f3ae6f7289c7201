"""From a request to the last reply, with a process for each UAV, beside two peers.

Ours is the real bus and real UAVs, validating and recording. A peer's UAV does one division.
"""

import statistics
import time
from collections.abc import Callable

from rigs import bare, mango_tcp, testbed

REPEATS, ROUNDS = 9, 30
_PAUSE_S = 0.02  # So that no round runs into the tail of the last.

TARGETS = {
    f"{uavs} UAVs, {row}": target
    for uavs in (20, 100)
    for row, target in (
        ("encrypted, time ÷ bare pyzmq", "at most 2.5"),
        ("no keys, time ÷ mango-agents", "under 1"),
    )
}


def measure() -> dict[str, list[float]]:
    rows, request = {}, testbed.REQUEST.model_dump(mode="json", exclude_none=True)
    for uavs in (20, 100):
        for keys, peer, name in ((True, bare, "bare pyzmq"), (False, mango_tcp, "mango-agents")):
            with peer.rounds(uavs, request) as theirs, testbed.rounds(uavs, keys) as ours:
                _median_ms(ours), _median_ms(theirs)
                times_ms = [(_median_ms(ours), _median_ms(theirs)) for _ in range(REPEATS)]
            case = f"{uavs} UAVs, {'encrypted' if keys else 'no keys'}"
            rows[f"{case}, time ÷ {name}"] = [a / b for a, b in times_ms]
            rows[f"{case}, {name} in ms"] = [b for _, b in times_ms]
    return rows


def _median_ms(one_round: Callable[[], None]) -> float:
    times_s = []
    for _ in range(ROUNDS):
        time.sleep(_PAUSE_S)
        began_s = time.perf_counter()
        one_round()
        times_s.append(time.perf_counter() - began_s)
    return 1000 * statistics.median(times_s)
