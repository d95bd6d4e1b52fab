"""Checks that tick-sensitive orders trade and route only on their tick (Rules 7 and 131-AEMI).

A sell-plus order, or a short sale under the tick test, needs a plus or zero-plus tick. A buy-minus
order needs a minus or zero-minus tick. A fill at an away market is judged when its ISO is sent.
"""

from typing import Final

from exchange.audit.book import SeenOrder
from exchange.audit.observed import SeenSymbol
from exchange.model.prices import PRICE_MAX, format_price

# The sides that the tick may restrict, and their names in words.
SIDES: Final = {"sell_plus": "sell-plus", "buy_minus": "buy-minus", "short": "short"}


def check(symbol: SeenSymbol, order: SeenOrder, price: int, verb: str, **ids: int) -> None:
    """Report an order that trades or routes, as `verb` says, at a price on the wrong tick.

    A short sale is bound if the tick test applied when it was accepted, and still does. At either
    end of the range of prices there is no further tick to wait for, so no order is bound.
    """
    listing, last = symbol.listing, symbol.last_sale
    side = "" if order.state is None else order.state.side
    if listing is None or not symbol.revision or side not in SIDES:
        return
    if side == "short" and not (order.has_tick_test and listing.tick_test):
        return
    if price != (1 if order.is_buy else PRICE_MAX) and not last.allows(order.is_buy, price):
        tick = ("zero-" if price == last.price else "") + ("plus" if order.is_buy else "minus")
        text = (
            f"{order}, marked {SIDES[side]}, {verb} at {format_price(price)}: a {tick} tick from "
            f"the last sale of {format_price(last.price)}"
        )
        symbol.report("tick_test", text, "Rule 7" * (side == "short"), **ids, order=order.id)
