"""How many bytes the kernel holds for a connection. Where it will not say, the answer is 0."""

import fcntl
import sys
import termios
from asyncio import BaseTransport


def unread_size(transport: BaseTransport) -> int:
    """The bytes that have arrived, and that the event loop has not read yet."""
    return _ask(transport, termios.FIONREAD)


def unsent_size(transport: BaseTransport) -> int:
    """The bytes that have been written, and that the peer has not taken yet."""
    return _ask(transport, termios.TIOCOUTQ)


def _ask(transport: BaseTransport, request: int) -> int:
    connected = transport.get_extra_info("socket")
    if connected is None:
        return 0
    try:
        return int.from_bytes(fcntl.ioctl(connected, request, bytes(4)), sys.byteorder)
    except (OSError, ValueError):
        return 0
