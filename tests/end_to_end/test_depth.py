"""The depth channel and the recovery address, as a handler of somebody else's meets them."""

import socket

from command_line import PATIENCE_SECONDS, wait_until
from itch_reader import ItchReader
from mold_receiver import HEADER, MoldReceiver, messages_in
from ports import LOOPBACK, free_port


def bid(exchange, name, price):
    exchange.command("order", name, by="C1", side="buy", qty=100, price=price)


def ask_again(exchange, *requests):
    """The first answer."""
    with socket.socket(type=socket.SOCK_DGRAM) as asking:
        asking.settimeout(PATIENCE_SECONDS)
        for request in requests:
            asking.sendto(request, exchange.address("feed", "recovery"))
        return asking.recv(65_536)


def snapshot(exchange, letter):
    with socket.create_connection(exchange.address("feed", "recovery"), PATIENCE_SECONDS) as asking:
        asking.sendall(letter)
        with asking.makefile("rb") as answer:
            return answer.read()


def test_numbers_and_messages_outlast_a_restart(configure, cleanup):
    exchange, reader = configure(), ItchReader()
    receiver = cleanup.enter_context(MoldReceiver(exchange.address("feed", "depth")))

    def read_until(condition):
        wait_until(lambda: [*map(reader.read, receiver.packet()), condition()][-1], "the feed")

    exchange.start()
    bid(exchange, "A", "24.99")
    exchange.terminate()
    read_until(lambda: len(reader.orders) == 1)
    exchange.start()
    bid(exchange, "B", "24.98")
    read_until(lambda: len(reader.orders) == 2)
    exchange.kill()
    exchange.start()
    exchange.command("cancel", "A")
    read_until(lambda: len(reader.orders) == 1)
    assert reader.levels("XYZ") == ([(249_800, 100)], [])

    everything = HEADER.pack(receiver.session, 1, 1_000)
    answer = ask_again(exchange, b"", b"junk" * 5, everything + b"!", everything)
    assert messages_in(answer) == [m for packet in receiver.packets for m in messages_in(packet)]

    assert snapshot(exchange, b"?") == b""
    taken, late = snapshot(exchange, b"D"), ItchReader()
    assert HEADER.unpack_from(taken) == (receiver.session, receiver.next_number, 0)
    *messages, end = messages_in(taken)
    assert [late.read(message).message_type for message in messages][-1] == b"A"
    assert (late.orders, end) == (reader.orders, b"")

    # The drill loses one packet, which the next one's number gives away.
    exchange.command("drop_packets", count=1, channel="depth")
    bid(exchange, "C", "24.97")
    bid(exchange, "D", "24.96")
    packet = wait_until(lambda: messages_in(data := receiver.socket.recv(9_999)) and data, "an add")
    assert HEADER.unpack_from(packet)[1] == receiver.next_number + 1
    [lost] = messages_in(
        ask_again(exchange, HEADER.pack(receiver.session, receiver.next_number, 1))
    )
    assert reader.read(lost).price == 249_700


def test_a_host_by_name_and_a_feed_that_cannot_be_sent(configure, cleanup):
    """No datagram can be sent to port 0."""
    port = free_port()
    exchange = configure(feed={"depth": f"localhost:{port}", "tape": f"{LOOPBACK}:0"})
    receiver = cleanup.enter_context(MoldReceiver((LOOPBACK, port)))
    exchange.start()
    assert receiver.socket.recv(65_536)

    bid(exchange, "A", "24.99")
    caused = exchange.command("order", "B", by="C2", side="sell", qty=100)["events"]
    assert "printed" in [event["event"] for event in caused]
    wait_until(lambda: receiver.socket.recv(65_536)[22:23] == b"E", "the execution")
    assert exchange.output().count("The feed cannot be sent") == 1
