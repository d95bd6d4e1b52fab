"""Writing the ExecutionReports of order events, in every version of FIX.

A report of an order event is the session's header, the order's echoed fields, its ids and state,
the ExecID, the report's kind, and the few fields of that kind. What varies with the version of FIX,
or seldom varies at all, is copied from `report_pieces`.
"""

from typing import Final, final

from exchange.model import events
from exchange.model.events import (
    Accepted,
    Cancelled,
    Filled,
    OrderEvent,
    OrderState,
    Revised,
)
from exchange.model.narration import WORDINGS
from exchange.model.orders import Order
from exchange.model.prices import format_price
from exchange.model.terms import SINGLE_PRICE_CONDITIONS, Ending, Rules, Side
from gateways.fix import report_pieces as kinds
from gateways.fix.echoed_fields import (
    cl_ord_id_of,
    previous_cl_ord_id_of,
    write_memo,
    write_memo_for_drop_copy,
)
from gateways.fix.member_session import MemberSession
from gateways.fix.pending_changes import PendingChanges
from gateways.fix.rejects import reject_too_late
from gateways.fix.report_pieces import ReportKind, SymbolAndSide
from gateways.sequencer import Sequencer
from gateways.wire.fix import custom_tags, msg_types, tags
from gateways.wire.fix.codes import STATUS_EXPIRED, STATUSES, status_of
from gateways.wire.fix.dictionary import Dictionary
from gateways.wire.fix.session import FixSession
from gateways.wire.fix.versions import FIX_44, FIX_50_SP1
from gateways.wire.fix.writer import FixWriter, TimestampFormatter, encode_fields, encode_text

# LastMkt (30) of a fill on this exchange.
OWN_MARKET: Final = "AEMI"

# LastLiquidityInd (851).
_ADDED_LIQUIDITY: Final = 1
_REMOVED_LIQUIDITY: Final = 2
_ROUTED_OUT: Final = 3
_AUCTION: Final = 4
_AUCTIONS: Final = SINGLE_PRICE_CONDITIONS | {"auction"}
# ExecRestatementReason (378). The last two came with FIX 4.3.
_CORPORATE_ACTION: Final = 0
_VERBAL_CHANGE: Final = 2
_BROKER_OPTION: Final = 4
_CANCEL_ON_HALT: Final = 6
_EXCHANGE_OPTION: Final = 8
# The endings that an order's own terms ask for, which have no ExecRestatementReason.
_BY_OWN_TERMS: Final = {"not_immediate", "expired", "post_only", "min_qty"}
# PartyIDSource (447) and PartyRole (452).
_PROPRIETARY_CODE: Final = b"D"
_EXECUTING_FIRM: Final = b"1"

_STATUS_EXEC_ID: Final = b"0"
_NOTHING_FILLED: Final = encode_fields({tags.CUM_QTY: b"0", tags.AVG_PX: b"0.00"})
# The Text of a cancel's report, by rule set and cause.
_CANCEL_TEXTS: Final[dict[Rules, dict[Ending, bytes]]] = {
    rules: {ending: encode_text(f"Cancelled {text}") for ending, text in words.endings.items()}
    for rules, words in WORDINGS.items()
}
_IS_COPY: Final = encode_fields({tags.COPY_MSG_INDICATOR: b"Y"})
# The fields of a drop copy that come before and after its PartyID (448).
_BEFORE_PARTY_ID: Final = encode_fields({tags.NO_PARTY_IDS: b"1"})
_AFTER_PARTY_ID: Final = encode_fields(
    {tags.PARTY_ID_SOURCE: _PROPRIETARY_CODE, tags.PARTY_ROLE: _EXECUTING_FIRM}
)


@final
class ExecutionReporter:
    """Writes ExecutionReports to sessions, and assigns their ExecIDs.

    A fill's ExecID is its match ID and side (1 buys, 2 sells), such as 7-1. Its corrections and
    bust are 7-1.1, 7-1.2 and so on. A status report's is 0. Any other is the batch's number and a
    count within the batch, such as 4.2.
    """

    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer: Final = sequencer
        self._timestamps: Final = TimestampFormatter(tags.TRANSACT_TIME)
        self._symbol_and_side: Final = SymbolAndSide()
        self._batch = 0
        self._count = 0
        self.pending: Final = PendingChanges(sequencer.engine)
        # The trade that was last looked up, and whether it was an auction's.
        self._trade_id = -1
        self._is_auction = False

    def next_id(self) -> None:
        """Advance to a new ExecID. A report and its drop copies share one."""
        if self._batch != self._sequencer.batch_number:
            self._batch = self._sequencer.batch_number
            self._count = 0
        self._count += 1

    def write_id(self, out: FixWriter, tag: int) -> None:
        """Write the current ExecID under the given tag."""
        out.compound_id(tag, self._batch, ".", self._count)

    def send_report(self, member_session: MemberSession, event: OrderEvent) -> None:
        """Send the ExecutionReport for an order event.

        For a quote, only fills and their revisions are sent.
        """
        session = member_session.session
        if isinstance(event, Filled):
            self._send_fill(member_session, event)
        elif isinstance(event, Revised):
            self._send_revision(session, event)
        elif event.order.type == "quote":
            return
        elif isinstance(event, Accepted):
            self._send_acceptance(session, event)
        elif isinstance(event, Cancelled):
            self._send_cancel(session, event)
        else:
            self._send_change(session, event)

    def write_time(self, out: FixWriter) -> None:
        """Write the exchange's time as TransactTime."""
        out.verbatim(self._timestamps.field(self._sequencer.engine.now_ns))

    def begin_status(self, session: FixSession, order: Order) -> FixWriter:
        """Start a report of an order's status, and return its writer. The caller sends it."""
        out = self.begin_answer(session, order, None, cl_ord_id_of(order.name, order.memo), "")
        write_status_fields(session, out, status_of(order))
        return out

    def begin_answer(
        self, session: FixSession, order: Order, route: bytes | None, cl_ord_id: str, original: str
    ) -> FixWriter:
        """Start a report of how an order stands now, with no ExecID or ExecType yet.

        `route` is the encoded routing tags, or None for the order's own. `original` is the
        OrigClOrdID, or empty.
        """
        state = order.state()
        out = session.begin(msg_types.EXECUTION_REPORT_BYTES)
        if route is None:
            _write_echoed_fields(session, out, state)
        else:
            out.verbatim(route)
            write_memo_for_drop_copy(out, state, session)
        out.number(tags.ORDER_ID, order.id)
        out.text(tags.CL_ORD_ID, cl_ord_id)
        if original:
            out.text(tags.ORIG_CL_ORD_ID, original)
        self._write_state(out, order.symbol, state, status_of(order))
        if order.is_pegged and order.is_live() and session.dictionary.version >= FIX_44:
            out.price(tags.PEGGED_PRICE, order.wanted)
        self.write_time(out)
        return out

    def _rules_of(self, event: OrderEvent) -> Rules:
        return self._sequencer.engine.posts[event.symbol].rule_set.name

    def _send_acceptance(self, session: FixSession, event: Accepted) -> None:
        out = self._begin(session, event, kinds.NEW.code, "", event.order.name)
        self._write_exec_fields(session, out, kinds.NEW)
        if event.is_odd_lot:
            out.text(tags.TEXT, WORDINGS[self._rules_of(event)].odd_lot)
        session.send()

    def _send_fill(self, member_session: MemberSession, event: Filled) -> None:
        session, order = member_session.session, event.order
        status = STATUSES[order.status]
        if self.pending.by_order and session.member == order.member:
            # Pending takes precedence over Filled, until the OrderCancelReject. A copy gets none.
            change = self.pending.by_order.get(order.id)
            status = status if change is None else change.status
        out = self._begin(session, event, status, "", order.name)
        out.compound_id(tags.EXEC_ID, event.match_id, "-", _side_number(order.side))
        out.verbatim(_fill_kind(order).fields(session.dictionary))
        if session.dictionary.version >= FIX_44:
            out.number(tags.LAST_LIQUIDITY_IND, self._liquidity_of(event, session.dictionary))
        out.number(tags.LAST_QTY, event.qty)
        out.price(tags.LAST_PX, event.price)
        out.text(tags.LAST_MKT, event.market or OWN_MARKET)
        if member_session.reports_steps:
            out.text(custom_tags.STEP, event.step)
        session.send()

    def _liquidity_of(self, fill: Filled, dictionary: Dictionary) -> int:
        """Return a fill's LastLiquidityInd."""
        if fill.market:
            return _ROUTED_OUT
        if dictionary.version >= FIX_50_SP1 and self._is_in_auction(fill):
            return _AUCTION
        return _REMOVED_LIQUIDITY if fill.step == "aggressor" else _ADDED_LIQUIDITY

    def _is_in_auction(self, fill: Filled) -> bool:
        """Whether a fill is part of a pair-off, or of an auction trade in the crowd."""
        if fill.trade_id != self._trade_id:
            sale = self._sequencer.engine.ledger.sales.get(fill.trade_id)
            if sale is None:
                # An auction's exposure may be allocated after its trade has been forgotten.
                return fill.step == "exposure"
            self._trade_id = fill.trade_id
            self._is_auction = sale.condition in _AUCTIONS
        return self._is_auction

    def _send_revision(self, session: FixSession, event: Revised) -> None:
        """Send the report of a trade's correction, or of its bust if no shares remain."""
        order = event.order
        status = STATUS_EXPIRED if event.is_expired else STATUSES[order.status]
        out = self._begin(session, event, status, event.cancel_request, order.name)
        write_fill_id(out, tags.EXEC_ID, event.match_id, order.side, event.number)
        write_fill_id(out, tags.EXEC_REF_ID, event.match_id, order.side, event.number - 1)
        kind = kinds.revision_kind(_fill_kind(order), is_bust=not event.qty)
        out.verbatim(kind.fields(session.dictionary))
        out.number(tags.LAST_QTY, event.qty or event.old_qty)
        out.price(tags.LAST_PX, event.price)
        out.text(tags.LAST_MKT, event.market or OWN_MARKET)
        session.send()

    def _send_cancel(self, session: FixSession, event: Cancelled) -> None:
        reason = event.reason
        kind = kinds.EXPIRED if reason == "expired" else kinds.CANCELED
        out = self._begin(session, event, kind.code, event.request, event.order.name)
        self._write_exec_fields(session, out, kind)
        if reason != "requested":
            if reason not in _BY_OWN_TERMS:
                cause = _cause_of_cancel(reason, session.dictionary)
                out.number(tags.EXEC_RESTATEMENT_REASON, cause)
            out.value(tags.TEXT, _CANCEL_TEXTS[self._rules_of(event)][reason])
        if self.pending.by_order and event.request:
            self.pending.by_order.pop(event.order.id, None)
        session.send()

    def _send_change(self, session: FixSession, event: OrderEvent) -> None:
        """Report a replace, a pending change, an ex-date adjustment or a change that came too late.

        Any other event has no report.
        """
        order = event.order
        status = STATUSES[order.status]
        if isinstance(event, events.Replaced):
            out = self._begin_replaced(session, event)
        elif isinstance(event, events.Pending):
            kind = kinds.PENDING_CANCEL if event.change == "cancel" else kinds.PENDING_REPLACE
            out = self._begin(session, event, kind.code, event.request, order.name)
            self._write_exec_fields(session, out, kind)
        elif isinstance(event, events.Adjusted):
            out = self._begin(session, event, status, "", order.name)
            self._write_exec_fields(session, out, kinds.RESTATED)
            out.number(tags.EXEC_RESTATEMENT_REASON, _CORPORATE_ACTION)
            stop = f", with the stop at {format_price(event.stop)}" if event.stop else ""
            out.text(tags.TEXT, f"Adjusted for the ex-date{stop} (Rule 132-AEMI)")
        else:
            if isinstance(event, events.TooLate) and session.member == order.member:
                change = self.pending.by_order.pop(order.id, None)
                if event.request:
                    reject_too_late(session, event, None if change is None else change.route)
            return
        session.send()

    def _begin_replaced(self, session: FixSession, event: events.Replaced) -> FixWriter:
        """Write the report of a replace, which is a restatement if it brings no new ClOrdID."""
        order = event.order
        status = STATUSES[order.status]
        if event.previous_name == order.name:
            out = self._begin(session, event, status, "", order.name)
            self._write_exec_fields(session, out, kinds.RESTATED)
            out.number(tags.EXEC_RESTATEMENT_REASON, _VERBAL_CHANGE)
            return out
        if self.pending.by_order:
            self.pending.by_order.pop(order.id, None)
        if session.dictionary.is_42 and order.status == "new":
            status = kinds.REPLACED.code
        previous = previous_cl_ord_id_of(event.previous_name, order.memo)
        out = self._begin(session, event, status, cl_ord_id_of(order.name, order.memo), previous)
        self._write_exec_fields(session, out, kinds.REPLACED)
        return out

    def _begin(
        self, session: FixSession, event: OrderEvent, status: bytes, request_id: str, name: str
    ) -> FixWriter:
        """Start an ExecutionReport with the fields common to all events, and return its writer.

        `request_id` is the ClOrdID of a cancel or replace request, or empty. If it is given, the
        order's `name` goes in OrigClOrdID instead of ClOrdID.
        """
        order = event.order
        out = session.begin(msg_types.EXECUTION_REPORT_BYTES)
        _write_echoed_fields(session, out, order)
        out.number(tags.ORDER_ID, order.id)
        if request_id:
            out.text(tags.CL_ORD_ID, request_id)
        out.text(
            tags.ORIG_CL_ORD_ID if request_id else tags.CL_ORD_ID, cl_ord_id_of(name, order.memo)
        )
        self._write_state(out, event.symbol, order, status)
        out.verbatim(self._timestamps.field(event.time_ns))
        return out

    def _write_state(self, out: FixWriter, symbol: str, order: OrderState, status: bytes) -> None:
        out.value(tags.ORD_STATUS, status)
        out.verbatim(self._symbol_and_side.fields(symbol, order.side))
        out.number(tags.ORDER_QTY, order.qty)
        if order.price:
            out.price(tags.PRICE, order.price)
        out.number(tags.LEAVES_QTY, order.leaves)
        if order.filled:
            out.number(tags.CUM_QTY, order.filled)
            out.average_price(tags.AVG_PX, order.value, order.filled)
        else:
            out.verbatim(_NOTHING_FILLED)

    def _write_exec_fields(self, session: FixSession, out: FixWriter, kind: ReportKind) -> None:
        """Write the current ExecID, and the kind of report."""
        self.write_id(out, tags.EXEC_ID)
        out.verbatim(kind.fields(session.dictionary))


def write_fill_id(out: FixWriter, tag: int, match_id: int, side: Side, revision: int = 0) -> None:
    """Write the ExecID of a fill, or of its correction or bust number `revision`, under `tag`."""
    if revision:
        out.text(tag, f"{match_id}-{_side_number(side)}.{revision}")
    else:
        out.compound_id(tag, match_id, "-", _side_number(side))


def write_status_fields(session: FixSession, out: FixWriter, status: bytes) -> None:
    """Write the fields that mark a report with this OrdStatus as a status report."""
    out.value(tags.EXEC_ID, _STATUS_EXEC_ID)
    out.verbatim(kinds.status_kind(status).fields(session.dictionary))


def _side_number(side: Side) -> int:
    return 1 if side.startswith("buy") else 2


def _fill_kind(order: OrderState) -> ReportKind:
    return kinds.FILL if order.filled == order.qty else kinds.PARTIAL_FILL


def _cause_of_cancel(reason: Ending, dictionary: Dictionary) -> int:
    """Return the ExecRestatementReason of a cancel that the exchange made unasked."""
    if reason == "ex_date":
        return _CORPORATE_ACTION
    if dictionary.is_42:
        return _BROKER_OPTION
    return _CANCEL_ON_HALT if reason == "halted" else _EXCHANGE_OPTION


def _write_echoed_fields(session: FixSession, out: FixWriter, order: OrderState) -> None:
    if session.member == order.member:
        write_memo(out, order, session)
    else:
        write_memo_for_drop_copy(out, order, session)
        _mark_as_copy(session, out, order.member)


def _mark_as_copy(session: FixSession, out: FixWriter, member: str) -> None:
    """Write the fields with which a drop copy names the order's member."""
    if session.dictionary.is_42:
        out.text(tags.CLIENT_ID, member)
        return
    if session.dictionary.version >= FIX_44:
        out.verbatim(_IS_COPY)
    out.verbatim(_BEFORE_PARTY_ID)
    out.text(tags.PARTY_ID, member)
    out.verbatim(_AFTER_PARTY_ID)
