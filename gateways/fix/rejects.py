"""OrderCancelRejects, and the refusal of a request that is over the rate."""

from typing import Final

from exchange.model.events import Refused, TooLate
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from gateways.fix.echoed_fields import as_sent
from gateways.fix.member_session import Account
from gateways.fix.order_state import Reported
from gateways.wire.fix.admin import write_return_route
from gateways.wire.fix.codes import STATUSES, cancel_reject_reason
from gateways.wire.fix.message import Message
from gateways.wire.fix.session import Session

# Of a value that is said back from a refused message.
ID_SIZE_MAX: Final = 256


def over_rate(account: Account) -> Refusal:
    return account.allowance.refusal()


def reject_change(
    session: Session, request: Message, order: Order | None, refused: Refused
) -> None:
    out = session.begin(b"9")
    write_return_route(out, request)
    out.text(37, "NONE" if order is None else str(order.id))
    out.copy(11, request, ID_SIZE_MAX)
    out.copy(41, request, ID_SIZE_MAX)
    out.value(39, b"8" if order is None else STATUSES[order.status()])
    out.number(434, 1 if request.type == "F" else 2)
    out.number(102, cancel_reject_reason(refused.code, session.dictionary))
    out.text(58, refused.text)
    session.send()


def reject_too_late(session: Session, event: TooLate, order: Reported) -> None:
    out = session.begin(b"9")
    out.number(37, order.id)
    out.text(11, event.request)
    out.text(41, as_sent(order.name, order.memo))
    out.value(39, STATUSES[order.status])
    out.number(434, 1 if event.change == "cancel" else 2)
    out.number(102, cancel_reject_reason("too_late", session.dictionary))
    out.text(58, f"The order was {order.status} before the {event.change} could take effect")
    session.send()
