"""The page of a run in real processes, in real Chromium."""

import re
import socket
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from skylease.dashboard.server import serving
from support.testbed import Testbed

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)><b id=injected>"


def test_a_live_run_is_watched_from_before_it_begins(page, errors, tmp_path):
    with Testbed(tmp_path) as testbed:
        with serving(testbed.run) as url:
            page.goto(url)
            expect(page.get_by_text("Waiting for a run")).to_be_visible()
            testbed.up(f'name="{MARKUP}"')
            expect(page.locator("#state")).to_have_text("Live")
            expect(page.locator("h1")).to_have_text(MARKUP)
            expect(page.locator("#fleet")).to_contain_text("1 serving")

            page.evaluate("window.sameDocument = true")
            testbed.start("newcomer", "uav", f"--label={MARKUP}")
            expect(page.locator("#fleet")).to_contain_text("3 UAVs")
            expect(page.locator("#lanes").get_by_label(f"uav-3: {MARKUP}")).to_be_visible()
            page.get_by_label("Filter by type").select_option("welcome")
            page.locator(".row", has_text=MARKUP).first.click()
            expect(page.locator("#message")).to_contain_text(MARKUP)
            expect(page.locator("#injected, main img")).to_have_count(0)

            page.get_by_label("Time", exact=True).fill("1")
            expect(page.locator("#fleet")).to_contain_text(re.compile("2 UAVs.*0 serving"))
            page.get_by_label("Filter by round").fill("station-1:1")
            page.keyboard.press("Enter")
            expect(page.locator("#story")).to_contain_text("hired uav-")
            page.get_by_role("button", name="Live").click()
            expect(page.locator("#fleet")).to_contain_text("3 UAVs")
            assert errors == []

        expect(page.locator("#state")).to_contain_text("Connection lost")
        with serving(testbed.run, port=urlsplit(url).port):
            expect(page.locator("#state")).to_have_text("Live")
            messages = testbed.finish().last_seq
            expect(page.locator("#state")).to_have_text("Stopped")
            expect(page.locator("#facts")).to_contain_text(f"{messages:,} messages")
            assert page.evaluate("window.sameDocument")


def test_a_dead_station_and_then_a_killed_run_do_not_look_alive(page, tmp_path):
    with Testbed(tmp_path) as testbed, serving(testbed.run) as url:
        testbed.up("contract.service_s=100000", "fleet.battery_wh=2000").expect("accept")
        page.goto(url)
        page.get_by_role("button", name="Agents").click()
        row = page.locator("#agent-list tr", has_text="station-1")
        pid = str(testbed.processes["stations"].pid)
        expect(row.locator("td")).to_have_text(
            ["station-1", "A", socket.gethostname(), pid, "joined"]
        )

        testbed.kill("stations")
        expect(row).to_contain_text("silent since")
        expect(page.locator("#show-agents")).to_have_text("1 silent")
        expect(page.locator("#down-key")).to_be_visible()
        expect(page.locator("#state")).to_have_text("Live")

        for name in list(testbed.processes):
            testbed.kill(name)
        expect(page.locator("#state")).to_have_text("Killed")
        expect(page.locator("#banner")).to_contain_text("never settled")
        expect(page.locator("#fleet")).to_contain_text(re.compile("0 serving.*2 down"))
        expect(page.locator(".status.unsettled")).to_have_count(1)
        expect(page.get_by_role("button", name="Live")).to_be_hidden()
