"""Fills the templates. Everything that goes into one is escaped."""

import re
from base64 import b64encode
from collections.abc import Iterable
from importlib.metadata import version
from importlib.resources import files
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from skylease.report.paths import LocalPaths
from skylease.report.settings import as_toml
from skylease.results.clock import start_text
from skylease.results.method import method_of
from skylease.results.metrics import HEADLINES, cost_parts, headlines, main_metrics, metric
from skylease.sweeps.comparison import spelled
from skylease_orchestrator import units


class Preface(NamedTuple):
    """What a page's author has to say, as plain text. Blank lines part the notes' paragraphs."""

    title: str = ""
    notes: str = ""


NO_PREFACE = Preface()


def render(
    template: str,
    preface: Preface,
    paths: LocalPaths,
    warnings: Iterable[str] = (),
    routine: Iterable[str] = (),
    **values: Any,
) -> str:
    """`warnings` stay in view, and `routine` notes are folded away.

    All text has `paths` shortened, but for the preface and what is drawn in a picture.
    """
    paragraphs = filter(None, map(str.strip, re.split(r"\n\s*\n", preface.notes)))
    shared = {
        "own_title": preface.title.strip(),
        "paragraphs": [*paragraphs],
        "warnings": [*warnings],
        "routine": [*routine],
    }
    return _environment(paths).get_template(template).render(shared | values)


def data_url(content: bytes | str, kind: str) -> str:
    raw = content.encode(errors="replace") if isinstance(content, str) else content
    return f"data:{kind};base64,{b64encode(raw).decode()}"


def _environment(paths: LocalPaths) -> Environment:
    def shortened(value: object) -> object:
        """What is escaped or encoded already stays as it is."""
        if not isinstance(value, str) or hasattr(value, "__html__") or value.startswith("data:"):
            return value
        return paths.in_text(value)

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=shortened,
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
        "duration": _duration,
        "figure": _figure,
        "message": paths.in_message,
        "method": method_of,
        "minus": lambda text: text.replace("-", "−"),
        "rate": units.rate,
        "spelled": lambda value: spelled(paths.in_value(value)),
        "start": start_text,
        "toml": lambda scenario: as_toml(paths.in_value(scenario)),
    }
    return environment


def _duration(time_s: float) -> str:
    if time_s <= 7200:
        return f"{time_s:,.0f} s"
    hours, minutes = divmod(round(time_s / 60), 60)
    return f"{hours:,} h" + f" {minutes} min" * bool(minutes)


def _figure(value: float | None, decimals: int = 0) -> str:
    return "n/a" if value is None else f"{value:z,.{decimals}f}".replace("-", "−")
