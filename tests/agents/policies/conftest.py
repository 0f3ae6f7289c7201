import pytest

import skylease

# One station, whose UAVs need up to 20 s to arrive for contracts of 300 s.
PLAZA = {
    "duration_s": 500,
    "contract": {"service_s": 300, "learning_s": 60},
    "station": {"policy": "proactive", "review_s": 10, "max_components": 2},
    "fleet": {"uavs": 6, "speed_mps": 20, "positions_m": [[x, 150] for x in range(-150, 151, 60)]},
    "sites": [{"name": "Plaza", "position_m": [0, 0]}],
}


@pytest.fixture(scope="session")
def plaza():
    """Simulates generated crowds, each given by its differences from a plain one."""

    def simulate(*crowds, **changes):
        plain = {"centre_m": [0, 0], "rate_bps": 550e6, "spread_m": 30, "records_per_s": 8}
        keys = {key.replace("__", "."): value for key, value in changes.items()}
        scenario = PLAZA | {"crowds": [plain | crowd for crowd in crowds]} if crowds else PLAZA
        return skylease.simulate(scenario, changes=keys)

    return simulate
