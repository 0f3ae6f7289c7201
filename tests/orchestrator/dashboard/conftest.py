import shutil
from contextlib import ExitStack, contextmanager

import httpx
import pytest

from skylease_orchestrator.dashboard.server import serving
from skylease_orchestrator.trace.reader import Trace
from support.needs import unavailable
from support.runs import simulated


@pytest.fixture(scope="package")
def stadium(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stadium")
    simulated({"duration_s": 2700}, folder=folder).close()
    return folder


@pytest.fixture(scope="package")
def trace(stadium):
    with Trace.open(stadium) as trace:
        yield trace


@contextmanager
def connected(run, **options):
    with (
        serving(run, **options) as url,
        httpx.Client(base_url=url, trust_env=False, timeout=60) as client,
    ):
        yield client


@pytest.fixture
def client_for():
    with ExitStack() as stack:
        yield lambda run, **options: stack.enter_context(connected(run, **options))


@pytest.fixture(scope="package")
def client(stadium):
    with connected(stadium) as client:
        yield client


@pytest.fixture
def ask(client):
    return lambda route, **query: (
        client.get(f"/api/{route}", params=query).raise_for_status().json()
    )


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
