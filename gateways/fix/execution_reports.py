"""Writing order events as ExecutionReports."""

from typing import Final, cast, final

from exchange.model import events
from exchange.model.events import (
    Accepted,
    Cancelled,
    Filled,
    OrderEvent,
    Refused,
    Revised,
)
from exchange.model.hot_types import ACCEPTED, CANCELLED, FILLED, REVISED
from exchange.model.narration import ENDING_TEXT, ODD_LOT_TEXT
from exchange.model.prices import format_price
from gateways.fix.echoed_fields import (
    cl_ord_id_of,
    previous_cl_ord_id_of,
    write_memo,
    write_memo_for_drop_copy,
)
from gateways.fix.member_session import MemberSession
from gateways.fix.order_state import ReportedOrder
from gateways.fix.rejects import ID_SIZE_MAX, reject_too_late
from gateways.sequencer import Sequencer
from gateways.wire.fix import custom_tags, msg_types, tags
from gateways.wire.fix.admin import write_return_route
from gateways.wire.fix.codes import NO_SYMBOL, SIDES, STATUSES, order_reject_reason
from gateways.wire.fix.message import ParsedMessage
from gateways.wire.fix.session import FixSession
from gateways.wire.fix.writer import FixWriter, TimestampFormatter, encode_fields

# LastMkt (30) of a fill on this exchange.
OWN_MARKET: Final = "AEMI"

# ExecType (150). OrdStatus (39) has the same values from New to Pending Replace.
_NEW: Final = b"0"
_PARTIAL_FILL: Final = b"1"
_FILL: Final = b"2"
_CANCELED: Final = b"4"
_REPLACED: Final = b"5"
_PENDING_CANCEL: Final = b"6"
_REJECTED: Final = b"8"
_EXPIRED: Final = b"C"
_PENDING_REPLACE: Final = b"E"
_RESTATED: Final = b"D"
_TRADE: Final = b"F"
_TRADE_CORRECT: Final = b"G"
_TRADE_CANCEL: Final = b"H"
_ORDER_STATUS: Final = b"I"
# ExecTransType (20), which only FIX 4.2 has.
_TRANS_NEW: Final = b"0"
_TRANS_CANCEL: Final = b"1"
_TRANS_CORRECT: Final = b"2"
_TRANS_STATUS: Final = b"3"
# LastLiquidityInd (851).
_ADDED_LIQUIDITY: Final = 1
_REMOVED_LIQUIDITY: Final = 2
_ROUTED_OUT: Final = 3
# ExecRestatementReason (378).
_CORPORATE_ACTION: Final = 0
# Side (54).
_CROSS: Final = b"8"
# PartyIDSource (447) and PartyRole (452).
_PROPRIETARY_CODE: Final = b"D"
_EXECUTING_FIRM: Final = b"1"

_STATUS_EXEC_ID: Final = b"0"
_NO_SYMBOL: Final = NO_SYMBOL.encode()
_NOTHING_OPEN_OR_FILLED: Final = encode_fields(
    {tags.LEAVES_QTY: b"0", tags.CUM_QTY: b"0", tags.AVG_PX: b"0"}
)
# The fields of a drop copy that come before and after its PartyID (448).
_BEFORE_PARTY_ID: Final = encode_fields({tags.COPY_MSG_INDICATOR: b"Y", tags.NO_PARTY_IDS: b"1"})
_AFTER_PARTY_ID: Final = encode_fields(
    {tags.PARTY_ID_SOURCE: _PROPRIETARY_CODE, tags.PARTY_ROLE: _EXECUTING_FIRM}
)


@final
class ExecutionReporter:
    """Writes ExecutionReports to sessions, and assigns their ExecIDs.

    A fill's ExecID is its match ID and side (1 buys, 2 sells), such as 7-1. A status report's is 0.
    Any other is the batch's number and a count within the batch, such as 4.2.
    """

    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer: Final = sequencer
        self._timestamps: Final = TimestampFormatter()
        self._batch = 0
        self._count = 0

    def next_id(self) -> None:
        """Advance to a new ExecID. A report and its drop copies share one."""
        if self._batch != self._sequencer.batch_number:
            self._batch = self._sequencer.batch_number
            self._count = 0
        self._count += 1

    def write_id(self, out: FixWriter, tag: int) -> None:
        """Write the current ExecID under the given tag."""
        out.compound_id(tag, self._batch, ".", self._count)

    def send_report(
        self, member_session: MemberSession, event: OrderEvent, order: ReportedOrder
    ) -> None:
        """Send the ExecutionReport for an order event.

        For a quote, only fills and their revisions are sent.
        """
        kind = type(event)
        session = member_session.session
        if kind is FILLED:
            self._send_fill(member_session, cast(Filled, event), order)
        elif kind is REVISED:
            self._send_revision(session, cast(Revised, event), order)
        elif order.type == "quote":
            return
        elif kind is ACCEPTED:
            out = self._begin(session, event, order, _NEW, "", order.name)
            self._write_exec_fields(session, out, _NEW)
            if cast(Accepted, event).is_odd_lot:
                out.text(tags.TEXT, ODD_LOT_TEXT)
            session.send()
        elif kind is CANCELLED:
            self._send_cancel(session, cast(Cancelled, event), order)
        else:
            self._send_change(session, event, order)

    def send_status(
        self, session: FixSession, request: ParsedMessage, event: events.StatusGiven
    ) -> None:
        """Send the ExecutionReport that answers an OrderStatusRequest."""
        order = ReportedOrder(event.order)
        status = STATUSES[order.status]
        out = self._begin(session, event, order, status, "", order.name)
        _mark_as_status(session, out, request, status)
        session.send()

    def reject_order(self, session: FixSession, request: ParsedMessage, refused: Refused) -> None:
        """Send the rejection of a new order, of each side of a cross, or of a status request."""
        has_sides = request.type == msg_types.NEW_ORDER_CROSS and request.has(tags.SIDE)
        for side in request.group_entries(tags.SIDE) if has_sides else [request]:
            out = session.begin(msg_types.EXECUTION_REPORT_BYTES)
            write_return_route(out, request)
            out.value(tags.ORDER_ID, b"NONE")
            for tag in (tags.CL_ORD_ID, tags.ACCOUNT, tags.ORDER_QTY):
                out.copy(tag, side, ID_SIZE_MAX)
            # FIX 5.0 lets a cross come with no sides.
            out.value(tags.SIDE, side.value(tags.SIDE) or _CROSS)
            for tag in (tags.ORD_TYPE, tags.PRICE, tags.TIME_IN_FORCE, tags.CROSS_ID):
                out.copy(tag, request, ID_SIZE_MAX)
            out.value(tags.SYMBOL, request.value(tags.SYMBOL)[:ID_SIZE_MAX] or _NO_SYMBOL)
            if request.type == msg_types.ORDER_STATUS_REQUEST:
                _mark_as_status(session, out, request, _REJECTED)
            else:
                self.next_id()
                self._write_exec_fields(session, out, _REJECTED)
            out.value(tags.ORD_STATUS, _REJECTED)
            out.number(tags.ORD_REJ_REASON, order_reject_reason(refused.code, session.dictionary))
            out.verbatim(_NOTHING_OPEN_OR_FILLED)
            out.value(tags.TRANSACT_TIME, self._timestamps.format(refused.time_ns))
            out.text(tags.TEXT, refused.text)
            session.send()

    def _send_fill(
        self, member_session: MemberSession, event: Filled, order: ReportedOrder
    ) -> None:
        session = member_session.session
        out = self._begin(session, event, order, STATUSES[order.status], "", order.name)
        _write_fill_id(out, tags.EXEC_ID, event.match_id, order)
        market = event.market
        if session.dictionary.is_42:
            out.value(tags.EXEC_TRANS_TYPE, _TRANS_NEW)
            out.value(tags.EXEC_TYPE, _FILL if order.filled == order.qty else _PARTIAL_FILL)
        else:
            out.value(tags.EXEC_TYPE, _TRADE)
            if market:
                out.number(tags.LAST_LIQUIDITY_IND, _ROUTED_OUT)
            elif event.step == "aggressor":
                out.number(tags.LAST_LIQUIDITY_IND, _REMOVED_LIQUIDITY)
            else:
                out.number(tags.LAST_LIQUIDITY_IND, _ADDED_LIQUIDITY)
        out.number(tags.LAST_QTY, event.qty)
        out.price(tags.LAST_PX, event.price)
        out.text(tags.LAST_MKT, market or OWN_MARKET)
        if member_session.reports_steps:
            out.text(custom_tags.STEP, event.step)
        session.send()

    def _send_revision(self, session: FixSession, event: Revised, order: ReportedOrder) -> None:
        """Send the report of a trade's correction, or of its bust if no shares remain."""
        out = self._begin(session, event, order, STATUSES[order.status], "", order.name)
        self.write_id(out, tags.EXEC_ID)
        _write_fill_id(out, tags.EXEC_REF_ID, event.match_id, order)
        if session.dictionary.is_42:
            out.value(tags.EXEC_TRANS_TYPE, _TRANS_CORRECT if event.qty else _TRANS_CANCEL)
            out.value(tags.EXEC_TYPE, _FILL if order.filled == order.qty else _PARTIAL_FILL)
        else:
            out.value(tags.EXEC_TYPE, _TRADE_CORRECT if event.qty else _TRADE_CANCEL)
        out.number(tags.LAST_QTY, event.qty or event.old_qty)
        out.price(tags.LAST_PX, event.price)
        out.text(tags.LAST_MKT, OWN_MARKET)
        session.send()

    def _send_cancel(self, session: FixSession, event: Cancelled, order: ReportedOrder) -> None:
        reason = event.reason
        status = _EXPIRED if reason == "expired" else _CANCELED
        out = self._begin(session, event, order, status, event.request, order.name)
        self._write_exec_fields(session, out, status)
        if reason != "requested":
            out.text(tags.TEXT, f"Cancelled {ENDING_TEXT[reason]}")
        session.send()

    def _send_change(self, session: FixSession, event: OrderEvent, order: ReportedOrder) -> None:
        """Report a replace, a pending change, an ex-date adjustment or a change that came too late.

        Any other event has no report.
        """
        status = STATUSES[order.status]
        if isinstance(event, events.Replaced):
            status = _REPLACED if session.dictionary.is_42 and order.status == "new" else status
            previous = previous_cl_ord_id_of(event.previous_name, order.memo)
            cl_ord_id = cl_ord_id_of(order.name, order.memo)
            out = self._begin(session, event, order, status, cl_ord_id, previous)
            self._write_exec_fields(session, out, _REPLACED)
        elif isinstance(event, events.Pending):
            status = _PENDING_CANCEL if event.change == "cancel" else _PENDING_REPLACE
            out = self._begin(session, event, order, status, event.request, order.name)
            self._write_exec_fields(session, out, status)
        elif isinstance(event, events.Adjusted):
            out = self._begin(session, event, order, status, "", order.name)
            self._write_exec_fields(session, out, _RESTATED)
            out.number(tags.EXEC_RESTATEMENT_REASON, _CORPORATE_ACTION)
            stop = f", with the stop at {format_price(event.stop)}" if event.stop else ""
            out.text(tags.TEXT, f"Adjusted for the ex-date{stop} (Rule 132-AEMI)")
        else:
            if (
                isinstance(event, events.TooLate)
                and event.request
                and session.member == order.member
            ):
                reject_too_late(session, event, order)
            return
        session.send()

    def _begin(
        self,
        session: FixSession,
        event: OrderEvent,
        order: ReportedOrder,
        status: bytes,
        request_id: str,
        name: str,
    ) -> FixWriter:
        """Start an ExecutionReport with the fields common to all events, and return its writer.

        `request_id` is the ClOrdID of a cancel or replace request, or empty. If it is given, the
        order's `name` goes in OrigClOrdID instead of ClOrdID.
        """
        out = session.begin(msg_types.EXECUTION_REPORT_BYTES)
        if session.member == order.member:
            write_memo(out, order, session)
        else:
            write_memo_for_drop_copy(out, order, session)
            _mark_as_copy(session, out, order.member)
        out.number(tags.ORDER_ID, order.id)
        if request_id:
            out.text(tags.CL_ORD_ID, request_id)
        out.text(
            tags.ORIG_CL_ORD_ID if request_id else tags.CL_ORD_ID, cl_ord_id_of(name, order.memo)
        )
        out.value(tags.ORD_STATUS, status)
        out.text(tags.SYMBOL, event.symbol)
        out.value(tags.SIDE, SIDES[order.side])
        out.number(tags.ORDER_QTY, order.qty)
        price = order.price
        if price:
            out.price(tags.PRICE, price)
        filled = order.filled
        out.number(tags.LEAVES_QTY, order.leaves)
        out.number(tags.CUM_QTY, filled)
        out.average_price(tags.AVG_PX, order.value if filled else 0, filled)
        out.value(tags.TRANSACT_TIME, self._timestamps.format(event.time_ns))
        return out

    def _write_exec_fields(self, session: FixSession, out: FixWriter, exec_type: bytes) -> None:
        """Write ExecID and ExecType, and in FIX 4.2 an ExecTransType of New."""
        self.write_id(out, tags.EXEC_ID)
        if session.dictionary.is_42:
            out.value(tags.EXEC_TRANS_TYPE, _TRANS_NEW)
        out.value(tags.EXEC_TYPE, exec_type)


def _write_fill_id(out: FixWriter, tag: int, match_id: int, order: ReportedOrder) -> None:
    out.compound_id(tag, match_id, "-", 1 if order.side.startswith("buy") else 2)


def _mark_as_copy(session: FixSession, out: FixWriter, member: str) -> None:
    """Write the fields with which a drop copy names the order's member."""
    if session.dictionary.is_42:
        out.text(tags.CLIENT_ID, member)
    else:
        out.verbatim(_BEFORE_PARTY_ID)
        out.text(tags.PARTY_ID, member)
        out.verbatim(_AFTER_PARTY_ID)


def _mark_as_status(
    session: FixSession, out: FixWriter, request: ParsedMessage, status: bytes
) -> None:
    """Write the fields that mark a report as the answer to an OrderStatusRequest."""
    out.value(tags.EXEC_ID, _STATUS_EXEC_ID)
    if session.dictionary.is_42:
        out.value(tags.EXEC_TRANS_TYPE, _TRANS_STATUS)
        out.value(tags.EXEC_TYPE, status)
    else:
        out.value(tags.EXEC_TYPE, _ORDER_STATUS)
        out.copy(tags.ORD_STATUS_REQ_ID, request, ID_SIZE_MAX)
