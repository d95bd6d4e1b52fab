"""The other ends of the exchange's FIX sessions. They share no code with it."""

from datetime import UTC, datetime
from itertools import count

ADMIN = {"0", "1", "2", "4", "5", "A"}
MARKET_DATA = {"W", "X", "f"}
# What a resend changes.
ENVELOPE = {9, 10, 43, 52, 122}


def split_messages(data):
    """The whole messages, each as its pairs, and what is left."""
    messages, start = [], 0
    while (place := data.find(b"\x0110=", start)) >= 0 and place + 8 <= len(data):
        fields = data[start : place + 7].decode("latin-1").split("\x01")
        pairs = [(int(tag), value) for tag, _, value in (f.partition("=") for f in fields)]
        assert int(pairs[-1][1]) == sum(data[start : place + 1]) % 256, pairs
        messages.append(pairs)
        start = place + 8
    return messages, data[start:]


def essence(pairs):
    """A message, the same whether it is the original or a resend."""
    fields = dict(pairs)
    return fields.get(122, fields[52]), *(pair for pair in pairs if pair[0] not in ENVELOPE)


class Engine:
    """A plain FIX engine that never forgets. It drops what is ahead of a gap, and asks again."""

    is_market = False

    def __init__(self, name, version, timeline, random):
        self.name = name
        self.version = version
        self.connection = None
        self.is_logged_on = False
        self.next_in = 1
        # Every application message that has come, in turn or not.
        self.seen = []
        self._timeline = timeline
        self._random = random
        self._sent = []

    def connected(self, connection):
        self.connection, self.is_logged_on = connection, False
        self._unread, self._asked_from = b"", 0

    def disconnected(self, connection):
        if connection is self.connection:
            self.connection, self.is_logged_on = None, False

    def send(self, kind, fields=""):
        """While it is not logged on, a message waits to be asked for."""
        self._sent.append((kind, fields, self.timestamp()))
        if self.is_logged_on or kind == "A":
            self._write(kind, len(self._sent), fields)

    def receive(self, connection, data):
        if connection is self.connection:
            messages, self._unread = split_messages(self._unread + data)
            for pairs in messages:
                self._take(pairs, dict(pairs))

    def timestamp(self, later_s=0):
        moment = datetime.fromtimestamp(self._timeline.now_ns // 1_000_000 / 1e3 + later_s, UTC)
        return moment.strftime("%Y%m%d-%H:%M:%S.%f")[:-3]

    def on_logon(self, message):
        self.is_logged_on = True

    def on_message(self, message):
        raise NotImplementedError

    def _take(self, pairs, message):
        kind, number = message[35], int(message[34])
        assert kind not in ("3", "j"), f"{self.name} is rejected: {message}"
        if kind == "5" and "logged on already" in message.get(58, ""):
            return
        if kind == "5":
            assert "stopping" in message.get(58, "") or "TestRequest" in message[58], message
        if kind == "A":
            self.on_logon(message)
        elif kind == "2":
            self._resend(int(message[7]))
        elif kind not in ADMIN | MARKET_DATA:
            self.seen.append(pairs)
        if kind == "4" and number <= self.next_in:
            self.next_in = max(self.next_in, int(message[36]))
        elif number < self.next_in:
            assert 43 in message, f"{self.name} expects {self.next_in}, and gets {message}"
        elif number == self.next_in:
            self.next_in += 1
            self._take_in_turn(message)
        elif self._asked_from != self.next_in and 43 not in message:
            self._asked_from = self.next_in
            self.send("2", f"7={self.next_in} 16=0")

    def _take_in_turn(self, message):
        if message[35] == "1":
            self.send("0", f"112={message[112]}")
        elif message[35] == "5":
            self.send("5")
        elif message[35] not in ADMIN:
            self.on_message(message)

    def _resend(self, first):
        for number, (kind, fields, sent_at) in enumerate(self._sent[first - 1 :], first):
            if kind in ADMIN:
                self._write("4", number, f"43=Y 122={sent_at} 123=Y 36={number + 1}")
            else:
                self._write(kind, number, f"43=Y 122={sent_at} {fields}")

    def _write(self, kind, number, fields):
        header = f"35={kind} 49={self.name} 56=AEMI 34={number} 52={self.timestamp()}"
        body = "\x01".join(f"{header} {fields}".split()) + "\x01"
        data = f"8={self.version}\x019={len(body)}\x01{body}".encode()
        self.connection.send(data + b"10=%03d\x01" % (sum(data) % 256))


class Member(Engine):
    """One that `resets` begins its numbers again at each Logon, and sends only while logged on."""

    def __init__(self, name, version, resets, timeline, random):
        super().__init__(name, version, timeline, random)
        self.resets = resets
        self.requests = []
        self.in_turn = []
        self._names = count(1)
        self._open = {}

    def connected(self, connection):
        super().connected(connection)
        if self.resets:
            self.next_in, self._sent = 1, []
        default = "1137=9" * (self.version == "FIXT.1.1")
        self.send("A", f"98=0 108=5 {'141=Y' * self.resets} {default}")

    def on_message(self, message):
        self.in_turn.append(message)
        if message[35] == "8" and message[11].startswith(self.name):
            self._open.pop(message.get(41), None)
            self._open[message[11]] = message
            if message[151] == "0":
                del self._open[message[11]]

    def trade(self, symbol, price, qty, offset):
        """A peg's `offset` is given only for a symbol that takes price-time orders."""
        if self.resets and not self.is_logged_on:
            return
        pick = self._random.choice
        name = f"{self.name}-{next(self._names)}"
        self.requests.append(name)
        kind = pick("DDDDFG") if self._open else "D"
        terms = f"21=1 38={qty}"
        if kind == "D":
            limit = f"40=2 44={price}"
            how = pick([limit] * 6 + ["40=1", f"40=3 99={price}", f"{limit} 59=3", f"{limit} 59=1"])
            if offset and pick([True, True, False]):
                how = self._price_time_terms(price, qty, offset)
            fields = f"55={symbol} 54={pick('11225')} {terms} {how}"
        else:
            old = pick(list(self._open.values()))
            fields = f"41={old[11]} 55={old[55]} 54={old[54]}"
            how = "40=P" if old.get(40) == "P" else f"40=2 44={old.get(44, price)}"
            fields += f" {terms} {how} {self._changed_term(old)}" * (kind == "G")
        self.send(kind, f"11={name} {fields} 60={self.timestamp()}")

    def _price_time_terms(self, price, qty, offset):
        pick = self._random.choice
        limit, display, expiry = f"40=2 44={price}", f"111={pick([1, 30, 100])}", self._expiry()
        peg = f"40=P {pick(['', f'44={price}'])} {pick(['', '', f'211={offset}'])}"
        return pick(
            [
                f"{limit} 18=6",
                f"{limit} {display}",
                f"{limit} 110={pick([1, qty // 2 + 1])}",
                f"{limit} 59=6 {expiry}",
                f"{peg} 18={pick('RPM')}",
                f"{peg} 18=M 59=6 {expiry}",
                f"{peg} 18=R {display}",
            ]
        )

    def _changed_term(self, report):
        changes = {111: "111=50", 126: self._expiry(), 211: "211=0"}
        return self._random.choice(["", *(term for tag, term in changes.items() if tag in report)])

    def _expiry(self):
        return f"126={self.timestamp(self._random.choice([1, 3, 10, 2 * 86_400]))}"


class Watcher(Member):
    """A drop copy of everybody's reports, which also subscribes to each symbol at every Logon."""

    def __init__(self, name, version, symbols, timeline, random):
        super().__init__(name, version, False, timeline, random)
        self.market_data_count = 0
        self._symbols = symbols

    def on_logon(self, message):
        super().on_logon(message)
        for symbol in self._symbols:
            name, update_type = next(self._names), self._random.choice("01")
            wanted = f"264=0 265={update_type} 267=3 269=0 269=1 269=2 146=1 55={symbol}"
            self.send("V", f"262={name} 263=1 {wanted}")
            self.send("e", f"324={name} 263=1 55={symbol}")

    def on_message(self, message):
        if message[35] in MARKET_DATA:
            self.market_data_count += 1
        else:
            self.in_turn.append(message)

    def _resend(self, first):
        """A request of an earlier connection is stale, so it fills the gap."""
        self._sent[first - 1 :] = [("0", "", sent_at) for *_, sent_at in self._sent[first - 1 :]]
        super()._resend(first)


class Market(Engine):
    """An away market. It fills an ISO at once, late, in pieces or not at all, or says nothing."""

    is_market = True

    def __init__(self, name, timeline, random):
        super().__init__(name, "FIX.4.4", timeline, random)
        self.isos = []

    def on_logon(self, message):
        if message.get(141) == "Y":
            self.next_in, self._sent = 1, []
        super().on_logon(message)
        self.send("A", f"98=0 108=5 {'141=Y' * (141 in message)}")

    def on_message(self, message):
        if message[35] != "D":
            return
        self.isos.append(message)
        qty = int(message[38])
        answers = {
            "silent": [],
            "reject": [("8", "8", 0)],
            "fill": [("F", "2", qty)],
            "pieces": [("F", "1", qty // 2), ("4", "4", 0)],
        }
        delay_s = 0
        for answer in answers[self._random.choice(list(answers))]:
            delay_s += self._random.choice([0.002, 0.3, 1.5])
            self._timeline.later(delay_s, lambda answer=answer: self._report(message, *answer))

    def quote(self, symbol, bid, ask, qty):
        if self.is_logged_on:
            sides = f"269=0 270={bid} 271={qty} 269=1 270={ask} 271={qty}"
            self.send("W", f"262={symbol} 55={symbol} 268=2 {sides}")

    def _report(self, iso, kind, status, qty):
        names = f"37={iso[11]} 11={iso[11]} 17={len(self._sent)} 55={iso[55]} 54={iso[54]}"
        fill = f"32={qty} 31={iso[44]}" * bool(qty)
        self.send("8", f"{names} 150={kind} 39={status} {fill} 151=0 14={qty} 6=0")
