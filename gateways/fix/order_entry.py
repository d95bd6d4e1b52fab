"""Handling order messages: new orders, crosses, cancels, replaces and status requests."""

from typing import Final, final

from exchange.model.commands import AskStatus, CancelAll, Command, Reject
from exchange.model.events import Cancelled, Refused
from exchange.model.orders import Member, Order
from exchange.model.refusal import Refusal
from exchange.model.terms import PlainSide
from exchange.state.open_orders import would_cancel
from exchange.state.post import Post
from exchange.trading.checks import duplicate_name_refusal
from gateways.fix import (
    change_requests,
    cross_requests,
    instruments,
    order_requests,
    order_terms,
    refusal_texts,
    rejects,
)
from gateways.fix.execution_reports import ExecutionReporter
from gateways.fix.member_session import MemberSession
from gateways.fix.order_answers import OrderAnswers
from gateways.fix.order_lookup import named_order
from gateways.sequencer import Sequencer
from gateways.wire.fix import msg_types, tags
from gateways.wire.fix.admin import write_return_route
from gateways.wire.fix.codes import NO_SYMBOL, mass_cancel_reject_reason
from gateways.wire.fix.message import ParsedMessage
from gateways.wire.fix.session import FixSession
from gateways.wire.fix.versions import FIX_50_SP1

# MassCancelRequestType (530).
_CANCEL_FOR_SYMBOL: Final = "1"
_CANCEL_ALL: Final = "7"
# MassCancelResponse (531). An accepted request is answered with its own type.
_REQUEST_REJECTED: Final = b"0"
_REFUSED_REPLACES_MAX: Final = 1_000


@final
class OrderHandler:
    """Submits order messages as commands, and answers refusals, status requests and mass cancels.

    An accepted order or change is reported from its events, by `FixGateway.on_events`.
    """

    def __init__(self, sequencer: Sequencer, reporter: ExecutionReporter) -> None:
        self._sequencer: Final = sequencer
        self._reporter: Final = reporter
        self._answers: Final = OrderAnswers(reporter)
        # The orders of the latest refused replaces, by member and the replace's ClOrdID.
        self._refused_replaces: Final[dict[tuple[str, str], Order]] = {}

    def handle_request(
        self, member_session: MemberSession, message: ParsedMessage, is_over_rate: bool
    ) -> None:
        """Submit a new order, cross, cancel or replace. A cancel is exempt from the rate limit."""
        session = member_session.session
        engine = self._sequencer.engine
        member = engine.ledger.member(session.member)
        cl_ord_id = message.text(tags.CL_ORD_ID)
        is_new = (
            message.type == msg_types.NEW_ORDER_SINGLE or message.type == msg_types.NEW_ORDER_CROSS
        )
        original = ""
        order: Order | None = None
        if not is_new:
            original, order = named_order(member, message, tags.ORIG_CL_ORD_ID)
        command: Command
        try:
            if member.has_used(cl_ord_id):
                if message.flag(tags.POSS_RESEND):
                    return
                raise duplicate_name_refusal(cl_ord_id)
            if message.type == msg_types.ORDER_CANCEL_REQUEST:
                command = change_requests.cancel(message, session, cl_ord_id, original, order)
            elif is_over_rate:
                raise rejects.over_rate_refusal(member_session)
            elif not is_new:
                command = change_requests.replace(message, session, original, order, engine)
            elif cross_requests.is_cross(message):
                command = cross_requests.cross(message, session)
            else:
                command = order_requests.new_order(message, session, cl_ord_id, engine)
        except Refusal as refusal:
            fitted = refusal_texts.for_rule_set(refusal, message, self._post_of(message, order))
            command = Reject(cl_ord_id, session.member, fitted.code, fitted.text)
        answer = self._sequencer.submit(command)[0]
        if isinstance(answer, Refused):
            if is_new:
                self._answers.reject_order(session, member, message, answer)
            else:
                self._reject_change(session, member, message, order, answer)
        elif order is not None and order.pending is not None:
            self._reporter.pending.add(order, rejects.return_route_of(message))

    def _post_of(self, message: ParsedMessage, order: Order | None) -> Post | None:
        symbol = instruments.symbol_of(message) if order is None else order.symbol
        return self._sequencer.engine.posts.get(symbol)

    def _reject_change(
        self,
        session: FixSession,
        member: Member,
        message: ParsedMessage,
        order: Order | None,
        refused: Refused,
    ) -> None:
        """Reject a cancel or replace, giving the order's status even if it names a refused replace.

        A client may send a request before it hears that the previous one was refused.
        """
        if order is None:
            meant = self._refused_replaces.get((member.name, message.text(tags.ORIG_CL_ORD_ID)))
            if meant is not None and member.names.get(meant.name) is meant:
                order = meant
        if order is not None and message.type == msg_types.ORDER_CANCEL_REPLACE_REQUEST:
            if len(self._refused_replaces) >= _REFUSED_REPLACES_MAX:
                del self._refused_replaces[next(iter(self._refused_replaces))]
            cl_ord_id = message.text(tags.CL_ORD_ID)[: rejects.ID_SIZE_MAX]
            self._refused_replaces[member.name, cl_ord_id] = order
        rejects.reject_cancel_or_replace(session, message, order, refused)

    def answer_status_request(self, session: FixSession, message: ParsedMessage) -> None:
        """Answer an OrderStatusRequest."""
        member = self._sequencer.engine.ledger.member(session.member)
        name, order = named_order(member, message, tags.CL_ORD_ID)
        command = AskStatus(name, session.member, instruments.symbol_of(message))
        answer = self._sequencer.submit(command)[0]
        if order is not None:
            text = answer.text if isinstance(answer, Refused) else ""
            self._answers.send_status(session, message, order, text)
        elif isinstance(answer, Refused):
            self._answers.reject_status_request(session, message, answer)

    def cancel_all(
        self, member_session: MemberSession, message: ParsedMessage, is_over_rate: bool
    ) -> None:
        """Answer an OrderMassCancelRequest: each order's own report, then a report of the count.

        Over the rate limit, the request is accepted only if there is something to cancel.
        """
        session, engine = member_session.session, self._sequencer.engine
        kind = message.text(tags.MASS_CANCEL_REQUEST_TYPE)
        member = engine.ledger.member(session.member)
        command: Command
        try:
            if kind not in (_CANCEL_FOR_SYMBOL, _CANCEL_ALL):
                raise Refusal("unsupported", "MassCancelRequestType (530) must be 1 or 7")
            symbol = ""
            if kind == _CANCEL_FOR_SYMBOL:
                instruments.check_is_stock(message)
                symbol = instruments.symbol_of(message) or NO_SYMBOL
            command = CancelAll(session.member, symbol, _plain_side(message))
            if is_over_rate and not would_cancel(engine.posts, member, command):
                raise rejects.over_rate_refusal(member_session)
        except Refusal as refusal:
            command = Reject(
                message.text(tags.CL_ORD_ID), session.member, refusal.code, refusal.text
            )
        events = self._sequencer.submit(command)
        out = session.begin(msg_types.ORDER_MASS_CANCEL_REPORT_BYTES)
        write_return_route(out, message)
        out.copy(tags.CL_ORD_ID, message, rejects.ID_SIZE_MAX)
        out.copy(tags.MASS_CANCEL_REQUEST_TYPE, message, rejects.ID_SIZE_MAX)
        if message.has(tags.SYMBOL) or message.has(tags.SECURITY_ID):
            rejects.write_instrument(session, out, message)
        rejects.copy_if_allowed(session, out, tags.SIDE, message)
        self._reporter.next_id()
        self._reporter.write_id(out, tags.ORDER_ID)
        if session.dictionary.version >= FIX_50_SP1:
            self._reporter.write_id(out, tags.MASS_ACTION_REPORT_ID)
        refused = events[0] if events else None
        if isinstance(refused, Refused):
            out.value(tags.MASS_CANCEL_RESPONSE, _REQUEST_REJECTED)
            reason = mass_cancel_reject_reason(refused.code, session.dictionary)
            out.number(tags.MASS_CANCEL_REJECT_REASON, reason)
            out.text(tags.TEXT, refused.text)
        else:
            out.text(tags.MASS_CANCEL_RESPONSE, kind)
            ended = [event.order for event in events if isinstance(event, Cancelled)]
            own = [order for order in ended if order.member == session.member]
            out.number(
                tags.TOTAL_AFFECTED_ORDERS, len([order for order in own if order.type != "quote"])
            )
        session.send()


def _plain_side(message: ParsedMessage) -> PlainSide | None:
    if not message.has(tags.SIDE):
        return None
    return "buy" if order_terms.side(message).startswith("buy") else "sell"
