"""Loopback ports that no other test will take, even while an exchange is down for a restart.

Each process claims a block below the kernel's ephemeral range by holding its first port.
"""

import atexit
import socket
from functools import cache
from itertools import cycle

LOOPBACK = "127.0.0.1"
BLOCK_SIZE = 200


def free_port():
    """A port that is free for both TCP and UDP."""
    for _ in range(BLOCK_SIZE):
        port = next(_own_block())
        try:
            with _bound(port, socket.SOCK_STREAM), _bound(port, socket.SOCK_DGRAM):
                return port
        except OSError:
            continue
    raise OSError("every port of this process's block is in use")


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


@cache
def _own_block():
    for first in range(12_000, 30_000, BLOCK_SIZE):
        try:
            claim = _bound(first, socket.SOCK_STREAM)
        except OSError:
            continue
        atexit.register(claim.close)
        return cycle(range(first + 1, first + BLOCK_SIZE))
    raise OSError("no block of ports is free")


def _bound(port, kind):
    bound = socket.socket(type=kind)
    try:
        bound.bind((LOOPBACK, port))
    except OSError:
        bound.close()
        raise
    return bound
