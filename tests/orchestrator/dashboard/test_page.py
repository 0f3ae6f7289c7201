"""The page, in real Chromium. Every test also fails on an error in the browser's console."""

import re
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from skylease_orchestrator.dashboard.server import serving
from skylease_orchestrator.trace.story import story_of
from support.runs import simulated
from support.testbed import Testbed

MARKUP = "<img src=x onerror=alert(1)><b id=injected>"


@pytest.fixture(scope="module")
def url(stadium):
    with serving(stadium) as url:
        yield url


def scrub(page, time_s):
    page.get_by_label("Time", exact=True).fill(str(time_s))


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

            scrub(page, 1)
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
            expect(page.locator("#state")).to_have_text("Finished")
            expect(page.locator("#facts")).to_contain_text(f"{messages:,} messages")
            assert page.evaluate("window.sameDocument")


def test_a_round_opens_with_its_story_and_has_a_link_of_its_own(page, url, trace):
    story = story_of(trace, "station-2:1")
    page.goto(url)
    expect(page.locator("#traffic")).to_have_text("Generated traffic")
    page.get_by_role("link", name="station-2:1").click()
    expect(page).to_have_url(re.compile(r"\?round=station-2:1&t=\d"))
    page.reload()
    expect(page.locator(".bids .won")).to_contain_text(story.winner)
    expect(page.locator("#story")).to_contain_text(story.sections[-1].lines[0])
    expect(page.locator(".row", has_text="reply")).to_have_count(story.reply_count)
    page.locator(".row", has_text="request").click()
    expect(page.locator("#message")).to_contain_text(re.compile(r"demand_bits[\d.]+ Gb"))
    page.go_back()
    expect(page.locator("#rounds")).to_be_visible()


def test_the_slider_drives_every_view(page, url):
    page.goto(f"{url}/?t=10")
    expect(page.locator("#fleet")).to_contain_text("14 idle")
    picture = page.locator("#map").evaluate("canvas => canvas.toDataURL()")
    scrub(page, 150.5)
    expect(page.locator("#lock .holding")).to_have_text("station-1")
    expect(page.locator("#lock .waiting")).to_have_text(["station-2", "station-3"])
    scrub(page, 600)
    expect(page.locator("#fleet")).to_contain_text("5 serving")
    expect(page.locator(".status.serving")).to_have_count(5)
    expect(page.locator(".row.now")).to_contain_text("release")
    expect(page.locator("#traffic-keys")).to_contain_text(re.compile(r"served 1\.\d+ Gb/s"))
    assert page.locator("#map").evaluate("canvas => canvas.toDataURL()") != picture


def test_the_keyboard_steps_plays_and_opens_rounds(page, url):
    page.goto(f"{url}/?t=10")
    expect(page.locator("#scale")).to_have_text(re.compile(r"\d m"))
    scale = page.locator("#scale").text_content()
    for key in "Shift+ArrowRight", "ArrowLeft", "+", "+", "+":
        page.keyboard.press(key)
    expect(page.locator("#clock")).to_have_text("100.0 s")
    expect(page.locator("#scale")).not_to_have_text(scale)
    for number in 1, 2:
        page.keyboard.press("]")
        expect(page.locator("#clock")).to_have_text(f"15{number}.0 s")
    expect(page.locator("#story-title")).to_have_text("Round station-1:2")
    page.keyboard.press("Escape")
    page.get_by_label("Playback speed").select_option("10000")
    page.keyboard.press("Space")
    expect(page.locator("#clock")).to_have_text("2,700.0 s")
    expect(page.get_by_label("Play", exact=True)).to_be_visible()


def test_filters_come_from_the_url_and_pages_turn(page, url):
    page.goto(f"{url}/?t=0&agent=station-1&types=progress&round=nonsense")
    expect(page.locator(".row")).to_have_count(50)
    expect(page.locator(".row:not([title*='→ station-1'])")).to_have_count(0)
    page.locator("#sequence").get_by_role("button", name="Later").click()
    expect(page.locator(".row")).to_have_count(100)
    page.locator("#lanes").get_by_label("station-1").click()
    expect(page).to_have_url(re.compile(r"\?t=[\d.]+&types=progress$"))


def test_a_lie_shows_beside_the_truth_with_what_it_gained(page, tmp_path):
    with simulated({"duration_s": 300, "fleet.strategy": "underbid"}, folder=tmp_path) as trace:
        [bid] = [bid for bid in story_of(trace, "station-1:1").replies if bid.verdict == "won"]
    times = [f"{bid.claimed_travel_s:.1f} s", f"{bid.true_travel_s:.1f} s"]
    with serving(tmp_path) as url:
        page.goto(url)
        link = page.get_by_role("link", name="station-1:1")
        expect(link).to_contain_text("claimed {}, true {}".format(*times))
        link.click()
        shown = page.locator(".figures.lie dd")
        expect(shown).to_contain_text(times)
        gains = [float(t.replace("−", "-").replace(",", "")) for t in shown.all_inner_texts()[3:]]
    expected = [bid.lie.uav_gain, bid.lie.station_gain, bid.lie.rival_gain]
    assert gains == pytest.approx(expected, abs=0.5)


def test_in_a_city_the_lanes_fit_and_a_round_brings_the_map_close(page, tmp_path):
    changes = {"duration_s": 130, "city.stagger_s": 1, "city.overloaded": 0.02, "fleet.uavs": 100}
    simulated(changes, "city", tmp_path).close()
    with serving(tmp_path) as url:
        page.goto(url)
        expect(page.locator("#scale")).to_have_text(re.compile("km"))
        expect(page.locator("#lanes").get_by_label("Other UAVs")).to_be_visible()
        assert page.locator(".lane").count() < 25
        page.locator(".round").first.click()
        expect(page.locator("#scale")).to_have_text(re.compile(r"\d m"))
