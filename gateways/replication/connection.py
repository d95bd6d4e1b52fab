"""A connection to NATS that lasts.

nats-py reconnects by itself when a server goes away, but closes for good on most `-ERR` replies,
such as the one that follows a change of password. After a violation of permissions it stays open,
but may have lost the subscription on which answers come. In either case `Connection` makes a new
client.
"""

import asyncio
import re
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

import structlog
from nats.aio import client as nats_py

from gateways.journal.segments import JournalError
from gateways.replication.retry import RETRY_S, TROUBLE, cancel, heed_cancellation
from gateways.settings import JournalSection

# The first that refuses to speak plain text to a tls:// address.
CLIENT_VERSION_MIN = (2, 17)
CLOSE_TIMEOUT_S = 1
# How often the client is looked at, and so the least time between two new ones.
CHECK_S = 0.1
# The least time between two that replace a client that was denied something.
DENIED_PAUSE_S = 1

log = structlog.get_logger()


class _Client(nats_py.Client):
    """Decodes each address's user and password, or token, which nats-py would send escaped."""

    def __init__(self, previous: "_Client | None" = None) -> None:
        super().__init__()
        # The servers that the cluster has told of may be the only ones that are still up.
        self._inherited = [s for s in previous._server_pool if s.discovered] if previous else []

    def _setup_server_pool(self, connect_url: Any) -> None:
        super()._setup_server_pool(connect_url)
        for server in self._server_pool:
            user, password = server.uri.username, server.uri.password
            if user is not None:
                server.url_credentials = _decoded(user), password and _decoded(password)
        self._server_pool += self._inherited


class Connection:
    """`client` is the present one. While that is closed, its calls raise one of `TROUBLE`."""

    def __init__(self, settings: JournalSection, is_logged: bool) -> None:
        _check_client_version()
        self.client = _Client()
        # For each kind of error since NATS last answered, the latest one's words.
        self.causes: dict[type, str] = {}
        self._settings = settings
        self._is_logged = is_logged
        self._is_denied = False
        self._keeping: asyncio.Task[None] | None = None

    async def open(self) -> None:
        """Try until NATS answers, and from then on keep connected."""
        await self._connect(self.client)
        self._keeping = asyncio.create_task(self._keep_connected())

    async def close(self) -> None:
        if self._keeping is not None:
            await cancel(self._keeping)
        await _close(self.client)

    async def _keep_connected(self) -> None:
        while True:
            heed_cancellation()
            await asyncio.sleep(CHECK_S)
            if self._is_denied:
                await asyncio.sleep(DENIED_PAUSE_S)
                self._is_denied = False
                await _close(self.client)
            if self.client.is_closed:
                await self._complain(self.client.last_error or ConnectionError("closed"))
                successor = _Client(self.client)
                with suppress(*TROUBLE):
                    await self._connect(successor)
                    self.client = successor

    async def _connect(self, client: _Client) -> None:
        try:
            await client.connect(
                [url.get_secret_value() for url in self._settings.nats],
                error_cb=self._complain,
                reconnected_cb=self._recover,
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
        await self._recover()

    async def _complain(self, error: Exception) -> None:
        cause = str(error) or "no answer"
        if "permissions violation" in cause.lower() and not self.client.is_closed:
            self._is_denied = True
        if self._is_logged and type(error) not in self.causes:
            log.warning("NATS is out of reach", cause=cause)
        self.causes[type(error)] = cause

    async def _recover(self) -> None:
        self.causes.clear()


def _check_client_version() -> None:
    installed = getattr(nats_py, "__version__", "")
    if tuple(map(int, re.findall(r"\d+", installed)[:2])) < CLIENT_VERSION_MIN:
        raise JournalError(
            f"journal.nats needs nats-py 2.17 or later, and this is {installed or 'older'}; "
            "pip install --upgrade nats-py"
        )


def _decoded(text: str) -> str:
    """Text whose escapes do not spell UTF-8 was not escaped, and stays as it is."""
    try:
        return unquote(text, errors="strict")
    except UnicodeDecodeError:
        return text


async def _close(client: _Client) -> None:
    with suppress(*TROUBLE):
        async with asyncio.timeout(CLOSE_TIMEOUT_S):
            await client.close()
