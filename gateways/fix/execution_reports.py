"""Events as ExecutionReports."""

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
from exchange.model.narration import ENDINGS, ODD_LOT
from exchange.model.prices import format_price
from gateways.fix.echoed_fields import as_sent, as_sent_before, copy_memo, write_memo
from gateways.fix.member_session import Account
from gateways.fix.order_state import Reported
from gateways.fix.rejects import ID_SIZE_MAX, reject_too_late
from gateways.sequencer import Sequencer
from gateways.wire.fix import extensions
from gateways.wire.fix.admin import write_return_route
from gateways.wire.fix.codes import SIDES, STATUSES, order_reject_reason
from gateways.wire.fix.message import Message
from gateways.wire.fix.session import Session
from gateways.wire.fix.writer import Timestamps, Writer

# LastMkt (30) of a fill that happened here.
HERE: Final = "AEMI"


@final
class Reports:
    """A fill's ExecID is its match and side. Any other is its batch and its place in that."""

    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer: Final = sequencer
        self._timestamps: Final = Timestamps()
        self._batch = 0
        self._count = 0

    def next_id(self) -> None:
        """A report and its drop copies share one."""
        if self._batch != self._sequencer.batch:
            self._batch = self._sequencer.batch
            self._count = 0
        self._count += 1

    def write_id(self, out: Writer, tag: int) -> None:
        out.pair(tag, self._batch, ".", self._count)

    def tell(self, account: Account, event: OrderEvent, order: Reported) -> None:
        """Of a quote, only its fills are reported."""
        kind = type(event)
        session = account.session
        if kind is FILLED:
            self._filled(account, cast(Filled, event), order)
        elif kind is REVISED:
            self._revised(session, cast(Revised, event), order)
        elif order.type == "quote":
            return
        elif kind is ACCEPTED:
            out = self._begin(session, event, order, b"0", "", order.name)
            self._identify(session, out, b"0")
            if cast(Accepted, event).is_odd_lot:
                out.text(58, ODD_LOT)
            session.send()
        elif kind is CANCELLED:
            self._cancelled(session, cast(Cancelled, event), order)
        else:
            self._changed(session, event, order)

    def status(self, session: Session, request: Message, event: events.StatusGiven) -> None:
        order = Reported(event.order)
        status = STATUSES[order.status]
        out = self._begin(session, event, order, status, "", order.name)
        _mark_as_status(session, out, request, status)
        session.send()

    def reject_order(self, session: Session, request: Message, refused: Refused) -> None:
        """The answer to a new order, to each side of a cross, or to a vain status request."""
        for side in request.entries(54) if request.type == "s" and request.has(54) else [request]:
            out = session.begin(b"8")
            write_return_route(out, request)
            out.value(37, b"NONE")
            for tag in (11, 1, 38):
                out.copy(tag, side, ID_SIZE_MAX)
            # FIX 5.0 lets a cross come with no sides.
            out.value(54, side.value(54) or b"8")
            for tag in (40, 44, 59, 548):
                out.copy(tag, request, ID_SIZE_MAX)
            out.value(55, request.value(55)[:ID_SIZE_MAX] or b"[N/A]")
            if request.type == "H":
                _mark_as_status(session, out, request, b"8")
            else:
                self.next_id()
                self._identify(session, out, b"8")
            out.value(39, b"8")
            out.number(103, order_reject_reason(refused.code, session.dictionary))
            out.verbatim(b"151=0\x0114=0\x016=0\x01")
            out.value(60, self._timestamps.spell(refused.time_ns))
            out.text(58, refused.text)
            session.send()

    def _filled(self, account: Account, event: Filled, order: Reported) -> None:
        session = account.session
        out = self._begin(session, event, order, STATUSES[order.status], "", order.name)
        _write_fill_id(out, 17, event.match_id, order)
        market = event.market
        if session.dictionary.is_42:
            out.value(20, b"0")
            out.value(150, b"2" if order.filled == order.qty else b"1")
        else:
            out.value(150, b"F")
            out.number(851, 3 if market else 2 if event.step == "aggressor" else 1)
        out.number(32, event.qty)
        out.price(31, event.price)
        out.text(30, market or HERE)
        if account.is_told_steps:
            out.text(extensions.STEP, event.step)
        session.send()

    def _revised(self, session: Session, event: Revised, order: Reported) -> None:
        out = self._begin(session, event, order, STATUSES[order.status], "", order.name)
        self.write_id(out, 17)
        _write_fill_id(out, 19, event.match_id, order)
        if session.dictionary.is_42:
            out.value(20, b"2" if event.qty else b"1")
            out.value(150, b"2" if order.filled == order.qty else b"1")
        else:
            out.value(150, b"G" if event.qty else b"H")
        out.number(32, event.qty or event.old_qty)
        out.price(31, event.price)
        out.text(30, HERE)
        session.send()

    def _cancelled(self, session: Session, event: Cancelled, order: Reported) -> None:
        reason = event.reason
        status = b"C" if reason == "expired" else b"4"
        out = self._begin(session, event, order, status, event.request, order.name)
        self._identify(session, out, status)
        if reason != "requested":
            out.text(58, f"Cancelled {ENDINGS[reason]}")
        session.send()

    def _changed(self, session: Session, event: OrderEvent, order: Reported) -> None:
        status = STATUSES[order.status]
        if isinstance(event, events.Replaced):
            status = b"5" if session.dictionary.is_42 and order.status == "new" else status
            previous = as_sent_before(event.previous_name, order.memo)
            request = as_sent(order.name, order.memo)
            out = self._begin(session, event, order, status, request, previous)
            self._identify(session, out, b"5")
        elif isinstance(event, events.Pending):
            status = b"6" if event.change == "cancel" else b"E"
            out = self._begin(session, event, order, status, event.request, order.name)
            self._identify(session, out, status)
        elif isinstance(event, events.Adjusted):
            out = self._begin(session, event, order, status, "", order.name)
            self._identify(session, out, b"D")
            out.number(378, 0)
            stop = f", with the stop at {format_price(event.stop)}" if event.stop else ""
            out.text(58, f"Adjusted for the ex-date{stop} (Rule 132-AEMI)")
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
        session: Session,
        event: OrderEvent,
        order: Reported,
        status: bytes,
        request: str,
        name: str,
    ) -> Writer:
        """With a request, the order's name goes in OrigClOrdID."""
        out = session.begin(b"8")
        if session.member == order.member:
            write_memo(out, order, session)
        else:
            copy_memo(out, order, session)
            _mark_as_copy(session, out, order.member)
        out.number(37, order.id)
        if request:
            out.text(11, request)
        out.text(41 if request else 11, as_sent(name, order.memo))
        out.value(39, status)
        out.text(55, event.symbol)
        out.value(54, SIDES[order.side])
        out.number(38, order.qty)
        price = order.price
        if price:
            out.price(44, price)
        filled = order.filled
        out.number(151, order.leaves)
        out.number(14, filled)
        out.average_price(6, order.value if filled else 0, filled)
        out.value(60, self._timestamps.spell(event.time_ns))
        return out

    def _identify(self, session: Session, out: Writer, exec_type: bytes) -> None:
        self.write_id(out, 17)
        if session.dictionary.is_42:
            out.value(20, b"0")
        out.value(150, exec_type)


def _write_fill_id(out: Writer, tag: int, match_id: int, order: Reported) -> None:
    out.pair(tag, match_id, "-", 1 if order.side.startswith("buy") else 2)


def _mark_as_copy(session: Session, out: Writer, member: str) -> None:
    if session.dictionary.is_42:
        out.text(109, member)
    else:
        out.verbatim(b"797=Y\x01453=1\x01")
        out.text(448, member)
        out.verbatim(b"447=D\x01452=1\x01")


def _mark_as_status(session: Session, out: Writer, request: Message, status: bytes) -> None:
    out.value(17, b"0")
    if session.dictionary.is_42:
        out.value(20, b"3")
        out.value(150, status)
    else:
        out.value(150, b"I")
        out.copy(790, request, ID_SIZE_MAX)
