"""A lap as FIX, encoded before the clock starts: all but each message's header and identifiers."""

from collections import Counter
from collections.abc import Sequence

from aemi.load.blotter import CANCEL, ORDER, QUOTE, Request
from aemi.load.flows import Lap
from aemi.load.timing import feed_terms
from exchange.model.commands import Cancel, NewOrder, Quote
from exchange.model.prices import QTY_MAX, format_price


def encode(lap: Lap, senders: Sequence[str]) -> list[Request]:
    sessions = {name: number for number, name in enumerate(senders)}
    times = Counter(_terms(step) for step in lap if isinstance(step, NewOrder))
    places: dict[str, int] = {}
    requests: list[Request] = []
    for place, step in enumerate(lap):
        if isinstance(step, Cancel):
            request = Request(CANCEL, sessions[step.by], places[step.name], b"")
        elif isinstance(step, Quote):
            request = Request(QUOTE, sessions[step.by], place, _quote(step))
        else:
            places[step.name] = place
            request = _order(step, sessions[step.by], place)
            if step.tif == "day" and times[_terms(step)] == 1 and step.qty <= QTY_MAX:
                request.feed_terms = feed_terms(*_terms(step))
        requests.append(request)
    return requests


def _terms(order: NewOrder) -> tuple[bool, int, str, int]:
    return order.side == "buy", order.qty, order.symbol, order.price


def _order(order: NewOrder, session: int, place: int) -> Request:
    is_buy = order.side == "buy"
    shared = f"55={order.symbol}\x0154={1 if is_buy else 2}\x0138={order.qty}\x01"
    limit = f"40=2\x0144={format_price(order.price)}\x0159={0 if order.tif == 'day' else 3}\x01"
    request = Request(ORDER, session, place, f"21=1\x01{shared}{limit}".encode())
    request.cancel_fields = shared.encode()
    request.is_buy, request.qty, request.price = is_buy, order.qty, order.price
    return request


def _quote(quote: Quote) -> bytes:
    """Its best level on each side."""
    (bid_size, bid), (ask_size, ask) = quote.bid[0], quote.ask[0]
    prices = f"132={format_price(bid)}\x01133={format_price(ask)}\x01"
    return f"55={quote.symbol}\x01{prices}134={bid_size}\x01135={ask_size}\x01".encode()
