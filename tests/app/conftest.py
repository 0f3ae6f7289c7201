"""What the tests of the dashboard, reports and sweeps share."""

import lzma
import shutil
from pathlib import Path

import pytest

from support.needs import unavailable


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        unavailable("Chromium is not installed")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def errors():
    """What the browser's console has reported, which must be nothing."""
    reported = []
    yield reported
    # Chromium itself logs each request that finds the test's server stopped.
    assert [error for error in reported if "net::ERR_CONNECTION_" not in error] == []


@pytest.fixture
def page(browser, errors):
    with browser.new_page(viewport={"width": 1366, "height": 768}) as page:
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        yield page


@pytest.fixture
def first_release(tmp_path):
    """The folder of a run that the first release stored."""
    packed = Path(__file__).parents[1] / "formats/v1/trace.sqlite.xz"
    (folder := tmp_path / "first").mkdir()
    (folder / "trace.sqlite").write_bytes(lzma.decompress(packed.read_bytes()))
    return folder


@pytest.fixture
def in_this_process(monkeypatch):
    """Spares a test that is not about workers the time that they take to start."""
    from skylease_orchestrator import workers

    def in_turn(pool, function, tasks):
        return enumerate(workers.attempt(function, task) for task in tasks)

    monkeypatch.setattr(workers.WorkerPool, "map", in_turn)


@pytest.fixture(scope="session")
def airfield(tmp_path_factory):
    """The folder of a run with a depot, zones, wind, and a UAV that dies in flight."""
    from support.airfield import airfield

    return airfield(tmp_path_factory.mktemp("airfield"))
