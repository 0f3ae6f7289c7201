"""The page of a run with a depot, in real Chromium."""

import re

import pytest
from playwright.sync_api import expect

from skylease.dashboard.server import serving
from support.airfield import CLOSED_S, KILLED, MARKUP


@pytest.fixture(scope="module")
def url(airfield):
    with serving(airfield) as url:
        yield url


def test_the_page_tells_of_the_cost_the_wind_and_what_each_uav_is_doing(page, url):
    page.goto(f"{url}/?t=215")
    expect(page.locator("#cost")).to_contain_text(MARKUP)
    expect(page.locator("#net-benefit")).to_contain_text(MARKUP)
    expect(page.locator("#cost-parts")).to_contain_text("UAVs 750.00")
    expect(page.locator("#wind")).to_contain_text("Wind 3.0 m/s, from W")
    expect(page.locator("#fleet")).to_contain_text("1 down")
    page.get_by_role("button", name="Agents").click()
    expect(page.locator("#agent-list tr", has_text=KILLED)).to_contain_text(f"{MARKUP}returning")
    page.keyboard.press("Escape")
    expect(page.locator("#timeline-rows > div")).to_have_count(5)
    expect(page.locator("#timeline-key")).to_contain_text("reserve, 15%")
    page.locator("#timeline-rows svg").first.click(position={"x": 1, "y": 3})
    expect(page.locator("#fleet")).to_contain_text("5 on the pad")
    page.get_by_label("Filter by type").select_option(label="Clearances")
    page.locator(".row", has=page.locator("b", has_text="clearance")).first.click()
    expect(page.locator("#message .legs")).to_contain_text(re.compile("launch.*hover.*landing"))
    assert page.locator("main img").count() == 0


def test_a_zone_has_its_holes_and_is_there_only_while_closed(page, url):
    page.goto(url)
    script = """async (closedS) => {
      const { Airspace } = await import("./map/airspace.js");
      const { Camera } = await import("./map/camera.js");
      const airspace = new Airspace({ depots: [] });
      while (!airspace.restock().length) await new Promise(requestAnimationFrame);
      const pen = new OffscreenCanvas(9, 9).getContext("2d");
      const camera = new Camera({ width: 1000, height: 1000 });
      return closedS.map((timeS) => {
        airspace.draw(pen, camera, { run: { agents: new Map() }, scene: { timeS, uavs: [] } }, 12);
        return [-10, 20, 200].map((x) => airspace.zoneAt(x, -150)?.title ?? null);
      });
    }"""
    assert page.evaluate(script, list(CLOSED_S)) == [[MARKUP, None, "Fair"], [MARKUP, None, None]]
