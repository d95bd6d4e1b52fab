"""What a post keeps for orders that need more than a place on the book."""

from typing import Final, final

from exchange.model.commands import NewOrder, Peg
from exchange.model.orders import MARKET_BUY, MARKET_SELL, Order


@final
class Stops:
    def __init__(self) -> None:
        self.orders: Final[dict[int, Order]] = {}
        # No price strictly between these elects anything.
        self.highest_sell = MARKET_SELL
        self.lowest_buy = MARKET_BUY


@final
class Conversions:
    """A percentage order's instructions, and how many shares have converted by themselves."""

    def __init__(self, terms: NewOrder) -> None:
        self.terms: Final = terms
        self.converted = 0


@final
class AutoQuote:
    def __init__(self, terms: Peg) -> None:
        self.terms: Final = terms
        # The price that its present quote was made from.
        self.reference = 0


@final
class AuctionCross:
    def __init__(self, buy: Order, sell: Order, posts: bool) -> None:
        self.buy: Final = buy
        self.sell: Final = sell
        self.posts: Final = posts
