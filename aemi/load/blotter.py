"""Sends a lap's requests to one venue, and matches, times and checks the answers. Compiled.

A ClOrdID or QuoteID is the run's number, a mark ("-" or "Q") and the request's number. Only open
orders are remembered. The lap repeats, and an order that is still open when its turn comes round
again is cancelled first.
"""

from typing import Final, final

from mypy_extensions import i64

from aemi.load.timing import FeedTimer, Samples
from gateways.wire.fix import msg_types, tags
from gateways.wire.fix.message import ParsedMessage
from gateways.wire.fix.scanner import Scanner
from gateways.wire.fix.session import FixSession
from gateways.wire.fix.values import read_digits

# The kinds of `Request`.
ORDER: Final = 0
CANCEL: Final = 1
QUOTE: Final = 2
RUN_DIGITS: Final = 11

_ORDER_MARK: Final = 45  # "-"
_QUOTE_MARK: Final = 81  # "Q"
_NEW_ORDER_SINGLE_BYTES: Final = msg_types.NEW_ORDER_SINGLE.encode()
_ORDER_CANCEL_REQUEST_BYTES: Final = msg_types.ORDER_CANCEL_REQUEST.encode()
_QUOTE_BYTES: Final = msg_types.QUOTE.encode()
# ExecType and OrdStatus values, as character codes.
_PARTIAL: Final = 49  # "1"
_FILLED: Final = 50  # "2"
_CANCELLED: Final = 52  # "4"
_PENDING_CANCEL: Final = 54  # "6"
_REJECTED: Final = 56  # "8"
_EXPIRED: Final = 67  # "C"
_TRADE: Final = 70  # "F"
# A QuoteStatus value.
_QUOTE_REJECTED: Final = 5


@final
class Request:
    """One order, cancel or quote of a lap, already encoded.

    `session` is the index of the session that sends it. `order_index` is its own index in the lap
    or, for a cancel, that of its order. `feed_key` is set only on orders that are timed to the
    feed.
    """

    def __init__(self, kind: int, session: int, place: int, fields: bytes) -> None:
        self.kind: Final = kind
        self.session: Final = session
        self.order_index: Final = place
        self.fields: Final = fields
        self.cancel_fields = b""
        self.feed_key = b""
        self.is_buy = False
        self.qty = 0
        self.price = 0


@final
class Ticket:
    """An order or quote that has been sent.

    `due_ns` and `cancel_due_ns` are the times from which the latencies of the request and of its
    cancel are counted. Each is 0 unless that answer is awaited.
    """

    def __init__(self, number: int, request: Request, due_ns: int) -> None:
        self.number: Final = number
        self.request: Final = request
        self.due_ns = due_ns
        self.cancel_due_ns = 0
        self.filled = 0
        self.is_done = False


def write_request(session: FixSession, request: Request, run: int, number: int) -> None:
    """Write an order or a quote to the session, as request `number` of the run."""
    if request.kind == QUOTE:
        out = session.begin(_QUOTE_BYTES)
        out.compound_id(tags.QUOTE_ID, run, "Q", number)
    else:
        out = session.begin(_NEW_ORDER_SINGLE_BYTES)
        out.compound_id(tags.CL_ORD_ID, run, "-", number)
    out.verbatim(request.fields)
    out.value(tags.TRANSACT_TIME, session.sending_time())
    session.send()


def write_cancel(session: FixSession, order: Request, run: int, number: int, original: int) -> None:
    """Write a cancel to the session, for the order that was request `original` of the run."""
    out = session.begin(_ORDER_CANCEL_REQUEST_BYTES)
    out.compound_id(tags.CL_ORD_ID, run, "-", number)
    out.compound_id(tags.ORIG_CL_ORD_ID, run, "-", original)
    out.verbatim(order.cancel_fields)
    out.value(tags.TRANSACT_TIME, session.sending_time())
    session.send()


@final
class Blotter:
    """One target's open orders, and the counts and latencies of its requests."""

    def __init__(
        self, lap: list[Request], sessions: list[FixSession], run: int, feed_timer: FeedTimer
    ) -> None:
        self.samples = Samples()
        self.open: Final[dict[int, Ticket]] = {}
        # The indexes of the sessions that have output not yet written to their sockets.
        self.unflushed: Final[set[int]] = set()
        self.sent = 0
        # How many requests await an answer.
        self.waiting = 0
        self.orders = 0
        self.fills = 0
        self.bought = 0
        self.sold = 0
        # What was paid, less what was received.
        self.net_value = 0
        self.refused = 0
        self.first_refusal = ""
        self.bad_reports = 0
        self.first_bad_report = ""
        self._lap: Final = lap
        self._sessions: Final = sessions
        self._run: Final = run
        self._feed_timer: Final = feed_timer
        # For each index of the lap, the order that was last sent from it.
        self._latest: Final[list[Ticket | None]] = [None for _ in lap]
        self._next_index = 0

    def send(self, count: int, due_ns: int, spacing_ps: int, real_ns: int) -> None:
        """Write the lap's next `count` requests, skipping cancels of orders known to be done.

        The first is due at `due_ns`, and the others follow `spacing_ps` picoseconds apart.
        `real_ns` is their SendingTime.
        """
        last = self.sent + count
        while self.sent < last:
            request = self._lap[self._next_index]
            request_due_ns = due_ns + (count - last + self.sent) * spacing_ps // 1_000
            earlier = self._latest[request.order_index]
            if earlier is not None and not earlier.is_done and not earlier.cancel_due_ns:
                self.cancel(earlier, request_due_ns, real_ns)
                if request.kind != CANCEL:
                    self._latest[request.order_index] = None
                    continue
            elif request.kind != CANCEL:
                self._send_new(request, earlier, request_due_ns, real_ns)
            self._next_index = self._next_index + 1 if self._next_index + 1 < len(self._lap) else 0

    def cancel(self, ticket: Ticket, due_ns: int, real_ns: int) -> None:
        """Write a cancel of an open order."""
        order = ticket.request
        ticket.cancel_due_ns = due_ns
        write_cancel(
            self._begin_request(order, real_ns), order, self._run, self.sent, ticket.number
        )

    def read_answers(
        self, session: FixSession, scanner: Scanner, now_ns: int
    ) -> ParsedMessage | None:
        """Match each received report to its request, and return None when none is left.

        Stop at a message that is out of sequence or is not an answer, and return it to the caller.
        """
        while (message := scanner.next_message()) is not None:
            if message.number(tags.MSG_SEQ_NUM) != session.next_in:
                return message
            if message.type == msg_types.EXECUTION_REPORT:
                self._on_execution_report(message, now_ns)
            elif message.type == msg_types.ORDER_CANCEL_REJECT:
                ticket = self._find_ticket(message, tags.ORIG_CL_ORD_ID, _ORDER_MARK)
                if ticket is not None:
                    self._record_cancel_answer(ticket, now_ns)
            elif (
                message.type == msg_types.MASS_QUOTE_ACKNOWLEDGEMENT
                or message.type == msg_types.QUOTE_STATUS_REPORT
            ):
                self._on_quote_status(message, now_ns)
            else:
                return message
            session.next_in += 1
        return None

    def stop_waiting(self) -> None:
        """Give up on every answer that is still awaited."""
        self.waiting = 0
        for ticket in self.open.values():
            ticket.due_ns = 0
            ticket.cancel_due_ns = 0

    def _send_new(
        self, request: Request, earlier: Ticket | None, due_ns: int, real_ns: int
    ) -> None:
        """Write an order or a quote. `earlier` is the last order sent from its index of the lap."""
        write_request(self._begin_request(request, real_ns), request, self._run, self.sent)
        ticket = Ticket(self.sent, request, due_ns)
        self.open[self.sent] = ticket
        if request.kind == ORDER:
            self.orders += 1
            self._latest[request.order_index] = ticket
            if request.feed_key and (earlier is None or not earlier.due_ns):
                self._feed_timer.expect(request.feed_key, due_ns)

    def _begin_request(self, request: Request, real_ns: int) -> FixSession:
        """Count one more request as sent and awaited, and return the session that sends it."""
        self.sent += 1
        self.waiting += 1
        self.unflushed.add(request.session)
        session = self._sessions[request.session]
        session.now_ns = real_ns
        return session

    def _find_ticket(self, message: ParsedMessage, tag: i64, mark: i64) -> Ticket | None:
        """Return the ticket that `tag` identifies, or None if it is done or not of this run."""
        field = message.find(tag)
        if field < 0:
            return None
        raw = message.buffer
        start = message.start_at(field)
        end = message.end_at(field)
        if end - start <= RUN_DIGITS or raw[start + RUN_DIGITS] != mark:
            return None
        run: int = read_digits(raw, start, start + RUN_DIGITS)
        number: int = read_digits(raw, start + RUN_DIGITS + 1, end)
        return self.open.get(number) if run == self._run else None

    def _on_execution_report(self, message: ParsedMessage, now_ns: int) -> None:
        ticket = self._find_ticket(
            message,
            tags.ORIG_CL_ORD_ID if message.has(tags.ORIG_CL_ORD_ID) else tags.CL_ORD_ID,
            _ORDER_MARK,
        )
        if ticket is None:
            return
        self._record_answer(ticket, now_ns)
        self._record_fill(ticket, message)
        status = message.char(tags.ORD_STATUS)
        if status == _CANCELLED or status == _PENDING_CANCEL:
            self._record_cancel_answer(ticket, now_ns)
        elif status == _REJECTED:
            self._record_refusal(message)
        if status == _FILLED or status == _CANCELLED or status == _REJECTED or status == _EXPIRED:
            if status == _FILLED and ticket.filled != ticket.request.qty:
                self._record_bad_report(message, "is filled, but not for its size")
            self._close(ticket)

    def _record_fill(self, ticket: Ticket, message: ParsedMessage) -> None:
        """Add a report's newly filled shares to the totals, and check its size and price."""
        order = ticket.request
        filled: int = message.fixed_point(tags.CUM_QTY, 0)
        if filled < 0:
            filled = ticket.filled
        added_qty = filled - ticket.filled
        exec_type = message.char(tags.EXEC_TYPE)
        is_trade = exec_type == _PARTIAL or exec_type == _FILLED or exec_type == _TRADE
        if not added_qty and not is_trade:
            return
        price: int = message.fixed_point(tags.LAST_PX, 4)
        last_qty: int = message.fixed_point(tags.LAST_QTY, 0)
        # A bust or a correction names the fill that it revises.
        if not message.has(tags.EXEC_REF_ID):
            self.fills += 1
            if added_qty != last_qty or filled > order.qty:
                self._record_bad_report(message, "has fills that do not add up to its CumQty (14)")
            elif price >= 0 and (price > order.price if order.is_buy else price < order.price):
                self._record_bad_report(message, "was filled beyond its limit")
        ticket.filled = filled
        if order.is_buy:
            self.bought += added_qty
            self.net_value += added_qty * price
        else:
            self.sold += added_qty
            self.net_value -= added_qty * price

    def _on_quote_status(self, message: ParsedMessage, now_ns: int) -> None:
        ticket = self._find_ticket(message, tags.QUOTE_ID, _QUOTE_MARK)
        if ticket is not None:
            self._record_answer(ticket, now_ns)
            self._close(ticket)
            if message.number(tags.QUOTE_STATUS) == _QUOTE_REJECTED:
                self._record_refusal(message)

    def _record_answer(self, ticket: Ticket, now_ns: int) -> None:
        if ticket.due_ns:
            self.samples.add(now_ns - ticket.due_ns)
            self.waiting -= 1
            ticket.due_ns = 0

    def _record_cancel_answer(self, ticket: Ticket, now_ns: int) -> None:
        if ticket.cancel_due_ns:
            self.samples.add(now_ns - ticket.cancel_due_ns)
            self.waiting -= 1
            ticket.cancel_due_ns = 0

    def _close(self, ticket: Ticket) -> None:
        """Forget an order or quote that is done.

        Its cancel is no longer awaited, because some venues do not answer one that comes too late.
        """
        if ticket.cancel_due_ns:
            self.waiting -= 1
        ticket.is_done = True
        del self.open[ticket.number]

    def _record_refusal(self, message: ParsedMessage) -> None:
        self.refused += 1
        self.first_refusal = self.first_refusal or message.text(tags.TEXT)

    def _record_bad_report(self, message: ParsedMessage, fault: str) -> None:
        self.bad_reports += 1
        if not self.first_bad_report:
            self.first_bad_report = f"order {message.text(tags.CL_ORD_ID)} {fault}"
