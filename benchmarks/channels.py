"""Hires a second when 200 stations across a city overload at once: regional against single."""

from rigs.testbed import launched, wait
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.trace import queries
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.world.world import World
from skylease_protocol.messages.hiring import Request

SEEDS = 3
_OVERLOADED = 200
_CITY = {"city.stations": 4000, "city.stagger_s": 0, "duration_s": 900}
# Live, the clock runs at 1× so that a hire a second is one a wall second. A shorter τ over as many
# records spares the wait.
_LIVE = {"speed": 1, "contract.learning_s": 10, "city.records_per_s": 36}

_SIMULATED, _REAL = "simulated, regional ÷ single", "live, regional ÷ single"
TARGETS = {_SIMULATED: "at least 20", _REAL: "at least 20"}


def measure() -> dict[str, list[float]]:
    channels = "regional", "single"
    simulated = [[_simulated(channel, seed) for channel in channels] for seed in range(SEEDS)]
    regional, single = map(_live, channels)
    return {
        _SIMULATED: [a / b for a, b in simulated],
        _REAL: [regional / single],
        "live, single, hires a second": [single],
    }


def _simulated(channel: str, seed: int) -> float:
    world = World(load_scenario("city", _CITY | {"channel": channel, "seed": seed}))
    with Simulator(world).run() as trace:
        return _hires_a_second(trace)


def _live(channel: str) -> float:
    with launched("city", _CITY | _LIVE | {"channel": channel}, processes=8) as (launcher, trace):
        wait(launcher, lambda: len(queries.senders_of(trace, "release")) == _OVERLOADED)
        return _hires_a_second(trace)


def _hires_a_second(trace: Trace) -> float:
    """Over each station's first turn, from the first `acquire` to the last hire."""
    first_token: dict[str, int] = {}
    hired_s = []
    for entry, request in list(trace.bodies(Request)):
        if first_token.setdefault(entry.message.sender, request.token) == request.token:
            confirms = trace.entries("confirm", round=entry.message.round, limit=1)
            hired_s += [confirm.time_s for confirm in confirms]
    [began] = trace.entries("acquire", limit=1)
    return len(hired_s) / (max(hired_s) - began.time_s)
