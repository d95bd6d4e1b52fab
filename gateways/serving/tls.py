"""TLS for the FIX port, and for away markets."""

import asyncio
import socket
import ssl
from collections.abc import Callable

import structlog

from gateways.bounded_files import MIB, check_plain_file
from gateways.settings import FixSection, MarketSection, SettingsError

HANDSHAKES_MAX = 1_000
HANDSHAKE_S = 10
ACCEPT_RETRY_S = 0.1
PEM_SIZE_MAX = 16 * MIB
_NOT_PEM = "they must be PEM, and the key must be the certificate's own, with no passphrase"

log = structlog.get_logger()


def accepting_context(fix: FixSection) -> ssl.SSLContext | None:
    if fix.tls_certificate is None:
        return None
    try:
        for path in filter(None, (fix.tls_certificate, fix.tls_key, fix.tls_client_ca)):
            check_plain_file(path, PEM_SIZE_MAX)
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
        check_plain_file(market.tls_ca, PEM_SIZE_MAX)
        return ssl.create_default_context(cafile=market.tls_ca)
    except OSError as error:
        raise SettingsError(f"markets: {market.tls_ca} cannot be used: {error.strerror}") from None


async def keep_accepting(
    listener: socket.socket, context: ssl.SSLContext, protocol: Callable[[], asyncio.Protocol]
) -> None:
    """A connection gets its protocol once TLS is agreed. At the limit, the oldest gives way."""
    under_way: dict[asyncio.Task[None], None] = {}
    try:
        while True:
            try:
                plain, _ = await asyncio.get_running_loop().sock_accept(listener)
            except OSError:
                await asyncio.sleep(ACCEPT_RETRY_S)
                continue
            if len(under_way) >= HANDSHAKES_MAX:
                next(iter(under_way)).cancel()
            handshake = asyncio.create_task(_agree(plain, context, protocol))
            under_way[handshake] = None
            handshake.add_done_callback(under_way.pop)
            await asyncio.sleep(0)
    finally:
        for handshake in under_way:
            handshake.cancel()


async def _agree(
    plain: socket.socket, context: ssl.SSLContext, protocol: Callable[[], asyncio.Protocol]
) -> None:
    peer = ""
    try:
        peer = ":".join(map(str, plain.getpeername()[:2]))
        plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        await asyncio.get_running_loop().connect_accepted_socket(
            protocol, plain, ssl=context, ssl_handshake_timeout=HANDSHAKE_S
        )
    except OSError as error:
        plain.close()
        if isinstance(error, ssl.SSLError | ConnectionAbortedError):
            log.warning("Refused a connection: TLS failed", peer=peer, cause=str(error))
