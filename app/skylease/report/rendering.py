"""Fills the templates. Everything that goes into one is escaped."""

from base64 import b64encode
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from skylease.report.settings import as_toml
from skylease.results.method import method_of
from skylease.results.metrics import HEADLINES, cost_parts, headlines, main_metrics, metric
from skylease.sweeps.comparison import spelled
from skylease_orchestrator import units


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


def data_url(content: bytes | str, kind: str) -> str:
    raw = content.encode(errors="replace") if isinstance(content, str) else content
    return f"data:{kind};base64,{b64encode(raw).decode()}"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    icon = files("skylease.dashboard").joinpath("static/icon.svg").read_bytes()
    environment.globals |= {
        "HEADLINES": HEADLINES,
        "headlines_of": headlines,
        "icon": data_url(icon, "image/svg+xml"),
        "main_metrics": main_metrics,
        "metric": metric,
        "version": version("skylease"),
    }
    environment.filters |= {
        "cost_parts": cost_parts,
        "counted": units.count,
        "data_url": data_url,
        "figure": _figure,
        "method": method_of,
        "minus": lambda text: text.replace("-", "−"),
        "rate": units.rate,
        "spelled": spelled,
        "toml": as_toml,
    }
    return environment


def _figure(value: float | None, decimals: int = 0) -> str:
    return "n/a" if value is None else f"{value:z,.{decimals}f}".replace("-", "−")
