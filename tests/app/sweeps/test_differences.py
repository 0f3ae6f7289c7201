from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import ttest_rel

from skylease.sweeps.comparison import Comparison, spelled
from skylease.sweeps.plots import SweepPlot

pytestmark = pytest.mark.usefixtures("in_this_process")

GRID = {"mechanism": ["contract", "closest"], "fleet.uavs": [14, 6]}
# Replications differ far more than cells do, so only pairing can tell the cells apart.
RUNS = {(r, cell): {"relief": 0.3 * r + 0.01 * cell**2} for r in range(3) for cell in range(4)}


def test_a_sweep_prints_and_saves_relief_and_its_paired_difference(sweep, capsys):
    options = "--grid station.policy=paper,clairvoyant --set crowds.0.rate_bps=5e8"
    assert sweep(f"{options} --replications 3 --out out") == 0
    relief = pd.read_csv("out/runs.csv").groupby("station.policy").relief
    low, high = ttest_rel(*map(relief.get_group, ("clairvoyant", "paper"))).confidence_interval()
    saved = pd.read_csv("out/differences.csv", index_col="metric").loc["relief"]
    assert (saved.baseline, saved.n) == ("station.policy=paper", 3)
    assert (saved.low, saved.high) == pytest.approx((low, high))
    out, err = capsys.readouterr()
    assert out.split()[:3] == ["station.policy", "Relief,", "%"]
    assert f"{50 * (low + high):+.1f} ±{50 * (high - low):.1f}" in out
    assert "yardstick" in err
    metrics = "relief", "energy_j_per_relieved_bit", "net_benefit"
    stems = [metric + kind for metric in metrics for kind in ("", "-difference")]
    assert {path.name for path in Path("out/figures").iterdir()} == {
        f"{stem}.{suffix}"
        for stem in [*stems, "user-rates", "user-shares", "users-short"]
        for suffix in ("pdf", "png", "csv")
    }


@pytest.mark.parametrize(
    ("baseline", "gap"),
    [(None, 0.08), ({"fleet.uavs": 14}, 0.05), ({"mechanism": "contract", "fleet.uavs": 14}, 0.09)],
)
def test_a_combination_differs_from_its_baseline_only_in_the_baselines_keys(baseline, gap):
    difference = Comparison(GRID, RUNS, baseline).difference(("closest", 6), "relief")
    assert difference == pytest.approx((gap, gap, gap, 3))


def test_a_figure_plots_the_differences_in_order_of_the_numeric_key():
    SweepPlot(Comparison(GRID, RUNS)).draw(figure := Figure(), "relief", difference=True)
    [(line, *_)] = figure.axes[0].containers
    assert line.get_xydata().ravel() == pytest.approx([6, 8, 14, 4])


def test_a_mistyped_metric_is_told_and_the_runs_are_kept(sweep, capsys):
    assert sweep("--metric releif --replications 1 --out out") == 2
    assert "did you mean relief?" in capsys.readouterr().err
    assert len(pd.read_csv("out/runs.csv")) == 1


def test_notes_that_differ_only_in_their_figures_are_told_once():
    notes = ["It took 9.5 kJ.", "It took 1,200 MJ.", "It took 9.5 kJ.", "Nobody was hired."]
    runs = {(index, 0): {"net_benefit": 0, "notes": [note]} for index, note in enumerate(notes)}
    assert Comparison({}, runs).notes == [
        "It took 9.5 kJ. 1 note like it gave other figures.",
        "Nobody was hired.",
    ]


def test_notes_with_one_main_cause_are_told_once_whatever_the_lesser_ones():
    notes = ["9 failed. In 8, wind. In 1, rain.", "4 failed. In 3, wind.", "5 failed. In 4, rain."]
    runs = {(index, 0): {"net_benefit": 0, "notes": [note]} for index, note in enumerate(notes)}
    assert Comparison({}, runs).notes == [
        f"{notes[0]} 1 note like it gave other figures.",
        notes[2],
    ]


def test_a_note_names_its_combination_unless_every_one_gave_it():
    notes = ["Hover was free.", "3 were held."], ["Hover was free.", "6 were held.", "Wind blew."]
    runs = {(0, cell): {"net_benefit": 0, "notes": notes[cell]} for cell in (1, 0)}
    assert Comparison({"fleet.uavs": [6, 14], "seed": [1]}, runs).notes == [
        "Hover was free.",
        "With fleet.uavs=6: 3 were held. 1 note like it gave other figures.",
        "With fleet.uavs=14: Wind blew.",
    ]


@pytest.mark.parametrize("text", ["200e6", "1.5e9", "12.345e6", "1234567.5", "0.3", "900.0"])
def test_a_rate_is_shown_as_it_would_be_typed(text):
    assert spelled(float(text)) == text
