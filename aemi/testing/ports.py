"""Loopback ports that nothing else takes, even while their exchange is down for a restart.

They lie below the range from which the kernel gives out ports. A block of them belongs to whoever
holds its first, so test processes need no other way to agree.
"""

import random
import socket
from contextlib import suppress
from typing import NamedTuple

LOOPBACK = "127.0.0.1"
BLOCKS = range(24_000, 30_000, 6)


class Ports(NamedTuple):
    claim: socket.socket
    fix: int
    control: int
    tape: int
    depth: int
    recovery: int


def claim_ports() -> Ports:
    """Reserve a block of free ports, until its `claim` socket is closed.

    The state of the `random` module, which the caller may have seeded, is not touched.
    """
    for first in random.SystemRandom().sample(BLOCKS, len(BLOCKS)):
        claim = socket.socket()
        ports = range(first + 1, first + BLOCKS.step)
        with suppress(OSError):
            claim.bind((LOOPBACK, first))
            for port in ports:
                for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
                    with socket.socket(type=kind) as trial:
                        trial.bind((LOOPBACK, port))
            return Ports(claim, *ports)
        claim.close()
    raise OSError(f"no loopback ports are free from {BLOCKS.start} to {BLOCKS.stop}")
