"""Answering a member's order messages."""

from typing import Final, final

from exchange.model.commands import AskStatus, CancelAll, Command, Reject
from exchange.model.events import Cancelled, Refused, StatusGiven
from exchange.model.hot_types import REFUSED
from exchange.model.orders import Member, Order
from exchange.model.refusal import Refusal
from exchange.model.terms import PlainSide
from exchange.state.open_orders import would_cancel
from exchange.trading.checks import duplicate_name
from gateways.fix import order_requests, order_terms, rejects
from gateways.fix.execution_reports import Reports
from gateways.fix.member_session import Account
from gateways.sequencer import Sequencer
from gateways.wire.fix.admin import write_return_route
from gateways.wire.fix.message import Message
from gateways.wire.fix.session import Session

# MassCancelRequestType (530): one symbol, or all.
_MASS_CANCELS: Final = ("1", "7")


@final
class OrderDesk:
    """What is accepted is reported as its events are heard. Only refusals are answered here."""

    def __init__(self, sequencer: Sequencer, reports: Reports) -> None:
        self._sequencer: Final = sequencer
        self._reports: Final = reports

    def take(self, account: Account, message: Message, is_over_rate: bool) -> None:
        """Answer a new order, cross, cancel or replace. A cancel passes whatever the rate."""
        session = account.session
        member = self._sequencer.venue.ledger.member(session.member)
        name = message.text(11)
        is_new = message.type == "D" or message.type == "s"
        original = "" if is_new else _original_name(member, message, 41)
        order: Order | None = None if is_new else member.names.get(original)
        command: Command
        try:
            if member.has_used(name):
                if message.flag(97):
                    return
                raise duplicate_name(name)
            if message.type == "F":
                command = order_requests.cancel(message, session, original, order)
            elif is_over_rate:
                raise rejects.over_rate(account)
            elif not is_new:
                command = order_requests.replace(message, session, original, order)
            elif order_requests.is_cross(message):
                command = order_requests.cross(message, session)
            else:
                command = order_requests.new_order(message, session)
        except Refusal as refusal:
            command = Reject(name, session.member, refusal.code, refusal.text)
        answer = self._sequencer.submit(command)[0]
        if type(answer) is REFUSED:
            if is_new:
                self._reports.reject_order(session, message, answer)
            else:
                rejects.reject_change(session, message, order, answer)

    def give_status(self, session: Session, message: Message) -> None:
        name = _original_name(self._sequencer.venue.ledger.member(session.member), message, 11)
        answer = self._sequencer.submit(AskStatus(name, session.member, message.text(55)))[0]
        if isinstance(answer, StatusGiven):
            self._reports.status(session, message, answer)
        elif isinstance(answer, Refused):
            self._reports.reject_order(session, message, answer)

    def cancel_all(self, account: Account, message: Message, is_over_rate: bool) -> None:
        """Answer a mass cancel: each order's own report, then the count.

        Over the rate, it passes only if there is something to cancel.
        """
        session, kind, venue = account.session, message.text(530), self._sequencer.venue
        member = venue.ledger.member(session.member)
        command: Command
        try:
            if kind not in _MASS_CANCELS:
                raise Refusal("unsupported", "MassCancelRequestType (530) must be 1 or 7")
            symbol = (message.text(55) or "[N/A]") if kind == "1" else ""
            command = CancelAll(session.member, symbol, _plain_side(message))
            if is_over_rate and not would_cancel(venue.posts, member, command):
                raise rejects.over_rate(account)
        except Refusal as refusal:
            command = Reject(message.text(11), session.member, refusal.code, refusal.text)
        events = self._sequencer.submit(command)
        out = session.begin(b"r")
        write_return_route(out, message)
        for tag in (11, 530, 55, 54):
            out.copy(tag, message, rejects.ID_SIZE_MAX)
        self._reports.next_id()
        self._reports.write_id(out, 37)
        if session.dictionary.is_fixt:
            self._reports.write_id(out, 1369)
        refused = events[0] if events else None
        if isinstance(refused, Refused):
            out.value(531, b"0")
            out.number(532, 1 if refused.code == "unknown_symbol" else 0)
            out.text(58, refused.text)
        else:
            out.text(531, kind)
            ended = [event.order for event in events if isinstance(event, Cancelled)]
            out.number(
                533, len([o for o in ended if o.member == session.member and o.type != "quote"])
            )
        session.send()


def _plain_side(message: Message) -> PlainSide | None:
    if not message.has(54):
        return None
    return "buy" if order_terms.side(message).startswith("buy") else "sell"


def _original_name(member: Member, message: Message, tag: int) -> str:
    """The sides of a cross that was sent under one ClOrdID have a name each."""
    name = message.text(tag)
    if member.names.get(name) is not None:
        return name
    buy, sell = member.names.get(f"{name}.buy"), member.names.get(f"{name}.sell")
    if buy is None or sell is None:
        return name
    is_buy = buy.is_live() if order_requests.is_cross(message) else message.holds(54, b"1")
    return f"{name}.buy" if is_buy else f"{name}.sell"
