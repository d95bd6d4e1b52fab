"""Answering an OrderMassStatusRequest with a status report for each live order.

The orders are first gathered, so that each report can say how many there are, and then reported.
Both take one order at a step, and the market trades between steps. Each report shows its order as
it stands when the report is written, so it never contradicts a report that was sent before it.
"""

from collections.abc import Generator, Iterator
from heapq import merge

from exchange.model.orders import Member, Order, id_of
from exchange.model.refusal import Refusal
from exchange.state.open_orders import symbols_with_orders
from gateways.fix import selection
from gateways.fix.echoed_fields import account_of
from gateways.fix.execution_reports import ExecutionReporter, write_status_fields
from gateways.fix.member_session import MemberSession
from gateways.fix.rejects import NONE
from gateways.fix.replies import Reply
from gateways.sequencer import Sequencer
from gateways.wire.fix import admin, msg_types, tags
from gateways.wire.fix.codes import NO_SYMBOL, STATUS_REJECTED
from gateways.wire.fix.message import ParsedMessage
from gateways.wire.fix.versions import FIX_44
from gateways.wire.fix.writer import FixWriter, TimestampFormatter

# MassStatusReqType (585).
_FOR_SECURITY, _FOR_ALL, _FOR_PARTY = 1, 7, 8


class MassStatusAnswer:
    """The answer to one request. The constructor raises `Refusal` if there can be none."""

    def __init__(
        self,
        sequencer: Sequencer,
        reporter: ExecutionReporter,
        member_session: MemberSession,
        reply: Reply,
        request: ParsedMessage,
    ) -> None:
        kind = request.number(tags.MASS_STATUS_REQ_TYPE)
        if kind not in (_FOR_SECURITY, _FOR_ALL, _FOR_PARTY):
            text = "Send MassStatusReqType (585) as 7 for all orders, or 1 with a Symbol"
            raise Refusal("unsupported", text)
        self._sequencer, self._reporter, self._reply = sequencer, reporter, reply
        self._members = selection.members_asked_for(member_session, request)
        self._symbol = (
            selection.symbol_asked_for(sequencer.engine, request) if kind == _FOR_SECURITY else ""
        )
        self._sides = selection.sides_asked_for(request)
        self._side_code = request.value(tags.SIDE) or selection.UNDISCLOSED
        self._account = request.value(tags.ACCOUNT)[: admin.ROUTING_SIZE_MAX]

    def steps(self) -> Iterator[None]:
        """Send the answer: by member, then by symbol, and oldest first."""
        members = self._sequencer.engine.ledger.members
        # One reference for each order that the engine holds open.
        orders: list[Order] = []
        for name in sorted(members if self._members is None else members.keys() & self._members):
            member = members[name]
            for symbol in [self._symbol] if self._symbol else sorted(symbols_with_orders(member)):
                buys = yield from _open_orders(member, symbol, is_buy=True)
                sells = yield from _open_orders(member, symbol, is_buy=False)
                for order in merge(reversed(buys), reversed(sells), key=id_of):
                    if self._is_wanted(order):
                        orders.append(order)
                    yield
            yield
        if not orders:
            self._send_none_found()
        for number, order in enumerate(orders, 1):
            out = self._reporter.begin_status(self._reply.session, _current(order))
            if self._reply.route:
                _replace_route(out, self._reply.route)
            self._send(out, number, len(orders))
            yield

    def _is_wanted(self, order: Order) -> bool:
        if order.type == "quote" or order.side not in self._sides:
            return False
        return not self._account or account_of(order.state()) == self._account

    def _send_none_found(self) -> None:
        """Send the one report that stands for no order, as for a status request that finds none."""
        session = self._reply.session
        out = session.begin(msg_types.EXECUTION_REPORT_BYTES)
        out.verbatim(self._reply.route)
        out.value(tags.ORDER_ID, NONE)
        write_status_fields(session, out, STATUS_REJECTED)
        out.value(tags.ORD_STATUS, STATUS_REJECTED)
        out.text(tags.SYMBOL, self._symbol or NO_SYMBOL)
        out.value(tags.SIDE, self._side_code)
        for tag in (tags.LEAVES_QTY, tags.CUM_QTY, tags.AVG_PX):
            out.number(tag, 0)
        out.verbatim(TimestampFormatter(tags.TRANSACT_TIME).field(self._sequencer.now_ns))
        self._send(out, 0, 0)

    def _send(self, out: FixWriter, number: int, total: int) -> None:
        """End a report with its place in the answer, for which FIX 4.3 has only the Text."""
        reply = self._reply
        text = "" if total else "No live order matches"
        if reply.session.dictionary.version >= FIX_44:
            out.value(tags.MASS_STATUS_REQ_ID, reply.request_id)
            out.number(tags.TOT_NUM_REPORTS, total)
            out.value(tags.LAST_RPT_REQUESTED, b"Y" if number == total else b"N")
        else:
            place = text or f"Order {number} of {total}"
            text = f"{place} for {reply.request_id.decode('latin-1')}"
        reply.send_with_text(out, text)


def _open_orders(member: Member, symbol: str, is_buy: bool) -> Generator[None, None, list[Order]]:
    """Follow a member's list of open orders a link at a step, and return them newest first."""
    found: list[Order] = []
    while True:
        if found and not found[-1].is_listed_open:
            # The order has ended since the last step and lost its links, so go back by one.
            found.pop()
        elif order := found[-1].older if found else member.newest(is_buy).get(symbol):
            found.append(order)
        else:
            return found
        yield


def _current(order: Order) -> Order:
    """Return the order, or the one that stands for it if a fault has had its symbol rebuilt."""
    rebuilt = order.member.names.get(order.name)
    return rebuilt if rebuilt is not None and rebuilt.id == order.id else order


def _replace_route(out: FixWriter, route: bytes) -> None:
    """Give a report that has been begun this route, in place of the one that its order came by."""
    for field in out.take().split(b"\x01")[:-1]:
        tag = int(field.partition(b"=")[0])
        if tag not in admin.ROUTING_TAGS:
            out.verbatim(field + b"\x01")
        if tag == tags.SENDING_TIME:
            out.verbatim(route)
