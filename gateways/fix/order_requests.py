"""Converting a NewOrderSingle to a command, or raising `Refusal` for unsupported terms."""

from exchange.engine import Engine
from exchange.model import frozen_struct
from exchange.model.commands import NewOrder
from gateways.fix import order_terms, price_time_terms
from gateways.fix.echoed_fields import memo_of
from gateways.fix.instruments import symbol_of
from gateways.fix.unsupported_terms import check_supported
from gateways.wire.fix import custom_tags, tags
from gateways.wire.fix.codes import NO_SYMBOL
from gateways.wire.fix.message import ParsedMessage
from gateways.wire.fix.session import FixSession


def new_order(
    message: ParsedMessage, session: FixSession, cl_ord_id: str, engine: Engine
) -> NewOrder:
    has_further_terms = check_supported(message, session, False)
    side, qty = order_terms.side(message), order_terms.quantity(message, tags.ORDER_QTY)
    command = NewOrder(
        cl_ord_id,
        session.member,
        side,
        qty,
        order_terms.limit(message),
        symbol_of(message) or NO_SYMBOL,
        order_terms.time_in_force(message),
        order_terms.order_type(message),
        order_terms.capacity(message, session),
        memo_of(message, session),
        order_terms.stop(message),
        order_terms.display(message, qty),
        message.flag(custom_tags.CROWD) if message.has(custom_tags.CROWD) else None,
    )
    if not has_further_terms:
        return command
    if order_terms.is_do_not_reduce(message) or order_terms.is_percentage(message):
        command = _with_instructions(command, message)
    post = engine.posts.get(command.symbol)
    return price_time_terms.add_to_order(command, message, session, post is None or post.has_floor)


def _with_instructions(command: NewOrder, message: ParsedMessage) -> NewOrder:
    """Return an order with do-not-reduce, and with the terms of a percentage order."""
    return frozen_struct.replace(
        command,
        do_not_reduce=order_terms.is_do_not_reduce(message),
        convert_spread=order_terms.optional_price(message, custom_tags.CONVERT_SPREAD),
        convert_ratio=order_terms.optional_price(message, custom_tags.CONVERT_RATIO),
        convert_qty=order_terms.optional_quantity(message, custom_tags.CONVERT_QTY),
        convert_total=order_terms.optional_quantity(message, custom_tags.CONVERT_TOTAL),
        destabilizing=message.flag(custom_tags.DESTABILIZING),
        specialist_parity=message.flag(custom_tags.SPECIALIST_PARITY),
    )
