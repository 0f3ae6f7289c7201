"""Generated files in the shape of Telecom Italia's Milan data set. None of its values is here."""

import json

import numpy as np

MIDNIGHT_MS = 1383260400000
STEPS = 144
CORNER = (9.0115, 45.3567)
SQUARE = (0.003, 0.00212)

_PATTERNS = 37


def write_day(path, squares):
    """A day's rows, and each square's internet activity as a (squares, STEPS) array.

    10,000 squares make about 5 million rows and 377 MB, as the largest published day has.
    """
    patterns = [_pattern(np.random.default_rng(seed)) for seed in range(min(squares, _PATTERNS))]
    chosen = [patterns[square % _PATTERNS] for square in range(squares)]
    with path.open("w") as file:
        for square, (rows, _) in enumerate(chosen, start=1):
            file.write(rows.replace("#", str(square)))
    return np.array([internet for _, internet in chosen])


def write_grid(path, squares, side=100):
    """The squares in rows of `side`. A feature's own id is one less than its cellId."""
    corners = np.array([(0, 1), (1, 1), (1, 0), (0, 0), (0, 1)])
    features = [
        {
            "type": "Feature",
            "id": index,
            "properties": {"cellId": index + 1},
            "geometry": {
                "type": "Polygon",
                "coordinates": [((corners + divmod(index, side)[::-1]) * SQUARE + CORNER).tolist()],
            },
        }
        for index in range(squares)
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::4326"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))


def _pattern(rng):
    """One square's rows. Italy's have every activity. The others have blanks, and end early."""
    rows, internet = [], np.zeros(STEPS)
    for step in range(STEPS):
        abroad = rng.choice([0, 33, 34, 41, 44, 46, 49, 355], rng.integers(1, 5), replace=False)
        for country in sorted([39, *abroad.tolist()], key=str):
            at_home = country == 39
            present = (rng.random(5) < 0.2) | (np.arange(5) == rng.integers(5)) | at_home
            activities = rng.lognormal([1, 1, 1, 1, 5] if at_home else [-2] * 5) * present
            cells = "\t".join(repr(each) if each else "" for each in activities.tolist()).rstrip()
            rows.append(f"#\t{MIDNIGHT_MS + 600_000 * step}\t{country}\t{cells}\n")
            internet[step] += activities[4]
    return "".join(rows), internet
