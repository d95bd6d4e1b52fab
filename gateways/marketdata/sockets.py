"""The feed's sending socket, for a multicast group or a unicast address."""

import asyncio
import socket
from contextlib import suppress

from gateways.marketdata.publisher import Publisher
from gateways.settings import Address, FeedSection

SEND_BUFFER_SIZE = 4 * 1024 * 1024
RESOLVE_EVERY_S = 2


def open_sender(feed: FeedSection) -> socket.socket:
    """Return a non-blocking UDP socket with the feed's multicast TTL and interface."""
    sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sender.setblocking(False)
    sender.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_SIZE)
    sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, feed.ttl)
    sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, feed.interface.packed)
    return sender


async def keep_resolved(publisher: Publisher, address: Address) -> None:
    """Keep `publisher.address` set to the IP address of `address`, until cancelled.

    The name is looked up off the event loop, and repeatedly in case the host has moved.
    """
    while True:
        with suppress(OSError, UnicodeError):
            found = await asyncio.get_running_loop().getaddrinfo(*address, family=socket.AF_INET)
            _family, _type, _protocol, _name, (host, *_) = found[0]
            publisher.address = str(host), address.port
        await asyncio.sleep(RESOLVE_EVERY_S)
