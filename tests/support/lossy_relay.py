"""A bad network on loopback, between an exchange's unicast feed and its subscribers."""

import asyncio
from collections import Counter
from contextlib import suppress
from random import Random

from ports import LOOPBACK, free_port

FATES = {"dropped": 1, "duplicated": 1, "delayed": 1, "passed": 7}


class _Carrier(asyncio.DatagramProtocol):
    def __init__(self, carry):
        self.datagram_received = carry


class LossyRelay:
    """Datagrams meet their fates in both directions. Snapshots pass whole."""

    def __init__(self, exchange, seed):
        self.fates = Counter()
        self.is_cut = False
        self._exchange = exchange
        self._random = Random(seed)
        self._subscribers = []
        self._closing = []

    async def __aenter__(self):
        for channel in ("tape", "depth"):
            await self._carry_channel(channel)
        return self

    async def __aexit__(self, *_):
        for each in self._closing:
            each.close()

    async def add_subscriber(self):
        """The addresses at which one more finds the feed, as FeedSubscriber's keywords."""
        ports = {key: free_port() for key in ("tape", "depth", "recovery")}
        self._subscribers.append(ports)
        recovery, askers = self._exchange.address("feed", "recovery"), {}

        def carry(data, source):
            if source != recovery:
                askers[data[:10]] = source
            self._send(transport, data, askers[data[:10]] if source == recovery else recovery)

        transport = await self._listen((LOOPBACK, ports["recovery"]), carry)
        self._closing.append(await asyncio.start_server(self._pass, LOOPBACK, ports["recovery"]))
        return {key: f"{LOOPBACK}:{port}" for key, port in ports.items()}

    async def _carry_channel(self, channel):
        def carry(data, _):
            for ports in self._subscribers:
                self._send(transport, data, (LOOPBACK, ports[channel]))

        transport = await self._listen(self._exchange.address("feed", channel), carry)

    async def _listen(self, address, carry):
        loop = asyncio.get_running_loop()
        transport, _ = await loop.create_datagram_endpoint(lambda: _Carrier(carry), address)
        self._closing.append(transport)
        return transport

    def _send(self, transport, data, address):
        def send():
            if not (transport.is_closing() or self.is_cut):
                transport.sendto(data, address)

        [fate] = self._random.choices(list(FATES), FATES.values())
        self.fates[fate] += 1
        if fate in ("passed", "duplicated"):
            send()
        if fate in ("delayed", "duplicated"):
            asyncio.get_running_loop().call_later(self._random.uniform(0, 0.05), send)

    async def _pass(self, reader, writer):
        with suppress(OSError):
            answer, asking = await asyncio.open_connection(
                *self._exchange.address("feed", "recovery")
            )
            try:
                asking.write(await reader.read(1))
                writer.write(await answer.read())
            finally:
                asking.close()
        writer.close()
