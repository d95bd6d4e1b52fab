"""A MoldUDP64 receiver, written from Nasdaq's specification."""

import ipaddress
import socket
import struct
import time

from command_line import PATIENCE_SECONDS
from ports import LOOPBACK

HEADER = struct.Struct(">10sQH")
END_OF_SESSION = 0xFFFF


def messages_in(packet):
    messages, start = [], HEADER.size
    while start < len(packet):
        end = start + 2 + int.from_bytes(packet[start : start + 2], "big")
        assert end <= len(packet), "a message runs past the end of its packet"
        messages.append(packet[start + 2 : end])
        start = end
    return messages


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
        self.has_ended = False
        self.packets = []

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
        messages = messages_in(packet)
        self.has_ended = count == END_OF_SESSION
        assert len(messages) == (0 if self.has_ended else count)
        self.packets.append(packet)
        self.next_number += len(messages)
        return messages

    def messages(self):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            yield from self.packet()
        raise TimeoutError("gave up waiting for a message on the feed")
