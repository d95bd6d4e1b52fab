"""Answers status queries, and remembers who asked so that they can be told of a stop."""

import secrets
from collections import OrderedDict
from typing import Any

from exchange.model.times import SECOND
from gateways.marketdata.publisher import Publisher
from gateways.wire import feed_status

# Beyond this many askers, the one that has gone longest without asking is forgotten.
ASKERS_MAX = 4_096
ASKER_LIFE_NS = 120 * SECOND


class StatusRequests:
    """The channels' statuses, and the addresses that have recently queried them."""

    def __init__(self, publishers: list[Publisher]) -> None:
        self._publishers = {feed_status.query(each.stream): each for each in publishers}
        self._run_id = secrets.randbits(64)
        # When each query last came from each address, the oldest first.
        self._asked_ns: OrderedDict[tuple[bytes, Any], int] = OrderedDict()

    def is_query(self, data: bytes) -> bool:
        return data in self._publishers

    def register(self, query: bytes, address: Any, now_ns: int) -> None:
        """Record that `address` has just sent `query`."""
        self._asked_ns[query, address] = now_ns
        self._asked_ns.move_to_end((query, address))
        if len(self._asked_ns) > ASKERS_MAX:
            self._asked_ns.popitem(last=False)

    def answer(self, query: bytes) -> bytes:
        """Return the encoded status of the channel that `query` names."""
        publisher = self._publishers[query]
        session, number = publisher.channel.session, publisher.released
        status = feed_status.Status(session, number, self._run_id, publisher.has_ended)
        return feed_status.encode(publisher.stream, status)

    def answers_for_recent_askers(self, now_ns: int) -> list[tuple[bytes, Any]]:
        """Return (current status, address) for each query received within `ASKER_LIFE_NS`."""
        return [
            (self.answer(query), address)
            for (query, address), asked_ns in self._asked_ns.items()
            if now_ns - asked_ns < ASKER_LIFE_NS
        ]
