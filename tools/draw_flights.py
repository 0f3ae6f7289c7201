"""Draws docs/images/flights.png: a run's zones and routes, beside the timeline of its UAVs."""

import argparse
import tempfile
from pathlib import Path

import skylease
from skylease.figures import screen
from skylease.figures.fleet import draw_fleet
from skylease.figures.maps import draw_map
from skylease.figures.run_facts import RunFacts
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.load import parse_changes
from skylease_orchestrator.trace.reader import Trace

IMAGE = Path(__file__).parents[1] / "docs" / "images" / "flights.png"


def draw(facts: RunFacts, image: Path) -> None:
    with screen.screen_figure(10, 4.6) as figure:
        left, right = figure.subfigures(1, 2, width_ratios=[2, 3])
        draw_map(left, facts)
        axes = right.subplots()
        screen.legend(axes, draw_fleet(axes, facts.fleet, facts.end_s), "lower")
        figure.savefig(image, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", help="a built-in scenario or a file")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--out", type=Path, default=IMAGE)
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "run"
        try:
            skylease.simulate(asked.scenario, out=folder, changes=parse_changes(asked.set)).close()
        except InputError as error:
            parser.error(str(error))
        with Trace.open(folder) as trace:
            draw(RunFacts(trace), asked.out)


if __name__ == "__main__":
    main()
