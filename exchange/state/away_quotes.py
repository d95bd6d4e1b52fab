"""What the other markets display, and the ISOs that have gone to take it."""

from bisect import bisect_right
from operator import itemgetter
from typing import Final, final

from exchange.model.orders import Order
from exchange.model.times import SECOND

FLICKER_NS: Final = SECOND
_WENT_NS: Final = itemgetter(1)


@final
class AwayInterest:
    """One side of one market's automated quote, for as long as its price and size stand."""

    def __init__(self, number: int, market: str, price: int, size: int) -> None:
        self.number: Final = number
        self.market: Final = market
        self.price: Final = price
        self.size: Final = size
        # What no ISO has gone to take since the market last quoted, and how often it has.
        self.open = size
        self.times_quoted = 1
        # The market's prices of the second before and some older, each with the time at which it
        # went. Each is older and worse than the next.
        self.flickers: list[tuple[int, int]] = []


@final
class AwaySide:
    def __init__(self, is_buy: bool) -> None:
        self.is_buy: Final = is_buy
        self.by_market: Final[dict[str, AwayInterest]] = {}
        # Those of markets that have not failed, in routing order.
        self.quotes: list[AwayInterest] = []

    def update(self, number: int, market: str, price: int, size: int, now_ns: int) -> None:
        """Call `rank` afterwards."""
        before = self.by_market.get(market)
        if before is not None and before.price == price and before.size == size:
            before.open = size
            before.times_quoted += 1
        elif size:
            quote = self.by_market[market] = AwayInterest(number, market, price, size)
            if before is not None:
                quote.flickers, before.flickers = before.flickers, []
                self._add_flicker(quote.flickers, before.price, now_ns)
        elif before is not None:
            del self.by_market[market]

    def rank(self, failed: set[str]) -> None:
        """The better price, then the larger size, then the older quote."""
        sign = -1 if self.is_buy else 1
        self.quotes = [quote for quote in self.by_market.values() if quote.market not in failed]
        self.quotes.sort(key=lambda quote: (sign * quote.price, -quote.size, quote.number))

    def best_price(self) -> int:
        return self.quotes[0].price if self.quotes else 0

    def is_worse(self, price: int, other: int) -> bool:
        return price < other if self.is_buy else price > other

    def has_flickered(self, quote: AwayInterest, price: int, now_ns: int) -> bool:
        """Whether its market has shown this price, or a worse one, within the last second."""
        worst = _first_recent(quote.flickers, now_ns)
        return worst < len(quote.flickers) and not self.is_worse(price, quote.flickers[worst][0])

    def _add_flicker(self, flickers: list[tuple[int, int]], price: int, now_ns: int) -> None:
        while flickers and not self.is_worse(flickers[-1][0], price):
            flickers.pop()
        flickers.append((price, now_ns))
        stale = _first_recent(flickers, now_ns)
        if 2 * stale >= len(flickers):
            del flickers[:stale]


def _first_recent(flickers: list[tuple[int, int]], now_ns: int) -> int:
    """The place of the first price that went within the last second."""
    return bisect_right(flickers, now_ns - FLICKER_NS, key=_WENT_NS)


@final
class Iso:
    """An intermarket sweep order that its market has not answered."""

    def __init__(self, number: int, order: Order, quote: AwayInterest, qty: int) -> None:
        self.id: Final = number
        self.order: Final = order
        self.quote: Final = quote
        self.times_quoted = quote.times_quoted
        self.qty: Final = qty
        self.timed_out = False
