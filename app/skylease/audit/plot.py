"""The audit's two figures."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from skylease.audit.findings import Findings
from skylease.audit.joint.findings import JointFindings
from skylease.audit.learning import LearningDecile
from skylease.figures.print import COLOURS, GREY, PAGE_IN, paper_figure, plot_intervals, save_figure

_DOTS: dict[str, Any] = {
    "linestyle": "",
    "markersize": 2.5,
    "alpha": 0.5,
    "markeredgewidth": 0,
    "rasterized": True,
}


def plot_findings(findings: Findings, stem: Path, source: str) -> None:
    with paper_figure(PAGE_IN, 2.8) as figure:
        lies, gains = figure.subplots(1, 2)
        _draw_gains_from_lying(lies, findings)
        _draw_joint_gains(gains, findings)
        gains.locator_params(axis="x", nbins=5, prune="upper")
        save_figure(figure, stem, [each._asdict() for each in findings.lie_gains], source)


def plot_drift(curves: Sequence[Sequence[LearningDecile]], stem: Path, source: str) -> None:
    with paper_figure(PAGE_IN, 2.8) as figure:
        claims, worth = figure.subplots(1, 2)
        for series, deciles in enumerate(curves):
            rounds, name = [decile.rounds for decile in deciles], deciles[0].mechanism
            plot_intervals(claims, rounds, [s.claimed_share for s in deciles], name, series)
            plot_intervals(worth, rounds, [s.advantage for s in deciles], name, series)
        for axes, honesty in ((claims, 1), (worth, 0)):
            axes.axhline(honesty, color=GREY, linestyle=":", label="honesty")
            axes.set(xlabel="Rounds played", xlim=(0, None))
        claims.set(title="What learners claim", ylabel="Claimed / true flight time", ylim=(0, None))
        worth.set(title="What that earns them", ylabel="Gain over the truth, for each bid")
        claims.legend()
        save_figure(figure, stem, [s.as_json() for deciles in curves for s in deciles], source)


def _draw_gains_from_lying(axes: Axes, findings: Findings) -> None:
    for pays, marker, colour, label in ((True, "^", 1, "a lie pays"), (False, "o", 0, "none does")):
        dots = [(t.travel_s, t.gain) for t in findings.lie_gains if t.pays is pays]
        x, y = zip(*dots, strict=True) if dots else ((), ())
        label = f"{label} ({len(dots):,})"
        axes.plot(x, y, marker=marker, color=COLOURS[colour], label=label, **_DOTS)
    limit_s = findings.mechanism.terms.max_travel_s
    axes.axvline(limit_s, color=GREY, linestyle=":", ymax=0.84, label="the limit, κT")
    top = findings.best.gain if findings.best else 1.0
    is_joint = isinstance(findings, JointFindings)
    axes.set(title=f"Each {'liar' if is_joint else 'UAV'} in each {_tender(findings)}")
    axes.set(xlabel=f"{'Its shortest true' if is_joint else 'True'} flight time, s")
    axes.set(ylabel="Gain from its best lie", ylim=(-0.05 * top, 1.25 * top))
    axes.legend(loc="upper left", ncols=3, markerscale=2, handlelength=1, columnspacing=1)


def _draw_joint_gains(axes: Axes, findings: Findings) -> None:
    joint, planned = zip(*findings.joint_gains, strict=True)
    ends = 0.0, max(planned)
    axes.plot(ends, ends, color=GREY, linestyle=":", label="as good as the planner")
    axes.plot(planned, joint, marker="o", color=COLOURS[0], **_DOTS)
    axes.set(title=f"Each {_tender(findings)}, with honest replies")
    axes.set(xlabel="Joint gain of a planner who knows all", ylabel="Joint gain")
    axes.legend(loc="upper left")


def _tender(findings: Findings) -> str:
    return "batch" if findings.mechanism.rules.batch else "round"
