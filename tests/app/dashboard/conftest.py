from contextlib import ExitStack, contextmanager

import httpx
import pytest

from skylease.dashboard.server import serving
from skylease_orchestrator.trace.reader import Trace
from support.runs import simulated
from support.streets import streets


@pytest.fixture(scope="package")
def stadium(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stadium")
    simulated({"duration_s": 2700}, folder=folder).close()
    return folder


@pytest.fixture(scope="package")
def trace(stadium):
    with Trace.open(stadium) as trace:
        yield trace


@pytest.fixture(scope="package")
def town(tmp_path_factory):
    """A run with buildings and a walking crowd."""
    streets(folder := tmp_path_factory.mktemp("town")).close()
    return folder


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
