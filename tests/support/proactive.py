"""A run of the proactive station, which recalls its UAVs when the crowd goes at 250 s."""

from functools import cache

from support.square import square


@cache
def proactive(mechanism="contract", duration_s=400):
    """Tests share it, so they must not close it."""
    crowds = [{"centre_m": [0, 0], "rate_bps": 700e6, "spread_m": 40, "end_s": 250}]
    keys = {"mechanism": mechanism, "duration_s": duration_s, "contract.reserve": -1e6}
    return square({"station.policy": "proactive", "crowds": crowds} | keys)
