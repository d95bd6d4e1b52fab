"""The number of bytes in a connection's kernel buffers, or 0 if the kernel does not report it."""

import fcntl
import sys
import termios
from asyncio import BaseTransport


def unread_size(transport: BaseTransport) -> int:
    """Return the number of bytes received that the event loop has not read yet."""
    return _query_size(transport, termios.FIONREAD)


def unsent_size(transport: BaseTransport) -> int:
    """Return the number of bytes written that the peer has not acknowledged yet."""
    return _query_size(transport, termios.TIOCOUTQ)


def _query_size(transport: BaseTransport, request: int) -> int:
    connected = transport.get_extra_info("socket")
    if connected is None:
        return 0
    try:
        return int.from_bytes(fcntl.ioctl(connected, request, bytes(4)), sys.byteorder)
    except (OSError, ValueError):
        return 0
