"""Market shares: the numbers, the figure, and the pages that have them."""

from html import unescape

import pytest
from matplotlib.figure import Figure

from skylease.figures.market import bar_of, colours_of, draw_shares
from skylease.report.market import market_section
from skylease.report.runs import ReportedRun, comparison_page, run_page
from skylease.results.market_shares import market_shares
from skylease.sweeps.comparison import Comparison
from support.airfield import MARKUP
from support.rivals import in_batches
from support.small import quiet_run


def summary(**utilities):
    row = {"uavs": 1, "contracts": 1, "income": 0.0, "cost": 0.0}
    return {"operators": [row | {"operator": k, "utility": v} for k, v in utilities.items()]}


def shares_of(column, *summaries):
    return bar_of("", market_shares(summaries), column)[1]


def test_a_loss_has_a_negative_share_of_the_gains_plus_the_losses():
    assert shares_of("utility", summary(a=3, b=1, c=-4)) == {"a": 0.375, "b": 0.125, "c": -0.5}


def test_each_replication_counts_alike_unless_it_had_nothing_to_share():
    runs = summary(a=100, b=0), summary(a=1, b=1), summary(a=0, b=0)
    assert shares_of("utility", *runs) == {"a": 0.75, "b": 0.25}


def test_nobody_has_a_share_of_no_income():
    assert shares_of("income", summary(a=0, b=0)) == {}


@pytest.mark.parametrize("run", [{}, {"operators": None}, {"operators": [{"operator": "a"}]}])
def test_a_run_with_no_operators_that_can_be_read_has_no_market(run):
    assert market_section([("run", [run])]) is None


def test_small_operators_are_drawn_as_one_and_losses_left_of_zero():
    market = market_shares([summary(a=-2, b=1, c=1, d=1, e=1, f=1, g=1, h=2)])
    axes = Figure().subplots()
    key = draw_shares(axes, [bar_of("", market, "utility")], colours_of([market]))
    assert [each.get_label() for each in key] == [*"abcdef", "others"]
    ends = [bar.get_x() + bar.get_width() for bar in axes.patches]
    assert ends == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.5, 0.8, -0.2])


def test_a_sweep_has_a_market_for_each_combination():
    finished = {(0, 0): summary(a=1, b=3), (0, 1): summary(a=1), (1, 0): summary(a=3, b=5)}
    comparison = Comparison({"seed": [1], "mechanism": ["closest", "batch"]}, finished)
    rows = market_section(comparison.titled_runs()).rows
    found = [(title, each.operator, each.means["utility"]) for title, each in rows]
    assert found == [("closest", "a", 2), ("closest", "b", 4), ("batch", "a", 1)]


def test_a_sweep_that_an_earlier_release_began_says_what_fairness_leaves_out():
    finished = {(0, 0): {"net_benefit": 1}, (1, 0): {"net_benefit": 1, "fairness": 0.5}}
    comparison = Comparison({}, finished)
    assert comparison.mean((), "fairness").mean == 0.5
    assert ["leave out 1 run" in note for note in comparison.notes] == [True]


@pytest.mark.slow
def test_the_pages_give_the_shares_of_an_operator_whose_name_stays_text():
    with in_batches({"operators": [{"name": MARKUP, "uavs": 5}]}) as trace:
        run = ReportedRun(trace)
        for page in run_page(run), comparison_page([ReportedRun(quiet_run()), run]):
            section = page.partition('id="market"')[2].partition("</section>")[0]
            assert MARKUP not in page
            assert MARKUP in unescape(section)
            assert section.count("100.0%") == 3
