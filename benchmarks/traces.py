"""Reading a trace of a million messages against one of ten thousand.

Both are simulations of the stadium's agents under crowds that never leave. Frequent reports and
few records make messages cheap to simulate.
"""

import shutil
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
from playwright.sync_api import sync_playwright

from skylease.dashboard.server import serving
from skylease_orchestrator.analysis.explain import story_of
from skylease_orchestrator.runners.simulated.simulation import Simulator
from skylease_orchestrator.scenario.load import load_scenario
from skylease_orchestrator.trace.reader import Trace
from skylease_orchestrator.world.world import World

_MESSAGES_PER_S = 1.5
_REPEATS = 7
_QUIET_MS = 1000
# The page shows the rest first, since this reads every record of the run.
_RESULTS = "/api/results"

_JOBS = ("a round's story", "first view", "first view at the end, as when live")
TARGETS = {f"{job}: long / short": "at most 3" for job in _JOBS}


def measure() -> dict[str, list[float]]:
    with TemporaryDirectory() as scratch:
        return compare(*(simulate(Path(scratch, str(n)), n) for n in (10_000, 1_000_000)))


def compare(short: Path, long: Path) -> dict[str, list[float]]:
    rows: dict[str, list[float]] = {}
    for name, run in ("short", short), ("long", long):
        with Trace.open(run) as trace:
            rows[f"messages in the {name} trace"] = [trace.last_seq]
    for job, *pair in zip(_JOBS, _jobs(short), _jobs(long), strict=True):
        # The first turn pays for imports.
        _, *times_s = ([each() for each in pair] for _ in range(1 + _REPEATS))
        rows[f"{job}: long, CPU ms"] = [1e3 * long_s for _, long_s in times_s]
        rows[f"{job}: long / short"] = [long_s / short_s for short_s, long_s in times_s]
    rows["relief, counted from the start: long, CPU s"] = [_view_s(long, [_RESULTS])]
    return rows


def simulate(folder: Path, messages: int) -> Path:
    stadium = load_scenario("stadium")
    changes = {
        "duration_s": messages / _MESSAGES_PER_S,
        "journal": False,
        "timeouts.report_s": 10,
        "station.max_components": 1,
        "sites": [{"name": s.name, "position_m": s.position_m} for s in stadium.sites],
        "crowds": [
            {"centre_m": c.centre_m, "rate_bps": 400e6, "spread_m": 70, "records_per_s": 0.5}
            for c in stadium.crowds
        ],
    }
    Simulator(World(load_scenario("stadium", changes)), folder).run().close()
    return folder


def _jobs(run: Path) -> list[Callable[[], float]]:
    with Trace.open(run) as trace:
        last = next(trace.entries("settle", newest_first=True, limit=1))
        views = [_requests(run, query) for query in ("", f"?t={trace.end_s:.0f}")]
    return [
        partial(_story_s, run, last.message.round),
        *(partial(_view_s, run, paths) for paths in views),
    ]


def _story_s(run: Path, round_id: str) -> float:
    start_s = time.process_time()
    with Trace.open(run) as trace:
        story_of(trace, round_id)
    return time.process_time() - start_s


def _requests(run: Path, query: str) -> list[str]:
    """Every query that the page makes on opening. Its static files would only dilute the ratio."""
    asked: dict[str, None] = {}
    answered: set[str] = set()
    with serving(run) as url, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.route(f"{url}{_RESULTS}*", lambda route: route.fulfill(status=404))
        page.on("request", lambda request: asked.setdefault(request.url))
        page.on("requestfinished", lambda request: answered.add(request.url))
        page.goto(f"{url}/{query}")
        page.wait_for_selector(".row")
        before = None
        while before != len(asked) or answered < asked.keys():
            before = len(asked)
            page.wait_for_timeout(_QUIET_MS)
    return [each.removeprefix(url) for each in asked if "/api/" in each and _RESULTS not in each]


def _view_s(run: Path, paths: list[str]) -> float:
    """On a new server, which has kept nothing."""
    with serving(run) as url, httpx.Client(base_url=url, trust_env=False, timeout=600) as client:
        client.get("/health")
        start_s = time.process_time()
        for path in paths:
            client.get(path).raise_for_status()
        return time.process_time() - start_s
