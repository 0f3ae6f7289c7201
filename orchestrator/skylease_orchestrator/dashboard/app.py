"""The dashboard's routes."""

from collections.abc import Collection

from starlette.applications import Starlette
from starlette.responses import JSONResponse
from starlette.routing import Route
from starlette.types import ASGIApp

from skylease_orchestrator.dashboard.follower import Follower
from skylease_orchestrator.dashboard.guard import Guard


def build_app(follower: Follower, host_names: Collection[str] | None) -> ASGIApp:
    routes = [Route("/health", lambda _: JSONResponse({"status": "ok"}))]
    return Guard(Starlette(routes=routes), host_names)
