"""Dividing the process's open-file limit among the ports, after reserving some for the journal."""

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
RESERVED_PER_MARKET = 2
# What uvloop opens for itself.
EVENT_LOOP_FILES = 9
# The fewest connections with which a port is usable.
CONNECTIONS_MIN = 4

log = structlog.get_logger()


class ConnectionLimits(NamedTuple):
    """The most connections of each kind that may be open at once."""

    fix: int = acceptor.CONNECTIONS_MAX
    handshakes: int = HANDSHAKES_MAX
    control: int = http_server.CONNECTIONS_MAX
    snapshots: int = SNAPSHOT_CONNECTIONS_MAX


def check_before_event_loop(settings: Settings) -> None:
    """Raise `SettingsError` if the open-file limit is too low.

    This runs before the event loop is created, since a very low limit would make that fail first.
    """
    _count_spare(settings, _raise_limit(), EVENT_LOOP_FILES)


def budget_open_files(settings: Settings) -> ConnectionLimits:
    """Raise the open-file limit if permitted, and return each port's connection limit."""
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
    """Return how many descriptors are left for connections, or raise `SettingsError` if too few."""
    connected_markets = sum(market.connect is not None for market in settings.markets)
    reserved = _count_open(limit) + yet_to_open + RESERVED + RESERVED_PER_MARKET * connected_markets
    needed = reserved + CONNECTIONS_MIN * sum(map(bool, _full_limits(settings)))
    if limit < needed:
        raise SettingsError(
            f"the limit on open files is {limit}, and the exchange needs at least {needed}; "
            f"raise it, as with `ulimit -n {OPEN_FILES}`"
        )
    return limit - reserved


def _share(spare: int, full: ConnectionLimits) -> ConnectionLimits:
    """Divide the spare descriptors: about three quarters to FIX, and the rest to the others.

    Descriptors that FIX does not need go to the control port and to TLS handshakes.
    """

    def clamp(maximum: int, share: int) -> int:
        return min(maximum, max(CONNECTIONS_MIN, share))

    snapshots = clamp(full.snapshots, spare // 16)
    handshakes = clamp(full.handshakes, spare // 16)
    fix = clamp(full.fix, spare - snapshots - handshakes - clamp(full.control, spare // 8))
    control = clamp(full.control, spare - snapshots - handshakes - fix)
    handshakes = clamp(full.handshakes, spare - snapshots - control - fix)
    return ConnectionLimits(fix, handshakes, control, snapshots)


def _raise_limit() -> int:
    """Raise the soft limit towards `OPEN_FILES`, and return it, capped at `OPEN_FILES`."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < OPEN_FILES:
        with suppress(OSError, ValueError):
            wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, OPEN_FILES)
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            return wanted
    return soft if 0 <= soft < OPEN_FILES else OPEN_FILES


def _count_open(limit: int) -> int:
    """Count the open descriptors below `limit`, such as the event loop's and inherited ones."""
    count = 0
    for descriptor in range(limit):
        with suppress(OSError):
            os.fstat(descriptor)
            count += 1
    return count
