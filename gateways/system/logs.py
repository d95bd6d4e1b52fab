"""Logs: readable on a terminal, and JSON Lines anywhere else. Logging never raises or waits."""

import logging
import os
import sys
from contextlib import suppress
from functools import cache

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from gateways.system.output import guard_standard_streams

_STAMPS: list[Processor] = [
    structlog.processors.add_log_level,
    structlog.processors.TimeStamper("iso"),
]


class _StandardError:
    """structlog's logger. Its own takes a lock, which a forked child could find held."""

    def msg(self, line: str) -> None:
        with suppress(OSError, ValueError):
            sys.stderr.write(line + "\n")

    debug = info = warning = error = exception = critical = msg


def start_logging() -> None:
    """Send the exchange's log, and its libraries' warnings, to standard error."""
    guard_standard_streams(_describe_loss)
    structlog.configure([*_STAMPS, _render], logger_factory=lambda *_: _StandardError())
    libraries = logging.StreamHandler()
    libraries.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=_STAMPS,
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, _render],
        )
    )
    logging.basicConfig(handlers=[libraries], level=logging.WARNING)


@cache
def _renderer() -> Processor:
    """Both renderers quote every value, so a member's text cannot pass for a line of its own."""
    if not os.isatty(2):
        return structlog.processors.JSONRenderer()
    # The default tracebacks show local variables, which may hold passwords.
    return structlog.dev.ConsoleRenderer(
        repr_native_str=True, sort_keys=False, exception_formatter=structlog.dev.plain_traceback
    )


def _render(logger: WrappedLogger, level: str, entry: EventDict) -> str:
    """The entry as a line. If a value cannot be rendered, the line goes without its values."""
    render = _renderer()
    try:
        whole = structlog.processors.format_exc_info(logger, level, dict(entry))
        return str(render(logger, level, whole))
    except Exception as error:
        bare = {key: str(entry.get(key)) for key in ("event", "level", "timestamp")}
        return str(render(logger, level, bare | {"values_lost_to": type(error).__name__}))


def _describe_loss(count: int) -> str:
    entry: EventDict = {"event": "Log lines were lost", "count": count}
    for stamp in _STAMPS:
        stamp(None, "warning", entry)
    return _render(None, "warning", entry) + "\n"
