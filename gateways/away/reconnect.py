"""The loop that connects to an away market, and reconnects when the connection is lost."""

import asyncio
import ssl

import structlog

from gateways.away.connector import Connector
from gateways.settings import Address

CONNECT_TIMEOUT_S = 5
RECONNECT_DELAY_S = 1

log = structlog.get_logger()


async def keep_connected(
    connector: Connector, address: Address, tls: ssl.SSLContext | None
) -> None:
    """Keep a connector connected to `address` until this task is cancelled.

    A failure to connect is logged only when its cause differs from the previous one.
    """
    loop = asyncio.get_running_loop()
    is_lost = asyncio.Event()
    connector.on_lost = is_lost.set
    last_cause = ""
    while True:
        is_lost.clear()
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                await loop.create_connection(lambda: connector, *address, ssl=tls)
        except (OSError, UnicodeError) as error:
            if (cause := str(error) or "timed out") != last_cause:
                log.warning(
                    "Cannot reach an away market", market=connector.market.name, cause=cause
                )
            last_cause = cause
        else:
            last_cause = ""
            await is_lost.wait()
        await asyncio.sleep(RECONNECT_DELAY_S)
