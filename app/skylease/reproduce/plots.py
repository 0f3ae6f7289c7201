"""The paper's figures, drawn again from the results."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skylease.figures.print import (
    COLOURS,
    COLUMN_IN,
    GREY,
    PAGE_IN,
    look,
    paper_figure,
    plot_intervals,
    save_figure,
)
from skylease.figures.surges import plot_surges
from skylease.reproduce import design, incentives
from skylease.reproduce.experiments import ExperimentResults
from skylease.reproduce.prediction import COUNTED, errors_of, sampling_error
from skylease.reproduce.range_figure import draw_range
from skylease.results.csv_rows import Row
from skylease.results.intervals import Interval, mean_interval, paired_difference, paired_ratio
from skylease_models.base.arrays import Floats
from skylease_models.prediction.predictors import PREDICTORS

_Drawing = Callable[[Figure, ExperimentResults], list[Row]]

# Each metric's axis label, and the factor to that label's unit.
_AXES = {
    "relief": ("Relief (%)", 100),
    "energy_j_per_relieved_bit": ("Energy (J/Gb)", 1e9),
    "capacity_bps": ("Total capacity (Gb/s)", 1e-9),
    "equal_power_capacity_bps": ("Total capacity (Gb/s)", 1e-9),
    "delivered_bits": ("Delivered (Tb)", 1e-12),
    "energy_j": ("Energy of a hired UAV (kJ)", 1e-3),
    "delay_s": ("Delay (s)", 1),
    "overload_delay_s": ("Delay (s)", 1),
    "station_utility": ("Mean utility (thousands)", 1e-3),
    "station_profit": ("Mean profit (thousands)", 1e-3),
    "uav_utility": ("Total utility (thousands)", 1e-3),
}


def draw_all(results: ExperimentResults, out: Path) -> list[str]:
    """Save every figure, and return their names."""
    series, stations = results.source.series_file, results.source.stations_file
    bands = " Bands are 95% intervals of {} replications."
    traffic = f"Generated records, with totals from {stations}." if stations else "Generated data."
    predicted = traffic + bands.format(len(next(iter(results.by_unevenness.values()))))
    counts = [len(runs) for runs in results.deployments.values()]
    deployed = traffic + bands.format(max(counts))
    ranged = f"{traffic} Each point has {min(counts)} replications or more."
    wide, narrow = (PAGE_IN, 2.6), (COLUMN_IN, 2.6)
    figures: dict[str, tuple[_Drawing, tuple[float, float], str]] = {
        "wavelet": (_wavelet, (PAGE_IN, 4.2), _credit(series)),
        "transmissions": (_transmissions, narrow, _credit(stations)),
        "prediction": (_prediction, (PAGE_IN, 2.9), predicted),
        "sampling": (_sampling, wide, predicted),
        "types": (_types, wide, traffic),
        "incentives": (_incentives, wide, "Computed from the contract's equations, with no data."),
        "relief": (_relief, wide, deployed),
        "range": (draw_range, (PAGE_IN, 3.8), ranged),
        "capacity": (_capacity, wide, deployed),
        "capacity-gain": (_capacity_gain, wide, deployed),
        "energy-delay": (_energy_delay, wide, deployed),
        "utilities": (_utilities, wide, deployed),
        "utility-gain": (_utility_gain, wide, deployed),
    }
    for name, (draw, size_in, source) in figures.items():
        with paper_figure(*size_in) as figure:
            save_figure(figure, out / name, draw(figure, results), source)
    return list(figures)


def _credit(file: str | None) -> str:
    return f"Data: {file}." if file else "Generated data."


def _wavelet(figure: Figure, results: ExperimentResults) -> list[Row]:
    detection, series = results.detection, results.detection.series
    plot_surges(detection, figure)
    ranks = np.zeros(len(series.values), dtype=int)
    for rank, surge in enumerate(detection.surges, 1):
        ranks[(surge.start_s <= series.time_s) & (series.time_s < surge.end_s)] = rank
    for axes in figure.axes:
        axes.grid(False)
    return [
        {
            "hour": hour,
            "time": series.clock.iso(series.time_s[hour]),
            "observed": series.values[hour],
            "usual": detection.usual[hour],
            **{f"detail_{n}": level[hour] for n, level in enumerate(detection.details, 1)},
            **{f"threshold_{n}": level[hour] for n, level in enumerate(detection.thresholds, 1)},
            "surge_rank": ranks[hour] or None,
        }
        for hour in range(len(ranks))
    ]


def _transmissions(figure: Figure, results: ExperimentResults) -> list[Row]:
    source, edges = results.source, [0, 1, 2, 4, 8, 16, 32, np.inf]
    shares = np.histogram(source.packets, edges, weights=source.users)[0] / source.users.sum()
    spans = list(zip(edges, edges[1:], shares.tolist(), strict=False))
    labels = [f"{low}–{high}" if np.isfinite(high) else f"{low}+" for low, high, _ in spans]
    axes = figure.subplots()
    bars = axes.bar(labels, 100 * shares, color=[GREY, *[COLOURS[0]] * (len(labels) - 1)])
    axes.bar_label(bars, fmt="%.0f", fontsize=8)
    axes.set(xlabel="Transmissions to a user in two minutes", ylabel="Share of users (%)")
    axes.xaxis.grid(False)
    return [{"at_least": low, "under": high, "share": share} for low, high, share in spans]


def _prediction(figure: Figure, results: ExperimentResults) -> list[Row]:
    rows: list[Row] = []
    for axes, cv in zip(_size_panels(figure), design.SIZE_CVS, strict=True):
        trials = [results.by_unevenness[cv, level] for level in design.UNEVENNESS]
        x = [mean_interval([t.unevenness for t in each if t]).mean for each in trials]
        for series, name in enumerate(PREDICTORS):
            errors = [mean_interval(results.error(name, level, cv)) for level in design.UNEVENNESS]
            plot_intervals(axes, x, _scaled(errors, 100), name, series)
            rows += [
                {"size_cv": cv, "predictor": name, "unevenness": level, "measured_unevenness": seen}
                | error._asdict()
                for level, seen, error in zip(design.UNEVENNESS, x, errors, strict=True)
            ]
        axes.set_xlabel(r"Unevenness $\rho^c/\rho$: a hotspot user's rate over the cell's mean")
    _finish(figure, from_zero=True)
    return rows


def _sampling(figure: Figure, results: ExperimentResults) -> list[Row]:
    rows: list[Row] = []
    for axes, cv in zip(_size_panels(figure), design.SIZE_CVS, strict=True):
        trials = [results.by_sample[cv, count] for count in design.SAMPLE_SIZES]
        x = [mean_interval([t.records for t in each if t]).mean for each in trials]
        theory = [sampling_error(records, cv) for records in x]
        for name in COUNTED:
            errors = [mean_interval(abs(errors_of(each, name))) for each in trials]
            plot_intervals(axes, x, _scaled(errors, 100), name, list(PREDICTORS).index(name))
            rows += [
                {
                    "size_cv": cv,
                    "predictor": name,
                    "records_in_hotspot": records,
                    "formula": formula,
                }
                | error._asdict()
                for records, formula, error in zip(x, theory, errors, strict=True)
            ]
        axes.plot(x, 100 * np.array(theory), "--", color=COLOURS[1], label="sampling alone")
        axes.set(xscale="log", xlabel=r"Records in the hotspot during $\tau$")
        _ticks(axes, [20, 50, 100, 200, 500])
    _finish(figure, from_zero=True)
    return rows


def _types(figure: Figure, results: ExperimentResults) -> list[Row]:
    rows: list[Row] = [outcome._asdict() for outcome in results.hire_outcomes]
    panels = {
        "The station": {"station_reward": "reward", "payment": "cost"},
        "The UAV": {"payment": "reward", "uav_cost": "cost"},
        "Utilities": {"station_utility": "station", "uav_utility": "UAV"},
    }
    x = [row["theta"] / 1e5 for row in rows]
    for axes, lines in zip(_panels(figure, panels), panels.values(), strict=True):
        for index, (column, label) in enumerate(lines.items()):
            style = look(index + 2 * column.endswith("utility"))
            axes.plot(x, [row[column] / 1e3 for row in rows], label=label, markevery=6, **style)
        axes.set(xlabel=r"UAV type $\theta$ ($10^5$)", ylabel="Money (thousands)")
        axes.legend()
    return rows


def _incentives(figure: Figure, results: ExperimentResults) -> list[Row]:
    rival = f"Against an honest rival {incentives.RIVAL_S:g} s away"
    hired, competing = _panels(figure, ["Once hired, as in the paper", rival])
    tests = [
        (hired, "type", map(incentives.once_hired, incentives.PAPER_TYPES), 1e-5, "type {:g}"),
        (competing, "travel_s", map(incentives.against_a_rival, incentives.FLIGHTS_S), 1, "{:g} s"),
    ]
    rows: list[Row] = []
    for axes, lie, curves, scale, label in tests:
        for series, (truth, claims, utilities, honest) in enumerate(curves):
            style = look(series)
            style.update(marker=None, label=label.format(scale * truth))
            axes.plot(scale * claims, utilities / 1e3, **style)
            axes.plot(scale * truth, honest / 1e3, "o", color=COLOURS[series], zorder=3)
            rows += [
                {"lie_about": lie, "truth": truth, "claim": claim, "utility": utility}
                for claim, utility in zip(claims, utilities, strict=True)
            ]
        axes.plot([], [], "o", color=GREY, label="the truth")
        axes.set_ylabel("UAV's utility (thousands)")
        axes.legend(ncols=2 if axes is hired else 1)
    hired.set_xlabel(r"Claimed type ($10^5$)")
    competing.set_xlabel("Claimed flight time (s)")
    return rows


def _relief(figure: Figure, results: ExperimentResults) -> list[Row]:
    panels = {"relief": "Overload removed", "energy_j_per_relieved_bit": "For each relieved bit"}
    return _against_fleet(figure, results, panels)


def _capacity(figure: Figure, results: ExperimentResults) -> list[Row]:
    panels = {
        "capacity_bps": "As the paper defines it",
        "equal_power_capacity_bps": "With every UAV at 16 W",
        "delivered_bits": "Bits that users wanted and got",
    }
    rows = _against_fleet(figure, results, panels, unplotted=["uavs_hired", "power_w"])
    figure.axes[0].set_ylim(
        figure.axes[1].set_ylim(0, max(a.get_ylim()[1] for a in figure.axes[:2]))
    )
    return rows


def _energy_delay(figure: Figure, results: ExperimentResults) -> list[Row]:
    panels = {
        "energy_j": "Energy",
        "delay_s": "Delay from the request",
        "overload_delay_s": "Delay from the overload",
    }
    return _against_fleet(figure, results, panels)


def _utilities(figure: Figure, results: ExperimentResults) -> list[Row]:
    panels = {
        "station_utility": "Stations, earning on capacity",
        "station_profit": "Stations, earning on bits",
        "uav_utility": "UAVs",
    }
    return _against_fleet(figure, results, panels, from_zero=False)


def _against_fleet(
    figure: Figure,
    results: ExperimentResults,
    panels: dict[str, str],
    unplotted: Sequence[str] = (),
    from_zero: bool = True,
) -> list[Row]:
    means = {
        (metric, name): [mean_interval(results.metric(metric, name, n)) for n in design.FLEETS]
        for metric in (*panels, *unplotted)
        for name in design.METHODS
    }
    for axes, metric in zip(_panels(figure, panels.values()), panels, strict=True):
        label, scale = _AXES[metric]
        for series, name in enumerate(design.METHODS):
            plot_intervals(axes, design.FLEETS, _scaled(means[metric, name], scale), name, series)
        axes.set(xlabel="UAVs in the fleet", ylabel=label, xticks=design.FLEETS)
    _finish(figure, from_zero)
    return [
        {"metric": metric, "mechanism": name, "uavs": uavs, **interval._asdict()}
        for (metric, name), intervals in means.items()
        for uavs, interval in zip(design.FLEETS, intervals, strict=True)
    ]


def _capacity_gain(figure: Figure, results: ExperimentResults) -> list[Row]:
    panels = {
        "capacity_bps": "As the paper defines it",
        "equal_power_capacity_bps": "With every UAV at 16 W",
    }
    _panels(figure, panels.values(), sharey=True)[0].set_ylabel("Ratio of total capacities")
    rows = _against_load(figure, results, panels, paired_ratio, "over", 1)
    for axes in figure.axes:
        axes.axhspan(4, 5, color=GREY, alpha=0.2, linewidth=0, label="the paper's 4 to 5")
    _finish(figure, from_zero=True)
    return rows


def _utility_gain(figure: Figure, results: ExperimentResults) -> list[Row]:
    panels = {"station_utility": "Stations, earning on capacity", "uav_utility": "UAVs"}
    for axes in _panels(figure, panels.values()):
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_ylabel("Gain in utility (thousands)")
    rows = _against_load(figure, results, panels, paired_difference, "less", 1e-3)
    _finish(figure, from_zero=False)
    return rows


def _against_load(
    figure: Figure,
    results: ExperimentResults,
    metrics: Collection[str],
    compare: Callable[[Floats, Floats], Interval],
    word: str,
    scale: float,
) -> list[Row]:
    """The contract against each baseline, with a panel for each metric."""
    loads, uavs, rows = design.LOADS_BPS, design.FLEET_FOR_LOADS, list[Row]()
    x = [load_bps / 1e6 for load_bps in loads]
    for axes, metric in zip(figure.axes, metrics, strict=True):
        for series, name in list(enumerate(design.METHODS))[1:]:
            gains = [
                compare(*(results.metric(metric, m, uavs, load) for m in ("contract", name)))
                for load in loads
            ]
            plot_intervals(axes, x, _scaled(gains, scale), f"contract {word} {name}", series)
            rows += [
                {"metric": metric, "baseline": name, "load_bps": load_bps, **gain._asdict()}
                for load_bps, gain in zip(loads, gains, strict=True)
            ]
        axes.set(xscale="log", xlabel="Mean traffic of a crowd (Mb/s)")
        _ticks(axes, x)
    return rows


def _panels(figure: Figure, titles: Collection[str], sharey: bool = False) -> list[Axes]:
    figure.subplots(1, len(titles), sharey=sharey)
    for axes, letter, title in zip(figure.axes, ascii_lowercase, titles, strict=False):
        axes.set_title(f"({letter}) {title}", loc="left")
    return figure.axes


def _size_panels(figure: Figure) -> list[Axes]:
    titles = [f"Sizes that vary, with a CV of {cv:g}" for cv in design.SIZE_CVS[1:]]
    panels = _panels(figure, ["Equal sizes within a cluster", *titles], sharey=True)
    panels[0].set_ylabel("Mean relative error (%)")
    return panels


def _finish(figure: Figure, from_zero: bool) -> None:
    """One legend above all the panels."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels))
    for axes in figure.axes if from_zero else ():
        axes.set_ylim(0, 1.04 * axes.get_ylim()[1])


def _ticks(axes: Axes, values: Sequence[float]) -> None:
    axes.set_xticks(values, [f"{value:g}" for value in values])
    axes.minorticks_off()


def _scaled(intervals: Sequence[Interval], k: float) -> list[Interval]:
    return [Interval(k * mean, k * low, k * high, n) for mean, low, high, n in intervals]
