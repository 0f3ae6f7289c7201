"""A map of where each comparison of methods holds, by load and antenna gain."""

from textwrap import fill

from matplotlib.figure import Figure

from skylease.figures.print import COLOURS, GREY
from skylease.reproduce import design
from skylease.reproduce.claims import claims_of
from skylease.reproduce.experiments import ExperimentResults
from skylease.reproduce.verdicts import verdict_of
from skylease.results.csv_rows import Row

_MARKS = {"holds": ("o", COLOURS[0]), "fails": ("x", COLOURS[1]), "inconclusive": ("_", GREY)}


def draw_range(figure: Figure, results: ExperimentResults) -> list[Row]:
    claims = {claim.claim: claim.across for claim in claims_of(results) if claim.across}
    rows: list[Row] = [
        {"claim": claim, **point._asdict(), "verdict": verdict_of(checks)}
        for claim, across in claims.items()
        for point, checks in across.items()
    ]
    names, loads = list(claims), design.LOADS_BPS
    figure.subplots(1, len(design.GAINS), sharey=True)
    for axes, gain in zip(figure.axes, design.GAINS, strict=True):
        for verdict, (marker, colour) in _MARKS.items():
            marked = [r for r in rows if (r["antenna_gain"], r["verdict"]) == (gain, verdict)]
            x = [loads.index(row["load_bps"]) for row in marked]
            y = [names.index(row["claim"]) for row in marked]
            axes.plot(x, y, marker, color=colour, markersize=6, label=verdict)
        axes.set_xticks(range(len(loads)), [f"{load_bps / 1e6:g}" for load_bps in loads])
        axes.set(title=f"Antenna gain {gain:g}", xlabel="A crowd's traffic (Mb/s)")
        axes.set(xlim=(-0.5, len(loads) - 0.5), ylim=(len(names) - 0.5, -0.5))
    labels = [fill(name, 36) for name in names]
    figure.axes[0].set_yticks(range(len(names)), labels, linespacing=0.9)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return rows
