"""The dashboard of a run with a cell on wheels and no depot."""

import numpy as np
import pytest
from playwright.sync_api import expect

from skylease.dashboard.server import serving
from support.small import small
from support.wheels import HALF


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    small(HALF, folder := tmp_path_factory.mktemp("wheels")).close()
    return folder


def test_the_excess_over_time_adds_up_to_the_headline_s(client_for, folder):
    results = client_for(folder).get("/api/results").json()
    assert results["wheels_relieved_bits"] > 0
    bits = np.diff(results["time_s"]) @ results["excess_bps"]
    assert bits == pytest.approx(results["excess_bits"])


def test_the_page_has_its_key_and_its_cost(page, folder):
    with serving(folder) as url:
        page.goto(url)
        expect(page.locator("#wheels-key")).to_be_visible()
        expect(page.locator("#cost-parts")).to_contain_text("cells on wheels 2,000")
        expect(page.locator("#cost")).to_be_visible()
        expect(page.locator("#excess")).to_contain_text("without cells on wheels")
