"""Generated tracks."""

import numpy as np
import pandas as pd

START_S = 1_900_000_800  # On the hour.


def crowd(people=20, length_s=300, step_s=1.0, seed=0):
    """People who mill about near (500, 500)."""
    rng, times_s = np.random.default_rng(seed), np.arange(0, length_s, step_s)
    strides_m = rng.normal(0, 0.5 * step_s**0.5, (len(times_s), people, 2))
    x_m, y_m = (rng.normal(500, 25, (people, 2)) + strides_m.cumsum(axis=0)).reshape(-1, 2).T
    users = np.tile(np.arange(people), len(times_s))
    columns = {"time": START_S + times_s.repeat(people), "user_id": users, "x": x_m, "y": y_m}
    return pd.DataFrame(columns).round(2)


def fixes(*rows):
    """A table from each row's seconds since the start, user, and metres east."""
    lines = (f"{START_S + time_s},{user},{x_m},0\n" for time_s, user, x_m in rows)
    return "time,user_id,x_m,y_m\n" + "".join(lines)
