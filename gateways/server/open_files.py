"""Sharing the limit on open files among the ports, after the journal's needs are set aside."""

import os
import resource
from contextlib import suppress
from typing import NamedTuple

import structlog

from gateways.control import http_server
from gateways.fix import acceptor
from gateways.marketdata.recovery import SNAPSHOT_CONNECTIONS_MAX
from gateways.server.tls import HANDSHAKES_MAX
from gateways.settings import Settings, SettingsError

# The soft limit is raised to this, which is enough for every port's full number of connections.
OPEN_FILES = 8_192
# For the journal, its snapshots, the ports themselves with one connection more each, the feed,
# NATS, name lookups, and files that are read in passing.
RESERVED = 28
# For an away market's connection, and the lookup of its name.
RESERVED_FOR_A_MARKET = 2
# What uvloop opens for itself.
EVENT_LOOP_FILES = 9
# No port is of use with fewer connections.
CONNECTIONS_MIN = 4

log = structlog.get_logger()


class ConnectionLimits(NamedTuple):
    fix: int = acceptor.CONNECTIONS_MAX
    handshakes: int = HANDSHAKES_MAX
    control: int = http_server.CONNECTIONS_MAX
    snapshots: int = SNAPSHOT_CONNECTIONS_MAX


def check_before_event_loop(settings: Settings) -> None:
    """Refuse a limit that is too low, even one under which no event loop could be made."""
    _count_spare(settings, _raise_limit(), EVENT_LOOP_FILES)


def budget_open_files(settings: Settings) -> ConnectionLimits:
    """Raise the process's limit if it may, and say how many connections each port can hold."""
    limit, full = _raise_limit(), _full_limits(settings)
    limits = _share(_count_spare(settings, limit, 0), full)
    if limits != full:
        log.warning(
            "The limit on open files allows fewer connections", limit=limit, **limits._asdict()
        )
    return limits


def _full_limits(settings: Settings) -> ConnectionLimits:
    has_tls = settings.fix.tls_certificate is not None
    return ConnectionLimits(handshakes=HANDSHAKES_MAX if has_tls else 0)


def _count_spare(settings: Settings, limit: int, yet_to_open: int) -> int:
    """The descriptors that are left for connections. Raises if they are too few."""
    dialled = sum(market.connect is not None for market in settings.markets)
    reserved = _count_open(limit) + yet_to_open + RESERVED + RESERVED_FOR_A_MARKET * dialled
    needed = reserved + CONNECTIONS_MIN * sum(map(bool, _full_limits(settings)))
    if limit < needed:
        raise SettingsError(
            f"the limit on open files is {limit}, and the exchange needs at least {needed}; "
            f"raise it, as with `ulimit -n {OPEN_FILES}`"
        )
    return limit - reserved


def _share(spare: int, full: ConnectionLimits) -> ConnectionLimits:
    """FIX sessions get about three quarters, and the others whatever they do not need."""

    def within(most: int, share: int) -> int:
        return min(most, max(CONNECTIONS_MIN, share))

    snapshots = within(full.snapshots, spare // 16)
    handshakes = within(full.handshakes, spare // 16)
    fix = within(full.fix, spare - snapshots - handshakes - within(full.control, spare // 8))
    control = within(full.control, spare - snapshots - handshakes - fix)
    handshakes = within(full.handshakes, spare - snapshots - control - fix)
    return ConnectionLimits(fix, handshakes, control, snapshots)


def _raise_limit() -> int:
    """Returns the limit in force, but no more than `OPEN_FILES`."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < OPEN_FILES:
        with suppress(OSError, ValueError):
            wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, OPEN_FILES)
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            return wanted
    return soft if 0 <= soft < OPEN_FILES else OPEN_FILES


def _count_open(limit: int) -> int:
    """The descriptors in use below the limit: the event loop's, and any that were inherited."""
    count = 0
    for descriptor in range(limit):
        with suppress(OSError):
            os.fstat(descriptor)
            count += 1
    return count
