"""Draws docs/images/festival.png: the load of `festival` under two policies, with seed 0."""

import tempfile
from pathlib import Path

import skylease
from skylease.figures import screen
from skylease.figures.load import draw_load
from skylease.figures.run_facts import RunFacts
from skylease_orchestrator.trace.reader import Trace

IMAGE = Path(__file__).parents[1] / "docs" / "images" / "festival.png"


def main() -> None:
    with screen.screen_figure(9, 2.9) as figure, tempfile.TemporaryDirectory() as scratch:
        panels = figure.subplots(1, 2, sharey=True)
        for axes, policy in zip(panels, ("paper", "proactive"), strict=True):
            folder = Path(scratch) / policy
            skylease.simulate("festival", out=folder, changes={"station.policy": policy}).close()
            with Trace.open(folder) as trace:
                key = draw_load(axes, RunFacts(trace))
            axes.set_title(f"station.policy = {policy}", loc="left")
            axes.label_outer()
        screen.legend(panels[0], key, "lower")
        figure.savefig(IMAGE, dpi=130)


if __name__ == "__main__":
    main()
