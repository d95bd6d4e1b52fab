"""The audit's record of away markets' quotes, and of the ISOs sent to them."""

from collections import deque
from typing import Final, NamedTuple

from exchange.audit.book import rank
from exchange.model.times import SECOND

# How far back the flickering quote exception of Rule 126A-AEMI looks.
FLICKER_NS: Final = SECOND


class _PastPrice(NamedTuple):
    price: int
    until_ns: int


class SeenQuote:
    """One side of an away market's automated quote. `number` rises with each new price or size."""

    def __init__(self, market: str, is_bid: bool) -> None:
        self.market = market
        self.is_bid = is_bid
        self.price = 0
        self.size = 0
        # The size of a manual quote, which counts only under Auto-Ex 2004. `size` is then 0.
        self.manual_size = 0
        self.number = 0
        # The shares that ISOs have been sent for since the market last quoted.
        self.taken = 0
        self.times_quoted = 0
        # The market's earlier prices of the last second, oldest first.
        self._past_prices: deque[_PastPrice] = deque()
        # The time of the restatement in which the quote was first seen, or 0. Prices before that
        # time are unknown.
        self.restated_ns = 0

    def update(self, price: int, size: int, now_ns: int) -> None:
        """Record that the market has quoted again, which makes its whole size available again."""
        self.taken = 0
        self.times_quoted += 1
        if self.number and (price, size) == (self.price, self.size):
            return
        past = self._past_prices
        if self.size:
            # Only a price that is worse than all the later ones can matter.
            while past and rank(self.is_bid, past[-1].price) >= rank(self.is_bid, self.price):
                past.pop()
            past.append(_PastPrice(self.price, now_ns))
        while past and now_ns - past[0].until_ns >= FLICKER_NS:
            past.popleft()
        self.price, self.size, self.number = price, size, self.number + 1

    def is_better_than(self, price: int) -> bool:
        """Whether the quote has size at a better price than `price`."""
        return self.size > 0 and rank(self.is_bid, self.price) > rank(self.is_bid, price)

    def has_flickered(self, price: int, now_ns: int) -> bool:
        """Whether the market has quoted `price`, or a worse price, within the last second."""
        return any(
            now_ns - until_ns < FLICKER_NS and rank(self.is_bid, shown) <= rank(self.is_bid, price)
            for shown, until_ns in self._past_prices
        )


class SeenIso:
    """An ISO that has been sent, with the version of the away quote that it was sent to take."""

    def __init__(self, order_id: int, market: str, qty: int, quote: SeenQuote | None) -> None:
        self.order_id = order_id
        self.market = market
        self.qty = qty
        self.quote = quote
        # If the quote predates the record, assume that it is the first one the record will show.
        self.quote_number = 1 if quote is None else quote.number
        self.times_quoted = 0 if quote is None else quote.times_quoted
