"""Events as ExecutionReports, and refusals as rejects."""

from typing import Final, cast, final

from exchange.model import events
from exchange.model.events import OrderEvent, OrderState, Refused
from exchange.model.orders import Order
from exchange.model.prices import format_price
from exchange.scenarios.narration import ENDINGS, ODD_LOT
from gateways.fix import codes
from gateways.fix.codes import SIDES, STATUSES, version_number
from gateways.sequencer import Sequencer
from gateways.wire.fix.admin import write_return_route
from gateways.wire.fix.message import Message
from gateways.wire.fix.session import Session
from gateways.wire.fix.writer import Timestamps, Writer

# LastMkt (30) of a fill that happened here.
HERE: Final = "AEMI"
_ID_SIZE_MAX: Final = 256


@final
class Reports:
    """A fill's ExecID is its match and side. Any other is its batch and its place in that."""

    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer: Final = sequencer
        self._timestamps: Final = Timestamps()
        self._batch = 0
        self._count = 0

    def tell(self, session: Session, event: OrderEvent, order: OrderState) -> None:
        kind = type(event)
        if kind is events.Filled:
            self._filled(session, cast(events.Filled, event), order)
        elif kind is events.Revised:
            self._revised(session, cast(events.Revised, event), order)
        elif order.type == "quote":
            return
        elif kind is events.Accepted:
            out = self._begin(session, event, order, b"0", b"0", order.name, "")
            if cast(events.Accepted, event).is_odd_lot:
                out.text(58, ODD_LOT)
            session.send()
        elif kind is events.Cancelled:
            self._cancelled(session, cast(events.Cancelled, event), order)
        elif kind is events.Replaced:
            is_replaced = session.dictionary.is_42 and order.status == "new"
            status = b"5" if is_replaced else STATUSES[order.status]
            previous = cast(events.Replaced, event).previous_name
            self._begin(session, event, order, b"5", status, order.name, previous)
            session.send()
        elif isinstance(event, events.Pending):
            status = STATUSES[order.status]
            self._begin(session, event, order, status, status, event.request, order.name)
            session.send()
        elif isinstance(event, events.Adjusted):
            out = self._begin(session, event, order, b"D", STATUSES[order.status], order.name, "")
            out.number(378, 0)
            stop = f", with the stop at {format_price(event.stop)}" if event.stop else ""
            out.text(58, f"Adjusted for the ex-date{stop} (Rule 132-AEMI)")
            session.send()
        elif isinstance(event, events.TooLate) and event.request:
            _too_late(session, event, order)

    def status(self, session: Session, request: Message, event: events.StatusGiven) -> None:
        order = event.order
        status = STATUSES[order.status]
        out = self._begin_order(session, event, order, status, order.name, "")
        _mark_as_status(session, out, request, status)
        session.send()

    def reject_order(self, session: Session, request: Message, refused: Refused) -> None:
        """The answer to a new order, or to a status request that finds none."""
        out = session.begin(b"8")
        write_return_route(out, request)
        out.value(37, b"NONE")
        for tag in (11, 1, 54, 38, 40, 44, 59):
            out.copy(tag, request, _ID_SIZE_MAX)
        out.value(55, request.value(55)[:_ID_SIZE_MAX] or b"[N/A]")
        if request.type == "H":
            _mark_as_status(session, out, request, b"8")
        else:
            self._identify(session, out, b"8")
        out.value(39, b"8")
        out.number(103, codes.order_reject_reason(refused.code, session.dictionary))
        out.verbatim(b"151=0\x0114=0\x016=0\x01")
        out.value(60, self._timestamps.spell(refused.time_ns))
        out.text(58, refused.text)
        session.send()

    def _filled(self, session: Session, event: events.Filled, order: OrderState) -> None:
        status = STATUSES[order.status]
        out = self._begin_order(session, event, order, status, order.name, "")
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
        session.send()

    def _revised(self, session: Session, event: events.Revised, order: OrderState) -> None:
        status = STATUSES[order.status]
        out = self._begin_order(session, event, order, status, order.name, "")
        self._number(out)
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

    def _cancelled(self, session: Session, event: events.Cancelled, order: OrderState) -> None:
        reason = event.reason
        status = b"C" if reason == "expired" else b"4"
        out = self._begin(session, event, order, status, status, event.request, order.name)
        if reason != "requested":
            out.text(58, f"Cancelled {ENDINGS[reason]}")
        session.send()

    def _begin(
        self,
        session: Session,
        event: OrderEvent,
        order: OrderState,
        exec_type: bytes,
        status: bytes,
        name: str,
        previous_name: str,
    ) -> Writer:
        out = self._begin_order(session, event, order, status, name, previous_name)
        self._identify(session, out, exec_type)
        return out

    def _begin_order(
        self,
        session: Session,
        event: OrderEvent,
        order: OrderState,
        status: bytes,
        name: str,
        previous_name: str,
    ) -> Writer:
        out = session.begin(b"8")
        memo = order.memo
        if memo and memo[0] == version_number(session.dictionary):
            out.verbatim(memo[1:])
        out.number(37, order.id)
        out.text(11, name or previous_name)
        if name and previous_name:
            out.text(41, previous_name)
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

    def _number(self, out: Writer) -> None:
        if self._batch != self._sequencer.batch:
            self._batch = self._sequencer.batch
            self._count = 0
        self._count += 1
        out.pair(17, self._batch, ".", self._count)

    def _identify(self, session: Session, out: Writer, exec_type: bytes) -> None:
        self._number(out)
        if session.dictionary.is_42:
            out.value(20, b"0")
        out.value(150, exec_type)


def reject_change(
    session: Session, request: Message, order: Order | None, refused: Refused
) -> None:
    out = session.begin(b"9")
    write_return_route(out, request)
    out.text(37, "NONE" if order is None else str(order.id))
    out.copy(11, request, _ID_SIZE_MAX)
    out.copy(41, request, _ID_SIZE_MAX)
    out.value(39, b"8" if order is None else STATUSES[order.status()])
    out.number(434, 1 if request.type == "F" else 2)
    out.number(102, codes.cancel_reject_reason(refused.code, session.dictionary))
    out.text(58, refused.text)
    session.send()


def _write_fill_id(out: Writer, tag: int, match_id: int, order: OrderState) -> None:
    out.pair(tag, match_id, "-", 1 if order.side.startswith("buy") else 2)


def _too_late(session: Session, event: events.TooLate, order: OrderState) -> None:
    out = session.begin(b"9")
    out.number(37, order.id)
    out.text(11, event.request)
    out.text(41, order.name)
    out.value(39, STATUSES[order.status])
    out.number(434, 1 if event.change == "cancel" else 2)
    out.number(102, codes.cancel_reject_reason("too_late", session.dictionary))
    out.text(58, f"The order was {order.status} before the {event.change} could take effect")
    session.send()


def _mark_as_status(session: Session, out: Writer, request: Message, status: bytes) -> None:
    out.value(17, b"0")
    if session.dictionary.is_42:
        out.value(20, b"3")
        out.value(150, status)
    else:
        out.value(150, b"I")
        out.copy(790, request, _ID_SIZE_MAX)
