"""Logging setup: readable on a terminal, JSON Lines elsewhere. Logging never raises or blocks."""

import logging
import os
import sys
from contextlib import suppress
from functools import cache

import structlog
from structlog.typing import EventDict, Processor, WrappedLogger

from gateways.system.stdio import guard_standard_streams

_LEVEL_AND_TIME: list[Processor] = [
    structlog.processors.add_log_level,
    structlog.processors.TimeStamper("iso"),
]


class _StandardError:
    """A structlog logger that writes to standard error without a lock.

    structlog's own logger takes a lock, which a forked child could inherit already held.
    """

    def msg(self, line: str) -> None:
        with suppress(OSError, ValueError):
            sys.stderr.write(line + "\n")

    debug = info = warning = error = exception = critical = msg


def start_logging() -> None:
    """Send the exchange's log, and its libraries' warnings, to standard error."""
    guard_standard_streams(_describe_loss)
    structlog.configure([*_LEVEL_AND_TIME, _render], logger_factory=lambda *_: _StandardError())
    libraries = logging.StreamHandler()
    libraries.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=_LEVEL_AND_TIME,
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, _render],
        )
    )
    logging.basicConfig(handlers=[libraries], level=logging.WARNING)


@cache
def _renderer() -> Processor:
    """Return the console renderer if standard error is a terminal, and otherwise the JSON one.

    Both quote every value, so text from a member cannot forge a log line.
    """
    if not os.isatty(2):
        return structlog.processors.JSONRenderer()
    # The default tracebacks show local variables, which may hold passwords.
    return structlog.dev.ConsoleRenderer(
        repr_native_str=True, sort_keys=False, exception_formatter=structlog.dev.plain_traceback
    )


def _render(logger: WrappedLogger, level: str, entry: EventDict) -> str:
    """Format a log entry as a line. If any value cannot be rendered, the values are omitted."""
    render = _renderer()
    try:
        formatted = structlog.processors.format_exc_info(logger, level, dict(entry))
        return str(render(logger, level, formatted))
    except Exception as error:
        bare = {key: str(entry.get(key)) for key in ("event", "level", "timestamp")}
        return str(render(logger, level, bare | {"values_lost_to": type(error).__name__}))


def _describe_loss(count: int) -> str:
    """Return the log line that reports `count` dropped lines."""
    entry: EventDict = {"event": "Log lines were lost", "count": count}
    for processor in _LEVEL_AND_TIME:
        processor(None, "warning", entry)
    return _render(None, "warning", entry) + "\n"
