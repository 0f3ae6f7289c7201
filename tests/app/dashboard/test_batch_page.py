"""The page of a run with operators and batches, in real Chromium."""

import pytest
from playwright.sync_api import expect

from skylease.dashboard.server import serving
from support.airfield import MARKUP
from support.rivals import in_batches


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    folder = tmp_path_factory.mktemp("batches")
    in_batches({"operators.0.name": MARKUP, "duration_s": 40}, folder).close()
    with serving(folder) as url:
        yield url


def test_the_lock_has_one_holder_and_those_that_share_its_grant(page, url):
    page.goto(f"{url}/?t=14")
    expect(page.locator("#lock .holding")).to_have_text(["station-1"])
    expect(page.locator("#lock .sharing")).to_have_text(["station-2"])


def test_a_lot_s_story_leads_to_the_other_lots_of_its_batch(page, url):
    page.goto(f"{url}/?round=station-1:1")
    page.locator(".lots").get_by_role("button", name="station-2:1").click()
    expect(page.locator(".lots .own")).to_contain_text("station-2:1")


def test_a_lot_s_diagram_has_the_bids_that_went_to_the_holder(page, url):
    page.goto(f"{url}/?round=station-2:1")
    expect(page.locator(".row b", has_text="bids")).to_have_count(5)


def test_an_operator_s_name_stays_text(page, url):
    page.goto(f"{url}/?round=station-1:1")
    expect(page.locator(".operators")).to_contain_text(MARKUP)
    page.get_by_role("button", name="Agents").click()
    expect(page.locator("#agent-list tr", has_text="uav-3")).to_contain_text(MARKUP)
    assert page.locator("img[onerror]").count() == 0
