"""Loopback ports that no other test will take, even while an exchange is down for a restart.

Each process claims blocks below the kernel's ephemeral range by holding their first ports. No port
is given twice, since one that a feed only sends to looks free.
"""

import atexit
import socket
from functools import cache

LOOPBACK = "127.0.0.1"
BLOCK_SIZE = 200


def free_port():
    """A port that is free for both TCP and UDP."""
    for port in _own_ports():
        try:
            with _bound(port, socket.SOCK_STREAM), _bound(port, socket.SOCK_DGRAM):
                return port
        except OSError:
            continue
    raise OSError("no block of ports is free")


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


@cache
def _own_ports():
    for first in range(12_000, 30_000, BLOCK_SIZE):
        try:
            claim = _bound(first, socket.SOCK_STREAM)
        except OSError:
            continue
        atexit.register(claim.close)
        yield from range(first + 1, first + BLOCK_SIZE)


def _bound(port, kind):
    bound = socket.socket(type=kind)
    try:
        bound.bind((LOOPBACK, port))
    except OSError:
        bound.close()
        raise
    return bound
