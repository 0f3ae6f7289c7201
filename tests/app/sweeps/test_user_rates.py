"""What a sweep keeps of its users' rates, and what it does without."""

import json
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import skylease
from skylease.cli import main
from skylease.results.user_rates import PERCENTS, UserRates
from skylease.sweeps.comparison import Comparison
from skylease.sweeps.user_plots import UserPlots

pytestmark = pytest.mark.usefixtures("in_this_process")

FLEETS = "--grid fleet.uavs=0,1 --set crowds.0.rate_bps=8e8 --out out"
NEW = ("net_benefit", "satisfied_", "rate_p5", "share_p5", "user_rates", "backhaul_")


def kept(rate_bps=1e6, side_m=8, squares=()):
    curves = {"got_bps": [rate_bps] * len(PERCENTS)}
    return UserRates(curves=curves, side_m=side_m, squares=squares)


def as_released(log):
    runs = [json.loads(line) for line in log.read_text().split("\n") if line]
    old = ([r, c, {k: v for k, v in run.items() if not k.startswith(NEW)}] for r, c, run in runs)
    log.write_text("".join(f"\n{json.dumps(run)}" for run in old))


@pytest.mark.slow
def test_a_sweeps_percentiles_and_map_are_those_of_its_runs_users(sweep):
    assert sweep(f"{FLEETS} --replications 1 --metric rate_p5_bps") == 0
    table = pd.read_csv("out/runs.csv", index_col="fleet.uavs")
    assert "user_rates" not in table
    changes = {"crowds.0.rate_bps": 8e8, "fleet.uavs": 1}
    users = skylease.simulate("square.toml", seed=int(table.seed[1]), changes=changes).users
    fifth_bps = users.got_bps.quantile(0.05, interpolation="lower")
    assert table.rate_p5_bps[1] == pytest.approx(fifth_bps, rel=0.002)
    squares = pd.read_csv("out/figures/users-short.csv").groupby("fleet.uavs").sum()
    short = [(users[got] < 0.95 * users.wanted_bps).sum() for got in ("alone_bps", "got_bps")]
    assert squares.short.tolist() == short
    assert squares.short_alone.tolist() == [short[0]] * 2
    assert short[0] > short[1] > 0


@pytest.mark.slow
@pytest.mark.parametrize("replications", [2, 3], ids=["resumed", "extended"])
def test_a_sweep_of_an_earlier_release_keeps_its_headline(sweep, capsys, replications):
    sweep(f"{FLEETS} --replications 2 --metric relief")
    as_released(Path("out/finished.jsonl"))
    capsys.readouterr()
    assert sweep(f"{FLEETS} --replications {replications}") == 0
    out, err = capsys.readouterr()
    assert ("profit" in out, "Net benefit" in out) == (True, False)
    assert f"An earlier release made 4 of the {2 * replications} runs" in err
    counts = pd.read_csv("out/results.csv").groupby("metric").n.max()
    assert counts.get("net_benefit", 0) == counts.get("rate_p5_bps", 0) == replications - 2
    assert main(["report", "out"]) == 0
    assert ('id="users"' in Path("report.html").read_text()) == (replications == 3)


def test_the_mean_of_runs_lays_their_squares_on_the_coarser_grid():
    fine = kept(1e6, 8, [(-1, 0, 1, 2), (-2, 1, 0, 4), (0, 0, 2, 2)])
    mean = UserRates.mean([fine, kept(3e6, 16, [(-1, 0, 3, 4)])])
    assert (mean.side_m, mean.squares) == (16, [(-1, 0, 2, 5), (0, 0, 1, 1)])
    assert mean.fifth_percentile("got_bps") == 2e6


@pytest.mark.parametrize("damage", ["", "{}", None, 7, '{"curves": {"got_bps": [1]}}'])
def test_damaged_rates_are_passed_over(damage):
    runs = {(0, 0): {"user_rates": damage}, (1, 0): {"user_rates": kept().model_dump_json()}}
    assert Comparison({}, runs).user_rates == {(): kept()}


def test_of_more_values_than_colours_an_even_spread_is_drawn():
    runs = {(0, cell): {"user_rates": kept().model_dump_json()} for cell in range(13)}
    plots = UserPlots(Comparison({"fleet.uavs": list(range(13))}, runs))
    plots.figures()["user-rates"].draw(figure := Figure())
    assert [text.get_text() for text in figure.legends[0].texts][:-1] == [
        *map(str, range(0, 13, 2))
    ]
    assert plots.is_partial
