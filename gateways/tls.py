"""TLS for the FIX port, and for away markets."""

import asyncio
import ssl
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import cast

import structlog

from gateways.settings import FixSection, MarketSection, SettingsError

HANDSHAKES_MAX = 1_000
HANDSHAKE_S = 10
_NOT_PEM = "they must be PEM, and the key must be the certificate's own, with no passphrase"

log = structlog.get_logger()


def accepting_context(fix: FixSection) -> ssl.SSLContext | None:
    if fix.tls_certificate is None:
        return None
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        context.load_cert_chain(fix.tls_certificate, fix.tls_key, password="")
        if fix.tls_client_ca is not None:
            context.load_verify_locations(fix.tls_client_ca)
            context.verify_mode = ssl.CERT_REQUIRED
    except OSError as error:
        files = ", ".join(
            map(str, filter(None, (fix.tls_certificate, fix.tls_key, fix.tls_client_ca)))
        )
        cause = _NOT_PEM if isinstance(error, ssl.SSLError) else error.strerror
        raise SettingsError(f"fix: the TLS files cannot be used ({files}): {cause}") from None
    return context


def dialling_context(market: MarketSection) -> ssl.SSLContext | None:
    if market.tls_ca is None:
        return None
    try:
        return ssl.create_default_context(cafile=market.tls_ca)
    except OSError as error:
        raise SettingsError(f"markets: {market.tls_ca} cannot be used: {error.strerror}") from None


class Handshake(asyncio.Protocol):
    """Holds a connection until TLS is agreed. Beyond the limit, the oldest gives way."""

    def __init__(self, greeter: "Greeter") -> None:
        self._greeter = greeter
        self._early = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        plain = cast(asyncio.Transport, transport)
        plain.pause_reading()
        under_way = self._greeter.under_way
        if len(under_way) >= HANDSHAKES_MAX:
            under_way.pop(next(iter(under_way))).cancel()
        under_way[self] = asyncio.create_task(self._agree(plain))

    def data_received(self, data: bytes) -> None:
        self._early += data

    async def _agree(self, plain: asyncio.Transport) -> None:
        greeter, peer, secure = self._greeter, plain.get_extra_info("peername"), None
        try:
            secure = await asyncio.get_running_loop().start_tls(
                plain, self, greeter.context, server_side=True, ssl_handshake_timeout=HANDSHAKE_S
            )
        except OSError as error:
            if cause := str(error):
                log.warning("Refused a connection: TLS failed", peer=str(peer), cause=cause)
        finally:
            greeter.under_way.pop(self, None)
            if secure is None:
                plain.abort()
        if secure is not None and not secure.is_closing():
            successor = greeter.successor()
            secure.set_protocol(successor)
            successor.connection_made(secure)
            if self._early:
                successor.data_received(self._early)


@dataclass
class Greeter:
    """Makes the protocol for each connection to a TLS port."""

    context: ssl.SSLContext
    successor: Callable[[], asyncio.Protocol]
    under_way: dict[Handshake, asyncio.Task[None]] = field(default_factory=dict)

    def __call__(self) -> Handshake:
        return Handshake(self)
