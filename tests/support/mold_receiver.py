"""A MoldUDP64 receiver, written from Nasdaq's specification."""

import ipaddress
import socket
import struct
import time

from command_line import PATIENCE_SECONDS
from ports import LOOPBACK

HEADER = struct.Struct(">10sQH")
END_OF_SESSION = 0xFFFF


class MoldReceiver:
    """Open it before the exchange starts: it requires every message, numbered from 1."""

    def __init__(self, address):
        host, _ = address
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.settimeout(PATIENCE_SECONDS)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.socket.bind(address)
        if ipaddress.ip_address(host).is_multicast:
            membership = socket.inet_aton(host) + socket.inet_aton(LOOPBACK)
            self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        self.session = None
        self.next_number = 1

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def packet(self):
        """The messages of the next packet. A heartbeat has none."""
        packet = self.socket.recv(65_536)
        session, number, count = HEADER.unpack_from(packet)
        self.session = self.session or session
        assert (session, number) == (self.session, self.next_number)
        messages, rest = [], packet[HEADER.size :]
        for _ in range(0 if count == END_OF_SESSION else count):
            end = 2 + int.from_bytes(rest[:2], "big")
            assert end <= len(rest), "a message runs past the end of its packet"
            messages.append(rest[2:end])
            rest = rest[end:]
        assert not rest
        self.next_number += len(messages)
        return messages

    def messages(self):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            yield from self.packet()
        raise TimeoutError("gave up waiting for a message on the feed")
