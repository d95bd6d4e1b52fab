"""What a post keeps for orders that need more than a place on the book."""

from typing import Final, final

from exchange.model.commands import Command, NewOrder, Peg
from exchange.model.orders import Order


@final
class Stops:
    def __init__(self) -> None:
        self.orders: Final[dict[int, Order]] = {}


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


@final
class Exposure:
    """Shares of a trade that the specialist and the active crowd members have yet to be given."""

    def __init__(self, trade_id: int, is_buy: bool, qty: int, price: int, crowd: list[str]) -> None:
        self.trade_id: Final = trade_id
        self.is_buy: Final = is_buy
        self.qty: Final = qty
        self.price: Final = price
        self.crowd: Final = crowd
        self.since_ns = 0


@final
class PairOffQueue:
    """What arrives during a pair-off: orders, and each member's latest command of each kind."""

    def __init__(self) -> None:
        self.orders: Final[dict[int, Order]] = {}
        self.commands: Final[dict[str, Command]] = {}
        # The price that the specialist named on starting, if any.
        self.price = 0


@final
class TradingDay:
    """What a symbol remembers of today alone."""

    def __init__(self, has_opened: bool) -> None:
        self.has_opened = has_opened
        self.is_indicated = False
        self.halted_ns = 0
        self.has_published_imbalance = False
        # The side on which on-close orders may still enter, to offset the published imbalance.
        self.offsetting_side = "none"
        # For each crowd order with fills that its broker has not split: how many, and since when.
        self.unsplit: Final[dict[int, tuple[int, int]]] = {}
