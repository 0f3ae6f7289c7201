"""What the terminal says of a run: its summary's rows, and its payments as they happen."""

import json
import re
from pathlib import Path

import pytest

from skylease.cli.terminal import EventPrinter, print_summary
from skylease_orchestrator.analysis.contracts import Contracts
from skylease_orchestrator.analysis.summary import summarize
from support.runs import simulated
from support.small import quiet_run, small

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def summary():
    return summarize(quiet_run())


@pytest.fixture
def rows(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "1000")

    def of(summary):
        print_summary(summary, None)
        lines = capsys.readouterr().out.splitlines()
        return dict(re.split(r" {2,}", line.strip(), maxsplit=1) for line in lines)

    return of


def events(trace):
    lines = []
    EventPrinter(trace, lines.append).catch_up()
    return "\n".join(lines)


def test_the_stations_own_counts_and_the_utilities_are_left_to_the_files(rows, summary):
    assert list(rows(summary)) == [
        *("Scenario", "Method", "Agents", "Relief", "Energy", "Net benefit", "Fairness", "Users"),
        *("Contracts", "Prediction error", "Delay", "Messages", "Note"),
    ]


@pytest.mark.parametrize(
    ("currency", "benefit", "paid", "gained", "spent"),
    [
        (None, -374_859.4, 640_091.2, "-374,859 money units", "640,091 money units"),
        (None, 3.456, 0.0, "3.46 money units", "0.00 money units"),
        ("EUR", 1342.891, 0.0042, "1,342.89 EUR", "0.0042 EUR"),
    ],
)
def test_money_has_its_unit_and_the_digits_that_matter(
    rows, summary, currency, benefit, paid, gained, spent
):
    shown = rows(summary | {"currency": currency, "net_benefit": benefit, "paid": paid})
    assert shown["Net benefit"] == f"{gained} on the bits relieved, after paying UAVs {spent}"


def test_a_net_benefit_that_is_not_known_is_no_number(rows, summary):
    assert rows(summary | {"net_benefit": None})["Net benefit"].startswith("unknown, after paying")


def test_a_run_in_progress_says_that_it_has_contracts_to_pay(rows, summary):
    assert rows(summary | {"ended": None})["Ended"].endswith("open contracts unpaid")


def test_users_are_told_of_with_the_uavs_and_without(rows, summary):
    helped, alone = summary["satisfied_share"], summary["satisfied_share_alone"]
    assert helped > alone
    assert rows(summary)["Users"] == (
        f"{helped:.1%} of user-minutes got at least 95% of what they wanted, "
        f"and {alone:.1%} would have without UAVs"
    )


def test_a_run_with_a_backhaul_says_how_often_that_was_the_limit(rows):
    limited = summarize(small({"backhaul": {"kind": "fixed", "capacity_bps": 30e6}}))
    assert limited["backhaul_limited_share"] > 0.5
    assert f"{limited['backhaul_limited_share']:.1%} of UAVs' time" in rows(limited)["Backhaul"]


def test_a_backhaul_that_never_was_the_limit_has_its_row_too(rows, summary):
    assert " 0.0% " in rows(summary | {"backhaul_limited_share": 0.0})["Backhaul"]


def test_a_released_summary_is_shown_without_the_rows_that_it_lacks(rows):
    stored = ROOT / "tests/released/2-875bf6b/traces/nr.json"
    released = json.loads(stored.read_text())["summary"]
    shown = rows(released | {"notes": []})  # The stored copy leaves out text for people.
    assert shown["Relief"].startswith(f"{released['relief']:.1%}")
    assert not {"Net benefit", "Users", "Backhaul", "Cost"} & set(shown)


def test_a_payment_of_the_papers_is_told_in_money_units():
    first, *_ = Contracts(quiet_run())
    assert f"pays {first.uav} {first.payment:,.0f} money units for" in events(quiet_run())


def test_a_payment_in_a_currency_is_told_to_the_cent():
    with simulated({"duration_s": 300}, ROOT / "examples/depot.toml") as trace:
        first, *_ = Contracts(trace)
        assert f"pays {first.uav} {first.payment:.2f} EUR for" in events(trace)


def test_fairness_has_a_row_unless_nobody_was_relieved(summary, rows):
    assert rows(summary | {"fairness": 0.5})["Fairness"].startswith("0.500")
    assert "Fairness" not in rows(summary | {"fairness": None})


def test_the_operators_that_earned_most_have_a_line_each(summary, capsys):
    operators = [
        {"operator": f"[red]\x1b{n}", "contracts": n, "income": 10.0 * n, "utility": n}
        for n in range(7)
    ]
    print_summary(summary | {"operators": operators}, None)
    printed = capsys.readouterr().out
    assert re.findall(r"\[red\]\\x1b(\d): \1 contracts", printed) == list("65432")
    assert "and 2 more" in printed
