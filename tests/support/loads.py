"""Generated loads of several kinds, and a forecaster's error on a series."""

import numpy as np
import pandas as pd

STEP_S = 120
DAY = 86_400 // STEP_S


def wandering(rng, count, memory, deviation):
    """A stationary series that forgets its past in about `memory` steps."""
    kernel = np.exp(-np.arange(8 * memory) / memory)
    noise = rng.standard_normal(count + len(kernel) - 1)
    return deviation * np.convolve(noise, kernel / np.linalg.norm(kernel), "valid")


def rhythm(count, depth=0.7):
    angles = 2 * np.pi * np.arange(count) / DAY
    return 1 - depth * (0.8 * np.cos(angles - 1.0) + 0.4 * np.cos(2 * angles - 2.4))


def bursts(rng, count, chance, length):
    """Downloads that come at random, with heavy-tailed sizes."""
    load = np.zeros(count)
    for start in np.flatnonzero(rng.random(count) < chance):
        load[start : start + rng.geometric(1 / length)] += rng.lognormal(0, 0.7)
    return load


def noisy(rng, count):
    return rhythm(count) * np.exp(wandering(rng, count, 30, 0.2) + rng.normal(0, 0.6, count))


def bursty(rng, count):
    shape = rhythm(count)
    return shape * rng.gamma(8, 1 / 8, count) + 2 * bursts(rng, count, 0.05 * shape, 3)


def sessions(rng, count):
    return bursts(rng, count, 0.6 * rhythm(count), 6)


def restless(rng, count):
    return rhythm(count) * np.exp(wandering(rng, count, 6, 0.4) + rng.normal(0, 0.25, count))


def sparse(rng, count):
    return rng.poisson(0.3 * rhythm(count)) * rng.lognormal(0, 1, count)


def drifting(rng, count):
    return np.exp(rng.normal(0, 0.03, count).cumsum() + rng.normal(0, 0.1, count))


def timetabled(rng, count):
    """A train that calls every hour."""
    return (rhythm(count) + (np.arange(count) % 30 < 4)) * rng.gamma(6, 1 / 6, count)


def saturating(rng, count):
    """A cell that is either nearly idle or full."""
    pull = wandering(rng, count, 10, 1.0) + rhythm(count) - 1.5
    return (0.2 + 1 / (1 + np.exp(-4 * pull))) * rng.gamma(8, 1 / 8, count)


KINDS = (noisy, bursty, sessions, restless, sparse, timetabled, saturating, drifting)


def generated(kind, days, seed=0):
    count = round(days * DAY)
    times = pd.date_range("2025-03-03", periods=count, freq=f"{STEP_S}s")
    return pd.Series(1e7 * kind(np.random.default_rng(seed), count), times)


def trial(forecaster, series, trained, ahead, every=1):
    """The forecasts, the last window's and the truth, from moments after the first `trained`."""
    forecaster.fit(series.iloc[:trained])
    rows = [
        (
            forecaster.predict(series.iloc[trained - 1 : now]),
            series.iloc[now - ahead : now].mean(),
            series.iloc[now : now + ahead].mean(),
        )
        for now in range(trained, len(series) - ahead + 1, every)
    ]
    return np.array(rows)[~np.isnan(rows).any(axis=1)].T


def melbourne(folder):
    """Hourly pedestrian counts in February 2014, with a column for each sensor."""
    rows = pd.read_csv(folder / "melbourne" / "counts.csv")
    rows["time"] = pd.to_datetime(rows["Date_Time"].str.strip(), format="%d-%b-%Y %H:%M")
    return rows.pivot_table("Hourly_Counts", "time", "Sensor_ID").asfreq("h")
