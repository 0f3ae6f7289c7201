"""The page, in real Chromium. Every test also fails on an error in the browser's console."""

import re
from itertools import combinations
from math import dist

import pytest
from playwright.sync_api import expect

from skylease.dashboard.server import serving
from skylease_orchestrator.analysis.explain import story_of
from skylease_orchestrator.analysis.summary import summarize
from support.runs import simulated
from support.small import MIXED_CAPACITIES, outage, small
from support.testbed import wait_for

SCRIPT = "<script>window.injected = true</script>"


@pytest.fixture(scope="module")
def url(stadium):
    with serving(stadium) as url:
        yield url


def scrub(page, time_s):
    page.get_by_label("Time", exact=True).fill(str(time_s))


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


def test_a_stations_tip_gives_its_own_capacity(page, tmp_path):
    # One overloaded site and no fleet put that site in the middle of the map.
    crowds = MIXED_CAPACITIES["crowds"][:2]
    small(MIXED_CAPACITIES | {"crowds": crowds, "fleet": {"uavs": 0}}, tmp_path).close()
    with serving(tmp_path) as url:
        page.goto(f"{url}/?t=10")
        expect(page.locator("#scale")).to_have_text(re.compile(r"\d m"))
        page.locator("#map").hover()
        expect(page.locator("#tip")).to_contain_text(re.compile(r"East.*capacity 20(\.0)? Mb/s"))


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


@pytest.mark.slow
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


def test_relief_is_the_headline_and_a_phone_can_reach_every_panel(page, url, trace):
    summary = summarize(trace)
    page.set_viewport_size({"width": 390, "height": 844})
    page.goto(f"{url}/?t=100")
    expect(page.locator("#relief")).to_have_text(f"{summary['relief']:.1%}")
    expect(page.locator("#relief")).to_be_in_viewport(ratio=1)
    expect(page.locator("#energy")).to_have_text(
        f"{1e9 * summary['energy_j_per_relieved_bit']:.0f} J/Gb"
    )
    expect(page.locator("#net-benefit")).to_have_text(f"−{-summary['net_benefit']:,.0f}")
    # No UAV has been hired yet, so the whole excess goes unserved.
    expect(page.locator("#overload-keys")).to_have_text(re.compile(r"excess (\d.+)unserved \1$"))
    for panel in page.locator("main > section:visible, #time, #state").all():
        box = panel.bounding_box()
        assert 0 <= box["x"] < box["x"] + box["width"] <= 390
    page.get_by_role("link", name="station-2:1").click()
    expect(page.locator(".bids .won")).to_be_visible()


def test_no_marker_covers_a_station_or_another_marker(page, url):
    page.goto(f"{url}/?t=10")
    stations, uavs = [[50, 50], [90, 50]], [[50, 50]] * 6 + [[88, 52], [300, 300]]
    places = page.evaluate(
        "async ([uavs, stations]) => (await import('/map/spread.js')).spread(uavs, stations, 24)",
        [uavs, stations],
    )
    assert min(dist(*pair) for pair in combinations(places + stations, 2)) > 23.99
    assert places[-1] == uavs[-1]


def pixels_of(page, colour):
    """The middle of the map's pixels of this colour, or None."""
    return page.locator("#map").evaluate(
        """(canvas, colour) => {
            const { width, height } = canvas;
            const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
            let [n, x, y] = [0, 0, 0];
            for (let i = 0; i < width * height; i++) {
                if (colour.some((value, k) => data[4 * i + k] !== value)) continue;
                [n, x, y] = [n + 1, x + (i % width), y + Math.floor(i / width)];
            }
            return n > 10 ? [x / n, y / n] : null;
        }""",
        list(bytes.fromhex(colour)),
    )


def test_the_map_shows_buildings_and_a_crowd_that_walks(page, town):
    low, tall, crowd = "e1e5eb", "b3bcc8", "a8508a"
    with serving(town) as url:
        page.goto(f"{url}/?t=35")
        expect(page.locator("#building-key")).to_be_visible()
        assert pixels_of(page, low)[0] < pixels_of(page, tall)[0]
        _, south = wait_for(lambda: pixels_of(page, crowd), "the crowd")
        scrub(page, 110)
        wait_for(lambda: pixels_of(page, crowd)[1] < south - 10, "the crowd to walk north")
        scrub(page, 10)
        wait_for(lambda: pixels_of(page, crowd) is None, "the crowd to be gone")


def test_a_station_that_is_down_looks_it_and_its_name_stays_text(page, tmp_path):
    changes = outage("station-1", 50, 90) | {"station.policy": "clairvoyant", "name": SCRIPT}
    small(changes | {"sites.0.name": SCRIPT}, tmp_path).close()
    with serving(tmp_path) as url:
        page.goto(f"{url}/?t=60")
        expect(page.locator("#facts")).to_contain_text("a yardstick, given the future")
        expect(page.locator("#down-key")).to_be_visible()
        expect(page.locator("#lanes .down")).to_have_attribute("data-key", "station-1")
        scrub(page, 100)
        expect(page.locator("#down-key")).to_be_hidden()
        page.get_by_role("button", name="Agents").click()
        expect(page.locator("#agent-list tr", has_text="station-1")).to_contain_text(SCRIPT)
        expect(page.locator("h1")).to_have_text(SCRIPT)
        assert page.locator("script").count() == 1
