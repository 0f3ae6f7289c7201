"""A station's situation made by hand, in which a hire carries its capacity wherever it is."""

from functools import cache

from skylease import Hire, Situation
from support.bench import Bench
from support.depot import DEPOT

UAV_BPS = CAPACITY_BPS = 100e6


class _Given(Situation):
    uav_bps = UAV_BPS

    def carried_bps(self, demand, hires, load_bps):
        return [each.capacity_bps for each in hires]


@cache
def rules(mechanism="batch", depot=False):
    """With the depot, a battery lasts 2,200 s aloft, and the one charger takes a day to fill it."""
    fleet = {"uavs": 5, "preset": "multirotor", "reserve": 0.0, "recharge_s": 86400}
    flying = DEPOT | {"fleet": fleet, "depots.0.chargers": 1} if depot else {}
    return Bench("lock", flying | {"mechanism": mechanism}).welcome.rules


def hire(number=1, **fields):
    usual = {"end_s": 1e6, "arrived": True, "capacity_bps": UAV_BPS}
    names = {"round": f"station-1:{number}", "uav": f"uav-{number}"}
    return Hire((0.0, 0.0, 50.0), 1.0, 0, None, 0, **names | usual | fields)


def situation(*hires, **fields):
    usual = {"now_s": 0.0, "capacity_bps": CAPACITY_BPS, "lead_s": 100.0, "vacancies": 0}
    unused = dict.fromkeys(("cell", "_records", "_known_until_s", "_downlink", "_efficiency"))
    return _Given(hires=hires, **usual | unused | {"rules": rules()} | fields)
