"""A connection to NATS that survives errors on which nats-py gives up.

nats-py reconnects by itself when a server goes away, but closes permanently on most `-ERR` replies,
such as the one after a password change. After a permissions violation it stays open, but may have
lost the subscription that receives replies. In both cases `NatsConnection` creates a new client.
"""

import asyncio
import re
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

import structlog
from nats.aio import client as nats_py

from gateways.journal.segments import JournalError
from gateways.replication.retry import (
    RETRY_S,
    RETRYABLE_ERRORS,
    cancel_and_wait,
    raise_if_cancelled,
)
from gateways.settings import JournalSection

# The first nats-py version that refuses to send plain text to a tls:// address.
CLIENT_VERSION_MIN = (2, 17)
CLOSE_TIMEOUT_S = 1
# How often the client is checked, which is also the minimum time between replacements.
CHECK_S = 0.1
# The wait before replacing a client that got a permissions violation.
DENIED_PAUSE_S = 1

log = structlog.get_logger()


class _Client(nats_py.Client):
    """A nats-py client that percent-decodes the user, password or token in each server URL.

    nats-py itself would send them still escaped.
    """

    def __init__(self, previous: "_Client | None" = None) -> None:
        super().__init__()
        # Keep the servers discovered from the cluster: they may be the only ones still up.
        self._inherited = [s for s in previous._server_pool if s.discovered] if previous else []

    def _setup_server_pool(self, connect_url: Any) -> None:
        super()._setup_server_pool(connect_url)
        for server in self._server_pool:
            user, password = server.uri.username, server.uri.password
            if user is not None:
                server.url_credentials = (
                    _percent_decode(user),
                    password and _percent_decode(password),
                )
        self._server_pool += self._inherited


class NatsConnection:
    """Holds the current nats-py client in `client`, and replaces it when it closes.

    While the client is closed, its calls raise one of `RETRYABLE_ERRORS`.
    """

    def __init__(self, settings: JournalSection, log_errors: bool) -> None:
        _check_client_version()
        self.client = _Client()
        # The latest message of each type of error since the last successful connection.
        self.recent_errors: dict[type, str] = {}
        self._settings = settings
        self._log_errors = log_errors
        self._is_denied = False
        self._watchdog: asyncio.Task[None] | None = None

    async def open(self) -> None:
        """Connect, retrying until NATS answers, and start the task that keeps the connection up."""
        await self._connect(self.client)
        self._watchdog = asyncio.create_task(self._keep_connected())

    async def close(self) -> None:
        if self._watchdog is not None:
            await cancel_and_wait(self._watchdog)
        await _close(self.client)

    async def _keep_connected(self) -> None:
        while True:
            raise_if_cancelled()
            await asyncio.sleep(CHECK_S)
            if self._is_denied:
                await asyncio.sleep(DENIED_PAUSE_S)
                self._is_denied = False
                await _close(self.client)
            if self.client.is_closed:
                await self._on_error(self.client.last_error or ConnectionError("closed"))
                successor = _Client(self.client)
                with suppress(*RETRYABLE_ERRORS):
                    await self._connect(successor)
                    self.client = successor

    async def _connect(self, client: _Client) -> None:
        try:
            await client.connect(
                [url.get_secret_value() for url in self._settings.nats],
                error_cb=self._on_error,
                reconnected_cb=self._on_connected,
                name=f"aemi {self._settings.partition}",
                connect_timeout=1,
                reconnect_time_wait=2 * RETRY_S,  # type: ignore[arg-type]
                max_reconnect_attempts=-1,
                ping_interval=1,
                max_outstanding_pings=3,
            )
        except BaseException:
            await _close(client)
            raise
        await self._on_connected()

    async def _on_error(self, error: Exception) -> None:
        cause = str(error) or "no answer"
        if "permissions violation" in cause.lower() and not self.client.is_closed:
            self._is_denied = True
        if self._log_errors and type(error) not in self.recent_errors:
            log.warning("NATS is out of reach", cause=cause)
        self.recent_errors[type(error)] = cause

    async def _on_connected(self) -> None:
        self.recent_errors.clear()


def _check_client_version() -> None:
    installed = getattr(nats_py, "__version__", "")
    if tuple(map(int, re.findall(r"\d+", installed)[:2])) < CLIENT_VERSION_MIN:
        raise JournalError(
            f"journal.nats needs nats-py 2.17 or later, and this is {installed or 'older'}; "
            "pip install --upgrade nats-py"
        )


def _percent_decode(text: str) -> str:
    """Decode percent escapes. Text whose escapes are not valid UTF-8 is returned unchanged."""
    try:
        return unquote(text, errors="strict")
    except UnicodeDecodeError:
        return text


async def _close(client: _Client) -> None:
    with suppress(*RETRYABLE_ERRORS):
        async with asyncio.timeout(CLOSE_TIMEOUT_S):
            await client.close()
