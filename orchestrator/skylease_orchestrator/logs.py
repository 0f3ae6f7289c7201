"""structlog, on standard error: readable by default, and JSON lines on request."""

import logging
import sys
from collections.abc import Sequence
from enum import StrEnum

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from skylease_data.text import printable


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


class LogLevel(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


def configure(log_format: LogFormat, level: LogLevel) -> None:
    processors: list[Processor] = [structlog.processors.add_log_level, _without_blanks]
    if log_format is LogFormat.JSON:
        processors += [structlog.processors.TimeStamper("iso"), structlog.processors.JSONRenderer()]
    else:
        processors += [
            structlog.processors.TimeStamper("%H:%M:%S", utc=False),
            _for_people,
            structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty(), sort_keys=False),
        ]
    structlog.configure(
        processors=processors,
        wrapper_class=structlog.make_filtering_bound_logger(getattr(logging, level.name)),
        logger_factory=lambda *_: structlog.WriteLogger(sys.stderr),
    )


def few(names: Sequence[str], most: int = 5) -> str:
    """The first of many agents, for a line of a log or a note."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def _without_blanks(logger: WrappedLogger, method: str, event: EventDict) -> EventDict:
    return {key: value for key, value in event.items() if value is not None}


def _for_people(logger: WrappedLogger, method: str, event: EventDict) -> EventDict:
    """Short numbers, and no control characters from other agents' text."""
    for key, value in event.items():
        if isinstance(value, float):
            event[key] = float(f"{value:.6g}")
        elif isinstance(value, str):
            event[key] = printable(value, 1000)
    return event
