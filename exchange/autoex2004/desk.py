"""What a symbol keeps under these rules, beside its post."""

from dataclasses import dataclass, field

from exchange.autoex2004.rotation import Rotation
from exchange.model.commands import Cancel, Replace
from exchange.model.orders import Order
from exchange.model.prices import QTY_MAX
from exchange.trading.post import Post


@dataclass
class QuotedSide:
    """A side of the specialist's quote, and what the crowd will still trade there automatically."""

    price: int = 0
    size: int = 0
    quantity: int = 0


@dataclass
class Desk:
    """The APQ is what the specialist quotes. Orders on the book do not change it."""

    bid: QuotedSide = field(default_factory=QuotedSide)
    ask: QuotedSide = field(default_factory=QuotedSide)
    # The crowd's Auto-Ex trades since that quote.
    trades: int = 0
    # After an opening or reopening, Auto-Ex waits for a trade with a later id than this.
    awaits_trade_after: int | None = None
    is_executing: bool = False
    is_paused: bool = False
    # In a pause, each new order with None, and each change with its order.
    queued: list[tuple[Order, Cancel | Replace | None]] = field(default_factory=list)
    rotation: Rotation | None = None

    def side(self, is_buy: bool) -> QuotedSide:
        return self.bid if is_buy else self.ask

    def crowd_quantity(self, post: Post, is_buy: bool) -> int:
        is_exhausted = self.trades >= (post.settings.trade_threshold or QTY_MAX)
        return 0 if is_exhausted else self.side(is_buy).quantity

    def deal(self, post: Post, qty: int) -> dict[str, int]:
        """Traders are signed on while they stand in the crowd."""
        members = post.ledger.members.values() if post.is_etf else ()
        traders = [m.name for m in members if m.role == "trader" and m.name not in post.absent]
        key = (f"{post.ledger.day.date} {post.symbol}", post.dealer().name, traders)
        if self.rotation is None or self.rotation.key != key:
            self.rotation = Rotation(*key)
        return self.rotation.deal(qty)


def best_elsewhere(post: Post, is_buy: bool) -> int:
    """One side of the BBO, or 0. It disregards a quote of under 200 shares."""
    quotes = post.away(is_buy).quotes
    return next((quote.price for quote in quotes if quote.size >= post.settings.quote_size_min), 0)


def best_limit(post: Post, is_buy: bool) -> int:
    """The best price among the book's limit orders, or 0."""
    side = post.side(is_buy)
    level = side.best
    if level is not None and level.first is not None and level.first.is_market():
        level = side.level_behind(level)
    return 0 if level is None else level.price
