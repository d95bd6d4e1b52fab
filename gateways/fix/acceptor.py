"""The FIX port's connections, and the limit on their number."""

import socket
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Final

from gateways.fix.admission import Admission, Scheduler
from gateways.fix.gateway import FixGateway
from gateways.fix.output_buffer import UNSENT_SIZE_MAX
from gateways.wire.fix.transcript import Transcripts

if TYPE_CHECKING:
    from gateways.fix.member_connection import Link

CONNECTIONS_MAX: Final = 1_000
# The market data that may wait in memory for slow readers: for all of them, and for any one.
MARKET_DATA_SIZE_MAX: Final = 256 * 1024 * 1024
OWN_MARKET_DATA_SIZE_MAX: Final = 32 * 1024 * 1024
# TCP notices within a minute that a silent peer has vanished, even where HeartBtInt is 0.
KEEP_ALIVE: Final = {"TCP_KEEPIDLE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}


@dataclass
class Acceptor:
    """What all connections share."""

    gateway: FixGateway
    admission: Admission
    strict: bool
    scheduler: Scheduler
    # Oldest first, so that a simulation replays.
    links: dict["Link", None] = field(default_factory=dict)
    transcripts: Transcripts = field(default_factory=Transcripts)
    # Fewer under a low limit on open files.
    connections_max: int = CONNECTIONS_MAX

    def tick(self) -> None:
        for link in list(self.links):
            self.gateway.sequencer.attempt(self.gateway.name(), link.tick)

    def add(self, link: "Link", connected: socket.socket | None) -> None:
        """Take in a new connection, or close it if nobody can give way."""
        if self._make_room():
            self.links[link] = None
            _keep_alive(connected)
        else:
            link.evict()

    def _make_room(self) -> bool:
        """At the limit, whoever has gone longest without a Logon gives up its place."""
        if len(self.links) >= self.connections_max:
            strangers = [link for link in self.links if link.is_stranger()]
            if not strangers:
                return False
            min(strangers, key=lambda link: link.opened_ns).evict()
        return True

    def market_data_size_max(self) -> int:
        """How many bytes of market data may wait for one connection."""
        share = MARKET_DATA_SIZE_MAX // max(1, len(self.links))
        return max(UNSENT_SIZE_MAX, min(share, OWN_MARKET_DATA_SIZE_MAX))

    def log_everyone_out(self, text: str) -> None:
        for link in list(self.links):
            link.log_out(text)


def _keep_alive(connected: socket.socket | None) -> None:
    """Otherwise a member whose machine went down could never log on again."""
    if connected is not None:
        with suppress(OSError):
            connected.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for option, value in KEEP_ALIVE.items():
                if hasattr(socket, option):
                    connected.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)
