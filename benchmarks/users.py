"""What it costs to ask for each user's rate in `stadium`."""

import time

import skylease

_REPEATS = 5
_ROW = "run.users, CPU time ÷ the run's"
TARGETS = {_ROW: "under 1"}


def measure() -> dict[str, list[float]]:
    _ratio()  # It pays for the imports.
    return {_ROW: [_ratio() for _ in range(_REPEATS)]}


def _ratio() -> float:
    """The run is timed from Python, with no start-up, no files and no summary."""
    began_s = time.process_time()
    with skylease.simulate("stadium") as run:
        ran_s = time.process_time()
        if run.users.empty:
            raise RuntimeError("the run has no users")
        return (time.process_time() - ran_s) / (ran_s - began_s)
