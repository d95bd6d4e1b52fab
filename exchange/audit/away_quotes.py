"""Other markets' quotes, as the events gave them."""

from collections import deque
from typing import Final

from exchange.audit.book import rank
from exchange.model.times import SECOND

FLICKER_NS: Final = SECOND


class SeenQuote:
    """One side of one market's automated quote. `number` is new when its price or size is."""

    def __init__(self, market: str, is_bid: bool) -> None:
        self.market = market
        self.is_bid = is_bid
        self.price = 0
        self.size = 0
        self.number = 0
        # What ISOs have gone to take since the market last quoted, and how often it has.
        self.taken = 0
        self.times_quoted = 0
        # The prices of the last second, each with the time at which it went.
        self._gone: deque[tuple[int, int]] = deque()
        # If it was first met as a restatement, its prices before then are unknown.
        self.restated_ns = 0

    def update(self, price: int, size: int, now_ns: int) -> None:
        self.taken = 0
        self.times_quoted += 1
        if self.number and (price, size) == (self.price, self.size):
            return
        gone = self._gone
        if self.size:
            # Only a price that is worse than all the later ones can matter.
            while gone and rank(self.is_bid, gone[-1][0]) >= rank(self.is_bid, self.price):
                gone.pop()
            gone.append((self.price, now_ns))
        while gone and now_ns - gone[0][1] >= FLICKER_NS:
            gone.popleft()
        self.price, self.size, self.number = price, size, self.number + 1

    def is_better_than(self, price: int) -> bool:
        return self.size > 0 and rank(self.is_bid, self.price) > rank(self.is_bid, price)

    def has_flickered(self, price: int, now_ns: int) -> bool:
        """Whether the market has shown this price, or a worse one, within the last second."""
        return any(
            now_ns - until_ns < FLICKER_NS and rank(self.is_bid, shown) <= rank(self.is_bid, price)
            for shown, until_ns in self._gone
        )


class SeenIso:
    def __init__(self, order_id: int, market: str, qty: int, quote: SeenQuote | None) -> None:
        self.order_id = order_id
        self.market = market
        self.qty = qty
        self.quote = quote
        # A quote from before the record may be the first that the record goes on to show.
        self.quote_number = 1 if quote is None else quote.number
        self.times_quoted = 0 if quote is None else quote.times_quoted
