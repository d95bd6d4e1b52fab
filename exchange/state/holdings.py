"""Small records that a `Post` keeps: for special orders, auto-quotes, pair-offs and the day."""

from typing import Final, final

from exchange.model.commands import Command, NewOrder, Peg
from exchange.model.orders import Order


@final
class Stops:
    """The stop orders that have not been elected, by id."""

    def __init__(self) -> None:
        self.orders: Final[dict[int, Order]] = {}


@final
class ConversionTerms:
    """A percentage order's conversion terms, and how many shares converted automatically."""

    def __init__(self, terms: NewOrder) -> None:
        self.terms: Final = terms
        self.converted = 0


@final
class AutoQuote:
    """A member's quote that follows a reference price."""

    def __init__(self, terms: Peg) -> None:
        self.terms: Final = terms
        # The reference price that the present quote was made from.
        self.reference = 0


@final
class AuctionCross:
    """The two sides of an auction cross that is under way."""

    def __init__(self, buy: Order, sell: Order, posts: bool) -> None:
        self.buy: Final = buy
        self.sell: Final = sell
        # Whether what is left of a side rests afterwards (Cross and Post).
        self.posts: Final = posts


@final
class Exposure:
    """Shares of a trade that are yet to be allocated to the specialist and the active crowd."""

    def __init__(self, trade_id: int, is_buy: bool, qty: int, price: int, crowd: list[str]) -> None:
        self.trade_id: Final = trade_id
        self.is_buy: Final = is_buy
        self.qty: Final = qty
        self.price: Final = price
        self.crowd: Final = crowd
        self.since_ns = 0


@final
class PairOffQueue:
    """What arrives during a pair-off: orders, and each member's latest quote and mass cancels."""

    def __init__(self) -> None:
        self.orders: Final[dict[int, Order]] = {}
        self.commands: Final[dict[str, Command]] = {}
        # The price that the specialist named on starting, if any.
        self.price = 0


@final
class TradingDay:
    """The part of a symbol's state that lasts for one day."""

    def __init__(self, has_opened: bool) -> None:
        self.has_opened = has_opened
        self.is_indicated = False
        self.halted_ns = 0
        self.has_published_imbalance = False
        # The side on which on-close orders may still enter, to offset the published imbalance.
        self.offsetting_side = "none"
        # By crowd order, the filled shares that its broker has not split, and since when.
        self.unsplit: Final[dict[int, tuple[int, int]]] = {}
