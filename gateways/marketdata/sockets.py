"""UDP sockets for a multicast group, or for a unicast address where there is no multicast."""

import socket
from ipaddress import ip_address

from gateways.settings import Address, FeedSection

RECEIVE_BUFFER_SIZE = 8 * 1024 * 1024


def open_sender(feed: FeedSection) -> socket.socket:
    sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sender.setblocking(False)
    sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, feed.ttl)
    sender.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, feed.interface.packed)
    return sender


def open_receiver(feed: FeedSection, address: Address) -> socket.socket:
    receiver = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER_SIZE)
    group = ip_address(socket.gethostbyname(address.host))
    if group.is_multicast:
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        membership = group.packed + feed.interface.packed
        receiver.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
    receiver.bind(tuple(address))
    return receiver
