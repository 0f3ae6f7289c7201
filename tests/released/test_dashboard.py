"""The dashboard answers each released route, about a trace of that release."""

import os
import subprocess
import sys
import tomllib
from contextlib import contextmanager

import httpx
import pytest

from released.stored import files, unpack_trace
from skylease import open_run


@contextmanager
def dashboard(run, **environment):
    """Yields the address that it prints."""
    command = [sys.executable, "-m", "skylease", "dashboard", run, "--port=0"]
    inherited = {k: v for k, v in os.environ.items() if k != "SKYLEASE_DASHBOARD_URL"}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=inherited | environment
    ) as process:
        try:
            yield process.stdout.readline().split()[-1]
        finally:
            process.kill()


def refused(client, routes, messages):
    """Ask each route with its required parameters, and then with each other one added."""
    first = {kind: messages.seq[messages.type == kind].iloc[0] for kind in ("hotspot", "request")}
    values = {"t": 60, "ahead": 5, "at": 40, "seq": 40, "hired": "true", "types": "request,award"}
    values |= {"agent": "uav-1", "station": "station-1", "round": "station-1:1"}
    ids = {"/api/cells": "0,1", "/api/plans": first["hotspot"], "/api/parts": first["request"]}
    for route, parameters in routes.items():
        required = [name for name in parameters.split() if name[-1] != "="]
        optional = [name[:-1] for name in parameters.split() if name[-1] == "="]
        for names in (required, *([*required, name] for name in optional)):
            query = {name: ids[route] if name == "ids" else values[name] for name in names}
            if (status := client.get(route, params=query).status_code) != 200:
                yield route, names, status


@pytest.mark.parametrize(
    "packed", files("traces/buildings.sqlite.xz"), ids=lambda path: path.parents[1].name
)
def test_each_route_keeps_its_parameters(packed, tmp_path):
    routes = tomllib.loads((packed.parents[1] / "surface.toml").read_text())["routes"]
    with (
        open_run(unpack_trace(packed, tmp_path)) as run,
        dashboard(tmp_path) as url,
        httpx.Client(base_url=url, trust_env=False, timeout=60) as client,
    ):
        assert list(refused(client, routes, run.messages)) == []
        never_released = {"/api/none": "", "/api/run": "seq=", "/api/scene": ""}
        assert list(refused(client, never_released, run.messages)) == [
            ("/api/none", [], 404),
            ("/api/run", ["seq"], 400),
            ("/api/scene", [], 400),
        ]


def test_a_variable_still_gives_the_public_address(tmp_path):
    with dashboard(tmp_path, SKYLEASE_DASHBOARD_URL="http://localhost/skylease") as url:
        assert url == "http://localhost/skylease"
