"""Draws docs/images/flights.png: a run's zones and routes, beside the timeline of its UAVs."""

import tempfile
from pathlib import Path

import skylease
from skylease.figures import screen
from skylease.figures.fleet import draw_fleet
from skylease.figures.maps import draw_map
from skylease.figures.run_facts import RunFacts
from skylease_orchestrator.trace.reader import Trace

ROOT = Path(__file__).parents[1]
IMAGE = ROOT / "docs" / "images" / "flights.png"
CHANGES = {
    "origin": [10.0, 50.0],
    "airspace.zones": str(ROOT / "tests" / "deploy" / "files" / "zones.geojson"),
    "weather.wind_mps": [6, 0],
}


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "run"
        skylease.simulate(ROOT / "examples" / "depot.toml", out=folder, changes=CHANGES).close()
        with Trace.open(folder) as trace, screen.screen_figure(10, 4.6) as figure:
            facts, (left, right) = RunFacts(trace), figure.subfigures(1, 2, width_ratios=[2, 3])
            draw_map(left, facts)
            axes = right.subplots()
            screen.legend(axes, draw_fleet(axes, facts.fleet, facts.end_s), "lower")
            figure.savefig(IMAGE, dpi=130)


if __name__ == "__main__":
    main()
