"""Logs: readable on a terminal, and JSON Lines anywhere else."""

import logging
import sys

import structlog
from structlog.typing import Processor


def start_logging() -> None:
    """Both renderers quote every value, so a member's text cannot pass for a line of its own."""
    renderers: list[Processor] = (
        [structlog.dev.ConsoleRenderer(repr_native_str=True, sort_keys=False)]
        if sys.stderr.isatty()
        else [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    )
    stamps: list[Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper("iso"),
    ]
    structlog.configure(
        [*stamps, *renderers], logger_factory=structlog.PrintLoggerFactory(sys.stderr)
    )
    libraries = logging.StreamHandler()
    libraries.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=stamps,
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *renderers],
        )
    )
    logging.basicConfig(handlers=[libraries], level=logging.WARNING)
