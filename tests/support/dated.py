"""A small run on a table of counts, and the text of a page with its pictures and downloads."""

import html
import re
from base64 import b64decode

from support.runs import simulated


def counts(folder, times=("2031-05-08 23:57", "2031-05-08 23:59", "2031-05-09 00:01"), users=3000):
    """One overloaded station's traffic, with one row that cannot be read."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = [f"{time},144.97,-37.82,{users}" for time in (*times, "never")]
    (folder / "counts.csv").write_text("\n".join(["time,lon,lat,users", *rows]))
    return str(folder / "counts.csv")


def dated_scenario(traffic, **data):
    return {
        "contract": {"service_s": 100, "learning_s": 20},
        "station": {"capacity_bps": 100e6, "max_components": 1},
        "fleet": {"uavs": 3, "spread_m": 100, "speed_mps": 50},
        "data": {"traffic": traffic, "hours": 0.1, "records_per_s": 0.5, **data},
    }


def dated_run(traffic, folder=None, **data):
    return simulated(None, dated_scenario(traffic, **data), folder)


def embedded(page, kind="[^;]+"):
    found = re.findall(rf"data:{kind};base64,([\w+/=]+)", page)
    return [b64decode(each).decode(errors="replace") for each in found]


def all_text(page):
    """Without the base64 itself, in which any short text turns up by chance."""
    text = html.unescape("\n".join([page, *embedded(page)]))
    return re.sub(r"base64,[\w+/=\s]+", "", text)
