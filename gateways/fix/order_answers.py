"""The ExecutionReports that answer a request and report no event: statuses and rejections.

A client finds its order by the ClOrdID of a report, and believes the report's OrdStatus. So any
answer under the ClOrdID of a known order gives that order's true state, even if it is a rejection.
"""

from typing import Final, final

from exchange.model.events import Refused
from exchange.model.orders import Member, Order
from gateways.fix import cross_requests, price_time_terms
from gateways.fix import report_pieces as kinds
from gateways.fix.echoed_fields import cl_ord_id_of
from gateways.fix.execution_reports import ExecutionReporter, write_status_fields
from gateways.fix.rejects import (
    ID_SIZE_MAX,
    NONE,
    copy_if_allowed,
    return_route_of,
    write_instrument,
)
from gateways.wire.fix import msg_types, tags
from gateways.wire.fix.admin import write_return_route
from gateways.wire.fix.codes import SIDES, STATUS_REJECTED, order_reject_reason, status_of
from gateways.wire.fix.message import ParsedMessage
from gateways.wire.fix.session import FixSession
from gateways.wire.fix.versions import FIX_44
from gateways.wire.fix.writer import FixWriter, encode_fields

# Side (54).
_UNDISCLOSED: Final = b"7"
_CROSS: Final = b"8"
_NOTHING_OPEN_OR_FILLED: Final = encode_fields(
    {tags.LEAVES_QTY: b"0", tags.CUM_QTY: b"0", tags.AVG_PX: b"0"}
)


@final
class OrderAnswers:
    """Answers status requests, and orders that are refused."""

    def __init__(self, reporter: ExecutionReporter) -> None:
        self._reporter: Final = reporter

    def send_status(
        self, session: FixSession, request: ParsedMessage, order: Order, text: str
    ) -> None:
        """Answer an OrderStatusRequest for a known order. `text` says what was wrong with it."""
        out = self._begin_status(session, request, request.text(tags.CL_ORD_ID), order)
        _copy_status_request_id(session, out, request)
        if text:
            out.text(tags.TEXT, text)
        session.send()

    def reject_status_request(
        self, session: FixSession, request: ParsedMessage, refused: Refused
    ) -> None:
        """Answer an OrderStatusRequest for an order that the exchange does not know."""
        out = self._begin_without_order(session, request, request)
        write_status_fields(session, out, STATUS_REJECTED)
        _copy_status_request_id(session, out, request)
        _write_refusal(session, out, refused)
        session.send()

    def reject_order(
        self, session: FixSession, member: Member, request: ParsedMessage, refused: Refused
    ) -> None:
        """Send the rejection of a new order, or of each side of a cross."""
        for side in _sides_of(request):
            cl_ord_id = side.text(tags.CL_ORD_ID)
            orders = _orders_under(member, cl_ord_id, side)
            if not orders:
                out = self._begin_without_order(session, request, side)
                self._finish_rejection(session, out, refused)
            for order in orders:
                route = return_route_of(request)
                out = self._reporter.begin_answer(session, order, route, cl_ord_id, "")
                self._finish_rejection(session, out, refused)

    def _begin_status(
        self, session: FixSession, request: ParsedMessage, asked: str, order: Order
    ) -> FixWriter:
        """Start a status report that names both the ClOrdID `asked` and the order's latest one."""
        latest = cl_ord_id_of(order.name, order.memo)
        pending = order.pending
        if not asked or asked == latest:
            cl_ord_id, original = latest, ""
        elif asked == order.cancel_request or (pending is not None and asked == pending.request):
            cl_ord_id, original = asked, latest
        else:
            cl_ord_id, original = latest, asked
        route = return_route_of(request) or None
        out = self._reporter.begin_answer(session, order, route, cl_ord_id, original)
        write_status_fields(session, out, status_of(order))
        return out

    def _begin_without_order(
        self, session: FixSession, request: ParsedMessage, side: ParsedMessage
    ) -> FixWriter:
        """Start a report with the OrdStatus Rejected, which echoes the request's terms."""
        out = session.begin(msg_types.EXECUTION_REPORT_BYTES)
        write_return_route(out, request)
        # An answer to a request with no ClOrdID can be matched to it only by its OrderID.
        order_id = b"" if side.has(tags.CL_ORD_ID) else request.value(tags.ORDER_ID)
        out.value(tags.ORDER_ID, order_id[:ID_SIZE_MAX] or NONE)
        out.copy(tags.CL_ORD_ID, side, ID_SIZE_MAX)
        out.copy(tags.ACCOUNT, side, ID_SIZE_MAX)
        out.value(tags.ORDER_QTY, side.value(tags.ORDER_QTY)[:ID_SIZE_MAX] or b"0")
        is_cross_message = request.type == msg_types.NEW_ORDER_CROSS
        if not copy_if_allowed(session, out, tags.SIDE, side):
            out.value(tags.SIDE, _CROSS if is_cross_message else _UNDISCLOSED)
        copy_if_allowed(session, out, tags.ORD_TYPE, request)
        out.copy(tags.PRICE, request, ID_SIZE_MAX)
        copy_if_allowed(session, out, tags.TIME_IN_FORCE, request)
        price_time_terms.echo_in_rejection(out, request, session)
        if is_cross_message:
            out.copy(tags.CROSS_ID, request, ID_SIZE_MAX)
        write_instrument(session, out, request)
        out.value(tags.ORD_STATUS, STATUS_REJECTED)
        out.verbatim(_NOTHING_OPEN_OR_FILLED)
        self._reporter.write_time(out)
        return out

    def _finish_rejection(self, session: FixSession, out: FixWriter, refused: Refused) -> None:
        self._reporter.next_id()
        self._reporter.write_id(out, tags.EXEC_ID)
        out.verbatim(kinds.REJECTED.fields(session.dictionary))
        _write_refusal(session, out, refused)
        session.send()


def _sides_of(request: ParsedMessage) -> list[ParsedMessage]:
    """Return the entries of a NewOrderCross, or else the message. FIX 5.0 allows no entries."""
    has_sides = request.type == msg_types.NEW_ORDER_CROSS and request.has(tags.SIDE)
    return request.group_entries(tags.SIDE) if has_sides else [request]


def _orders_under(member: Member, cl_ord_id: str, side: ParsedMessage) -> list[Order]:
    """Return the order that has a ClOrdID, or the sides of a cross that share it.

    Of a cross, only the side that `side` names is returned, unless it names both.
    """
    order = member.names.get(cl_ord_id)
    if order is not None:
        return [order]
    buy, sell = member.names.get(f"{cl_ord_id}.buy"), member.names.get(f"{cl_ord_id}.sell")
    if buy is None or sell is None:
        return []
    if side.type == msg_types.NEW_ORDER_SINGLE and cross_requests.is_cross(side):
        return [buy, sell]
    return [buy if side.has_value(tags.SIDE, SIDES["buy"]) else sell]


def _copy_status_request_id(session: FixSession, out: FixWriter, request: ParsedMessage) -> None:
    if session.dictionary.version >= FIX_44:
        out.copy(tags.ORD_STATUS_REQ_ID, request, ID_SIZE_MAX)


def _write_refusal(session: FixSession, out: FixWriter, refused: Refused) -> None:
    out.number(tags.ORD_REJ_REASON, order_reject_reason(refused.code, session.dictionary))
    out.text(tags.TEXT, refused.text)
