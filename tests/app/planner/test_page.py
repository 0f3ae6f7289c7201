"""A plan's page and its terminal summary."""

import json

import pytest

from skylease.cli import main

COMMAND = "plan", "fair.toml", "--replications=3", "--vary=fleet.uavs=1..5", "--out=out"
SECTIONS = ["answer", "curve", "runners-up", "fleet", "users", "assumptions"]


def opened(page, path):
    page.goto(path.as_uri())
    return page.eval_on_selector_all("section[id]", "all => all.map(each => each.id)")


@pytest.mark.slow
def test_the_answer_and_its_cost_come_first(fair, page, capsys, in_this_process):
    truck = "--vary=cells_on_wheels.0.enabled=false,true"
    assert main([*COMMAND, "--target=relief>=0.3", truck, "--title=<i>Fair</i>"]) == 0
    best = json.loads((fair / "out/plan.json").read_text())["best"]
    assert f"{best['cost']:,.2f} EUR" in capsys.readouterr().out
    ids = opened(page, fair / "out/plan.html")
    assert ids[0] == "answer"
    assert [each for each in ids if each in SECTIONS] == SECTIONS
    assert page.inner_text("h1") == "<i>Fair</i>"
    assert page.inner_text(".answer") == f"Hire {best['changes']['fleet.uavs']} UAVs and 1 charger."
    assert page.inner_text("#cost") == f"{best['cost']:,.0f}"
    assert page.inner_text("#achieved") == f"{best['relief']:.1%}"
    assert "Cell on wheels (<b>Truck</b>)" in page.inner_text("#runners-up")
    assert "With another choice" in page.inner_text("#runners-up")
    assert "150.00 EUR a day for a UAV" in page.inner_text("#assumptions")
    assert str(fair) not in (fair / "out/plan.html").read_text()
    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


@pytest.mark.slow
def test_a_refusal_says_why_and_report_writes_the_page_again(fair, page, capsys, in_this_process):
    assert main([*COMMAND, "--target=relief>=0.99"]) == 0
    assert "no candidate can meet the target" in capsys.readouterr().out
    assert main(["report", "out", "--notes=For the board", "--out=again.html"]) == 0
    assert opened(page, fair / "again.html")[:3] == ["answer", "limits", "preface"]
    assert "Hire" not in page.inner_text("#answer")
    (fair / "out/plan.json").write_text('{"scenario": 3}')
    assert main(["report", "out"]) == 2
    assert "plan.json is damaged: scenario" in capsys.readouterr().err
