"""The dashboard's routes. All of them only read."""

import mimetypes
from collections.abc import Collection
from pathlib import Path
from weakref import WeakKeyDictionary

from pydantic import ValidationError
from pydantic_core import to_json
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from skylease.dashboard.api import QUERIES, Api
from skylease.dashboard.follower import FollowedRun, Follower
from skylease.dashboard.guard import Guard
from skylease.dashboard.parameters import Query
from skylease_orchestrator.errors import InputError
from skylease_orchestrator.scenario.plugins import Plugins


def build_app(follower: Follower, host_names: Collection[str] | None, plugins: Plugins) -> ASGIApp:
    apis: WeakKeyDictionary[FollowedRun, Api] = WeakKeyDictionary()

    def answer(request: Request) -> Response:
        name = request.path_params["name"]
        query = _parse(name, request)
        try:
            if (run := follower.current()) is None:
                if name == "status":
                    return _json({"run": None, "state": "waiting", "folder": follower.path.name})
                raise HTTPException(404, "No run has begun.")
            api = apis.get(run) or apis.setdefault(run, Api(run.header, plugins))
            with run.reading() as trace:
                content = getattr(api, name)(trace, query)
            if name == "status":
                content["folder"] = follower.folder_of(run)
            return _json(content)
        except (InputError, OSError) as error:
            raise HTTPException(409, str(error)) from None

    # A browser runs a module only under this type, and the system's own table may say otherwise.
    mimetypes.add_type("text/javascript", ".js")
    routes = [
        Route("/health", _health),
        Route("/api/{name}", answer),
        Mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True)),
    ]
    return Guard(Starlette(routes=routes), host_names)


async def _health(_: Request) -> Response:
    return JSONResponse({"status": "ok"})


def _parse(name: str, request: Request) -> Query:
    if name not in QUERIES:
        raise HTTPException(404)
    try:
        return QUERIES[name].model_validate(dict(request.query_params))
    except ValidationError as error:
        first = error.errors()[0]
        raise HTTPException(400, f"{first['loc'][0]}: {first['msg']}") from None


def _json(content: object) -> Response:
    return Response(to_json(content, inf_nan_mode="null"), media_type="application/json")
