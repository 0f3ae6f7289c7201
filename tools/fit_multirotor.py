"""Fits the preset `small-multirotor` to half of a table of flights, and tests it on the rest.

    python tools/fit_multirotor.py matrice-100.csv

The table has totals for flights of a DJI Matrice 100 by Rodrigues et al. (doi 10.1184/R1/12683453,
CC BY 4.0), in the columns speed_mps, payload_g, altitude_m, duration_s and energy_wh. Each went
straight up, about 457 m at one height, and down. The first, third and so on are fitted.
"""

import argparse
import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

import skylease
from skylease_models.base.arrays import Floats
from skylease_models.flight.power import PowerCurve
from skylease_models.flight.presets import PRESETS

Measured = Mapping[str, float]

PRESET = PRESETS["small-multirotor"]
TRACK_M = 457.0
# Totals cannot tell the climb from the descent, so one speed stands for both.
_FIRST_GUESS = {
    "hover_w": 400.0,
    "propulsion_w": 400.0,
    "vertical_mps": 3.0,
    "launch_s": 30.0,
    "launch_w": 200.0,
}


def halves(path: Path) -> tuple[Sequence[Measured], Sequence[Measured]]:
    """The flights to fit, and those that are held out."""
    with path.open(newline="") as file:
        flights = [{key: float(text) for key, text in row.items()} for row in csv.DictReader(file)]
    return flights[::2], flights[1::2]


def errors(flights: Sequence[Measured], keys: Mapping[str, float] | None = None) -> Floats:
    """Each flight's relative error in energy and in duration, with the preset or with `keys`."""
    return np.array([_errors(flight, dict(keys or {})) for flight in flights])


def fit(flights: Sequence[Measured]) -> dict[str, float]:
    """The craft keys with the least squares of those errors."""
    first = list(_FIRST_GUESS.values())
    best = least_squares(
        lambda values: errors(flights, _craft_keys(values)).ravel(),
        first,
        bounds=(0.1, np.inf),
        x_scale=first,
    )
    return _craft_keys(best.x)


def _craft_keys(values: Floats) -> dict[str, float]:
    keys = dict(zip(_FIRST_GUESS, values.tolist(), strict=True))
    keys["climb_mps"] = keys["descent_mps"] = keys.pop("vertical_mps")
    return keys


def _errors(flight: Measured, keys: dict[str, float]) -> tuple[float, float]:
    height_m, speed_mps = flight["altitude_m"], flight["speed_mps"]
    if keys:  # Its `propulsion_w` is for the preset's speed, and a flight's is for its own.
        curve = PowerCurve(
            keys["hover_w"], keys["propulsion_w"], PRESET["speed_mps"], PRESET["mass_kg"]
        )
        keys["propulsion_w"] = curve.power_w(speed_mps)
    estimate = skylease.flight(
        [(0, 0, 0), (0, 0, height_m), (TRACK_M, 0, height_m), (TRACK_M, 0, 0)],
        preset="small-multirotor",
        speed_mps=speed_mps,
        payload_kg=flight["payload_g"] / 1000,
        wind_mps=None,
        **keys,
    )
    energy_wh = estimate.energy_j / 3600
    return energy_wh / flight["energy_wh"] - 1, estimate.duration_s / flight["duration_s"] - 1


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("flights", type=Path)
    fitted, held_out = halves(parser.parse_args().flights)
    for key, value in fit(fitted).items():
        print(f"{key:13} fitted {value:7.2f}, preset {PRESET[key]:g}")
    for name, flights in (("fitted", fitted), ("held-out", held_out)):
        energy, duration = np.abs(errors(flights)).T
        print(
            f"The preset on {len(flights)} {name} flights: energy errs by {energy.mean():.1%} "
            f"(worst {energy.max():.1%}), duration by {duration.mean():.1%} "
            f"(worst {duration.max():.1%})"
        )


if __name__ == "__main__":
    main()
