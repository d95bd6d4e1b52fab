"""A member that keeps trading in a thread, and follows its exchange from process to process."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import cycle
from random import Random

from command_line import wait_until
from fix_member import timestamp
from raw_member import RawMember

ENVELOPE = (9, 10, 43, 52, 122)
UNANSWERED_MAX = 20


class ResumingMember(RawMember):
    """It resends, and asks for resends, as an engine does. After `silence_s` it tries elsewhere."""

    def __init__(self, exchanges, name, silence_s=1):
        super().__init__(exchanges[0], name)
        self.exchanges, self.silence_s = exchanges, silence_s
        # By sequence number: the orders sent, and the reports received.
        self.orders, self.reports = {}, {}
        self.acknowledged = []
        # For each order that has been filled: when it was first sent, and when that was reported.
        self.fill_times = []
        self._sent_at, self._connections_ended = {}, 0
        self._received, self._next_in, self._highest = set(), 1, 0
        self._began = timestamp()
        self._random = Random(1)

    @contextmanager
    def trading(self):
        """At the end it waits until every order is answered, and no message is missing."""
        self._is_ordering, self._is_running = True, True
        with ThreadPoolExecutor(1) as pool:
            self._thread = pool.submit(self._run)
            try:
                self.wait_for_trades()
                yield self
                self.wait_for_trades()
                self._is_ordering = False
                wait_until(self._thread.done, "the last reports")
            finally:
                self._is_running = False
                self._thread.result()
                self.close()

    def wait_for_trades(self, count=50):
        """Of orders that are sent from now on. Returns the time of the first."""
        since, known = time.monotonic(), len(self.fill_times)

        def enough():
            assert not self._thread.done()
            times = [filled for sent, filled in self.fill_times[known:] if sent > since]
            return len(times) >= count and times[0]

        return wait_until(enough, "trades")

    def wait_for_silence(self):
        """Until it has given up on every process in turn."""
        ended = self._connections_ended
        wait_until(lambda: self._connections_ended > ended + len(self.exchanges), "silence")

    def reports_resent_by(self, exchange):
        """While it is not trading."""
        self.exchange, resent = exchange, {}
        wait_until(self._is_let_in, "a Logon")
        self.send("35=2 7=1 16=0")
        self.send("35=1 112=LAST")
        while (message := self.receive())[35] != "0":
            self._take(message)
            if message[35] == "8":
                resent[int(message[34])] = essence(message)
        self._take(message)
        self.close()
        return resent

    def _is_let_in(self):
        self.send_logon()
        if logon := self.receive_unless_disconnected():
            self._take(logon)
        return logon

    def _run(self):
        exchanges = cycle(self.exchanges)
        while self._is_running:
            with suppress(OSError):
                self.send_logon()
                self.socket.settimeout(self.silence_s)
                self._converse()
            self.close()
            self._connections_ended += 1
            self.exchange = next(exchanges)
            time.sleep(0.02)

    def _converse(self):
        is_ending = False
        while self._is_running and (message := self.receive_unless_disconnected()):
            self._take(message)
            if message[35] == "5":
                self.send("35=5")
                return
            if message[35] == "0" and is_ending and self._next_in > self._highest:
                self._is_running = False
            while self._is_ordering and len(self.orders) - len(self.acknowledged) < UNANSWERED_MAX:
                self._order()
            if not (self._is_ordering or is_ending) and len(self.orders) == len(self.acknowledged):
                self.send("35=1 112=LAST")
                is_ending = True

    def _take(self, message):
        number, kind = int(message[34]), message[35]
        assert 43 in message or number > self._highest, f"a number is used again: {message}"
        assert kind in ["0", "2", "4", "5", "8", "A"], message
        self._highest = max(self._highest, number)
        self._received.update(range(number, int(message[36]) if kind == "4" else number + 1))
        while self._next_in in self._received:
            self._next_in += 1
        if kind == "A" and self._next_in < number:
            self.send(f"35=2 7={self._next_in} 16=0")
        elif kind == "2":
            self._resend(int(message[7]))
        elif kind == "8" and number in self.reports:
            assert essence(message) == self.reports[number]
        elif kind == "8":
            self.reports[number] = essence(message)
            if message[150] == "0":
                self.acknowledged.append(message[11])
            else:
                assert message[150] in "12", message
                self.fill_times.append((self._sent_at[message[11]], time.monotonic()))

    def _order(self):
        random, name = self._random, f"N{self.next_number}"
        side, lots, cents = random.randint(1, 2), random.randint(1, 5), random.randint(0, 4)
        terms = f"54={side} 38={lots}00 44=25.0{cents}"
        fields = f"35=D 11={name} 21=1 55={self.symbol} 40=2 {terms} 60={timestamp()}"
        self.orders[self.next_number], self._sent_at[name] = fields, time.monotonic()
        self.send(fields)

    def send(self, fields):
        """The number is used up even if the connection is gone."""
        data = self.encode(fields)
        self.next_number += 1
        self.socket.sendall(data)

    def _resend(self, first):
        for number in range(first, self.next_number):
            fields = self.orders.get(number, f"35=4 123=Y 36={number + 1}")
            again = f"34={number} 43=Y 122={self._began}"
            self.socket.sendall(self.encode(f"{fields} {again}"))


def essence(report):
    """With the time at which it was first sent."""
    return {t: v for t, v in report.items() if t not in ENVELOPE} | {0: report.get(122, report[52])}
