import numpy as np
import pytest

from skylease_models.flight.battery import Battery
from skylease_models.flight.charging import ChargerBookings
from skylease_models.flight.rotation import RotatingUav, Rotation

# It serves for 1,000 s of a battery that takes 3,000 s to fill, 100 s from its depot.
UAV = RotatingUav(Battery(1200.0, 3000.0), 1200.0, 1200.0, 1.0, 100.0, 100.0, 200.0, 0.0, depot=0)


def filled(uavs, chargers, spares=0, uav=UAV, shortest_s=0.0, longest_s=2000.0):
    """The share of a long run for which one position has a UAV."""
    depots = [(ChargerBookings((0.0,) * chargers, (0.0,) * spares), 50.0)]
    rotation = Rotation([uav] * uavs, depots, shortest_s, longest_s)
    return rotation.filled(1, np.array([0.0, 1e6])).item()


@pytest.mark.parametrize(
    ("fleet", "share"),
    [
        ({"uavs": 1, "chargers": 1}, 1000 / 4200),
        ({"uavs": 5, "chargers": 5}, 1.0),
        ({"uavs": 5, "chargers": 1}, 1000 / 3000),
        ({"uavs": 1, "chargers": 5, "spares": 5}, 1000 / 1250),
        ({"uavs": 5, "chargers": 0}, 5000 / 1e6),
        ({"uavs": 1, "chargers": 1, "shortest_s": 1500.0}, 0.0),
        ({"uavs": 1, "chargers": 0, "uav": UAV._replace(depot=None, home_s=0.0)}, 1000 / 4100),
    ],
    ids=["one UAV", "enough", "one charger", "spares", "no charger", "T too long", "no depot"],
)
def test_a_position_is_filled_as_far_as_the_scarcest_thing_allows(fleet, share):
    assert filled(**fleet) == pytest.approx(share, rel=0.02)


def test_a_uav_that_starts_empty_charges_first():
    depots = [(ChargerBookings((0.0,), ()), 0.0)]
    rotation = Rotation([UAV._replace(level_j=0.0)], depots, 0.0, 2000.0)
    assert rotation.filled(2, np.array([0.0, 3100, 4100, 5000])).tolist() == [0, 0.5, 0]
