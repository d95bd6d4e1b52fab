"""Encodes a lap as FIX before the clock starts, except for headers, identifiers and times."""

from collections import Counter
from collections.abc import Sequence

from aemi.load.blotter import CANCEL, ORDER, QUOTE, Request
from aemi.load.flows import Lap
from aemi.load.timing import feed_key
from exchange.model.commands import Cancel, NewOrder, Quote
from exchange.model.prices import QTY_MAX, format_price
from gateways.wire.fix import codes, tags

# Values of Side and TimeInForce.
_BUY, _SELL = "1", "2"
_DAY, _IMMEDIATE_OR_CANCEL = "0", "3"


def encode(lap: Lap, senders: Sequence[str]) -> list[Request]:
    """Return a `Request` for each command of the lap. `senders` names the sessions, in order.

    A day order is timed to the feed if no other order has its side, size, symbol and price.
    """
    sessions = {name: number for number, name in enumerate(senders)}
    counts = Counter(_visible_terms(command) for command in lap if isinstance(command, NewOrder))
    index_by_name: dict[str, int] = {}
    requests: list[Request] = []
    for index, command in enumerate(lap):
        if isinstance(command, Cancel):
            request = Request(CANCEL, sessions[command.by], index_by_name[command.name], b"")
        elif isinstance(command, Quote):
            request = Request(QUOTE, sessions[command.by], index, _encode_quote(command))
        else:
            index_by_name[command.name] = index
            request = _encode_order(command, sessions[command.by], index)
            if (
                command.tif == "day"
                and counts[_visible_terms(command)] == 1
                and command.qty <= QTY_MAX
            ):
                request.feed_key = feed_key(*_visible_terms(command))
        requests.append(request)
    return requests


def _visible_terms(order: NewOrder) -> tuple[bool, int, str, int]:
    """Return what the depth channel shows of an order: its side, size, symbol and price."""
    return order.side == "buy", order.qty, order.symbol, order.price


def _encode_order(order: NewOrder, session: int, index: int) -> Request:
    is_buy = order.side == "buy"
    cancel_fields = {
        tags.SYMBOL: order.symbol,
        tags.SIDE: _BUY if is_buy else _SELL,
        tags.ORDER_QTY: order.qty,
    }
    fields = {
        tags.HANDL_INST: codes.AUTOMATED_EXECUTION,
        **cancel_fields,
        tags.ORD_TYPE: codes.LIMIT,
        tags.PRICE: format_price(order.price),
        tags.TIME_IN_FORCE: _DAY if order.tif == "day" else _IMMEDIATE_OR_CANCEL,
    }
    request = Request(ORDER, session, index, _encode_fields(fields))
    request.cancel_fields = _encode_fields(cancel_fields)
    request.is_buy, request.qty, request.price = is_buy, order.qty, order.price
    return request


def _encode_quote(quote: Quote) -> bytes:
    """Return the fields for a quote's best level on each side."""
    (bid_size, bid), (ask_size, ask) = quote.bid[0], quote.ask[0]
    return _encode_fields(
        {
            tags.SYMBOL: quote.symbol,
            tags.BID_PX: format_price(bid),
            tags.OFFER_PX: format_price(ask),
            tags.BID_SIZE: bid_size,
            tags.OFFER_SIZE: ask_size,
        }
    )


def _encode_fields(fields: dict[int, object]) -> bytes:
    return "".join([f"{tag}={value}\x01" for tag, value in fields.items()]).encode()
