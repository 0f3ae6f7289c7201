"""Generated files in the shape of the City Cellular Traffic Map (C2TM)."""

import zipfile

import numpy as np
import pandas as pd

FIRST_HOUR = 1345305600  # Midnight on 19 August 2012, UTC+8.
STATIONS, HOURS, ROWS = 13_269, 192, 1_625_680


def write_c2tm(folder, *, stations=STATIONS, hours=HOURS, rows=ROWS, surge_hours=(), seed=0):
    """Write topology.csv and cellular_traffic.csv, and return the traffic as a frame.

    As in the published files, station-hours are missing, some stations share a position, some
    hours have no bytes, and round numbers are in R's notation, such as 1e+05.
    """
    rng = np.random.default_rng(seed)
    folder.mkdir(parents=True, exist_ok=True)
    spread_deg = 5e-4 * stations**0.5
    lon, lat = (rng.normal((111.08, 13.15), spread_deg, (stations, 2))).round(6).T
    lon[-1], lat[-1] = lon[0], lat[0]
    topology = pd.DataFrame({"bs": np.arange(1, stations + 1), "lon": lon, "lat": lat})
    topology.to_csv(folder / "topology.csv", index=False)

    station, hour = np.divmod(np.sort(rng.choice(stations * hours, rows, replace=False)), hours)
    level = rng.lognormal(14, 0.5, stations)[station] * (1.2 - np.cos(hour * np.pi / 12))
    level *= np.where(np.isin(hour, surge_hours), 3, 1) * rng.gamma(4, 0.25, rows)
    volume = level.astype(np.int64)
    volume[::97], volume[1::89] = 0, 100_000
    traffic = pd.DataFrame(
        {
            "bs": station + 1,
            "time_hour": FIRST_HOUR + 3600 * hour,
            "users": 1 + volume // 400_000,
            "packets": 1 + volume // 4000,
            "bytes": volume,
        }
    )
    text = traffic.to_csv(index=False).replace(",100000\n", ",1e+05\n")
    (folder / "cellular_traffic.csv").write_text(text)
    return traffic


def zip_c2tm(folder):
    """Pack a folder that `write_c2tm` filled as traceset.zip beside it, and return that path."""
    path = folder.parent / "traceset.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in ("topology.csv", "cellular_traffic.csv"):
            archive.write(folder / name, f"traceset/{name}")
        archive.writestr("__MACOSX/traceset/._topology.csv", b"\0\5\26\7")
    return path
