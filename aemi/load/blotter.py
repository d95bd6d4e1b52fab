"""The requests that have been sent to one venue, and what has become of them. Compiled.

An identifier is the run's number, a mark and the request's number. Only unfinished orders are
kept, and one that is still open when its place in the lap comes round again is cancelled.
"""

from typing import Final, final

from mypy_extensions import i64

from aemi.load.timing import Samples, Sightings
from gateways.wire.fix.message import Message
from gateways.wire.fix.scanner import Scanner
from gateways.wire.fix.session import Session
from gateways.wire.fix.values import read_digits

ORDER: Final = 0
CANCEL: Final = 1
QUOTE: Final = 2
RUN_DIGITS: Final = 11

_ORDER_MARK: Final = 45
_QUOTE_MARK: Final = 81
# Values of ExecType (150), OrdStatus (39) and ExecTransType (20).
_PARTIAL: Final = 49
_FILLED: Final = 50
_CANCELLED: Final = 52
_PENDING_CANCEL: Final = 54
_REJECTED: Final = 56
_EXPIRED: Final = 67
_TRADE: Final = 70
_QUOTE_REJECTED: Final = 5


@final
class Request:
    """`place` is where in the lap its order stands: its own place, unless it is a cancel."""

    def __init__(self, kind: int, session: int, place: int, fields: bytes) -> None:
        self.kind: Final = kind
        self.session: Final = session
        self.place: Final = place
        self.fields: Final = fields
        self.cancel_fields = b""
        self.feed_terms = b""
        self.is_buy = False
        self.qty = 0
        self.price = 0


@final
class Ticket:
    """A due time is 0 unless an answer is awaited."""

    def __init__(self, number: int, request: Request, due_ns: int) -> None:
        self.number: Final = number
        self.request: Final = request
        self.due_ns = due_ns
        self.cancel_due_ns = 0
        self.filled = 0
        self.is_over = False


def write_request(session: Session, request: Request, run: int, number: int) -> None:
    if request.kind == QUOTE:
        out = session.begin(b"S")
        out.pair(117, run, "Q", number)
    else:
        out = session.begin(b"D")
        out.pair(11, run, "-", number)
    out.verbatim(request.fields)
    out.value(60, session.sending_time())
    session.send()


def write_cancel(session: Session, order: Request, run: int, number: int, original: int) -> None:
    out = session.begin(b"F")
    out.pair(11, run, "-", number)
    out.pair(41, run, "-", original)
    out.verbatim(order.cancel_fields)
    out.value(60, session.sending_time())
    session.send()


@final
class Blotter:
    def __init__(
        self, lap: list[Request], sessions: list[Session], run: int, sightings: Sightings
    ) -> None:
        self.samples = Samples()
        self.open: Final[dict[int, Ticket]] = {}
        # The sessions that have something new to send.
        self.stirred: Final[set[int]] = set()
        self.sent = 0
        self.waiting = 0
        self.orders = 0
        self.fills = 0
        self.bought = 0
        self.sold = 0
        # What was paid, less what was received.
        self.net_value = 0
        self.refused = 0
        self.first_refusal = ""
        self.wrong = 0
        self.first_wrong = ""
        self._lap: Final = lap
        self._sessions: Final = sessions
        self._run: Final = run
        self._sightings: Final = sightings
        self._latest: Final[list[Ticket | None]] = [None for _ in lap]
        self._place = 0

    def send(self, count: int, due_ns: int, spacing_ps: int, real_ns: int) -> None:
        """The lap's next requests. A cancel is passed over if its order is known to be over."""
        last = self.sent + count
        while self.sent < last:
            request = self._lap[self._place]
            request_due_ns = due_ns + (count - last + self.sent) * spacing_ps // 1_000
            earlier = self._latest[request.place]
            if earlier is not None and not earlier.is_over and not earlier.cancel_due_ns:
                self.cancel(earlier, request_due_ns, real_ns)
                if request.kind != CANCEL:
                    self._latest[request.place] = None
                    continue
            elif request.kind != CANCEL:
                self._enter(request, earlier, request_due_ns, real_ns)
            self._place = self._place + 1 if self._place + 1 < len(self._lap) else 0

    def cancel(self, ticket: Ticket, due_ns: int, real_ns: int) -> None:
        order = ticket.request
        ticket.cancel_due_ns = due_ns
        write_cancel(self._take_turn(order, real_ns), order, self._run, self.sent, ticket.number)

    def hear(self, session: Session, scanner: Scanner, now_ns: int) -> Message | None:
        """Reads answers until there are no more, or a message comes that is not one."""
        while (message := scanner.next_message()) is not None:
            if message.number(34) != session.next_in:
                return message
            if message.type == "8":
                self._hear_report(message, now_ns)
            elif message.type == "9":
                ticket = self._ticket(message, 41, _ORDER_MARK)
                if ticket is not None:
                    self._answer_cancel(ticket, now_ns)
            elif message.type == "b" or message.type == "AI":
                self._hear_of_quote(message, now_ns)
            else:
                return message
            session.next_in += 1
        return None

    def stop_waiting(self) -> None:
        self.waiting = 0
        for ticket in self.open.values():
            ticket.due_ns = 0
            ticket.cancel_due_ns = 0

    def _enter(self, request: Request, earlier: Ticket | None, due_ns: int, real_ns: int) -> None:
        write_request(self._take_turn(request, real_ns), request, self._run, self.sent)
        ticket = Ticket(self.sent, request, due_ns)
        self.open[self.sent] = ticket
        if request.kind == ORDER:
            self.orders += 1
            self._latest[request.place] = ticket
            if request.feed_terms and (earlier is None or not earlier.due_ns):
                self._sightings.expect(request.feed_terms, due_ns)

    def _take_turn(self, request: Request, real_ns: int) -> Session:
        self.sent += 1
        self.waiting += 1
        self.stirred.add(request.session)
        session = self._sessions[request.session]
        session.now_ns = real_ns
        return session

    def _ticket(self, message: Message, tag: i64, mark: i64) -> Ticket | None:
        """None if it is over, or is another run's."""
        place = message.find(tag)
        if place < 0:
            return None
        raw = message.raw
        start = message.fields[place + 1]
        end = message.fields[place + 2]
        if end - start <= RUN_DIGITS or raw[start + RUN_DIGITS] != mark:
            return None
        run: int = read_digits(raw, start, start + RUN_DIGITS)
        number: int = read_digits(raw, start + RUN_DIGITS + 1, end)
        return self.open.get(number) if run == self._run else None

    def _hear_report(self, message: Message, now_ns: int) -> None:
        ticket = self._ticket(message, 41 if message.has(41) else 11, _ORDER_MARK)
        if ticket is None:
            return
        self._answer(ticket, now_ns)
        self._count_shares(ticket, message)
        status = message.char(39)
        if status == _CANCELLED or status == _PENDING_CANCEL:
            self._answer_cancel(ticket, now_ns)
        elif status == _REJECTED:
            self._refuse(message)
        if status == _FILLED or status == _CANCELLED or status == _REJECTED or status == _EXPIRED:
            if status == _FILLED and ticket.filled != ticket.request.qty:
                self._find_fault(message, "is filled, but not for its size")
            self._close(ticket)

    def _count_shares(self, ticket: Ticket, message: Message) -> None:
        order = ticket.request
        filled: int = message.fixed(14, 0)
        if filled < 0:
            filled = ticket.filled
        more = filled - ticket.filled
        exec_type = message.char(150)
        is_trade = exec_type == _PARTIAL or exec_type == _FILLED or exec_type == _TRADE
        if not more and not is_trade:
            return
        price: int = message.fixed(31, 4)
        last_qty: int = message.fixed(32, 0)
        # A bust or a correction names the fill that it revises.
        if not message.has(19):
            self.fills += 1
            if more != last_qty or filled > order.qty:
                self._find_fault(message, "has fills that do not add up to its CumQty (14)")
            elif price >= 0 and (price > order.price if order.is_buy else price < order.price):
                self._find_fault(message, "was filled beyond its limit")
        ticket.filled = filled
        if order.is_buy:
            self.bought += more
            self.net_value += more * price
        else:
            self.sold += more
            self.net_value -= more * price

    def _hear_of_quote(self, message: Message, now_ns: int) -> None:
        ticket = self._ticket(message, 117, _QUOTE_MARK)
        if ticket is not None:
            self._answer(ticket, now_ns)
            self._close(ticket)
            if message.number(297) == _QUOTE_REJECTED:
                self._refuse(message)

    def _answer(self, ticket: Ticket, now_ns: int) -> None:
        if ticket.due_ns:
            self.samples.add(now_ns - ticket.due_ns)
            self.waiting -= 1
            ticket.due_ns = 0

    def _answer_cancel(self, ticket: Ticket, now_ns: int) -> None:
        if ticket.cancel_due_ns:
            self.samples.add(now_ns - ticket.cancel_due_ns)
            self.waiting -= 1
            ticket.cancel_due_ns = 0

    def _close(self, ticket: Ticket) -> None:
        """Some venues say nothing of a cancel that comes too late, so none is awaited."""
        if ticket.cancel_due_ns:
            self.waiting -= 1
        ticket.is_over = True
        del self.open[ticket.number]

    def _refuse(self, message: Message) -> None:
        self.refused += 1
        self.first_refusal = self.first_refusal or message.text(58)

    def _find_fault(self, message: Message, fault: str) -> None:
        self.wrong += 1
        self.first_wrong = self.first_wrong or f"order {message.text(11)} {fault}"
