"""Receiving a feed channel, from a multicast group or at a unicast address."""

import socket
from ipaddress import ip_address

RECEIVE_BUFFER_SIZE = 8 * 1024 * 1024


def bind_receiver(receiver: socket.socket, address: tuple[str, int], interface: str) -> None:
    """Bind a UDP socket to `address`, joining the group on `interface` if it is multicast."""
    host, port = address
    receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER_SIZE)
    group = ip_address(socket.gethostbyname(host))
    if group.is_multicast:
        membership = group.packed + socket.inet_aton(interface)
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        receiver.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
    receiver.bind((str(group), port))
