"""OrderCancelRejects, and the refusal of a request that is over the rate limit."""

from typing import Final

from exchange.model.events import Refused, TooLate
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from gateways.fix.echoed_fields import cl_ord_id_of
from gateways.fix.member_session import MemberSession
from gateways.wire.fix import msg_types, tags
from gateways.wire.fix.admin import write_return_route
from gateways.wire.fix.codes import STATUS_REJECTED, STATUSES, cancel_reject_reason
from gateways.wire.fix.message import ParsedMessage
from gateways.wire.fix.session import FixSession

# A value that is echoed from a request is truncated to this many bytes.
ID_SIZE_MAX: Final = 256
# CxlRejResponseTo (434).
_TO_CANCEL: Final = 1
_TO_REPLACE: Final = 2


def over_rate_refusal(member_session: MemberSession) -> Refusal:
    return member_session.rate_limit.refusal()


def reject_cancel_or_replace(
    session: FixSession, request: ParsedMessage, order: Order | None, refused: Refused
) -> None:
    """Send the OrderCancelReject for a cancel or replace that was refused."""
    out = session.begin(msg_types.ORDER_CANCEL_REJECT_BYTES)
    write_return_route(out, request)
    out.text(tags.ORDER_ID, "NONE" if order is None else str(order.id))
    out.copy(tags.CL_ORD_ID, request, ID_SIZE_MAX)
    out.copy(tags.ORIG_CL_ORD_ID, request, ID_SIZE_MAX)
    out.value(tags.ORD_STATUS, STATUS_REJECTED if order is None else STATUSES[order.status()])
    out.number(
        tags.CXL_REJ_RESPONSE_TO,
        _TO_CANCEL if request.type == msg_types.ORDER_CANCEL_REQUEST else _TO_REPLACE,
    )
    out.number(tags.CXL_REJ_REASON, cancel_reject_reason(refused.code, session.dictionary))
    out.text(tags.TEXT, refused.text)
    session.send()


def reject_too_late(session: FixSession, event: TooLate) -> None:
    """Send the OrderCancelReject for a pending change that can no longer be made."""
    order = event.order
    out = session.begin(msg_types.ORDER_CANCEL_REJECT_BYTES)
    out.number(tags.ORDER_ID, order.id)
    out.text(tags.CL_ORD_ID, event.request)
    out.text(tags.ORIG_CL_ORD_ID, cl_ord_id_of(order.name, order.memo))
    out.value(tags.ORD_STATUS, STATUSES[order.status])
    out.number(tags.CXL_REJ_RESPONSE_TO, _TO_CANCEL if event.change == "cancel" else _TO_REPLACE)
    out.number(tags.CXL_REJ_REASON, cancel_reject_reason("too_late", session.dictionary))
    if order.leaves:
        out.text(tags.TEXT, f"The {event.change} was no longer allowed when its turn came")
    else:
        text = f"The order was {order.status} before the {event.change} could take effect"
        out.text(tags.TEXT, text)
    session.send()
